"""Each part of the default test's basis protects a true statement, which fails without it."""

from importlib import import_module

import families
import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import listci_plugins as lp
from listci_plugins.citests.auto.basis import ConditioningBasis
from listci_plugins.citests.auto.basis.conditioning import FOR_A_TEST
from listci_plugins.citests.auto.basis.cycles import Periodogram
from listci_plugins.citests.auto.basis.partitions import Partitions


def normal(rng, rows, width):
    return pd.DataFrame(rng.normal(size=(rows, width))).add_prefix("z")


def fine_waves(rng):
    return (z := normal(rng, 1500, 7)), np.cos(14 * np.pi * ndtr(z / 1.5)).sum(axis=1), 1.0


def product_of_two(rng):
    return (z := normal(rng, 1000, 8)), z.z0 * z.z1 + z.z2 * z.z3, 0.5


def product_of_three(rng):
    return (z := normal(rng, 600, 4)), z.z0 * z.z1 * z.z2, 0.5


def bent_sum(rng):
    return (z := normal(rng, 2000, 15)), np.exp(z.sum(axis=1) / 4), 0.3


def staircase(rng):
    return (z := normal(rng, 2000, 7)), np.floor(1.3 * z.z0) + np.floor(1.3 * z.z1), 0.15


def corner(rng):
    return (z := normal(rng, 2000, 7)), 1.0 * (z.z0 > 0.3) * (z.z1 > -0.4), 0.3


def tides(rng):
    return (z := normal(rng, 1000, 2).assign(t=rng.uniform(0, 1000, 1000))), z.z0 + np.sin(z.t * 6.345), 0.3


def codes(rng):
    return (z := normal(rng, 2000, 2).assign(shop=rng.integers(0, 400, 2000))), z.z0 + rng.normal(size=400)[z.shop], 0.5


def slopes(rng):
    z = normal(rng, 1500, 1).assign(site=pd.Categorical(site := rng.integers(0, 60, 1500)))
    return z, rng.normal(0, 0.25, 60)[site] * z.z0, 0.5


def ripples(rng):
    return (z := normal(rng, 3000, 2)), 2 * z.z0 + 0.25 * np.sin(12 * z.z0) * np.sin(12 * z.z1), 0.3


def three_staircases(rng):
    return (z := normal(rng, 3000, 7)), np.floor(1.3 * z[["z0", "z1", "z2"]]).sum(axis=1), 0.25


def verdict(data, other, given):
    return lp.refute_graph(lp.ADMG(data.columns), data, statements=[("x", other, given)], alpha=0.025).verdict


def nothing(*_):
    return []


MECHANISMS = {
    "finer smooth terms": (fine_waves, "candidates.CandidateTerms._smooth_terms", nothing),
    "products": (product_of_two, "candidates.CandidateTerms._products", nothing),
    "products of three": (product_of_three, "candidates._MAX_COLUMNS_FOR_TRIPLES", 0),
    "indices": (bent_sum, "growth.find_indices", nothing),
    "jumps": (staircase, "steps.StepFinder.jumps", nothing),
    "splits": (corner, "candidates.CandidateTerms._steps", lambda *_: [[], []]),
    "cycles": (tides, "candidates.CandidateTerms._sinusoids", nothing),
    "strata for a rough column": (codes, "conditioning.ConditioningBasis.stratified_by", lambda *_: None),
    "slopes by label": (slopes, "growth.varying_slopes", nothing),
    "overlooked terms": (three_staircases, "growth._OVERLOOKED_CHI_SQUARED", 0),
    "shared misfit": (ripples, "neighbours.Neighbours.allowance", lambda _: 0.0),
}


@pytest.mark.parametrize("name", MECHANISMS)
def test_it_fails_without(name, monkeypatch):
    draw, target, stand_in = MECHANISMS[name]

    def failures(enough):
        """A true statement must not be violated, and one with a real dependence must."""
        count = 0
        for seed in range(10):
            conditions, signal, noise = draw(rng := np.random.default_rng(seed))
            first, second = noise * rng.normal(size=(2, len(conditions)))
            data = conditions.assign(x=signal + first, y=signal + second, near=signal + second + 0.6 * first)
            true, wrong = (verdict(data, other, list(conditions)) for other in ("y", "near"))
            is_passed = true == "not refuted" or (true, name) == ("untestable", "shared misfit")
            count += not is_passed or wrong != "refuted"
            if count == enough:
                break
        return count

    assert failures(2) <= 1
    module, *owners, attribute = target.split(".")
    owner = import_module(f"listci_plugins.citests.auto.basis.{module}")
    monkeypatch.setattr(getattr(owner, owners[0]) if owners else owner, attribute, stand_in)
    expected = 3 if name == "overlooked terms" else 4  # The neighbours' allowance does a part of that job.
    assert failures(expected) == expected


