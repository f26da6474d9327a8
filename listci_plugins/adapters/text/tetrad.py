"""Tetrad's text format, which causal-cmd and causal-learn also print: DAGs, mixed graphs, CPDAGs and PAGs."""

import re

from ...core.diagram import Diagram
from ...core.equivalence import ARROW, Marked
from .formats import first_word
from .limits import TextBuilder, fail, line_at

# An edge may be followed by its properties (dd, nl, pd, pl), or by its frequencies in resamples.
_EDGE = re.compile(r"(?:\d+\.\s+)?(.*?\S) ([-<o])-([->o]) (.+?)(?: (?:dd|nl|pd|pl))*(?: \[.*)?")
_HEADING = re.compile(r"(Graph \w+(?: Attributes)?|\w+(?: \w+)? triples)\b[^:]*:(.*)")


def parse(text: str) -> Diagram:
    builder = TextBuilder()
    edges: list[Marked] = []
    sections: list[str] = []
    start = first_word(text)
    for builder.line, raw in enumerate(text[start:].split("\n"), line_at(text, start)):
        line = " ".join(raw.split())
        if heading := _HEADING.fullmatch(line):
            if heading[1] in sections or (heading[1] == "Graph Nodes" and sections):
                fail(builder.line, "a second graph begins here. Pass one of them alone.")
            sections.append(heading[1])
            line = heading[2].strip()
        if not line or line.startswith(("#", "//")):
            continue
        if sections[-1] == "Graph Nodes":
            _read_nodes(line, builder)
        elif sections[-1] == "Graph Edges":
            edges.append(_read_edge(line, builder, is_listed="Graph Nodes" in sections))
        elif sections[-1].endswith("triples") and not sections[-1].startswith("Underline"):
            fail(builder.line, "these triples leave open which independencies hold. Orient them first.")
    return builder.build_marked(edges)


def _read_nodes(line: str, builder: TextBuilder) -> None:
    for name in filter(None, map(str.strip, line.split(";" if ";" in line else "," if "," in line else None))):
        is_latent = name.startswith("(") and name.endswith(")")
        builder.add_node(name[1:-1] if is_latent else name, *["latent"] * is_latent)


def _read_edge(line: str, builder: TextBuilder, is_listed: bool) -> Marked:
    if not (edge := _EDGE.fullmatch(line)):
        fail(builder.line, f"{line[:60]!r} is not an edge such as 1. a --> b.")
    u, at_u, at_v, v = edge.groups()
    for name in (u, v):
        if (is_listed or " " in name) and name not in builder.nodes:
            fail(builder.line, f"{name[:60]!r} is not listed under Graph Nodes.")
        builder.add_node(name)
    builder.reserve_edges(1)
    return u, at_u.replace("<", ARROW), at_v, v
