"""What hosts leave on their graphs, and the shapes of pgmpy's other releases."""

import importlib

import networkx as nx
import pytest

import listci_plugins as lp


@pytest.fixture
def on_shared_base():
    """Make a class as pgmpy's refactor does, on the real base that 1.1.2 ships."""
    base = pytest.importorskip("pgmpy.base._base")._CoreGraph
    return lambda name, **members: type(name, (base,), {"__module__": "pgmpy.base", **members})


@pytest.mark.parametrize(
    ("name", "edges", "same"),
    [
        ("ADMG", [("b", "a", "<-"), ("c", "b", "->"), ("a", "b", "<>")], "a -> b <- c; a <-> b"),
        ("PDAG", [("a", "b", "--"), ("b", "c", "--")], "pdag { a -- b -- c }"),
        ("MAG", [("a", "b", "->"), ("b", "c", "<>")], "mag { a -> b <-> c }"),
        ("PAG", [("a", "b", "o>"), ("c", "b", "o>"), ("a", "d", "oo")], "pag { d @-@ a @-> b <-@ c }"),
    ],
)
def test_reads_pgmpys_triples(on_shared_base, name, edges, same):
    assert lp.to_admg(on_shared_base(name)(edges)) == lp.to_admg(same)


def test_writes_an_admg_that_forbids_latents(on_shared_base, monkeypatch):
    monkeypatch.setattr("pgmpy.base.ADMG", on_shared_base("ADMG", SUPPORTS_LATENTS=False))
    graph = "u [latent]; x [exposure]; u -> {x y}; x -> y"
    written = lp.to_pgmpy(graph)
    assert lp.to_admg(written) == lp.to_admg(graph)
    assert (written.latents, written.exposures) == (set(), {"x"})


def test_an_unknown_shape_is_refused(on_shared_base):
    undirected = type("ADMG", (nx.MultiGraph,), {"__module__": "pgmpy.base"})([("a", "b")])
    strange = on_shared_base("ADMG", get_edges=lambda self, data: [("a", "b", "=>")])()
    for graph in (undirected, strange):
        with pytest.raises(lp.GraphError, match="unknown"):
            lp.to_admg(graph)


def test_an_old_pgmpy_is_told_which_version_is_needed(monkeypatch):
    from listci_plugins.plugins.pgmpy import patches

    base = pytest.importorskip("pgmpy.base")
    lp.unregister()
    monkeypatch.delattr(base, "ADMG")
    try:
        assert [cls for cls, _, _ in patches(base)] == [base.DAG]
        with pytest.raises(ImportError, match=r"pgmpy 1\.1\.2 or later"):
            lp.to_pgmpy("a -> b")
    finally:
        monkeypatch.undo()
        lp.register()


def test_the_metric_finds_its_base_under_the_new_name(monkeypatch):
    metrics = pytest.importorskip("pgmpy.metrics")
    base = metrics._BaseUnsupervisedMetric
    monkeypatch.delattr(metrics, "_BaseUnsupervisedMetric")
    monkeypatch.setattr(metrics, "BaseUnsupervisedMetric", base, raising=False)
    assert issubclass(importlib.reload(importlib.import_module("listci_plugins.plugins.pgmpy_metric")).ImpliedCIs, base)


def test_y0s_mark_on_a_networkx_node():
    graph = nx.DiGraph([("u", "a"), ("u", "b")])
    graph.nodes["u"]["hidden"] = True
    assert lp.to_admg(graph) == lp.to_admg("a <-> b")


def test_a_lag_on_an_edge_is_refused_with_the_recipe():
    assert lp.to_admg(nx.DiGraph([("x", "y", {"time_lag": (0,)})])) == lp.to_admg("x -> y")
    for graph in (nx.DiGraph([("x", "y", {"time_lag": (0, 10)})]), "digraph { x -> y [time_lag=1] }"):
        with pytest.raises(lp.GraphError, match=r"time_lag.*shift\(1\)"):
            lp.to_admg(graph)


def test_what_dowhy_made_of_a_bidirected_edge_is_refused():
    graph = pytest.importorskip("dowhy.graph").build_graph_from_str("dag {\nz -> t\nt -> y\nt <-> y\n}")
    with pytest.raises(lp.GraphError, match="DoWhy has misread"):
        lp.to_admg(graph)


def test_causal_learns_dag():
    nodes = [pytest.importorskip("causallearn.graph.GraphNode").GraphNode(name) for name in "abc"]
    dag = pytest.importorskip("causallearn.graph.Dag").Dag(nodes)
    dag.add_directed_edge(nodes[2], nodes[1])
    dag.add_directed_edge(nodes[1], nodes[0])
    assert lp.to_admg(dag) == lp.to_admg("c -> b -> a")
