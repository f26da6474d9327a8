import pickle
from itertools import combinations

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import G1, G2, admgs, canonical_dag, subsets

import listci_plugins as lp


def test_is_an_immutable_value():
    graph = lp.ADMG("c", ["ab"], ["bc"])
    assert graph.nodes == ("c", "a", "b")
    assert graph == lp.ADMG("abc", ["ab", "ab"], ["cb"]) == pickle.loads(pickle.dumps(graph))
    assert len({graph, lp.ADMG("abc", ["ab"], ["cb"]), lp.ADMG("abc", ["ba"], ["cb"])}) == 2
    with pytest.raises(AttributeError):
        graph.nodes = ()


@pytest.mark.parametrize(
    ("text", "message"),
    [("x -> a -> b -> c -> a", "a -> b -> c -> a"), ("a -> a", "a -> a"), ("a <-> a", "a <-> a is a self-loop")],
)
def test_prints_a_cycle(text, message):
    with pytest.raises(lp.GraphError, match=message):
        lp.to_admg(text)


def test_bidirected_collider():
    graph = lp.to_admg("a -> b <-> c")
    assert graph.is_separated("a", "c")
    assert not graph.is_separated("a", "c", "b")


def test_separation_refuses_unknown_and_repeated_nodes():
    with pytest.raises(lp.GraphError, match="'Z'"):
        G2.is_separated("A", ["Z"])
    with pytest.raises(lp.GraphError, match="overlap"):
        G2.is_separated("A", "C", ["A"])


@given(admgs(6, 2))
def test_separation_agrees_with_networkx(graph):
    dag = canonical_dag(graph)
    for x, y in combinations(graph.nodes, 2):
        for z in subsets(set(graph.nodes) - {x, y}):
            assert graph.is_separated(x, y, z) == nx.is_d_separator(dag, {x}, {y}, z)


def test_separation_does_not_enumerate_paths():
    layers = lp.ADMG((), [((i, a), (i + 1, b)) for i in range(300) for a in range(3) for b in range(3)])
    assert layers.is_separated((0, 0), (300, 0), [(150, a) for a in range(3)])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a -> u -> b; v -> u", lp.ADMG((), ["ab"])),
        ("a <- v -> u -> b", lp.ADMG((), (), ["ab"])),
        ("a -> u <- b; u -> v", lp.ADMG("ab")),
        ("u -> {a b c}; v", lp.ADMG((), (), ["ab", "ac", "bc"])),
        ("a <- u <-> v -> b", lp.ADMG((), (), ["ab"])),
    ],
)
def test_projection(text, expected):
    assert lp.to_admg(text, latents=["u", "v"]) == expected


def test_the_papers_projection():
    assert lp.to_admg(G1, latents={"U1", "U2", "U3"}) == G2


@given(admgs(8, 3), st.data())
def test_projection_keeps_separations(graph, data):
    hidden = data.draw(st.sets(st.sampled_from(graph.nodes), min_size=max(1, len(graph.nodes) - 5)))
    projected, dag = lp.to_admg(graph, latents=hidden), canonical_dag(graph)
    assert set(projected.nodes) == set(graph.nodes) - hidden
    for x, y in combinations(projected.nodes, 2):
        for z in subsets(set(projected.nodes) - {x, y}):
            assert projected.is_separated(x, y, z) == nx.is_d_separator(dag, {x}, {y}, z)


def test_latents_must_be_nodes():
    with pytest.raises(lp.GraphError, match="latents: 'ability' is not a node"):
        lp.to_admg("a -> b", latents="ability")
