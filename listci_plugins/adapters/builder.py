"""Collect nodes and edges into a `Diagram`, reading the attributes that networkx, DOT and GML share."""

from collections.abc import Mapping
from typing import Any

from ..core.admg import make_graph
from ..core.diagram import Diagram
from ..core.statement import Edge, Node
from ..errors import GraphError

ROLES = ("latent", "exposure", "outcome", "adjusted", "selected")
NODE_ATTRIBUTES = (*ROLES, "unobserved", "observed")
EDGE_ATTRIBUTES = ("dir", "arrowhead", "arrowtail", "style", "type")
PGMPY_ROLES = {
    "latents": "latent",
    "exposures": "exposure",
    "outcomes": "outcome",
    "adjustment": "adjusted",
    "selected": "selected",
}


class Builder:
    def __init__(self) -> None:
        self.nodes: dict[Node, set[str]] = {}
        self.directed: list[Edge] = []
        self.bidirected: list[Edge] = []

    def add_node(self, node: Node, *roles: str) -> None:
        self.nodes.setdefault(node, set()).update(roles)

    def add_edge(self, u: Node, kind: str, v: Node) -> None:
        """Add an edge of kind ``->``, ``<-`` or ``<->``."""
        self.add_node(u)
        self.add_node(v)
        (self.bidirected if kind == "<->" else self.directed).append((v, u) if kind == "<-" else (u, v))

    def build(self, origin: str = "") -> Diagram:
        hidden, treatment, outcome, adjusted, selected = (
            tuple(node for node, roles in self.nodes.items() if role in roles) for role in ROLES
        )
        hidden = tuple(node for node in hidden if node not in selected)
        graph = make_graph(self.nodes, self.directed, self.bidirected)
        return Diagram(graph, hidden, treatment, outcome, adjusted or None, selected, origin=origin)


def word(value: object) -> str:
    """An attribute's value in lower case, without the quotes that pydot leaves on it."""
    return str(value).strip("\"' ").lower()


def node_roles(node: Node, attributes: Mapping[Any, Any]) -> list[str]:
    """The roles that a node's attributes give it."""
    if not attributes:
        return []
    roles = [role for role in ROLES[1:-1] if word(attributes.get(role)) in ("true", "yes", "1")]
    roles += ["selected"] * (word(attributes.get("selected")) in ("true", "yes"))  # Editors' GML has "selected 1".
    if isinstance(marks := attributes.get("roles"), set | frozenset | list | tuple):
        roles += [role for mark, role in PGMPY_ROLES.items() if mark in marks]
    for key, hides in (("latent", True), ("unobserved", True), ("observed", False)):
        value = word(attributes.get(key))
        if value not in ("true", "yes", "1", "1.0", "false", "no", "0", "0.0", "", "none", "nan"):
            raise GraphError(f"Node {node!r} has {key}={attributes[key]!r}. Write 'yes' or 'no'.")
        if value in (("true", "yes", "1", "1.0") if hides else ("false", "no", "0", "0.0")):
            roles.append("latent")
    return roles


def edge_kind(u: Node, v: Node, attributes: Mapping[Any, Any]) -> str:
    """What an arc from ``u`` to ``v`` shows once Graphviz's attributes are applied: ``->``, ``<-`` or ``<->``."""
    if not attributes:
        return "->"
    direction, head, tail, style, kind = (word(attributes.get(key) or "") for key in EDGE_ATTRIBUTES)
    if kind == "bidirected":
        return "<->"
    if direction not in ("", "forward", "back", "both", "none"):
        raise GraphError(f"The edge {u} -> {v} has dir={direction}. Write forward, back or both.")
    if "invis" in style:
        raise GraphError(
            f"The edge {u} -> {v} is invisible, so it may be a cause or mere layout. Remove it or show it."
        )
    ends = (tail if direction in ("back", "both") else "none", head if direction not in ("back", "none") else "none")
    if "odot" in ends:
        raise GraphError(f"The edge {u} -> {v} ends in a circle. Pass a PAG as causal-learn's result or as dagitty.")
    if ends == ("none", "none") or kind == "undirected":
        raise GraphError(f"The edge between {u} and {v} has no arrowhead. Give it one, or two for a hidden cause.")
    return "->" if ends[0] == "none" else "<-" if ends[1] == "none" else "<->"
