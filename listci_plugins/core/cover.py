"""The cover: a quadratic subset of the C-LMP statements that still separates every separable pair."""

from collections.abc import Iterator

from .bits import BitGraph, members, union
from .listci import Masks
from .selection import given_selection
from .statement import Edge


def list_cover_x(graph: BitGraph, x: int) -> Iterator[Masks]:
    """For each earlier D, yield the statement of the c-component of ``x`` within An({X, D}), if it separates D."""
    earlier, subject = graph.up_to(x), graph.bit[x]

    def separated(component: int, parents: int, spouses: int) -> int:
        return earlier & ~(parents | union(graph.descendants, (spouses & earlier) ^ component))

    smallest = graph.component(x, graph.ancestors[x])
    _, parents, spouses = smallest
    if y := separated(*smallest):  # Every D in this y leads back to the smallest component.
        yield subject, y, parents ^ subject
    seen = set()
    for d in members(earlier & ~(y | parents | spouses)):
        component, parents, spouses = graph.grow(graph.ancestors[x] | graph.ancestors[d], *smallest)
        if not parents & graph.bit[d] and component not in seen:
            seen.add(component)
            yield subject, separated(component, parents, spouses), parents ^ subject


def partners(graph: BitGraph, x: int) -> int:
    """The earlier nodes that some set separates from ``x``."""
    found = 0
    for _, y, _ in given_selection(graph, x, list_cover_x):
        found |= y
    return found & graph.up_to(x)


def count_separable_pairs(graph: BitGraph) -> int:
    return sum(partners(graph, x).bit_count() for x in range(len(graph.names)))


def separable_pairs(graph: BitGraph) -> Iterator[Edge]:
    """The pairs of nodes that some set separates."""
    return ((other, name) for x, name in enumerate(graph.names) for other in graph.named(partners(graph, x)))
