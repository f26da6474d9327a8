"""bnlearn's model string: each node once, with its parents, as in ``[Z][X|Z][Y|X:Z]``."""

import re

from ...core.diagram import Diagram
from .formats import first_word
from .limits import TextBuilder, fail, line_at

_FAMILY = re.compile(r"\[([^\[\]|:\n]+)(?:\|([^\[\]|]+))?\](?:\s|#[^\n]*)*")


def parse(text: str) -> Diagram:
    builder = TextBuilder()
    families = []
    position = first_word(text)
    line = line_at(text, position)
    while position < len(text):
        if not (family := _FAMILY.match(text, position)) or not (node := family[1].strip()):
            fail(line, f"{text[position : position + 30]!r} is not a node such as [A] or [C|A:B].")
        if node in builder.nodes:
            fail(line, f"the node {node[:60]!r} is listed twice.")
        builder.line = line
        builder.add_node(node)
        families.append((line, node, [name.strip() for name in family[2].split(":")] if family[2] else []))
        position, line = family.end(), line + family[0].count("\n")
    for builder.line, node, parents in families:
        if unlisted := [name for name in parents if name not in builder.nodes]:
            fail(builder.line, f"{unlisted[0][:60]!r}, a parent of {node[:60]!r}, has no brackets of its own.")
        builder.join(parents, "->", [node])
    return builder.build()
