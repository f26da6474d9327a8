"""ListCI on bit sets: the statements of the c-component local Markov property, with polynomial delay.

`reference` has the paper's procedures as printed. This search visits the same ancestral c-components (ACs), but
gives each one tree node: the node's own statement excludes every undecided spouse, and its children each include
one of them. Its state is what ListCIX's ``I`` and ``R`` determine:

``component``
    ``I`` itself, the smallest AC of the branch.
``ancestors``, ``parents``, ``spouses``
    An(I), Pa(I) and Sp(I).
``free``
    The nodes that descend from no excluded spouse. ``R`` is the c-component of X among them.
"""

from collections.abc import Iterator

from .bits import BitGraph, members

Masks = tuple[int, int, int]


def list_ci_x(graph: BitGraph, x: int, earlier: int | None = None, *, vacuous: bool = False) -> Iterator[Masks]:
    """ListCIX: yield ``(x, y, given)`` for each admissible AC of ``x``.

    ``earlier`` is an ancestral set in which ``x`` is a sink; by default, the nodes up to ``x``. With ``vacuous``,
    each visit that finds no statement yields an empty ``y``, so that a caller can bound the effort.
    """
    relatives, non_descendants, grow, subject = graph.relatives, graph.non_descendants, graph.grow, graph.bit[x]
    stack = [(x, 0, 0, 0, 0, graph.up_to(x) if earlier is None else earlier)]
    while stack:
        v, ancestors, component, parents, spouses, free = stack.pop()
        its_ancestors, itself, its_parents, its_spouses = relatives[v]
        ancestors |= its_ancestors
        component |= itself
        parents |= its_parents
        spouses |= its_spouses
        if spouses & ancestors != component:
            component, parents, spouses = grow(ancestors, component, parents, spouses)
        undecided = (spouses & free) ^ component
        kept = free
        while undecided:
            v = undecided.bit_length() - 1
            stack.append((v, ancestors, component, parents, spouses, kept))
            kept &= non_descendants[v]
            undecided &= kept
        if kept != parents:  # IsAdmissible
            yield subject, kept ^ parents, parents ^ subject
            continue
        if not _has_admissible(graph, ancestors, component, parents, spouses, free):
            while stack and stack[-1][2] == component:
                stack.pop()
        if vacuous:
            yield subject, 0, parents ^ subject


def _has_admissible(graph: BitGraph, ancestors: int, component: int, parents: int, spouses: int, free: int) -> bool:
    """FindAAC: say whether the branch holds an admissible AC.

    No general FindSeparator is needed. A free node D can be separated from X within the branch exactly when it lies
    outside Pa(C), where C is the c-component of X within An(I ∪ {D}).
    """
    for d in members(free & ~(parents | spouses)):
        if not graph.grow(ancestors | graph.ancestors[d], component, parents, spouses)[1] & graph.bit[d]:
            return True
    return False
