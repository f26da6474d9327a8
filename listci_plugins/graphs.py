"""The public functions that read, write and list the statements of a graph."""

from collections.abc import Iterable, Iterator
from typing import Any

from .adapters import read_claims, read_graph
from .adapters.networkx import write_digraph
from .adapters.pgmpy import write_admg
from .core.admg import ADMG
from .core.listing import arrange, check_method, list_statements
from .core.nested import check_constrainable, list_constraints
from .core.statement import Constraint, Independence, Node


def implied_independencies(
    graph: Any,
    *,
    method: str = "clmp",
    order: Iterable[Node] | None = None,
    latents: Iterable[Node] = (),
    unspecified: Iterable[Iterable[Node]] = (),
    feedback: bool = False,
) -> Iterator[Independence]:
    """List, lazily, the conditional independencies that a graph implies among its observed nodes.

    Parameters
    ----------
    graph : object, str or path
        A graph of networkx, pgmpy, DoWhy, causal-learn or y0, graph text, or a file.
    method : {"clmp", "cover", "pairwise", "lmp", "gmp"}
        ListCI; its quadratic subset that separates every separable pair; one minimal separator for each such
        pair; ListCIBF; or every m-separation.
    order : sequence of nodes, optional
        A topological order. By default, one is chosen that keeps the list short.
    latents : collection of nodes
        Nodes to hide, beside those that the graph marks.
    unspecified : lists of nodes
        Groups about whose relations the graph makes no claim, such as confounders that may correlate.
    feedback : bool
        Read cycles as feedback loops, not as mistakes.

    Raises
    ------
    GraphError
        At once, not at the first statement, if the graph or the order can't be used.
    """
    check_method(method)
    diagram = read_claims(graph, latents, unspecified, feedback)
    return list_statements(arrange(diagram, order), method)


def implied_constraints(
    graph: Any, *, latents: Iterable[Node] = (), unspecified: Iterable[Iterable[Node]] = (), feedback: bool = False
) -> list[Constraint]:
    """List the Verma constraints and inequalities on pairs of nodes that no edge joins and no set separates.

    The arguments are those of `implied_independencies`. Each pair has at most one constraint.
    """
    diagram = read_claims(graph, latents, unspecified, feedback)
    check_constrainable(diagram)
    return list(list_constraints(arrange(diagram)))


def to_admg(graph: Any, *, latents: Iterable[Node] = ()) -> ADMG:
    """Read a graph, and project its hidden nodes into directed and bidirected edges."""
    return read_graph(graph).hide(latents).projected


def to_dag(graph: Any, *, latents: Iterable[Node] = ()) -> Any:
    """Write a networkx DiGraph that DoWhy reads correctly.

    The graph's own hidden nodes are kept, and each bidirected edge becomes a new one. All have ``observed="no"``.
    """
    return write_digraph(read_graph(graph).hide(latents))


def to_pgmpy(graph: Any, *, latents: Iterable[Node] = ()) -> Any:
    """Write a pgmpy ADMG. Hidden nodes are kept, as its latents."""
    return write_admg(read_graph(graph).hide(latents))


def to_dagitty(graph: Any, *, latents: Iterable[Node] = ()) -> str:
    """Write dagitty model code, with the latent, exposure, outcome and adjusted marks."""
    from .adapters.text import dagitty

    return dagitty.write(read_graph(graph).hide(latents))


def to_mermaid(graph: Any, *, latents: Iterable[Node] = ()) -> str:
    """Write a Mermaid flowchart, which GitHub and notebooks draw. Bidirected edges are dotted."""
    from .adapters.text import mermaid

    return mermaid.write(read_graph(graph).hide(latents))


def to_dot(graph: Any, *, latents: Iterable[Node] = ()) -> str:
    """Write Graphviz DOT, with bidirected edges as ``dir=both``."""
    from .adapters.text import dot

    return dot.write(read_graph(graph).hide(latents))
