"""Match the nodes of a graph to the columns of the data, telling hidden nodes from mistyped ones."""

import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

from ..core.diagram import Diagram
from ..core.statement import Node
from ..errors import DataError, mention
from ..names import loosely


def match_columns(diagram: Diagram, columns: Sequence[Node]) -> tuple[Diagram, dict[Node, int]]:
    """Return the diagram with notes on the match, and the position of each observed node's column."""
    if repeated := [name for name, count in Counter(columns).items() if count > 1]:
        raise DataError(f"The data have duplicate columns named {mention(repeated)}. Rename or drop the copies.")
    position = {name: at for at, name in enumerate(columns)}
    nodes = set(diagram.graph.nodes)
    unused: dict[str, list[Node]] = {}
    for name in columns:
        if name not in nodes:
            unused.setdefault(loosely(name), []).append(name)
    notes = []
    if diagram.origin == "dowhy":
        diagram = diagram.hide([node for node in diagram.graph.nodes if node not in position])
        for node in diagram.hidden:
            if node not in position and (near := _nearest(node, unused)):
                notes.append(f"{node!r} has no column, so DoWhy treats it as hidden. Did you mean {mention(near)}?")
                warnings.warn(notes[-1], UserWarning, stacklevel=4)
    if ignored := [node for node in diagram.hidden if node in position]:
        notes.append(f"Declared hidden, so their columns are not used: {mention(ignored)}.")
    sources = {node: position[node] for node in diagram.projected.nodes if node in position}
    absent = [node for node in diagram.projected.nodes if node not in position]
    rivals = Counter(map(loosely, absent))
    for node in absent:
        if len(found := unused.get(loosely(node), [])) == 1 == rivals[loosely(node)]:
            sources[node] = position[found[0]]
            notes.append(f"Node {node!r} is matched to column {found[0]!r}.")
    if absent := [node for node in absent if node not in sources]:
        raise DataError(_no_column(absent, unused, columns))
    return replace(diagram, notes=(*diagram.notes, *notes)), sources


def match_types(types: Mapping[Node, str], sources: dict[Node, int], columns: Sequence[Node]) -> dict[Node, str]:
    """Key the declared types by node. The user may have named the node or its column."""
    nodes = {columns[at]: node for node, at in sources.items()} | {node: node for node in sources}
    if unknown := [name for name in types if name not in nodes and name not in columns]:
        raise DataError(f"types: there is no observed node or column {mention(unknown)}.")
    return {nodes[name]: kind for name, kind in types.items() if name in nodes}


def _nearest(node: Node, unused: dict[str, list[Node]]) -> list[Node]:
    return [name for key in get_close_matches(loosely(node), unused, n=1, cutoff=0.75) for name in unused[key]]


def _no_column(absent: list[Node], unused: dict[str, list[Node]], columns: Sequence[Node]) -> str:
    guesses = [f"{mention(near)} for {node!r}" for node in absent[:5] if (near := _nearest(node, unused))]
    if guesses:
        advice = f"Did you mean {'; '.join(guesses)}?"
    elif all(re.fullmatch(r"X\d+", str(node)) for node in absent):
        advice = "These look like causal-learn's default names: give the learner node_names=list(data.columns)."
    else:
        advice = f"The columns are {mention(columns, 12)}."
    return (
        f"The data have no column for {mention(absent)}. {advice} "
        f"If hidden, declare it: latents={absent[:8]!r}, or --latent on the command line."
    )
