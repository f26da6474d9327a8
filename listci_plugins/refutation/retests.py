"""Before a violation is reported, test it again in a way that allows for the data's own faults.

Two things in ordinary studies make a true statement fail: rows that are dropped because of what they hold (see
`sampling.missingness`), and groups with slopes of their own (see `sampling.slopes`). Allowing for either costs power
and time, so it is done only where the first test finds a dependence. The second test is the same one, run on an
adjusted copy of the dataset, and its answer replaces the first.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..citests.grouping import blocks_with_like_gaps
from ..citests.protocol import CITest, CITestResult, Query, answer, merge_results
from ..core.graph import MixedGraph
from ..messages import reasons
from ..messages.untestable import UntestableError
from ..sampling import Dataset, Variable
from ..sampling.design import WITHIN_GROUPS
from ..sampling.missingness import MissingnessModel, Reweighting
from ..sampling.slopes import shared_slopes, use_up_most_groups
from ..sampling.variables import by_content

_FLAGGED = 0.2  # A member with a larger p-value adds next to nothing to a violation, so it is not tested again.
_CLEARLY_FLAGGED = 0.01
_MOST_MEMBERS_FOR_SLOPES = 5  # The most dependent ones. If more share slopes with x, they are likely the same slopes.
_JOINT_SHARE = 0.1  # Of the significance level, for members that show only together but lie in different blocks.


@dataclass(eq=False)
class Retester:
    """A test of independence that checks its own violations.

    Parameters
    ----------
    test : CITest
    dataset : Dataset
    make_test : function
        Builds the test for an adjusted dataset. If ``test`` takes no weights, it builds the default test instead.
    graph : MixedGraph
        The drawn graph. Where weights are impossible, it says whether the dropped rows could explain a violation.
    is_external : bool
        Whether ``test`` is another library's or the user's, so that the default test stands in for it with weights.
    """

    test: CITest
    dataset: Dataset
    make_test: Callable[[Dataset], CITest]
    graph: MixedGraph
    is_external: bool

    def __post_init__(self) -> None:
        self.name, self.is_slow = self.test.name, self.test.is_slow
        self.missingness = MissingnessModel(self.dataset)

    def screen(self, query: Query) -> CITestResult:
        return self.test.screen(query)

    def run(self, query: Query) -> CITestResult:
        first = self.test.run(query)
        if not _could_be_violated(first, query):
            return first
        if not self._harmful_gaps(query, query.y):
            return self._allow_for_slopes(self.dataset, query, first)
        return self._allow_for_gaps(query, first)

    def _allow_for_gaps(self, query: Query, first: CITestResult) -> CITestResult:
        """Test the members again in blocks, each on its own complete rows with its own weights."""
        blocks = self._blocks(query)
        flagged = _flagged(first, _FLAGGED)
        parts: list[tuple[float, CITestResult]] = []
        for block in blocks:
            if set(block) & set(flagged):
                parts.append((len(block), self._retest_block(query, block)))
            else:
                members = tuple(member for member in first.members if member.number in block)
                parts.append((len(block), CITestResult(0.5 if members else None, members)))
        # Two members may act only through their product, which no block sees unless it holds both.
        together = tuple(sorted(_flagged(first, _CLEARLY_FLAGGED)[:2]))
        if not any(set(together) <= set(block) for block in blocks):
            joint = self._retest_block(query, together)
            if joint.pvalue is not None:
                parts.append((_JOINT_SHARE * len(query.y), joint))
        return merge_results(parts)

    def _blocks(self, query: Query) -> list[tuple[int, ...]]:
        """Members share a block if they need the same weights, and lose few rows by being together."""
        dataset = self.dataset
        x, given = dataset.variables[query.x], by_content(dataset.conditioning_set(query.given))
        with_like_weights: dict[frozenset[Variable], list[Variable]] = {}
        for number in query.y:
            with_like_weights.setdefault(self._harmful_gaps(query, [number]), []).append(dataset.variables[number])
        return [
            tuple(dataset.number[member.name] for member in block)
            for members in with_like_weights.values()
            for block in blocks_with_like_gaps(dataset, x, members, given)
        ]

    def _retest_block(self, whole: Query, block: tuple[int, ...]) -> CITestResult:
        dataset, query = self.dataset, whole._replace(y=block)
        reweighting = self.missingness.reweighting(self._needed(whole, block), self._sides(whole))
        if reweighting is not None and reweighting.has_overlap:
            weighted = dataset.reweighted(reweighting.chances)
            result = self._answer_with_weights(weighted, query)
            result = replace(result, retests=(reasons.retested_with_weights(*_names(reweighting)),))
            return self._allow_for_slopes(weighted, query, result)
        result = self._allow_for_slopes(dataset, query, answer(self.test.run, query))
        if (
            reweighting is not None
            and _could_be_violated(result, query)
            and self._gaps_could_explain(query, reweighting)
        ):
            members = [dataset.variables[number].name for number in block]
            why = reasons.no_complete_rows_of_a_kind(*_names(reweighting))
            return CITestResult(None, reason=reasons.by_column(dict.fromkeys(members, why)))
        return result

    def _answer_with_weights(self, weighted: Dataset, query: Query) -> CITestResult:
        """Where the default test stands in for another, it can clear only a dependence that it sees without weights."""
        test = self.make_test(weighted)
        result = answer(test.run, query)
        if self.is_external and not _could_be_violated(result, query):
            is_violated = _could_be_violated(answer(self.test.run, query), query)
            if is_violated and not _could_be_violated(answer(self.make_test(self.dataset).run, query), query):
                return CITestResult(None, reason=reasons.test_takes_no_weights(self.name))
        return result

    def _harmful_gaps(self, query: Query, members: Sequence[int]) -> frozenset[Variable]:
        return frozenset(self.missingness.harmful_gaps(self._needed(query, members), self._sides(query)))

    def _needed(self, query: Query, members: Sequence[int]) -> list[Variable]:
        """The variables that a row must have, for a test of these members."""
        if query.constraint is not None:
            return [self.dataset.variable(node) for node in query.constraint.nodes]
        return [self.dataset.variables[number] for number in (query.x, *members, *query.given)]

    def _sides(self, query: Query) -> list[set[Variable]]:
        """The sides of an independence, each with the conditioning set. Any selection can break a constraint."""
        if query.constraint is not None:
            return []
        return [{self.dataset.variables[k] for k in (*side, *query.given)} for side in ([query.x], query.y)]

    def _gaps_could_explain(self, query: Query, reweighting: Reweighting) -> bool:
        """Whether the graph has the statement hold in all rows, but not in the complete ones."""
        if query.constraint is not None:
            return True
        graph, variables = self.graph, self.dataset.variables
        x, y, given = ([variables[k].name for k in numbers] for numbers in ([query.x], query.y, query.given))
        is_observed = {variable: object() for variable in reweighting.predictors}  # One new node for each.
        causes = [(cause.name, node) for one, node in is_observed.items() for cause in reweighting.predictors[one]]
        with_gaps = MixedGraph(graph.nodes, [*graph.directed_edges, *causes], graph.bidirected_edges)
        selected = [*given, *graph.selected, *is_observed.values()]
        return graph.is_separated(x, y, given) and not with_gaps.is_separated(x, y, selected)

    def _allow_for_slopes(self, dataset: Dataset, query: Query, first: CITestResult) -> CITestResult:
        """Test again with a slope for each group, if x shares any with the members on which it depends."""
        if dataset.design.groups is None or not _could_be_violated(first, query):
            return first
        x, given = dataset.variables[query.x], by_content(dataset.conditioning_set(query.given))
        if query.constraint is not None:  # A slope on a fixed node would absorb the effect that the test must estimate.
            given = [variable for variable in given if variable.name not in query.constraint.fixed]
        covariates = np.empty((0, dataset.n_rows))
        members = [dataset.variables[number] for number in _flagged(first, _FLAGGED)[:_MOST_MEMBERS_FOR_SLOPES]]
        for member in members:
            found = _slopes_on_all_rows(dataset.with_group_slopes(covariates), x, member, given)
            covariates = np.vstack([covariates, found])
        if not len(covariates):
            return first
        result = answer(self.make_test(dataset.with_group_slopes(covariates)).run, query)
        group_sizes = np.bincount(dataset.design.groups.codes[dataset.complete_rows([x, members[0], *given])])
        if not _could_be_violated(result, query) and use_up_most_groups(len(covariates), group_sizes):
            return CITestResult(None, reason=reasons.GROUPS_TOO_SMALL_FOR_SLOPES)
        retests = (*first.retests, reasons.RETESTED_WITH_SLOPES)
        return replace(result, retests=retests, members_before_slopes=first.members, is_screened_only=False)


def _slopes_on_all_rows(dataset: Dataset, x: Variable, member: Variable, given: Sequence[Variable]) -> np.ndarray:
    """Return `shared_slopes` for the whole dataset, with zeros in the rows that the pair does not use."""
    if dataset.design.comparison([x, member], given).level == WITHIN_GROUPS:
        with suppress(UntestableError):
            sample = dataset.sample([x, member], given)
            found = shared_slopes(x, member, given, sample)
            covariates = np.zeros((len(found), dataset.n_rows))
            covariates[:, sample.rows] = found
            return covariates
    return np.empty((0, dataset.n_rows))


def _could_be_violated(result: CITestResult, query: Query) -> bool:
    return result.pvalue is not None and result.pvalue < query.level


def _flagged(result: CITestResult, level: float) -> list[int]:
    """The members with a p-value below the level, the smallest first. The first is always included."""
    members = sorted(result.members, key=lambda member: (member.pvalue, -member.size.value))
    return [member.number for member in members if member.pvalue < level or member is members[0]]


def _names(reweighting: Reweighting) -> tuple[list[object], list[object]]:
    """The names of the variables with gaps, and of those that predict the gaps."""
    predictors = dict.fromkeys(one.name for causes in reweighting.predictors.values() for one in causes)
    return [variable.name for variable in reweighting.predictors], list(predictors)
