"""Good and bad controls: what each covariate is to an effect, and the valid set that is nearest to a given one.

The roles follow Cinelli, Forney and Pearl (2022), "A crash course in good and bad controls".
"""

from collections.abc import Collection
from dataclasses import replace

from .bits import BitGraph, closure, members, union
from .diagram import Diagram
from .graph import MixedGraph
from .identification import Adjustment, find_descendants, find_mediators
from .statement import Node, Nodes

CONFOUNDER, MEDIATOR, COLLIDER, DESCENDANT = "confounder", "mediator", "collider", "descendant"
INSTRUMENT, PRECISION, NEUTRAL, NOT_IN_THE_GRAPH = "instrument", "precision", "neutral", "not in the graph"
# By whether a covariate is related to the treatment, and to the outcome.
_BY_RELATION: dict[tuple[bool, ...], str] = {
    (True, True): CONFOUNDER,
    (True, False): INSTRUMENT,
    (False, True): PRECISION,
    (False, False): NEUTRAL,
}


def nearest_valid_set(graph: MixedGraph, treatment: Nodes, outcome: Nodes, given: Nodes) -> Nodes | None:
    """Return a valid adjustment set that keeps what it can of the ``given`` one, and adds only what it must.

    It is None if no set is valid. A valid set stays valid when allowed ancestors of the treatment or the outcome join
    it (Tian, Paz and Pearl 1998), so those are always kept.
    """
    criterion, bits = Adjustment(graph, treatment, outcome), BitGraph(graph)
    minimal = criterion.find()
    if minimal is None:
        return None
    ancestors = bits.named(union(bits.ancestors, bits.mask([*treatment, *outcome])))
    chosen = {*minimal, *set(given).intersection(criterion.allowed, ancestors)}
    for node in minimal:
        if node not in given and criterion.is_valid(chosen - {node}):
            chosen.remove(node)
    for node in given:
        if criterion.is_valid({*chosen, node}):
            chosen.add(node)
    return tuple(node for node in graph.nodes if node in chosen)


def hidden_nodes_needed(diagram: Diagram, treatment: Nodes, outcome: Nodes) -> Nodes:
    """Return the hidden nodes that would complete a valid adjustment set, had they been measured."""
    all_measured = replace(diagram, hidden=(), selected=()).projected
    valid = nearest_valid_set(all_measured, treatment, outcome, diagram.observed) or ()
    return tuple(node for node in valid if node in diagram.hidden)


def find_roles(diagram: Diagram, treatment: Node, outcome: Node, covariates: Nodes) -> dict[Node, str]:
    """Give each covariate the first of these roles that fits it.

    A mediator lies on a directed path from the treatment to the outcome, and a confounder on a back-door path that has
    no collider. A collider opens a path that is closed without it: by the confounders, by those and the other
    covariates, or by the nearest valid set. A descendant is affected by the treatment or the outcome. Given the
    observed confounders, a precision variable is related only to the outcome, and an instrument only to the treatment.
    One that is related to both is a proxy of a hidden confounder. It removes part of that bias, so it counts as a
    confounder too (Hernán and Robins 2020, chapter 7).

    The hidden nodes stay in the graph. Without them, a proxy of a hidden confounder would look like a collider.
    """
    graph = replace(diagram, hidden=(), selected=()).projected
    mediators = find_mediators(graph, [treatment], [outcome])
    descendants = find_descendants(graph, [treatment, outcome])
    biasing = _without_causal_paths(graph, treatment, (*mediators, outcome))
    confounders = _confounders(biasing, treatment, outcome) - set(descendants)
    observed_confounders = [node for node in diagram.observed if node in confounders]
    known = tuple(node for node in covariates if node in diagram.observed)
    nearest = nearest_valid_set(replace(diagram, selected=()).projected, (treatment,), (outcome,), known) or ()

    def opens_a_path(node: Node, others: Collection[Node]) -> bool:
        is_closed = biasing.is_separated([treatment], [outcome], list(set(others) - {node}))
        return is_closed and not biasing.is_separated([treatment], [outcome], list({*others, node}))

    def role(node: Node) -> str:
        if node not in known:
            return NOT_IN_THE_GRAPH
        if node in mediators or node in confounders:
            return MEDIATOR if node in mediators else CONFOUNDER
        if any(opens_a_path(node, others) for others in (confounders, {*confounders, *known}, nearest)):
            return COLLIDER
        if node in descendants:
            return DESCENDANT
        is_related = (not biasing.is_separated([node], [end], observed_confounders) for end in (treatment, outcome))
        return _BY_RELATION[tuple(is_related)]

    return {node: role(node) for node in covariates}


def _without_causal_paths(graph: MixedGraph, treatment: Node, on_paths: Nodes) -> MixedGraph:
    """The graph in which every path from the treatment to the outcome is a bias. Each hidden cause is a node."""
    arrows = [(cause, effect) for cause, effect in graph.directed_edges if cause != treatment or effect not in on_paths]
    hidden = {object(): pair for pair in graph.bidirected_edges}
    return MixedGraph(graph.nodes, [*arrows, *((cause, end) for cause, pair in hidden.items() for end in pair)])


def _confounders(biasing: MixedGraph, treatment: Node, outcome: Node) -> set[Node]:
    """The nodes on paths with no collider: the forks, and whatever lies between a fork and either end.

    A fork has two disjoint directed paths, one to each end. By Menger's theorem, no one node cuts it off from both.
    """
    bits = BitGraph(biasing)
    ends = bits.mask([treatment, outcome])
    forks = ancestors = closure(bits.parents, ends) & ~ends
    for node in members(ancestors | ends):
        cut = bits.bit[node]
        forks &= closure(bits.parents, ends & ~cut, ~cut) | cut
    return set(bits.named(closure(bits.children, forks, ancestors)))
