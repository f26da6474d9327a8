"""The ``<NODES>`` and ``<EDGES>`` files of the ListCI authors' program, in which ``--`` is a bidirected edge."""

import re

from ...core.diagram import Diagram
from .limits import TextBuilder, fail

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_NODE = re.compile(rf'([^\s"]+)(?:\s+"[^"]*")?(?:\s+{_NUMBER}\s*,\s*{_NUMBER})?')
_OPERATOR = re.compile(r"(<->|->|--)")
_TARGET = re.compile(rf"(\S+)(?:\s+{_NUMBER})?")


def parse(text: str) -> Diagram:
    builder = TextBuilder()
    section = ""
    for builder.line, raw in enumerate(text.split("\n"), 1):
        line = raw.strip()
        if not line or line.startswith(("#", "//")):
            continue
        if line.upper() in ("<NODES>", "<EDGES>"):
            section = line.upper()
        elif line.startswith("<") and line.endswith(">"):
            fail(builder.line, f"the section {line[:40]} is not supported, only <NODES> and <EDGES>.")
        elif section == "<NODES>":
            if not (node := _NODE.fullmatch(line)) or _OPERATOR.search(node[1]):
                fail(builder.line, f'{line[:60]!r} is not a node: a name, then perhaps a "label" and a position x,y.')
            builder.add_node(node[1])
        else:
            _read_edge(line, builder)
    return builder.build()


def _read_edge(line: str, builder: TextBuilder) -> None:
    parts = [part.strip() for part in _OPERATOR.split(line)]
    if len(parts) != 3 or not (target := _TARGET.fullmatch(parts[2])):
        fail(builder.line, f"{line[:60]!r} is not an edge: A -> B or A -- B, then perhaps a number.")
    for name in (parts[0], target[1]):
        if name not in builder.nodes:
            fail(builder.line, f"{name[:60]!r} is not listed under <NODES>.")
    builder.reserve_edges(1)
    builder.add_edge(parts[0], "->" if parts[1] == "->" else "<->", target[1])
