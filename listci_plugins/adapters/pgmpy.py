"""pgmpy's DAG and its subclasses, ADMG, SEMGraph, PDAG and MAG."""

from dataclasses import replace
from typing import Any

from ..core.diagram import Diagram
from ..core.equivalence import ARROW, TAIL, choose_member
from ..errors import GraphError, require
from .builder import PGMPY_ROLES, Builder, node_roles


def read_dag(graph: Any) -> Diagram:
    builder = _nodes(graph, graph.latents)
    builder.directed += graph.edges()
    return builder.build("pgmpy dag")


def read_admg(graph: Any) -> Diagram:
    builder = _nodes(graph, graph.latents)
    for u, v, kind in graph.edges(data="type"):
        if kind not in ("directed", "bidirected"):
            raise GraphError(f"The ADMG's edge between {u} and {v} has the unknown type {kind!r}.")
        builder.add_edge(u, "->" if kind == "directed" else "<->", v)
    return builder.build("pgmpy admg")


def read_sem(model: Any) -> Diagram:
    builder = _nodes(model.graph, model.latents)
    builder.directed += model.graph.edges()
    builder.bidirected += [(u, v) for u, v in model.err_graph.edges() if u != v]  # A loop is an error's variance.
    return builder.build("pgmpy dag")


def read_pdag(graph: Any) -> Diagram:
    both_ways = {frozenset(edge) for edge in graph.undirected_edges}
    for u, v in graph.edges():
        if graph.has_edge(v, u) and frozenset((u, v)) not in both_ways:
            raise GraphError(f"The PDAG has a cycle: {u} -> {v} -> {u}.")
    edges = [(u, TAIL, TAIL if graph.has_edge(v, u) else ARROW, v) for u, v in graph.edges()]
    return _with_roles(choose_member("CPDAG", graph.nodes(), edges), graph)


def read_mag(graph: Any) -> Diagram:
    edges = [(u, marks[u], marks[v], v) for u, v, marks in graph.edges(data="marks")]
    return _with_roles(choose_member("MAG", graph.nodes(), edges), graph)


def _nodes(graph: Any, latents: Any) -> Builder:
    builder = Builder()
    for node, attributes in graph.nodes(data=True):
        builder.add_node(node, *node_roles(node, attributes))
    for node in latents:
        if node not in builder.nodes:
            raise GraphError(f"The latent variable {node!r} is not a node of the graph.")
        builder.add_node(node, "latent")
    return builder


def _with_roles(member: Diagram, graph: Any) -> Diagram:
    return replace(_nodes(graph, graph.latents).build(member.origin), graph=member.graph, notes=member.notes)


def write_admg(diagram: Diagram) -> Any:
    graph = require("pgmpy.base", "pgmpy", "Writing a pgmpy graph").ADMG()
    graph.add_nodes_from(diagram.graph.nodes)
    # Directed edges go first: after a bidirected edge, pgmpy takes each of them for a cycle.
    graph.add_directed_edges(diagram.graph.directed_edges)
    graph.add_bidirected_edges(diagram.graph.bidirected_edges)
    return _mark(graph, diagram)


def write_dag(diagram: Diagram) -> Any:
    diagram = diagram.without_bidirected()
    graph = require("pgmpy.base", "pgmpy", "Writing a pgmpy graph").DAG()
    graph.add_nodes_from(diagram.graph.nodes)
    graph.add_edges_from(diagram.graph.directed_edges)
    return _mark(graph, diagram)


def _mark(graph: Any, diagram: Diagram) -> Any:
    for role, mark in PGMPY_ROLES.items():
        graph.with_role(role, list(diagram.marks[mark]), inplace=True)
    return graph
