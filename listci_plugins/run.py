"""The steps of one check, from the user's graph and data to the result."""

import time
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

from .adapters import read_claims
from .advice.adviser import Adviser
from .advice.question import pose_question
from .advice.story import Story, read_forbidden, read_tiers
from .core.bits import BitGraph
from .core.diagram import Diagram
from .core.listing import EXTENDED, SEM, arrange
from .core.nested import check_constrainable, list_constraints
from .core.statement import INEQUALITY, kind_of
from .data.design import group_names, read_design
from .data.loading import Request, load
from .data.matrices import rows_for
from .errors import GraphError, mention
from .refutation.baseline import permutation_baseline
from .refutation.caveats import with_caveats
from .refutation.dummies import dummy_notes
from .refutation.linear_fit import has_linear_constraints, judge_model
from .refutation.matching import match_columns
from .refutation.notes import describe_sample
from .refutation.options import DEFAULT_MAX_TESTS, Options
from .refutation.plan import Plan, given_plan, make_plan, read_statements
from .refutation.study import Study
from .refutation.suspicions import suspect_design
from .result import Refutation


def run(graph: Any, data: Any, options: Options) -> Refutation:
    deadline = None if options.time_limit is None else time.monotonic() + options.time_limit
    diagram = read_claims(graph, options.latents, options.unspecified, options.feedback)
    notes = list(diagram.notes)
    loaded = load(data, _request(diagram, options), notes)
    diagram, frame, sources = match_columns(diagram, loaded.frame, notes)
    frame, sources = rows_for(frame, sources, options.sample_size)
    frame, design = read_design(frame, options.groups, options.time, options.weights, notes)
    story = _read_story(diagram, options)
    arranged = arrange(diagram, options.order)
    if options.statements is not None:
        options.statements = read_statements(diagram.projected, options.statements)
    # What was read replaces what was given, which may be a spent generator.
    options.order = None if options.order is None else arranged.names
    options.latents, options.unspecified = diagram.hidden, diagram.unspecified
    options.tiers, options.forbid = story.tiers, story.forbidden
    if options.method in (EXTENDED, SEM):
        check_constrainable(diagram)
    plan = given_plan([]) if options.method == SEM else _plan(diagram, arranged, options, notes)
    study = Study(frame, sources, design, options, len(plan.statements))
    if options.method == SEM:
        findings = judge_model(study, diagram)
    else:
        findings = with_caveats(study, study.judge(diagram, plan, deadline))
    notes += [*findings.notes, *dummy_notes(study.table, findings), *_beyond(diagram, arranged, options, plan)]
    if loaded.total_rows:
        notes.insert(0, describe_sample(loaded, options, findings))
    warnings = () if options.sample_size else tuple(suspect_design(study, findings, frame))
    baseline = None
    if options.permutations and len(findings.rows) == len(plan.statements) and findings.pvalue is not None:
        try:
            baseline = permutation_baseline(study, diagram, arranged)
        except KeyboardInterrupt:
            notes.append("The permutation baseline was interrupted.")
    adviser = Adviser(study, replace(findings, notes=(*warnings, *notes), warnings=warnings), arranged, story)
    return Refutation(adviser, _settings(adviser), baseline, loaded.total_rows)


def _request(diagram: Diagram, options: Options) -> Request:
    """A name that can't be one is left for `read_design` to refuse."""
    groups = [name for name in group_names(options.groups) if isinstance(name, Hashable)]
    clock, weights = (name if isinstance(name, Hashable) else None for name in (options.time, options.weights))
    nodes = (*diagram.observed, *diagram.selected)
    return Request(nodes, options.types, groups, clock, weights, options.max_rows, int(options.random_state))


def _read_story(diagram: Diagram, options: Options) -> Story:
    roles = {role: getattr(options, role) for role in ("treatment", "outcome", "adjustment", "instrument")}
    question = pose_question(diagram, **roles)
    for role in roles:
        setattr(options, role, question and getattr(question, "instruments" if role == "instrument" else role))
    return Story(question, read_tiers(diagram, options.tiers), read_forbidden(diagram.projected, options.forbid))


def _plan(diagram: Diagram, graph: BitGraph, options: Options, notes: list[str]) -> Plan:
    if options.statements is None:
        return make_plan(graph, options.method, *options.budget)
    if not (given := list(options.statements)):
        raise GraphError("The list of statements to test is empty. Leave it out to test the graph's own.")
    note = "Only the given statements were tested."
    if foreign := [s for s in given if not diagram.projected.is_separated(*map(list, s))]:
        note += f" The graph does not imply {len(foreign)} of them, such as {foreign[0]}."
    notes.append(note)
    return given_plan(given, None if options.max_tests is DEFAULT_MAX_TESTS else options.max_tests)


def _beyond(diagram: Diagram, graph: BitGraph, options: Options, plan: Plan) -> Iterator[str]:
    """Say if the graph implies more than the method tests."""
    if diagram.selected:
        yield f"Every statement is also given the selection on {mention(diagram.selected)}."
    if options.method == SEM or options.statements is not None or diagram.selected or diagram.origin == "class":
        return
    first = None if options.method == EXTENDED or options.sample_size else next(list_constraints(graph), None)
    if first:
        yield f"The graph implies more than independencies, such as {first}. Test that with method='extended'."
    is_open = not any(kind_of(claim) != INEQUALITY for claim in plan.statements)
    if (is_open or _has_factor(diagram)) and has_linear_constraints(diagram):
        yield "If its effects are linear, the graph constrains the covariances further. Test that with method='sem'."


def _has_factor(diagram: Diagram) -> bool:
    """Whether a hidden node has the four children with which a linear model has tetrad constraints."""
    children = Counter(u for u, _ in diagram.graph.directed_edges)
    return any(children[node] >= 4 for node in diagram.hidden)


def _settings(adviser: Adviser) -> dict[str, Any]:
    """The options that repeat the run, as plain values."""
    study, options = adviser.study, adviser.study.options
    return options.stored() | {
        "test": study.runner.test.name,
        "order": tuple(node for node in adviser.graph.names if node in study.number),
        "max_tests": options.max_tests and int(max(options.max_tests, len(adviser.findings.rows))),
        "types": study.declared,
        "instrument": options.instrument or None,
        "tiers": options.tiers or None,
    }
