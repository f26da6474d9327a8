"""How unusual is the graph's fit? Compare it with graphs of the same shape whose node labels are shuffled."""

import numpy as np

from ..core.bits import BitGraph
from ..core.diagram import Diagram
from ..core.listing import list_statements
from ..core.statement import Independence
from .plan import given_plan
from .records import Baseline
from .study import Study


def permutation_baseline(study: Study, diagram: Diagram, graph: BitGraph) -> Baseline:
    """A graph fits the better, the fewer statements of its cover are violated.

    Labels are permuted among the observed nodes, so hidden causes move with the shape. A permuted graph that implies
    the same independencies counts as fitting equally well.
    """
    cover = list(list_statements(graph, "cover"))
    rng = np.random.default_rng(study.options.random_state)
    names, rivals = [node for node in graph.names if node in study.number], []
    for _ in range(study.options.permutations):
        label = dict(zip(names, (names[i] for i in rng.permutation(len(names))), strict=True))
        statements = [Independence(*(tuple(label[node] for node in part) for part in statement)) for statement in cover]
        if not all(diagram.projected.is_separated(*map(list, statement)) for statement in statements):
            rivals.append(statements)
    study.outcomes([statement for statements in (cover, *rivals) for statement in statements])
    own, *others = (len(study.judge(diagram, given_plan(statements)).violations) for statements in (cover, *rivals))
    total = study.options.permutations
    equivalent = total - len(rivals)
    return Baseline((equivalent + sum(count <= own for count in others)) / total, equivalent / total, total)
