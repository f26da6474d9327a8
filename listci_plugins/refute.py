"""The public function that checks a graph against data."""

import os
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from .adapters import read_graph
from .core.listing import arrange
from .core.statement import Node
from .errors import GraphError
from .refutation.effect import pose_question
from .refutation.matching import match_columns
from .refutation.options import DEFAULT_MAX_TESTS, Options
from .refutation.plan import given_plan, make_plan, read_statements
from .result import Refutation


def refute_graph(
    graph: Any,
    data: Any,
    *,
    method: str = "clmp",
    test: Any = "auto",
    alpha: float = 0.05,
    correction: str | None = "holm",
    order: Iterable[Node] | None = None,
    latents: Iterable[Node] = (),
    max_tests: int | None = DEFAULT_MAX_TESTS,
    time_limit: float | None = None,
    n_jobs: int | None = None,
    random_state: int = 0,
    tolerance: float = 0.0,
    types: Mapping[Any, str] | None = None,
    regressor: Any = None,
    statements: Iterable[Any] | None = None,
    treatment: Any = None,
    outcome: Any = None,
    adjustment: Any = None,
    instrument: Any = None,
    permutations: int = 0,
    progress: bool = True,
) -> Refutation:
    """Test the independencies that a causal graph implies against data.

    Parameters
    ----------
    graph : object, str or path
        As for `implied_independencies`, as are ``method``, ``order`` and ``latents``.
    data : pandas, Polars or Arrow table, or path
        Independent rows, with a column for each observed node. It is not changed.
    test : str, pgmpy test or callable
        ``"auto"``, ``"linear"``, ``"discrete"``, ``"kci"``, one of pgmpy's, or a function ``(x, y, z) -> p``.
    alpha : float
        The accepted chance of refuting a true graph.
    correction : {"holm", "bonferroni", "bh", "by", "none"}
        How to allow for the number of statements.
    max_tests : int or None
        The most statements to test, the cover first. The default alone stretches to hold the whole cover.
    time_limit : float, optional
        Seconds after which no further test starts. Ctrl-C, too, returns what was tested so far.
    n_jobs : int, optional
        Workers, through joblib. The result does not depend on them.
    random_state : int
        Seeds ``regressor``, ``permutations`` and other libraries' tests.
    tolerance : float
        A statement is violated only where its effect size is significantly larger than this.
    types : dict, optional
        ``"numeric"`` or ``"label"`` for each column whose inferred type is wrong.
    regressor : scikit-learn regressor, optional
        Cross-fitted, it gives ``"auto"`` its residuals.
    statements : iterable of (x, y, given), optional
        Test these instead of the method's.
    treatment, outcome, adjustment, instrument : node or nodes, optional
        The effect of interest, and how it is identified now. By default, as the graph or its host has them.
    permutations : int
        If positive, also compare the fit with that of so many graphs with permuted node labels.
    progress : bool
        Whether a run of over two seconds shows a progress bar.

    Raises
    ------
    GraphError, DataError
        If the graph or the data can't be used. Both are a ValueError, as is a bad option.
    """
    # Imported here, so that `import listci_plugins` loads neither pandas nor scipy.
    from .citests.table import as_frame
    from .datafiles import read_data
    from .refutation.baseline import permutation_baseline
    from .refutation.study import Study

    started = time.monotonic()
    options = Options(
        method, test, alpha, str(correction), order, max_tests, time_limit, n_jobs, random_state, tolerance,
        {} if types is None else types, regressor, permutations, progress,
    )  # fmt: skip
    diagram = read_graph(graph).hide(latents)
    if isinstance(data, str | os.PathLike):
        data, notes = read_data(data, diagram.projected.nodes, types=options.types)
        diagram = replace(diagram, notes=(*diagram.notes, *notes))
    frame = as_frame(data)
    diagram, sources = match_columns(diagram, list(frame.columns))
    question = pose_question(
        diagram, treatment=treatment, outcome=outcome, adjustment=adjustment, instrument=instrument
    )
    arranged = arrange(diagram.projected, order, diagram.hidden)
    if statements is None:
        given, plan = None, make_plan(arranged, method, *options.budget)
    else:
        if not (given := read_statements(diagram.projected, statements)):
            raise GraphError("The list of statements to test is empty. Leave it out to test the graph's own.")
        plan = given_plan(given, None if max_tests is DEFAULT_MAX_TESTS else max_tests)
        note = "Only the given statements were tested."
        if foreign := [s for s in given if not diagram.projected.is_separated(*map(list, s))]:
            note += f" The graph does not imply {len(foreign)} of them, such as {foreign[0]}."
        diagram = replace(diagram, notes=(*diagram.notes, note))
    study = Study(frame, sources, options)
    findings = study.judge(diagram, plan, None if time_limit is None else started + time_limit)
    baseline = None
    if permutations and len(findings.rows) == len(plan.statements) and findings.pvalue is not None:
        try:
            baseline = permutation_baseline(study, diagram, arranged)
        except KeyboardInterrupt:
            findings = replace(findings, notes=(*findings.notes, "The permutation baseline was interrupted."))
    return Refutation(study, findings, arranged, question, baseline, given)
