"""Plain lines such as ``a -> b`` and ``a <-> b``. Names may hold spaces; groups and marks are read as dagitty."""

import re
from collections.abc import Iterator
from itertools import pairwise

from ...core.diagram import Diagram
from .formats import ARROW
from .limits import TextBuilder, fail

_TOKEN = re.compile(
    r"""(?P<quoted>"(?:[^"\\\n]|\\.)*")|(?P<comment>(?<!\S)(?:\#|//)[^\n]*)|(?P<arrow><->|->|<-|[→←↔])"""
    r"""|(?P<end>[;,\n])|(?P<bracket>[\[\]{}])|(?P<space>[^\S\n]+)|(?P<word>(?:[\w.%/()+&$\u0300-\u1dff]|-(?![->])|(?<=\w)')+)"""
    r"""|(?P<other>.)"""
)
_ARROWS = {"→": "->", "←": "<-", "↔": "<->"}
_UNKNOWN = (
    "the text has no edge such as a -> b, and is none of dagitty, DOT, GML, dagify, lavaan, bnlearn, Tetrad, Mermaid, "
    "a <NODES> file, an edge list headed from,to or a labelled adjacency matrix."
)
Token = tuple[str, str]


def parse(text: str) -> Diagram:
    builder = TextBuilder()
    statements = []
    for line, tokens, end in _statements(text):
        if end in "[]{}":
            from . import dagitty

            return dagitty.parse(text, bare=True)
        statements.append((line, *_read_chain(line, tokens), end))
    if not any(arrows for _, _, arrows, _, _ in statements):
        fail(1, _UNKNOWN)
    certain = {name for _, names, arrows, _, _ in statements if arrows for name in (names[0], names[-1])}
    for (line, _, arrows, _, end), following in pairwise(statements):
        if end == "," and following[0] == line and bool(arrows) != bool(following[2]):
            fail(line, "a comma beside an edge is ambiguous. Write a -> {b c}, or separate with ';'.")
    for builder.line, names, arrows, loose, _ in statements:
        for name in loose:
            if name not in certain:
                fail(builder.line, f"is {name[:60]!r} one name? Put it in double quotes, or separate with ';'.")
        builder.add_node(names[0])
        builder.reserve_edges(len(arrows))
        for arrow, (u, v) in zip(arrows, pairwise(names), strict=True):
            builder.add_edge(u, arrow, v)
    return builder.build()


def _statements(text: str) -> Iterator[tuple[int, list[Token], str]]:
    """Yield each statement's line, its tokens, and what ended it."""
    line = 1
    tokens: list[Token] = []
    for match in _TOKEN.finditer(text + "\n"):
        kind, value = str(match.lastgroup), match[0]
        if kind == "other":
            if not ARROW.search(text) and "--" not in text:
                fail(line, _UNKNOWN)
            found = text[match.start() : match.start() + 20].partition("\n")[0]
            fail(line, f"can't read {found!r}. Edges are ->, <- and <->; put unusual names in double quotes.")
        if kind in ("end", "bracket"):
            if tokens or kind == "bracket":
                yield line, tokens, value
            line, tokens = line + (value == "\n"), []
        elif kind != "comment" and (tokens or kind != "space"):
            tokens.append((kind, value))


def _read_chain(line: int, tokens: list[Token]) -> tuple[list[str], list[str], list[str]]:
    """Split a statement into names, arrows, and the names with spaces that might be two names."""
    pieces: list[list[Token]] = [[]]
    arrows = []
    for kind, value in tokens:
        if kind == "arrow":
            arrows.append(_ARROWS.get(value, value))
            pieces.append([])
        else:
            pieces[-1].append((kind, value))
    names, loose = [], []
    for position, piece in enumerate(pieces):
        words = [value for kind, value in piece if kind != "space"]
        name = " ".join(words)
        if len(words) == 1 and name.startswith('"'):
            name = name[1:-1].replace('\\"', '"')
        elif not words or '"' in name or name[0] == "-" or name[-1] == "-" or "-" in words or "+" in words:
            fail(line, f"expected one name on each side of an arrow, but found {name[:60]!r}.")
        elif len(words) > 1 and (not arrows or 0 < position < len(arrows)):
            loose.append(name)
        names.append(name)
    return names, arrows, loose
