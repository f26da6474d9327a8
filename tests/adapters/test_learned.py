from itertools import combinations

import networkx as nx
import pytest
from hypothesis import given, settings
from oracles import admgs, global_property

import listci_plugins as lp


def test_a_cpdag_gains_no_collider():
    graph = lp.to_admg("pdag { a -- b -- c; c -> e; d -> e }")
    assert graph.is_separated("a", "c", "b")
    assert graph.is_separated("c", "d")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pdag { a -- b -- c -- d -- a }", "no valid member"),
        ("pdag { a -> b -- c <- d }", "no valid member"),
        ("pdag { a <-> b }", "no DAG"),
        ("pag { a -- b }", "selection"),
        ("pag { a --@ b }", "selection"),
        ("mag { a -- b }", "selection"),
        ("mag { a -> b -> c; a <-> c }", "not ancestral"),
        ("mag { a <-> b <-> c <-> d; b -> d; c -> a }", "not maximal"),
        ("pag { a -> b -> c -> a }", "cycle"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(lp.GraphError, match=message):
        lp.to_admg(text)


@settings(max_examples=40)
@given(admgs(5, 2))
def test_a_member_of_pgmpys_cpdag_is_equivalent(graph):
    base = pytest.importorskip("pgmpy.base")
    dag = base.DAG(graph.directed_edges)
    dag.add_nodes_from(graph.nodes)
    pdag = dag.to_pdag()
    pdag.add_nodes_from(graph.nodes)
    assert global_property(lp.to_admg(pdag)) == global_property(lp.to_admg(dag))


def test_pgmpy_mag():
    mag = pytest.importorskip("pgmpy.base").MAG([("a", "b", "-", ">"), ("b", "c", ">", ">"), ("d", "c", ">", "-")])
    assert lp.to_admg(mag) == lp.ADMG((), ["ab", "cd"], ["bc"])


@settings(max_examples=25)
@given(admgs(5, 3))
def test_a_member_of_the_pag_from_an_oracle_fci_is_equivalent(graph):
    fci = pytest.importorskip("causallearn.search.ConstraintBased.FCI").fci
    import numpy as np

    size = len(graph.nodes)
    dag = nx.DiGraph(graph.directed_edges)
    dag.add_nodes_from(range(size))
    dag.add_edges_from((size + k, end) for k, edge in enumerate(graph.bidirected_edges) for end in edge)
    learned = fci(
        np.zeros((9, size)), "d_separation", true_dag=dag, show_progress=False, node_names=list(map(str, range(size)))
    )
    member = lp.to_admg(learned)
    named = lp.ADMG(
        *(
            [list(map(str, graph.nodes))]
            + [[(str(u), str(v)) for u, v in e] for e in (graph.directed_edges, graph.bidirected_edges)]
        )
    )
    assert global_property(member) == global_property(named)


def test_results_of_pc_and_ges(chain):
    pytest.importorskip("causallearn")
    from causallearn.search.ConstraintBased.PC import pc
    from causallearn.search.ScoreBased.GES import ges

    names = list(chain.columns)
    for learned in (
        pc(chain.to_numpy(), show_progress=False, node_names=names),
        ges(chain.to_numpy(), node_names=names),
    ):
        result = lp.refute_graph(learned, chain)
        assert result.verdict == "not refuted"
        assert "can't also test it fairly" in result.notes[0]
        assert {frozenset(edge) for edge in lp.to_admg(learned).directed_edges} == set(
            map(frozenset, ["ab", "bc", "cd"])
        )
    with pytest.raises(lp.DataError, match="node_names"):
        lp.refute_graph(pc(chain.to_numpy(), show_progress=False), chain)


def test_a_doubled_edge_of_causal_learn():
    pytest.importorskip("causallearn")
    from causallearn.graph.Edge import Edge
    from causallearn.graph.Endpoint import Endpoint
    from causallearn.graph.GeneralGraph import GeneralGraph
    from causallearn.graph.GraphNode import GraphNode

    graph = GeneralGraph(nodes := [GraphNode(name) for name in "xy"])
    for (x, y), mark in zip(list(combinations(nodes, 2)) * 2, (Endpoint.TAIL, Endpoint.ARROW), strict=True):
        graph.add_edge(Edge(x, y, mark, Endpoint.ARROW))
    assert lp.to_admg(graph) == lp.ADMG((), ["xy"], ["xy"])


def test_y0():
    graph = pytest.importorskip("y0.graph").NxMixedGraph.from_str_edges(directed=["xy", "wx"], undirected=["xy"])
    assert lp.to_admg(graph) == lp.ADMG((), ["xy", "wx"], ["xy"])
