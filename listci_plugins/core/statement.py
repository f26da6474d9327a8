"""The conditional independence statement."""

from collections.abc import Hashable
from typing import NamedTuple, TypeAlias

Node: TypeAlias = Hashable
Nodes: TypeAlias = tuple[Node, ...]
Edge: TypeAlias = tuple[Node, Node]
Link: TypeAlias = tuple[Node, str, Node]  # (u, "->" or "<->", v)


class Independence(NamedTuple):
    """The statement that ``x`` is independent of ``y`` given ``given``: three tuples of node names."""

    x: tuple[Node, ...]
    y: tuple[Node, ...]
    given: tuple[Node, ...]

    def __str__(self) -> str:
        x, y, given = (", ".join(map(str, names)) for names in self)
        return f"{x} ⟂ {y} | {given}" if self.given else f"{x} ⟂ {y}"
