"""What a reader must know about how far a run went."""

from collections.abc import Iterator, Sequence
from statistics import median

from scipy.special import ndtri

from ..core.listing import EXTENDED
from ..core.statement import INEQUALITY, kind_of
from ..data.loading import Loaded
from ..data.table import Table
from ..errors import mention
from .correction import COVER_SHARE
from .options import Options
from .plan import Plan
from .records import NOT_VIOLATED, UNTESTABLE, Findings, Row

_POWER = 0.8


def describe_run(table: Table, options: Options, plan: Plan, rows: Sequence[Row], stopped: str) -> Iterator[str]:
    if not plan.statements:
        what = "independence or other constraint" if options.method == EXTENDED else "independence"
        yield f"The graph implies no {what} among its observed variables, so no data can refute it this way."
        return
    if len(rows) < len(plan.statements) or not plan.is_whole:
        yield _partial(options, plan, len(rows), stopped)
    if untestable := [row for row in rows if row.status == UNTESTABLE]:
        yield f"{len(untestable)} of {len(rows)} statements are untestable with these data ({untestable[0].reason})."
    if thinned := [row for row in rows if row.reason and row.status != UNTESTABLE]:
        yield f"In {len(thinned)} of {len(rows)} statements, part of y was {thinned[0].reason}."
    if any(kind_of(row.statement) == INEQUALITY and row.status == NOT_VIOLATED for row in rows):
        yield "An inequality that holds says little: only gross faults could show in it."
    if gaps := [column.name for column in table.columns if column.present is not None]:
        yield (
            f"Missing values in {mention(gaps)}: each test drops only the rows that it can't use (see n). "
            "This assumes that, given a statement's conditioning set, whether a cell is missing is unrelated to "
            "the variables tested and to their effects."
        )
    if (sampling := table.sampling).groups and len(sampling.swept) > 1:
        periods = " So is what all groups share in one period." * bool(sampling.period)
        yield (
            f"Columns that vary within the groups of {sampling.groups.name!r} are compared within them, so what a "
            f"group's rows share is no violation.{periods}"
        )
    if options.correction == "none" and len(rows) > 1:
        yield "With no correction, a true graph is refuted more often than alpha."


def describe_sample(loaded: Loaded, options: Options, findings: Findings) -> str:
    note = f"A seeded sample of {len(loaded.frame):,} of the {loaded.total_rows:,} rows was tested: {loaded.how}."
    if not (worth := [row.effective_n or row.n for row in findings.rows if row.pvalue is not None]):
        return note
    # A correlation's standard error is about 1/sqrt(n), and the strictest step of the correction is Bonferroni's.
    level = options.alpha / (1 if options.correction == "none" else len(worth))
    visible = options.tolerance + (ndtri(_POWER) - ndtri(level / 2)) / median(worth) ** 0.5
    return f"{note} It shows a dependence with an effect size of about {min(visible, 1):.2g} or more (see max_rows)."


def _partial(options: Options, plan: Plan, done: int, stopped: str) -> str:
    why = stopped or f"the {options.method} list is longer than the limit"
    start = f"Partial result: {done} statements were tested, as {why}. A violation among them refutes the graph."
    if plan.cover_size is None:
        return f"{start} The others say nothing either way."
    if done < plan.cover_size:
        return f"{start} They are only {done} of the cover's {plan.cover_size}, so some missing edges went unchecked."
    return (
        f"{start} They include the whole cover ({plan.cover_size}), which gets at least {COVER_SHARE:.0%} of the "
        "error budget and checks every separable pair. For Gaussian data, and other compositional graphoids, the "
        "cover implies every other statement."
    )
