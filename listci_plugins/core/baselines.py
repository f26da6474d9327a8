"""The paper's two baselines: ListCIBF for the ordered local Markov property, ListGMP for the global one."""

from collections.abc import Iterator

from .bits import BitGraph, members, union
from .listci import Masks
from .separators import reach


def list_lmp_x(graph: BitGraph, x: int) -> Iterator[Masks]:
    """ListCIBF: try every ancestral set. It finds the statements of ListCI, with exponential delay."""
    earlier, subject = graph.up_to(x), graph.bit[x]
    stack = [(graph.ancestors[x], earlier & ~graph.ancestors[x])]
    while stack:
        chosen, undecided = stack.pop()
        if undecided:
            v = undecided.bit_length() - 1
            stack.append((chosen | graph.ancestors[v], undecided & ~graph.ancestors[v]))
            stack.append((chosen, undecided ^ graph.bit[v]))
            continue
        _, blanket, spouses = graph.component(x, chosen)
        maximal = earlier & ~union(graph.descendants, spouses & earlier & ~blanket)
        if chosen == maximal and chosen != blanket:
            yield subject, chosen ^ blanket, blanket ^ subject


def list_gmp_x(graph: BitGraph, x: int) -> Iterator[Masks]:
    """ListGMP: every m-separation whose latest node outside ``given`` is ``x``, so each symmetric pair comes once.

    Unlike the paper's loop over all triples it enters no dead end, so only the size of the output is exponential.
    """
    for d in range(x):
        for given in _list_separators(graph, graph.bit[x], graph.bit[d]):
            rest = graph.up_to(x) & ~(given | graph.bit[x] | graph.bit[d])
            joined = {v: reach(graph, graph.bit[v], given) for v in (x, d, *members(rest))}
            # Each side with the nodes that may still join it; d is the latest node of the right side.
            stack = [(graph.bit[x], graph.bit[d], rest & ~joined[d], rest & graph.up_to(d) & ~joined[x])]
            while stack:
                left, right, to_left, to_right = stack.pop()
                yield left, right, given
                for v in members(to_left | to_right):
                    bit = graph.bit[v]
                    if to_left & bit:
                        stack.append((left | bit, right, to_left ^ bit, to_right & ~joined[v]))
                    if to_right & bit:
                        stack.append((left, right | bit, to_left & ~joined[v], to_right ^ bit))
                    to_left &= ~bit
                    to_right &= ~bit


def _list_separators(graph: BitGraph, x: int, y: int) -> Iterator[int]:
    stack = [(graph.selected & ~(x | y), graph.everything & ~(x | y))]
    while stack:
        included, allowed = stack.pop()
        if reach(graph, x, union(graph.ancestors, x | y | included | graph.selected) & allowed) & y:
            continue
        if undecided := allowed ^ included:
            bit = undecided & -undecided
            stack += [(included | bit, allowed), (included, allowed ^ bit)]
        else:
            yield included
