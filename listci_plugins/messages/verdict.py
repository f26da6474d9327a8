"""The notes and warnings on a verdict: how columns were matched, how far the run went, and what it assumes."""

from collections.abc import Hashable, Iterable, Sequence

from ..errors import mention
from .records import Message, note, reason, warning

# Matching nodes to columns.


def hidden_by_mistake(node: Hashable, similar: Iterable[Hashable]) -> Message:
    return warning(
        "hidden_by_mistake", f"{node!r} has no column, so DoWhy treats it as hidden. Did you mean {mention(similar)}?"
    )


def hidden_columns_ignored(nodes: Iterable[Hashable]) -> Message:
    return note("hidden_columns_ignored", f"Declared hidden, so their columns are not used: {mention(nodes)}.")


def matched_loosely(node: Hashable, column: Hashable) -> Message:
    return note("matched_loosely", f"Node {node!r} is matched to column {column!r}.")


def read_from_dummies(node: Hashable, columns: Iterable[Hashable]) -> Message:
    return note(
        "read_from_dummies", f"Node {node!r} is read as one categorical variable from its dummies {mention(columns)}."
    )


def exclusive_dummies(names: list[Hashable]) -> Message:
    return note(
        "exclusive_dummies",
        f"{mention(names)} are never 1 in the same row, like the dummies of one categorical variable, so they must "
        f"depend on each other. To make no claim among them, pass unspecified=[{names!r}].",
    )


# What was tested.


def nothing_implied(with_constraints: bool) -> Message:
    what = "independence or other constraint" if with_constraints else "independence"
    return note(
        "nothing_implied",
        f"The graph implies no {what} among its observed variables, so no data can refute it this way.",
    )


def partial_run(tested: int, why: str, cover_size: int | None, cover_share: float) -> Message:
    count = "1 statement was" if tested == 1 else f"{tested} statements were"
    start = f"Partial result: {count} tested, as {why}. Any violation still refutes the graph."
    if cover_size is None:
        return note("partial_run", f"{start} The others say nothing either way.")
    if tested < cover_size:
        return note(
            "partial_run",
            f"{start} They are only {tested} of the cover's {cover_size}, the statements that it takes to check every "
            "pair of variables which the graph separates. So some missing edges went unchecked.",
        )
    return note(
        "partial_run",
        f"{start} They include the whole cover ({cover_size}): the statements that check every pair of variables which "
        f"the graph separates. Those get at least {cover_share:.0%} of the significance level, and for normal data "
        "they imply all the others.",
    )


def untestable_statements(count: int, total: int, example: str) -> Message:
    return note("untestable_statements", f"{count} of {total} statements are untestable with these data ({example}).")


def partly_tested_statements(count: int, total: int, example: str) -> Message:
    return note("partly_tested_statements", f"In {count} of {total} statements, some variables were {example}.")


def given_statements(not_implied: Sequence[object]) -> Message:
    text = "Only the given statements were tested."
    if not_implied:
        text += f" The graph does not imply {len(not_implied)} of them, such as {not_implied[0]}."
    return note("given_statements", text)


def given_selection(nodes: Iterable[Hashable]) -> Message:
    return note("given_selection", f"Every statement is also given the selection on {mention(nodes)}.")


def implies_constraints(example: object) -> Message:
    return note(
        "implies_constraints",
        f"The graph implies more than independencies, such as: {example}. Test that with method='extended'.",
    )


IMPLIES_LINEAR_CONSTRAINTS = note(
    "implies_linear_constraints",
    "If its effects are linear, the graph constrains the covariances further. Test that with method='sem'.",
)
WEAK_INEQUALITY = note("weak_inequality", "An inequality that holds says little: only gross faults could show in it.")
NO_CORRECTION = note(
    "no_correction", "With no correction for multiple testing, a true graph is refuted more often than alpha."
)


def baseline_stopped(why: str) -> Message:
    return note("baseline_stopped", f"There is no permutation baseline, as {why}.")


