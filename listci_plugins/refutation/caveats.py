"""What a reader should know about how the tests took the data. None of it changes a verdict."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ..core.statement import Node
from ..errors import mention
from .records import NOT_VIOLATED, VIOLATED, Findings, Row
from .study import Study

_RARE = 0.05  # Of the rows. A correlation with a rarer event stays small even where its risk is multiplied.
_CHANCE = 0.01  # How often rows that are missing by chance may be said to differ.


def with_caveats(study: Study, findings: Findings) -> Findings:
    differing = {row.statement: _differing(study, row) for row in findings.rows if row.status == VIOLATED}
    remark = "the rows dropped for missing values differ in {}, and dropping such rows can make a true statement fail"
    rows = tuple(
        replace(row, reason="; ".join(filter(None, [row.reason, remark.format(mention(names))])))
        if (names := differing.get(row.statement))
        else row
        for row in findings.rows
    )
    notes = [*_labelled(study, findings), *_forgiven(study, findings)]
    if thinned := [statement for statement, names in differing.items() if names]:
        first = remark.format(mention(differing[thinned[0]]))
        notes.append(f"In {len(thinned)} of {len(differing)} violations, such as {thinned[0]}, {first}.")
    return replace(findings, rows=rows, notes=(*findings.notes, *notes))


def _differing(study: Study, row: Row) -> list[Node]:
    """The columns outside a violation whose values predict which rows it lost."""
    table = study.table
    used = [table.columns[study.number[node]] for node in (row.subject, row.strongest, *row.statement.given)]
    if isinstance(kept := table.complete(used), slice):
        return []
    is_kept = np.isin(np.arange(table.rows), kept) - len(kept) / table.rows
    others = [column for column in table.columns if column not in used and column.levels > 1]
    found = []
    for column in others:
        features = column.features(count=column.views[0].stop)
        scores = (features - features.mean(axis=1, keepdims=True)) * is_kept
        errors = np.sqrt(np.maximum((scores**2).sum(axis=1), features.var(axis=1) * (is_kept @ is_kept)))
        if (np.abs(scores.sum(axis=1)) > -ndtri(_CHANCE / 2 / len(others) / len(scores)) * errors).any():
            found.append(column.name)
    return found


def _labelled(study: Study, findings: Findings) -> Iterator[str]:
    passed = [row.statement for row in findings.rows if row.status == NOT_VIOLATED]
    outcomes = (study.runner.known[query] for statement in passed for query in study.queries(statement))
    if names := list(dict.fromkeys(name for outcome in outcomes for name in outcome.labelled)):
        yield (
            f"Each value of {mention(names)} was conditioned on as a label. That also removes whatever an exact value "
            f"reveals, such as a batch that is rounded differently. "
            f"types={{{names[0]!r}: 'numeric'}} keeps a column smooth."
        )


def _forgiven(study: Study, findings: Findings) -> Iterator[str]:
    """A clear dependence on a rare event that the tolerance lets pass."""
    passed = [row for row in findings.rows if row.status == NOT_VIOLATED] if study.options.tolerance else []
    for row in passed:
        for query in study.queries(row.statement):
            members = study.runner.known[query].members
            for member in (m for m in members if m.pvalue * len(members) * len(findings.rows) <= study.options.alpha):
                pair = [study.table.columns[i] for i in (query.x, member.column)]
                for column in (column for column in pair if column.is_label):
                    if (share := column.counts[column.width] / column.counts.sum()) < _RARE:
                        yield (
                            f"The tolerance forgives a clear dependence of {pair[0].name!r} and {pair[1].name!r}. But "
                            f"{column.name!r} has a value in only {share:.1%} of the rows, and for so rare a value an "
                            f"effect size of {member.size.value:.2f} can mean a risk several times higher."
                        )
                        return
