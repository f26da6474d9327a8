"""Tests of what is not an independence: Verma constraints, inequalities, and the fit of a linear model."""

from ..citests.determinism import CONSTANT
from ..citests.parts import GROUPING, check_pieces
from ..citests.protocol import MIN_FREE_ROWS, CITest, Member, Outcome, Query, UntestableError
from ..core.statement import INEQUALITY, Constraint
from ..data.table import Table
from .inequality import bound
from .kernels import by_table, is_small_table
from .verma import by_regression


class ExtendedTest:
    """A test of independence that takes constraints too."""

    def __init__(self, test: CITest, table: Table) -> None:
        self.test, self.table, self.name = test, table, test.name

    def run(self, query: Query) -> Outcome:
        return self.test.run(query) if query.constraint is None else _run(self.table, query.constraint)


def _run(table: Table, constraint: Constraint) -> Outcome:
    """Rows that lack any column that the constraint needs are dropped."""
    needed = (
        constraint.rounds[0].ancestral
        if constraint.rounds
        else (*constraint.x, *constraint.y, *constraint.given, *constraint.fixed)
    )
    columns = {node: table.columns[table.number[node]] for node in needed}
    rows = table.complete(columns.values())
    check_pieces(sample := table.sampling.sample(rows, table.count(rows)))
    if sample.size <= MIN_FREE_ROWS:
        raise UntestableError(f"only {sample.size} complete rows")
    for column in (columns[node] for node in (*constraint.x, *constraint.y)):
        if column is table.sampling.groups or not column.varies(rows):
            raise UntestableError(f"{column.name!r}: {CONSTANT if column is not table.sampling.groups else GROUPING}")
    if constraint.kind == INEQUALITY:
        pvalue, size = bound(constraint, columns, sample)
    elif constraint.summed:
        pvalue, size = by_regression(constraint, columns, sample, table.sampling)
    elif is_small_table(columns.values()):
        pvalue, size = by_table(constraint, columns, sample)
    else:
        raise UntestableError("it takes more than one regression, and so is tested only on a few discrete columns")
    return Outcome(pvalue, (Member(table.number[constraint.y[0]], pvalue, size, sample.size, sample.effective),))
