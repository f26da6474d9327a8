"""Match the nodes of a graph to the columns of the data, telling hidden nodes from mistyped ones."""

import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from ..core.diagram import Diagram
from ..core.statement import Node
from ..errors import DataError, mention
from ..names import dummy_names, loosely
from .dummies import gather_label


def match_columns(diagram: Diagram, frame: Any, notes: list[str]) -> tuple[Diagram, Any, dict[Node, int]]:
    """Return the diagram, the frame and the position of each observed node's column, and add notes on the match."""
    columns = list(frame.columns)
    if repeated := [name for name, count in Counter(columns).items() if count > 1]:
        raise DataError(f"The data have duplicate columns named {mention(repeated)}. Rename or drop the copies.")
    position = {name: at for at, name in enumerate(columns)}
    nodes = set(diagram.graph.nodes)
    unused: dict[str, list[Node]] = {}
    for name in columns:
        if name not in nodes:
            unused.setdefault(loosely(name), []).append(name)
    if diagram.origin == "dowhy":
        diagram = diagram.hide([node for node in diagram.graph.nodes if node not in position])
        for node in diagram.hidden:
            if node not in position and (near := _nearest(node, unused)):
                notes.append(f"{node!r} has no column, so DoWhy treats it as hidden. Did you mean {mention(near)}?")
                warnings.warn(notes[-1], UserWarning, stacklevel=5)
    for node in (node for node in diagram.selected if node in position and frame[node].nunique() > 1):
        raise DataError(f"{node!r} is marked selected, but its column varies. Keep only the rows that were selected.")
    if ignored := [node for node in diagram.hidden if node in position]:
        notes.append(f"Declared hidden, so their columns are not used: {mention(ignored)}.")
    sources = {node: position[node] for node in diagram.observed if node in position}
    absent = [node for node in diagram.observed if node not in position]
    rivals = Counter(map(loosely, absent))
    for node in absent:
        if len(found := unused.get(loosely(node), [])) == 1 == rivals[loosely(node)]:
            sources[node] = position[found[0]]
            notes.append(f"Node {node!r} is matched to column {found[0]!r}.")
    absent, taken = [node for node in absent if node not in sources], set(sources.values())
    spare = dummy_names(absent, (name for name in columns if name not in nodes and position[name] not in taken))
    for node in absent:
        if rivals[loosely(node)] == 1 and (label := gather_label(frame, node, spare.get(loosely(node), []))):
            sources[node], frame = frame.shape[1], frame.copy(deep=False)
            frame.insert(sources[node], node, label[0])
            notes.append(f"Node {node!r} is read as one label from its dummies {mention(label[1])}.")
    if absent := [node for node in absent if node not in sources]:
        raise DataError(_no_column(absent, unused, columns))
    return diagram, frame, sources


def match_types(types: Mapping[Node, str], sources: dict[Node, int], columns: Sequence[Node]) -> dict[Node, str]:
    """Key the declared types by node. The user may have named the node or its column."""
    nodes = {columns[at]: node for node, at in sources.items()} | {node: node for node in sources}
    if unknown := [name for name in types if name not in nodes and name not in columns]:
        raise DataError(f"types: there is no observed node or column {mention(unknown)}.")
    return {nodes[name]: kind for name, kind in types.items() if name in nodes}


def _nearest(node: Node, unused: dict[str, list[Node]]) -> list[Node]:
    """The columns that are named as the node's dummies, or else those with the most similar name."""
    keys = get_close_matches(loosely(node), unused, n=1, cutoff=0.75)
    dummies = dummy_names([node], unused).get(loosely(node), [])
    return [name for key in (dummies if len(dummies) > 1 else keys) for name in unused[key]]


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