def test_partitions_absorb_many_weak_terms_that_hide_a_dependence(rng, monkeypatch):
    conditions = normal(rng, 6000, 2)
    squares = (ndtr(conditions) * 14).astype(int)
    patchwork = 0.35 * rng.normal(size=(14, 14))[squares.z0, squares.z1]
    first, second = rng.normal(size=(2, 6000))
    data = conditions.assign(x=first + patchwork, y=second + 0.09 * first - patchwork)

    def pvalue():
        return lp.refute_graph(lp.ADMG(data.columns), data, statements=[("x", "y", ["z0", "z1"])]).pvalue

    assert pvalue() < 0.01
    monkeypatch.setattr(Partitions, "absorb_misfit", lambda *_: None)
    assert pvalue() > 0.05


def test_the_grids_of_rounded_measurements_are_no_cycles(rng):
    batch = rng.integers(0, 2, 4000)
    steps = np.array([0.0041, 0.0067])[batch]
    values = np.round(rng.normal(size=4000) / steps) * steps
    assert not Periodogram(values, 32_768).frequencies(batch - 0.5 + 0.3 * rng.normal(size=4000))


def test_a_week_needs_less_evidence_than_another_period(rng):
    day = rng.integers(0, 3000, 300).astype(float)
    cycles, noise = Periodogram(day, 4096), rng.normal(size=(40, 300))
    waves = (0.3 * np.sin(2 * np.pi * day / period) for period in (7, 9))
    week, other = (sum(bool(cycles.frequencies(row + wave)) for row in noise) for wave in waves)
    assert week >= 24 and other <= 14


def test_chance_terms_of_many_columns_do_not_wear_a_dependence_away():
    studies = (families.study("given_50_mixed", 1000, seed) for seed in range(5000, 5005))
    assert all(lp.refute_graph(wrong, data).refuted for _, wrong, data in studies)


@pytest.mark.parametrize("n_codes", [15_000, 25_000])
def test_a_code_with_thousands_of_values_is_fitted_on_all_rows(rng, n_codes):
    """On a part of the rows, most codes would occur once, and their shared effect would pass for a dependence."""
    code = rng.integers(n_codes, size=4 * n_codes)
    x, y = rng.normal(size=n_codes)[code] + 0.5 * rng.normal(size=(2, len(code)))
    assert lp.refute_graph("x <- code -> y", {"code": code, "x": x, "y": y}).pvalue > 0.001


@pytest.mark.parametrize(("rows", "n_equal"), [(3000, 3), (150_000, 50)])
def test_the_rows_that_choose_the_terms_hold_some_of_a_heavy_tails_extreme_values(rng, rows, n_equal):
    data = {"x": np.exp(rng.lognormal(size=rows)), "y": rng.normal(size=rows)}
    dataset = lp.refute_graph("x -> y", data)._adviser.study.dataset
    values = dataset.variable("x").features()[-1]
    is_extreme = values == values.max()
    search_rows = ConditioningBasis([dataset.variable("y")], dataset.all_rows).search_rows
    assert is_extreme.sum() == n_equal and is_extreme[:search_rows].sum() >= 3


def test_a_dependence_on_a_basis_that_fills_the_memory_must_show_on_fewer_rows(monkeypatch):
    """With this little memory, 20,000 rows get 40 terms, as 1.6 million do by default."""
    small = FOR_A_TEST._replace(most_numbers=800_000)
    monkeypatch.setattr(ConditioningBasis.__init__, "__defaults__", (None, None, small))
    true, wrong, data = families.study("given_20_nearly_exact", 20_000, 2)
    assert [lp.refute_graph(graph, data).verdict for graph in (true, wrong)] == ["not refuted", "refuted"]


def test_a_wide_conditioning_set_has_its_terms_chosen_on_more_rows(rng):
    data = pd.DataFrame(rng.normal(size=(40_000, 6)), columns=list("abcdef"))
    dataset = lp.refute_graph("dag { a b c d e f }", data, test="linear")._adviser.study.dataset
    narrow, wide = (ConditioningBasis(dataset.variables[:count], dataset.all_rows) for count in (3, 6))
    assert (narrow.search_rows, wide.search_rows) == (16_000, 40_000)
