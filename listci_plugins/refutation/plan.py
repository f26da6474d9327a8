"""Choose the statements to test. The graph and the options decide; the data never do."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

from ..core.admg import ADMG
from ..core.bits import BitGraph
from ..core.listci import Masks
from ..core.listing import EXTENDED, by_variable
from ..core.naming import attach_names
from ..core.nested import list_constraints
from ..core.statement import Claim, Independence
from ..errors import GraphError


@dataclass(frozen=True)
class Plan:
    statements: Sequence[Claim]
    """In the order in which to test them."""
    cover: int
    """How many of the first statements belong to the cover."""
    cover_size: int | None
    """The size of the whole cover, or None if the plan does not start with it."""
    is_whole: bool
    """Whether these are all the statements of the method."""
    display: list[int]
    """The positions in ``statements``, in the order of the listing."""


def make_plan(graph: BitGraph, method: str, limit: int | None, stretch: bool = False) -> Plan:
    """Take the whole list if it fits ``limit``; else the cover first, then the rest spread across the variables."""
    if method == EXTENDED:
        return extend_plan(graph, "clmp", limit, stretch)
    method = "clmp" if method == "lmp" else method  # The same statements, without the exponential delay.
    cover = list(_interleave(by_variable(graph, "cover")))
    if limit is not None and stretch:
        limit = max(limit, len(cover))
    listed = list(islice(chain.from_iterable(by_variable(graph, method)), limit and limit + 1)) if cover else []
    in_cover = set(cover)
    if is_whole := limit is None or len(listed) <= limit:
        if not in_cover <= set(listed):
            return given_plan(list(attach_names(graph.names, listed)))
        others = _interleave_by_subject(listed)
    else:
        others = _interleave(by_variable(graph, method))
    chosen = list(islice(chain(cover, (masks for masks in others if masks not in in_cover)), limit))
    place = {masks: at for at, masks in enumerate(listed if is_whole else sorted(chosen, key=lambda masks: masks[0]))}
    display = sorted(range(len(chosen)), key=lambda at: place[chosen[at]])
    return Plan(list(attach_names(graph.names, chosen)), min(len(cover), len(chosen)), len(cover), is_whole, display)


def extend_plan(graph: BitGraph, method: str, limit: int | None, stretch: bool = False) -> Plan:
    """A method's plan, and then the other constraints. They may take half of a strict limit, or what is left of it."""
    constraints = list(list_constraints(graph))
    is_strict = limit is not None and not stretch
    plan = make_plan(
        graph, method, limit - min(len(constraints), limit // 2) if limit and is_strict else limit, stretch
    )
    kept = constraints[: limit - len(plan.statements) if limit and is_strict else limit]
    display = [*plan.display, *range(len(plan.statements), len(plan.statements) + len(kept))]
    return replace(
        plan, statements=[*plan.statements, *kept], is_whole=plan.is_whole and kept == constraints, display=display
    )


def given_plan(statements: list[Independence], limit: int | None = None) -> Plan:
    chosen = statements[:limit]
    return Plan(chosen, 0, None, len(chosen) == len(statements), list(range(len(chosen))))


def read_statements(graph: ADMG, statements: Iterable[Any]) -> list[Independence]:
    """Read ``(x, y, given)`` triples, each part a node or a collection of nodes."""
    read = []
    for statement in statements:
        if isinstance(statement, str) or not isinstance(statement, Iterable) or len(parts := list(statement)) != 3:
            raise GraphError(f"A statement must be (x, y, given), not {statement!r}.")
        x, y, given = (sorted(set(graph.numbers(() if part is None else part))) for part in parts)
        if not x or not y or len({*x, *y, *given}) < len(x) + len(y) + len(given):
            raise GraphError(f"In the statement {statement!r}, x and y must not be empty and no node may repeat.")
        if named := [graph.nodes[node] for node in (*x, *y) if graph.nodes[node] in graph.selected]:
            raise GraphError(f"{named[0]!r} is selected, so it has no column to test.")
        given = [node for node in given if graph.nodes[node] not in graph.selected]
        read.append(Independence(*(tuple(graph.nodes[node] for node in part) for part in (x, y, given))))
    return list(dict.fromkeys(read))


def _interleave(streams: Iterable[Iterator[Masks]]) -> Iterator[Masks]:
    queue = deque(streams)
    while queue:
        if (masks := next(stream := queue.popleft(), None)) is not None:
            yield masks
            queue.append(stream)


def _interleave_by_subject(statements: list[Masks]) -> Iterator[Masks]:
    streams: dict[int, list[Masks]] = {}
    for masks in statements:
        streams.setdefault(masks[0].bit_length(), []).append(masks)
    return _interleave(map(iter, streams.values()))