def subsample(rows: int, total: int, how: str, visible_effect: float | None) -> Message:
    text = f"A random sample of {rows:,} of the {total:,} rows was tested: {how}."
    if visible_effect is not None:
        text += f" It can reveal a dependence with a strength of about {visible_effect:.2g} or more (see max_rows)."
    return note("subsample", text)


# How the tests took the data.


def missing_values(names: Iterable[Hashable]) -> Message:
    return note(
        "missing_values",
        f"There are missing values in {mention(names)}. Each test drops only the rows that it can't use. This allows "
        "for cells that are missing at random, given the graph's other columns. No test can allow for cells that are "
        "missing because of their own values, or of something outside the graph.",
    )


def retested(count: int, still_violated: int, example: object, how: str) -> Message:
    if count == 1:
        outcome = "The violation stands" if still_violated else "It is then not violated"
        return note("retested", f"{example} failed a first test, and was {how}. {outcome}.")
    return note(
        "retested",
        f"{count} statements, such as {example}, failed a first test and were {how}. Then {still_violated} failed.",
    )


def instrumented_lags(lags: Iterable[Hashable]) -> Message:
    return note(
        "instrumented_lags",
        f"This is a short panel with lagged columns ({mention(lags)}). To avoid Nickell's bias, the tests subtract "
        "each unit's later mean, and use its earlier values as instruments.",
    )


def compared_within_groups(name: Hashable, has_periods: bool) -> Message:
    effects = f"each group of {name!r} and each period" if has_periods else f"each group of {name!r}"
    return note(
        "compared_within_groups",
        f"Columns that vary within groups are compared within them, with a fixed effect for {effects}. So what a "
        "group's rows share is no violation.",
    )


def zero_weights(rows: int, name: Hashable) -> Message:
    return note("zero_weights", f"{rows:,} rows have the weight 0 in {name!r}, and are left out.")


def only_exact_values_explain(
    statement: object,
    names: Sequence[Hashable],
    pvalue: float,
    pvalue_if_numeric: float,
    count: int,
    to_declare: Sequence[Hashable],
) -> Message:
    others = "" if count == 1 else f" The same holds for {count - 1} more."
    return warning(
        "only_exact_values_explain",
        f"{statement} passes (p = {pvalue:.2g}) only because each value of {mention(names)} was conditioned on as a "
        f"category. With smooth functions instead, it is violated (p = {max(pvalue_if_numeric, 1e-300):.1g}).{others} "
        "That pass is right for codes or dates. But a measurement's exact value may reveal a hidden cause, such as "
        f"its batch. For measurements, pass types={dict.fromkeys(to_declare, 'numeric')}.",
    )


def values_taken_as_labels(names: Sequence[Hashable], to_declare: Sequence[Hashable]) -> Message:
    return note(
        "values_taken_as_labels",
        f"Each value of {mention(names)} was conditioned on as a category. That also removes whatever an exact value "
        f"reveals, such as a batch that is rounded differently. To prevent that, pass "
        f"types={dict.fromkeys(to_declare, 'numeric')}.",
    )


def cleared_by_slopes(first: Hashable, second: Hashable) -> Message:
    return note(
        "cleared_by_slopes",
        f"{first!r} and {second!r} pass as independent only once each group has slopes of its own. That test has less "
        "power, so a weak dependence may remain.",
    )


def rare_event_forgiven(pair: Sequence[Hashable], rare: Hashable, share: float, effect_size: float) -> Message:
    return note(
        "rare_event_forgiven",
        f"The tolerance forgives a clear dependence of {pair[0]!r} and {pair[1]!r}. But {rare!r} has a value in only "
        f"{share:.1%} of the rows, and for so rare a value a strength of {effect_size:.2f} can mean a risk several "
        "times higher.",
    )


# Linear models.


def linear_model_untestable(why: str) -> Message:
    return note("linear_model_untestable", f"The linear model is untestable: {why}.")


LINEAR_MODEL_REJECTED = note(
    "linear_model_rejected", "Either the graph is wrong, or its effects are not linear and the same for every row."
)


