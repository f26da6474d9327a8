"""The Graph Modelling Language. A node's name is its label, or else its id."""

import html
import re
from typing import Any

from ...core.diagram import Diagram
from ...core.statement import Node
from ...errors import GraphError
from ..builder import edge_kind, node_roles
from .grammar import parse_tree
from .limits import TextBuilder, fail

_GRAMMAR = r"""
start: pair*
pair: WORD (WORD | NUMBER | STRING | list)
list: "[" pair* "]"
WORD: /[^\W\d][\w.]*/
NUMBER: /[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[-+]INF/
STRING: /"[^"]*"/
%ignore /[\s\ufeff]+/
%ignore /#[^\n]*/
"""
_ENTITY = re.compile(r"&(?:\w{1,32}|#\d{1,7}|#x[\da-fA-F]{1,6});")


def parse(text: str) -> Diagram:
    graphs = _lists(parse_tree(_GRAMMAR, text, "GML"), "graph")
    if len(graphs) != 1:
        fail(graphs[1][0] if graphs else 1, "a GML file must hold exactly one graph.")
    line, graph = graphs[0]
    edges = _lists(graph, "edge")
    if edges and _values(graph).get("directed") not in (1, "1"):
        fail(line, "the graph is undirected. Add 'directed 1' if each edge goes from source to target.")
    builder = TextBuilder()
    names: dict[str, Node] = {}
    for builder.line, node in _lists(graph, "node"):
        attributes = _values(node)
        if "id" not in attributes:
            fail(builder.line, "the node has no id.")
        name = attributes.get("label", attributes["id"])
        if str(attributes["id"]) in names or name in builder.nodes:
            fail(builder.line, f"the id or the label of the node {name!r} was used before.")
        names[str(attributes["id"])] = name
        try:
            roles = node_roles(name, attributes)
        except GraphError as error:
            fail(builder.line, error)
        builder.add_node(name, *roles)
    builder.reserve_edges(len(edges))
    for line, edge in edges:
        attributes = _values(edge)
        for end in ("source", "target"):
            if end not in attributes or str(attributes[end]) not in names:
                fail(line, f"the edge's {end}, {attributes.get(end)!r}, is not the id of a node.")
        u, v = names[str(attributes["source"])], names[str(attributes["target"])]
        try:
            builder.add_edge(u, edge_kind(u, v, attributes), v)
        except GraphError as error:
            fail(line, error)
    return builder.build()


def _lists(tree: Any, key: str) -> list[tuple[int, Any]]:
    found = [(pair.children[0].line, pair.children[1]) for pair in tree.children if pair.children[0].lower() == key]
    for line, value in found:
        if isinstance(value, str):
            fail(line, f"{key} must be followed by a list in [brackets].")
    return found


def _values(tree: Any) -> dict[str, str | int]:
    values: dict[str, str | int] = {}
    for key, token in (pair.children for pair in tree.children):
        if not isinstance(token, str):
            continue
        if key in values and key in ("id", "label", "source", "target", "directed"):
            fail(key.line, f"{key} is given twice.")
        if token.startswith('"'):
            values[str(key)] = _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])
        else:
            values[str(key)] = int(token) if re.fullmatch(r"[-+]?[0-9]{1,18}", token) else str(token)
    return values
