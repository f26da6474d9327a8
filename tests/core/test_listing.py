import os
from itertools import combinations, islice

import networkx as nx
import pytest
from hypothesis import given, settings
from oracles import (
    G1,
    G2,
    G3,
    SACHS,
    SACHS_ORDER,
    admgs,
    as_sets,
    canonical_dag,
    global_property,
    local_property,
    python,
    semigraphoid_closure,
    separable_pairs,
)

import listci_plugins as lp
from listci_plugins.core import reference


def listed(graph, method="clmp", **options):
    statements = as_sets(lp.implied_independencies(graph, method=method, **options))
    assert len(statements) == len(set(statements))
    return set(statements)


def count(graph, limit=None, **options):
    return sum(1 for _ in islice(lp.implied_independencies(graph, **options), limit))


def test_the_papers_examples():
    assert [str(s) for s in lp.implied_independencies(G2, order=G2.nodes)] == [
        "C ⟂ A | B", "D ⟂ A, B | C", "E ⟂ A, C, D | B", "F ⟂ A, B, D, E | C", "H ⟂ A, E, F | B, C, D",
    ]  # fmt: skip
    printed = "C A B,D A BC,E ABC D,F B A,F E ABCD,H ABCDE F,J ABCDE ,J B AF,J B AFH,J E ABCDF,J E ABCDFH"
    assert listed(G3, order=G3.nodes) == set(as_sets(statement.split(" ") for statement in printed.split(",")))
    assert count(SACHS, order=SACHS_ORDER) == 10


@pytest.mark.parametrize(("graph", "expected"), [(G2, 753), (G1, 35_787), (SACHS, 76_580)], ids=["G2", "G1", "Sachs"])
def test_global_counts(graph, expected):
    assert len(listed(graph, "gmp")) == expected


@settings(max_examples=300)
@given(admgs(8))
def test_listci_equals_brute_force_and_the_papers_procedures(graph):
    expected = local_property(graph)
    assert listed(graph, order=graph.nodes) == expected
    assert listed(graph, "lmp", order=graph.nodes) == expected
    assert set(as_sets(reference.list_ci(graph, graph.nodes))) == expected


@given(admgs(9))
def test_every_statement_is_a_separation(graph):
    dag = canonical_dag(graph)
    assert all(nx.is_d_separator(dag, *map(set, statement)) for statement in listed(graph))


@given(admgs(9))
def test_the_cover_is_within_clmp_and_has_every_separable_pair(graph):
    cover = listed(graph, "cover")
    assert cover <= listed(graph)
    assert {x | {d} for x, y, _ in cover for d in y} == separable_pairs(graph)


@given(admgs(8))
def test_pairwise_gives_one_minimal_separator_for_each_separable_pair(graph):
    dag, statements = canonical_dag(graph), listed(graph, "pairwise")
    assert sorted(sorted(x | y) for x, y, _ in statements) == sorted(map(sorted, separable_pairs(graph)))
    assert all(nx.is_minimal_d_separator(dag, *map(set, statement)) for statement in statements)


@settings(max_examples=60)
@given(admgs(5))
def test_the_closure_of_the_list_is_the_global_property(graph):
    everything, ours = global_property(graph), listed(graph, "gmp")
    assert semigraphoid_closure(listed(graph)) == everything
    assert ours | {(y, x, z) for x, y, z in ours} == everything
    assert 2 * len(ours) == len(everything)


def test_a_long_chain_needs_no_recursion():
    assert count(nx.path_graph(5000, nx.DiGraph)) == 4998
    confounded = lp.ADMG(range(1500), [(i, i + 1) for i in range(1499)], [(i, i + 1) for i in range(1499)])
    assert count(confounded) == 0


def test_is_lazy_and_skips_vacuous_branches():
    pairs = lp.ADMG((), [(("a", i), ("b", i)) for i in range(40)], combinations([("b", i) for i in range(40)], 2))
    assert count(pairs, 5000) == 5000
    clique = lp.ADMG(range(60), (), [edge for edge in combinations(range(60), 2) if edge != (3, 59)])
    assert list(lp.implied_independencies(clique, order=range(60))) == [((59,), (3,), ())]


def test_names_are_any_hashable():
    names = [("t", 1), 7, frozenset("x"), "s"]
    statements = lp.implied_independencies(nx.path_graph(names, nx.DiGraph))
    assert list(statements)[-1] == (("s",), (("t", 1), 7), (frozenset("x"),))


def test_output_ignores_the_hash_seed():
    code = """
import listci_plugins as lp
graph = lp.ADMG(set("ABCDEFHJ"), {"AB", "BC", "CD", "DE", "FH"}, {"AF", "CF", "CD", "FJ", "HJ"})
print(ascii([list(lp.implied_independencies(graph, method=m)) for m in ("clmp", "cover", "pairwise", "lmp", "gmp")]))
"""
    assert len({python(code, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "123"}) == 1


@pytest.mark.parametrize(
    ("order", "message"),
    [("ab", "add 'c'"), ("bac", "edge a -> b"), ("abcz", "'z'"), ("abbc", "'b' twice")],
)
def test_a_bad_order_is_named_at_once(order, message):
    with pytest.raises(lp.GraphError, match=message):
        lp.implied_independencies("a -> b -> c", order=list(order))


def test_unknown_method():
    with pytest.raises(ValueError, match="'cover'"):
        lp.implied_independencies(G2, method="local")


def test_the_automatic_order_avoids_an_exponential_list():
    graph = lp.ADMG(range(12), (), combinations(range(1, 12), 2))
    assert count(graph, order=range(12)) == 2**11 - 1
    assert count(graph) == 1


def network(load, case):
    structure = load("bnlearn.json")[case["network"]]
    return lp.to_admg(lp.ADMG(structure["nodes"], structure["edges"]), latents=case["hidden"])


def test_the_authors_listings(load):
    for case in load("listings.json"):
        graph = lp.ADMG(case["order"], case["directed"], case["bidirected"])
        found = [[x[0], list(y), list(z)] for x, y, z in lp.implied_independencies(graph, order=case["order"])]
        assert sorted(found) == sorted(case["independencies"]), case["name"]
        assert "network" not in case or network(load, case) == graph


def test_hard_networks(load):
    for case in load("hard.json"):
        graph = network(load, case)
        assert count(graph, method="cover", order=case["order"]) == case["cover"]
        assert case["count"] is None or count(graph, order=case["order"]) == case["count"]
        if greedy := case.get("count_in_a_greedy_order"):
            assert count(graph, greedy + 1) <= greedy