def residual_correlations(pairs: Iterable[tuple[Hashable, Hashable, float]]) -> Message:
    """A variable that is paired with itself stands for its variance, in units of the observed one."""
    entries = []
    for u, v, residual in pairs:
        name = f"the variance of {u}" if u == v else f"{u} and {v}"
        entries.append(f"{name} ({residual:+.3f})")
    listed = "; ".join(entries)
    return note(
        "residual_correlations", f"The correlations that the model misses most, as observed less fitted: {listed}."
    )


# A sampling design that was not declared.


def correlated_within(name: Hashable) -> Message:
    return reason("correlated_within", f"Rows with the same {name!r} are correlated")


def correlated_in_order(where: str | None) -> Message:
    rows = "Adjacent rows" if where is None else f"Rows that are adjacent in {where}"
    return reason("correlated_in_order", f"{rows} are correlated")


def few_distinct_rows(distinct: int, rows: int) -> Message:
    return reason("few_distinct_rows", f"Only {distinct:,} of the {rows:,} rows are distinct")


def looks_like_weights(name: Hashable) -> Message:
    return reason("looks_like_weights", f"Column {name!r} looks like sampling weights")


def design_keeps_verdict(sign: str) -> Message:
    return note("design_keeps_verdict", f"{sign}, but the graph is still refuted once that is allowed for.")


def design_keeps_interval(sign: str) -> Message:
    return note(
        "design_keeps_interval", f"{sign}, but allowing for that does not clearly move the estimate's interval."
    )


_HARM_OF_DEPENDENCE = "That can refute a true graph, and makes intervals too narrow."


def undeclared_groups(sign: str, name: Hashable) -> Message:
    return warning(
        "undeclared_groups", f"{sign}. {_HARM_OF_DEPENDENCE} If it names clusters, pass groups={as_code(name)}."
    )


def undeclared_series(sign: str, name: Hashable | None) -> Message:
    """``name`` is None for an index without a name."""
    advice = 'make it a column and pass it, as in time="date"' if name is None else f"pass time={as_code(name)}"
    return warning("undeclared_series", f"{sign}. {_HARM_OF_DEPENDENCE} If they are a time series, {advice}.")


def adjacent_rows_correlated(sign: str) -> Message:
    return warning(
        "adjacent_rows_correlated",
        f"{sign}. {_HARM_OF_DEPENDENCE} Name the column of times in time=, or that of clusters in groups=.",
    )


def shared_seasons(first: Hashable, second: Hashable, period: int, time: Hashable) -> Message:
    return warning(
        "shared_seasons",
        f"{first!r} and {second!r} share a seasonal pattern, which alone relates them. It has "
        f"a period of {period} steps in {time!r}. "
        "Add the season to the data as a category, and to the graph as a node that causes both.",
    )


def undeclared_panel(lags: Iterable[Hashable], time: Hashable | None) -> Message:
    return warning(
        "undeclared_panel",
        f"The groups are a short panel with lagged columns ({mention(lags)}). There fixed effects can make or hide "
        f"a violation (Nickell's bias). Name the column of periods, as in time={as_code(time or 'year')}.",
    )


def repeated_rows(sign: str) -> Message:
    return warning(
        "repeated_rows",
        f"{sign}. {_HARM_OF_DEPENDENCE} If a join or resampling repeated them, undo it, or name the column of their "
        "units in groups=.",
    )


def undeclared_weights(sign: str, name: Hashable) -> Message:
    return warning(
        "undeclared_weights",
        f"{sign}. A sample that favours some values can refute a true graph, and bias an estimate. If that is what it "
        f"holds, pass weights={as_code(name)}.",
    )


def table_of_counts(name: Hashable) -> Message:
    return warning(
        "table_of_counts",
        f"Each combination of values has one row, so this looks like a table of counts in {name!r}, but each row was "
        f"read as one unit. Expand it: data.loc[data.index.repeat(data[{as_code(name)}])].",
    )


def as_code(name: Hashable) -> str:
    """Spell a column's name so that it can be pasted into a call."""
    if isinstance(name, str) and name.isprintable() and not {'"', "\\"} & set(name):
        return f'"{name}"'
    return repr(name)
