"""What a reader should know about how the tests took the data. None of it changes a verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..citests.protocol import CITestResult, MemberResult, Query
from ..core.statement import Node
from ..messages import Message, reasons, verdict
from ..sampling import Dataset, Variable
from ..stats.arrays import Array
from .records import NOT_VIOLATED, VIOLATED, Findings, Row
from .study import Study

_RARE = 0.05  # Of the rows. A correlation with a rarer event stays small even where its risk is multiplied.
_EXPECTED_TOGETHER = 3.0  # Rows. Two rare events that chance would bring together less often may just not have met.


def with_caveats(study: Study, findings: Findings) -> Findings:
    """Return the findings with these notes added, and with any second test named in its statement's row."""
    retests = {row: _retests(study, row) for row in findings.rows}
    rows = tuple(
        replace(row, reason=reasons.several([row.reason, *how])) if how else row for row, how in retests.items()
    )
    notes = [
        *_describe_retests(retests),
        *_cleared_by_slopes(study, findings),
        *_values_taken_as_labels(study, findings),
        *_rare_event_forgiven(study, findings),
        *_exclusive_dummies(study.dataset, findings),
    ]
    return replace(findings, rows=rows, notes=(*findings.notes, *notes))


def _retests(study: Study, row: Row) -> list[Message]:
    return [how for _, result in study.answers(row.statement) for how in result.retests]


def _describe_retests(retests: dict[Row, list[Message]]) -> Iterator[Message]:
    """Yield one note for each kind of second test."""
    by_kind: dict[str, dict[Row, Message]] = {}
    for row, hows in retests.items():
        for how in hows:
            by_kind.setdefault(how.kind, {}).setdefault(row, how)
    for rows in by_kind.values():
        example, how = next(iter(rows.items()))
        yield verdict.retested(len(rows), sum(row.status == VIOLATED for row in rows), example.statement, how)


def _values_taken_as_labels(study: Study, findings: Findings) -> Iterator[Message]:
    """Warn of the strongest dependence that only a number's exact values remove, or else just name such numbers."""
    passed = [row for row in findings.rows if row.status == NOT_VIOLATED]
    answers = [(row, *answer) for row in passed for answer in study.answers(row.statement) if answer[1].taken_as_labels]
    removed = [
        (result.pvalue_if_numeric, row, result) for row, _, result in answers if result.pvalue_if_numeric is not None
    ]
    # If only some were declared numeric, the others' values could take their place.
    given = (study.dataset.variables[number] for _, query, _ in answers for number in query.given)
    to_declare = list(dict.fromkeys(variable.name for variable in given if variable.may_be_measured))
    if removed:
        if_numeric, row, result = min(removed, key=lambda found: found[0])
        names, pvalue = list(dict.fromkeys(result.taken_as_labels)), result.pvalue or 0.0
        yield verdict.only_exact_values_explain(
            row.statement, names, pvalue, if_numeric, len(removed), to_declare or names
        )
    elif answers:
        names = list(dict.fromkeys(name for _, _, result in answers for name in result.taken_as_labels))
        yield verdict.values_taken_as_labels(names, to_declare or names)


def _answers_that_passed(study: Study, findings: Findings) -> Iterator[tuple[Query, CITestResult]]:
    passed = [row.statement for row in findings.rows if row.status == NOT_VIOLATED]
    return (answer for statement in passed for answer in study.answers(statement))


def _clearly_dependent(members: Sequence[MemberResult], study: Study, findings: Findings) -> list[MemberResult]:
    """The members that are significant after Bonferroni's correction for the members and the statements."""
    return [member for member in members if member.pvalue * len(members) * len(findings.rows) <= study.options.alpha]


def _cleared_by_slopes(study: Study, findings: Findings) -> Iterator[Message]:
    """Name the first clear dependence that passes only with a slope for each group, since that test has less power."""
    if study.dataset.design.groups is None:
        return
    for query, result in _answers_that_passed(study, findings):
        for member in _clearly_dependent(result.members_before_slopes, study, findings):
            names = (study.dataset.variables[number].name for number in (query.x, member.number))
            yield verdict.cleared_by_slopes(*names)
            return


def _rare_event_forgiven(study: Study, findings: Findings) -> Iterator[Message]:
    """Name the first clear dependence on a rare event that the tolerance lets pass."""
    if not study.options.tolerance:
        return
    for query, result in _answers_that_passed(study, findings):
        for member in _clearly_dependent(result.members, study, findings):
            pair = study.dataset.variables[query.x], study.dataset.variables[member.number]
            for variable in pair:
                share = variable.counts[variable.n_features] / variable.counts.sum() if variable.is_label else 1
                if share < _RARE:
                    yield verdict.rare_event_forgiven(
                        [one.name for one in pair], variable.name, share, member.size.value
                    )
                    return


def _exclusive_dummies(dataset: Dataset, findings: Findings) -> Iterator[Message]:
    """Point out nodes that violate a statement because they are never 1 together, like the dummies of one label."""
    if not findings.violations:
        return
    is_one = {variable.name: _rows_with_one(variable) for variable in dataset.variables if _is_dummy(variable)}
    named: set[Node] = set()
    for row in findings.violations:
        group = {row.subject, row.strongest}
        if not group <= is_one.keys() or group & named:
            continue
        first, second = is_one[row.subject], is_one[row.strongest]
        if (first & second).any() or first.mean() * second.sum() < _EXPECTED_TOGETHER:
            continue
        taken = first | second
        for node, ones in is_one.items():
            if not (ones & taken).any():
                taken = taken | ones
                group.add(node)
        named |= group
        yield verdict.exclusive_dummies([node for node in is_one if node in group])


def _is_dummy(variable: Variable) -> bool:
    return variable.levels == 2 and set(variable.values.tolist()) == {0, 1}


def _rows_with_one(dummy: Variable) -> Array:
    return np.asarray(dummy.codes == dummy.values.tolist().index(1))
