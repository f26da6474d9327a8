"""The paper's graphs, random graphs, and slow answers that share no code with the package."""

import subprocess
import sys
from itertools import combinations, product

import networkx as nx
import numpy as np
from hypothesis import strategies as st

import listci_plugins as lp

G2 = lp.ADMG("ABCDEFH", ["AB", "BC", "BE", "CF", "CD", "DH"], ["CH", "DH"])
G3 = lp.ADMG("ABCDEFHJ", ["AB", "BC", "CD", "DE", "FH"], ["AF", "CF", "CD", "FJ", "HJ"])
G1 = lp.ADMG(
    ["U1", "U2", "U3", *G2.nodes],
    [*G2.directed_edges, ("U3", "C"), ("U3", "H"), ("U2", "D"), ("U2", "U1"), ("U1", "H")],
)
SACHS_ORDER = ["PKA", "PIP3", "Plcg", "Akt", "PIP2", "PKC", "Raf", "P38", "Jnk", "Mek", "Erk"]
SACHS = """dag {
    PKA -> { Akt Erk Jnk P38 Raf }  PKC -> { Jnk P38 Raf }  Raf -> Mek -> Erk
    PIP3 -> { Plcg Akt }  Plcg -> { PIP2 PKC }  PIP2 -> PKC  PIP2 <-> PIP3
}"""


@st.composite
def admgs(draw, max_nodes=7, min_nodes=1):
    """A graph whose nodes are listed in a topological order."""
    nodes = draw(st.permutations(range(draw(st.integers(min_nodes, max_nodes)))))
    pairs = list(combinations(nodes, 2))
    kinds = draw(
        st.lists(st.sampled_from(["", "", "", "d", "d", "b", "b", "db"]), min_size=len(pairs), max_size=len(pairs))
    )
    directed, bidirected = ([p for p, kind in zip(pairs, kinds, strict=True) if letter in kind] for letter in "db")
    return lp.ADMG(nodes, directed, bidirected)


def subsets(items):
    items = list(items)
    return (set(chosen) for size in range(len(items) + 1) for chosen in combinations(items, size))


def canonical_dag(graph):
    dag = nx.DiGraph(graph.directed_edges)
    dag.add_nodes_from(graph.nodes)
    dag.add_edges_from((("hidden", u, v), end) for u, v in graph.bidirected_edges for end in (u, v))
    return dag


def as_sets(statements):
    return [tuple(map(frozenset, statement)) for statement in statements]


def global_property(graph):
    """Every separation, both ways round, by networkx."""
    dag, found = canonical_dag(graph), set()
    for roles in product(range(4), repeat=len(graph.nodes)):
        x, y, z = (frozenset(n for n, role in zip(graph.nodes, roles, strict=True) if role == k) for k in range(3))
        if x and y and (x, y, z) not in found and nx.is_d_separator(dag, set(x), set(y), set(z)):
            found |= {(x, y, z), (y, x, z)}
    return found


def local_property(graph):
    """Richardson's definition: for each Markov blanket, the largest ancestral set that has it."""
    dag, links = nx.DiGraph(graph.directed_edges), nx.Graph(graph.bidirected_edges)
    dag.add_nodes_from(graph.nodes)
    links.add_nodes_from(graph.nodes)
    largest = {}
    for at, x in enumerate(graph.nodes):
        for others in subsets(graph.nodes[:at]):  # Smaller sets come first.
            if all(set(dag.pred[v]) <= others for v in others | {x}):
                district = nx.node_connected_component(links.subgraph(others | {x}), x)
                largest[x, frozenset(district.union(*(dag.pred[v] for v in district)) - {x})] = others
    return {(frozenset([x]), frozenset(s - z), z) for (x, z), s in largest.items() if s - z}


def separable_pairs(graph):
    dag = canonical_dag(graph)
    return {
        frozenset(pair)
        for pair in combinations(graph.nodes, 2)
        if nx.find_minimal_d_separator(dag, *pair, restricted=set(graph.nodes)) is not None
    }


def semigraphoid_closure(statements):
    known = set(statements)
    while True:
        new = {(y, x, z) for x, y, z in known}
        for x, y, z in known:
            for w in y if len(y) > 1 else ():
                new |= {(x, y - {w}, z), (x, y - {w}, z | {w})}
            new |= {(x, y | w, z) for other, w, given in known if other == x and given == y | z}
        if new <= known:
            return known
        known |= new


def python(code, **options):
    """What a fresh interpreter prints."""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def exact_distribution(graph, seed):
    """The joint distribution of binary nodes with random mechanisms, with one axis for each node of the graph."""
    dag, rng = canonical_dag(graph), np.random.default_rng(seed)
    axis, factors = (
        {node: at for at, node in enumerate([*graph.nodes, *(node for node in dag if node not in graph.nodes)])},
        [],
    )
    for node in axis:
        chance = rng.uniform(0.05, 0.95, (2,) * len(dag.pred[node]))
        factors += [np.stack([chance, 1 - chance], axis=-1), [*map(axis.get, dag.pred[node]), axis[node]]]
    return np.einsum(*factors, range(len(graph.nodes)), optimize="greedy")
