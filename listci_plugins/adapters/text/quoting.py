"""Names in DOT and dagitty.

Both have one escape, for the double quote, so neither can spell a name that ends in a backslash, and dagitty
can't spell control characters. Such a node is written under a stand-in, with its exact name percent-encoded in an
attribute that other tools ignore.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any
from urllib.parse import quote, unquote

from ...core.admg import make_graph
from ...core.diagram import Diagram
from ...core.statement import Node
from ...errors import GraphError

EXACT_NAME = "listci_name"
_ESCAPE = re.compile(r"\\([\s\S])")
_UNSPELLABLE = re.compile(r"[\\\x00-\x1f\x7f\ud800-\udfff]|\A(?:graph|node)\Z")


def read_identifier(tokens: Sequence[str]) -> str:
    """A bare word, an HTML or single-quoted string, or quoted strings joined by +."""
    if tokens[0][0] == '"':
        return "".join(_ESCAPE.sub(lambda m: {'"': '"', "\n": ""}.get(m[1], m[0]), part[1:-1]) for part in tokens)
    return tokens[0][1:-1] if tokens[0][0] in "<'" else str(tokens[0])


def check_distinct(nodes: Sequence[Node]) -> dict[str, Node]:
    """The nodes by their text, which must tell them apart."""
    taken: dict[str, Node] = {}
    for node in nodes:
        if (other := taken.setdefault(str(node), node)) is not node:
            raise GraphError(f"The nodes {other!r} and {node!r} read the same as text. Rename one.")
    return taken


def spell(nodes: Sequence[Node]) -> dict[Node, tuple[str, list[str]]]:
    """Each node's quoted identifier, and the attribute that it needs if that is a stand-in."""
    taken = check_distinct(nodes)
    spelled = {}
    for node in nodes:
        name, attributes = str(node), []
        if _UNSPELLABLE.search(name):
            name = quote(name, safe=" ", errors="surrogatepass")
            attributes.append(f'{EXACT_NAME}="{name}"')
            while name in taken:
                name += "_"
            taken[name] = node
        spelled[node] = '"' + name.replace('"', '\\"') + '"', attributes
    return spelled


def restore_names(diagram: Diagram, exact: Mapping[Node, str]) -> Diagram:
    """Replace stand-ins by the names that they carry."""
    if not exact:
        return diagram
    graph = diagram.graph
    try:
        names = {node: unquote(exact[node], errors="surrogatepass") if node in exact else node for node in graph.nodes}
    except UnicodeError:
        raise GraphError(f"A {EXACT_NAME} attribute is not percent-encoded UTF-8.") from None
    if len(set(names.values())) < len(names):
        raise GraphError(f"A {EXACT_NAME} attribute repeats the name of another node.")
    directed, bidirected = (
        [(names[u], names[v]) for u, v in edges] for edges in (graph.directed_edges, graph.bidirected_edges)
    )
    hidden, treatment, outcome, adjusted, selected = (
        tuple(map(names.__getitem__, nodes)) for nodes in diagram.marks.values()
    )
    roles: dict[str, Any] = {"hidden": hidden, "treatment": treatment, "outcome": outcome, "selected": selected}
    return replace(
        diagram, graph=make_graph(names.values(), directed, bidirected), adjustment=adjusted or None, **roles
    )
