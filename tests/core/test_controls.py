"""The roles of covariates and the nearest valid set, against every path of small graphs, and a textbook's examples."""

import random
from itertools import combinations

import networkx as nx
import pytest

import listci_plugins as lp
from listci_plugins.adapters import read_claims
from listci_plugins.core.controls import find_roles, nearest_valid_set

# Cinelli, Forney and Pearl, "A crash course in good and bad controls": the role of z, and whether {z} is valid.
CRASH_COURSE = {
    1: ("z -> {x y}; x -> y", "confounder", True),
    2: ("u -> {z y}; z -> x -> y", "confounder", True),
    3: ("u -> {z x}; z -> y; x -> y", "confounder", True),
    4: ("z -> {x m}; x -> m -> y", "confounder", True),
    5: ("u -> {z m}; z -> x -> m -> y", "confounder", True),
    6: ("u -> {z x}; z -> m; x -> m -> y", "confounder", True),
    7: ("u -> {x z}; v -> {z y}; x -> y", "collider", False),
    "7, varied": ("u -> {x z}; v -> {z y}; {x z} -> y", "confounder", False),
    8: ("{x z} -> y", "precision", True),
    9: ("z -> x -> y", "instrument", True),
    10: ("z -> x -> y; u -> {x y}", "instrument", False),
    11: ("x -> z -> y", "mediator", False),
    "11, varied": ("x -> z -> y; u -> {z y}", "mediator", False),
    12: ("x -> m -> {y z}", "descendant", False),
    13: ("{x z} -> m -> y", "precision", True),
    14: ("x -> {y z}", "descendant", True),
    15: ("x -> {y z}; z -> w; u -> {w y}", "descendant", True),
    16: ("x -> {y z}; u -> {z y}", "collider", False),
    17: ("x -> {y z}; y -> z", "collider", False),
    18: ("x -> y -> z", "descendant", False),
}


@pytest.mark.parametrize("model", CRASH_COURSE)
def test_the_crash_course(model):
    import numpy as np

    text, role, is_valid = CRASH_COURSE[model]
    hidden = [name for name in "uv" if f"{name} ->" in text]
    data = dict(zip("xyzmw", np.random.default_rng(0).normal(size=(5, 60)), strict=True))
    roles = {"treatment": "x", "outcome": "y", "adjustment": ["z"]}
    result = lp.refute_regression(text, lambda *_: (0, -1, 1), data=data, latents=hidden, test="linear", **roles)
    assert result.regression.roles == {"z": role}
    assert ("covariates_are_valid" in {one.kind for one in result.impact.caveats}) == is_valid
    assert is_valid or result.impact.status == "at risk"


class Paths:
    """Each definition as it is written, on the graph with its hidden nodes."""

    def __init__(self, dag, x, y):
        self.dag, self.x, self.y = dag, x, y
        self.causal = list(nx.all_simple_paths(dag, x, y))
        self.others = [path for path in nx.all_simple_paths(dag.to_undirected(), x, y) if path not in self.causal]
        self.mediators = {node for path in self.causal for node in path[1:-1]}
        self.descendants = nx.descendants(dag, x) | nx.descendants(dag, y)
        back_doors = [path for path in self.others if dag.has_edge(path[1], x) and self.is_open(dag, path, set())]
        self.confounders = {node for path in back_doors for node in path[1:-1]} - self.descendants

    @staticmethod
    def is_open(dag, path, given):
        for before, node, after in zip(path, path[1:], path[2:], strict=False):
            is_collider = dag.has_edge(before, node) and dag.has_edge(after, node)
            if not ({node, *nx.descendants(dag, node)} & given if is_collider else node not in given):
                return False
        return True

    def is_valid(self, given):
        on_paths = {node for path in self.causal for node in path[1:]}
        forbidden = on_paths.union(*(nx.descendants(self.dag, node) for node in on_paths))
        return not forbidden & given and not any(self.is_open(self.dag, path, given) for path in self.others)

    def role(self, node, covariates, nearest, hidden):
        if node in self.mediators or node in self.confounders:
            return "mediator" if node in self.mediators else "confounder"
        cut = nx.restricted_view(self.dag, [], [path[:2] for path in self.causal])

        def are_related(first, second, given):
            paths = nx.all_simple_paths(nx.Graph(cut), first, second)
            return any(self.is_open(cut, path, given) for path in paths)

        for others in (self.confounders, self.confounders | covariates, nearest):
            if are_related(self.x, self.y, others | {node}) and not are_related(self.x, self.y, others - {node}):
                return "collider"
        if node in self.descendants:
            return "descendant"
        to_treatment, to_outcome = (are_related(node, end, self.confounders - hidden) for end in (self.x, self.y))
        if to_outcome:
            return "confounder" if to_treatment else "precision"
        return "instrument" if to_treatment else "neutral"


def test_a_proxy_of_a_hidden_confounder_counts_as_one_unless_its_path_is_closed():
    def role_of_proxy(graph):
        return find_roles(read_claims(graph, ["u"], (), False), "x", "y", ("proxy",))["proxy"]

    assert role_of_proxy("u -> {proxy x y}; x -> y") == "confounder"
    assert role_of_proxy("u -> {proxy z y}; z -> x -> y") == "precision"


def test_roles_and_valid_sets_agree_with_brute_force():
    rng, seen = random.Random(0), set()
    for _ in range(400):
        names = list("abcdefgh")
        dag = nx.DiGraph(pair for pair in combinations(names, 2) if rng.random() < 0.3)
        dag.add_nodes_from(names)
        x, y = sorted(rng.sample(names, 2))
        hidden = rng.sample([name for name in names if name not in (x, y)], 2)
        observed = [name for name in names if name not in (x, y, *hidden)]
        covariates = tuple(name for name in observed if rng.random() < 0.6)
        diagram, paths = read_claims(dag, hidden, (), False), Paths(dag, x, y)

        nearest = nearest_valid_set(diagram.projected, (x,), (y,), covariates)
        subsets = (set(some) for size in range(5) for some in combinations(observed, size))
        assert (nearest is not None) == any(map(paths.is_valid, subsets))
        assert (nearest is not None and set(nearest) == set(covariates)) == paths.is_valid(set(covariates)), dag.edges
        if nearest is not None:
            assert paths.is_valid(set(nearest))
            assert not any(paths.is_valid(set(nearest) ^ {node}) for node in set(nearest) ^ set(covariates)), dag.edges

        roles = find_roles(diagram, x, y, covariates)
        expected = {node: paths.role(node, set(covariates), set(nearest or ()), set(hidden)) for node in covariates}
        assert roles == expected, dag.edges
        seen |= set(roles.values())
    assert len(seen) == 7
