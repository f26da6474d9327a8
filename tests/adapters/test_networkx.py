import copy

import networkx as nx
import pytest

import listci_plugins as lp


@pytest.mark.parametrize("mark", [{"observed": "no"}, {"latent": True}, {"observed": False}])
def test_hidden_marks(mark):
    graph = nx.DiGraph(["ux", "uy", "xy"])
    graph.add_node("u", **mark)
    before = copy.deepcopy(graph)
    assert lp.to_admg(graph) == lp.ADMG((), ["xy"], ["xy"])
    assert nx.utils.graphs_equal(graph, before)


def test_to_dag_keeps_hidden_nodes_and_avoids_their_names():
    dag = lp.to_dag("a <-> b; U_a_b -> c; u -> a", latents=["u"])
    assert {node for node, mark in dag.nodes(data="observed") if mark == "no"} == {"u", "U_a_b_"}


def test_unknown_classes_are_refused():
    class Mixed(nx.DiGraph):
        pass

    for graph, message in [
        (Mixed(["ab"]), "Mixed"),
        (nx.Graph(["ab"]), "undirected"),
        (["a", "b"], "list"),
        (None, "None"),
    ]:
        with pytest.raises(lp.GraphError, match=message):
            lp.to_admg(graph)


def test_arcs_typed_bidirected():
    arcs = [("a", "b", {}), ("a", "b", {"type": "bidirected"}), ("b", "a", {"type": "bidirected"})]
    assert lp.to_admg(nx.MultiDiGraph(arcs)) == lp.ADMG((), ["ab"], ["ab"])
    with pytest.raises(lp.GraphError, match="may have been lost"):
        lp.to_admg(nx.DiGraph(arcs))
