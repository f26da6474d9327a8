import numpy as np
import pandas as pd
import pytest
from calibration import verdicts
from families import FAMILIES
from scipy import stats
from statements import one

import listci_plugins as lp


def test_a_slice_of_the_calibration():
    runs = np.array([[verdicts(family, 300, seed, detect=seed < 3) for seed in range(10)] for family in FAMILIES])
    assert runs[..., 0].sum(axis=1).max() <= 3
    assert runs[..., 0].mean() <= 0.07
    assert np.nanmean(runs[..., 1]) >= 0.6


def test_nearly_exact_is_not_taken_for_exact():
    assert verdicts("given_20_nearly_exact", 1000, 0)[:2] == (False, True)


def test_many_conditions_on_few_rows():
    assert not any(verdicts("given_20_nearly_exact", 50, seed, detect=False)[0] for seed in range(5))
    assert verdicts("given_50_mixed", 50, 0)[2]


@pytest.mark.parametrize("test", ["auto", "discrete"])
def test_rare_labels_hold_in_the_tail(rng, test):
    data = pd.DataFrame(rng.choice(list("abc"), (500, 30), p=[0.97, 0.02, 0.01])).add_prefix("v")
    pvalues = lp.refute_graph(lp.ADMG(data.columns), data, method="pairwise", test=test).to_frame().pvalue
    assert (pvalues < 0.05).mean() < 0.075 and pvalues.min() > 1e-4


@pytest.mark.parametrize("test", ["auto", "discrete"])
def test_xor(rng, test):
    data = pd.DataFrame(rng.integers(0, 2, (1000, 8)), columns=list("abcdefgh"))
    data["x"] = data.a ^ data.b
    both = one(data, "x", list("abcdefgh"), test=test)
    conditioned = one(data, "x", list("acdefgh"), "b", test=test)
    assert both.pvalue < 1e-10 and conditioned.pvalue < 1e-10 and conditioned.strongest == "a"
    assert test == "discrete" or (both.strongest in "ab" and both.effect_size > 0.9)


@pytest.mark.parametrize("shape", [np.abs, lambda v: np.sin(4 * v)])
def test_curves_are_caught(chain, shape):
    assert one(chain.assign(d=chain.d + 3 * shape(chain.a)), "d", "a", "c").pvalue < 1e-4


def test_effect_sizes_are_comparable_across_types(rng):
    a = rng.normal(size=20_000)
    labels, bits = rng.integers(0, 4, 20_000), rng.integers(0, 2, 20_000)

    def noisy(values, levels):  # A copy in 40% of the rows correlates 0.4 with its source.
        return np.where(rng.random(20_000) < 0.4, values, rng.integers(0, levels, 20_000))

    for x, y in [
        (a, 0.4 * a + 0.84**0.5 * rng.normal(size=20_000)),
        (bits, noisy(bits, 2)),
        (pd.Categorical(labels), pd.Categorical(noisy(labels, 4))),
    ]:
        row = one(pd.DataFrame({"x": x, "y": y}), "x", "y")
        assert row.effect_size == pytest.approx(0.4, abs=0.025)
        assert row.effect_low < row.effect_size < row.effect_high < row.effect_low + 0.05


@pytest.mark.parametrize("test", ["auto", "linear"])
def test_tolerance(rng, test):
    data = pd.DataFrame(rng.normal(size=(60_000, 3)), columns=list("xyz"))
    data["x"] += 0.05 * data.y + data.z
    statuses = [one(data, "x", "y", "z", tolerance=t, test=test).status for t in (0, 0.02, 0.05, 0.1)]
    assert statuses == ["violated", "violated", "not violated", "not violated"]


def test_linear_is_the_f_test(chain):
    def squares(names):
        design = np.column_stack([np.ones(400), pd.get_dummies(data[names], drop_first=True).astype(float)])
        return np.linalg.lstsq(design, data.d, rcond=None)[1][0]

    data = chain.assign(b=pd.qcut(chain.b, 3, labels=list("xyz")).astype(str))
    statistic = (squares(["c"]) / squares(["a", "b", "c"]) - 1) * 395 / 3
    assert one(data, "d", ["a", "b"], "c", test="linear").pvalue == pytest.approx(stats.f.sf(statistic, 3, 395))


def test_linear_on_a_label_is_the_analysis_of_variance(chain):
    data = chain.assign(d=pd.qcut(chain.d, 4, labels=list("wxyz")).astype(str))
    expected = stats.f_oneway(*(group.a for _, group in data.groupby("d"))).pvalue
    assert one(data, "d", "a", test="linear").pvalue == pytest.approx(expected)


def test_discrete_is_the_g_test_on_full_tables(rng):
    data = pd.DataFrame(rng.integers(0, 3, (6000, 3)), columns=list("xyz"))
    tables = (pd.crosstab(group.x, group.y) for _, group in data.groupby("z"))
    statistic = sum(stats.chi2_contingency(table, lambda_="log-likelihood").statistic for table in tables)
    assert one(data, "x", "y", "z", test="discrete").pvalue == pytest.approx(stats.chi2.sf(statistic, 12), abs=0.01)


def test_discrete_refuses_measurements(chain):
    with pytest.raises(lp.DataError, match="distinct numbers"):
        one(chain, "a", "b", test="discrete")


def test_kci_is_causal_learns(chain):
    cit = pytest.importorskip("causallearn.utils.cit")
    expected = cit.CIT(chain[:120].to_numpy(), "kci")([3], [0, 1], [2])
    assert one(chain[:120], "d", ["a", "b"], "c", test="kci").pvalue == pytest.approx(expected, abs=1e-6)


def test_kci_refuses_too_many_rows(rng):
    with pytest.raises(lp.DataError, match=r"memory.*test='auto'"):
        one(pd.DataFrame(rng.normal(size=(100_000, 2))), 0, 1, test="kci")


def test_a_function_gets_the_users_arrays(chain):
    seen = []

    def spy(x, y, z):
        seen.append((x, y, z))
        return 0.25

    row = one(chain, "d", ["a", "b"], "c", test=spy)
    assert (row.pvalue, row.test) == (0.25, "spy")
    np.testing.assert_array_equal(np.hstack(seen[0]), chain[["d", "a", "b", "c"]])
    assert one(chain, "d", "a", test=lambda x, y, z: np.nan).status == "untestable"
    with pytest.raises(ValueError, match="must return a p-value"):
        one(chain, "d", "a", test=lambda x, y, z: True)


def test_a_cross_fitted_regressor(chain):
    ensemble = pytest.importorskip("sklearn.ensemble")
    forest = ensemble.RandomForestRegressor(10, min_samples_leaf=10)
    data = chain.assign(c=np.sin(chain.b) + chain.d - chain.c * 0.8)
    true, again = (one(data, "c", "a", "b", regressor=forest).pvalue for _ in range(2))
    assert true == again > 0.05 and true != one(data, "c", "a", "b").pvalue
    assert one(chain, "c", "d", "b", regressor=forest).pvalue < 1e-6
    assert not hasattr(forest, "estimators_")
