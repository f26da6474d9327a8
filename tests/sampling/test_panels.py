"""Groups with slopes of their own, short panels with lags, and seasons."""

import designs
import numpy as np
import pandas as pd
import pitfall_variants
import pitfalls
import pytest
import samples
from scipy.signal import lfilter

import listci_plugins as lp


def kinds(result):
    return {note.kind for note in result.notes}


@pytest.mark.parametrize(
    "name", ["counts, groups of 3", "slopes, groups of 1 to 8", "slopes, a label as the cause", "slopes, linear test"]
)
def test_other_shapes_of_families(name):
    assert pitfall_variants.rate(name, 0, range(5)) <= 0.2
    assert pitfall_variants.rate(name, pitfalls.FAULT, range(2)) == 1


def test_a_second_test_with_slopes_is_reported(rng):
    graph, data, options = pitfalls.slopes_in_families(rng, 0)
    stronger = data.z * rng.normal(size=400)[data.family]
    result = lp.refute_graph(graph, data.assign(x=data.x + stronger, y=data.y + stronger), **options)
    assert result.verdict == "not refuted" and "a slope for each group" in result.to_frame().reason[0]
    (doubt,) = (note for note in result.notes if note.kind == "cleared_by_slopes")
    assert doubt in " ".join(str(result).split()) and doubt in result.write_up()


def test_a_second_test_casts_no_doubt_where_the_first_would_not_have_refuted(rng):
    graph, data, options = pitfalls.slopes_in_families(rng, 0)
    kinds = {note.kind for note in lp.refute_graph(graph, data, alpha=1e-12, **options).notes}
    assert "retested" in kinds and "cleared_by_slopes" not in kinds


def test_pairs_that_share_slopes_are_untestable_unless_the_dependence_stands(rng):
    pair = np.repeat(np.arange(1500), 2)
    z, x, y = rng.normal(size=(3, 3000))
    response = (0.6 + 0.6 * rng.normal(size=1500)[pair]) * z
    data = pd.DataFrame({"z": z, "x": x + response, "y": y + response, "pair": pair})
    result = lp.refute_graph("x <- z -> y", data, groups="pair")
    assert result.verdict == "untestable" and "too few rows to tell the two apart" in result.to_frame().reason[0]
    assert lp.refute_graph("x <- z -> y", data.assign(y=data.y + 0.5 * x), groups="pair").refuted
    with_empty_rows = pd.concat([data, data.assign(y=np.nan)], ignore_index=True)
    assert lp.refute_graph("x <- z -> y", with_empty_rows, groups="pair").verdict == "untestable"


@pytest.mark.parametrize("test", ["auto", "linear"])
def test_groups_with_one_complete_row_do_not_count_within_groups(rng, test):
    group = np.repeat(np.arange(200), 4)
    data = pd.DataFrame(rng.normal(size=(800, 2)), columns=["x", "y"]).assign(group=group)
    is_first, is_whole = np.arange(800) % 4 == 0, group < 12
    data = data.assign(x=data.x.where(is_first | is_whole))
    assert lp.refute_graph("dag { x y }", data, groups="group", test=test).to_frame().effective_n[0] == 12


@pytest.fixture
def panel(rng):
    return pitfalls.short_panel(rng, 0)


@pytest.mark.parametrize(
    "disguise",
    [
        lambda d: d.sample(frac=1, random_state=0),
        lambda d: d.assign(x_lag=d.x_lag.round(2), y_lag=np.exp(d.y_lag / 4)),
        lambda d: d[np.arange(len(d)) % 7 > 0],
        lambda d: d.assign(**{name: np.where(d[name] > 0, "up", "down") for name in ("x", "x_lag")}),
        lambda d: d.assign(
            **{name: np.array(list("dbca"))[np.digitize(d[name], [-1, 0, 1])] for name in ("x", "x_lag")}
        ),
    ],
)
def test_lags_are_recognised_in_disguise(panel, disguise):
    graph, data, options = panel
    [note] = [one for one in lp.refute_graph(graph, disguise(data), **options).notes if one.kind == "instrumented_lags"]
    assert "'x_lag', 'y_lag'" in note


def test_columns_that_only_persist_are_no_lags(panel):
    _, data, _ = panel
    assert "instrumented_lags" not in kinds(lp.refute_graph("dag { x y }", data, groups="unit", time="year"))


@pytest.mark.parametrize("name", ["panel, 500 units, 5 years", "panel, unbalanced", "panel, yes/no"])
def test_other_shapes_of_panels(name):
    assert pitfall_variants.rate(name, 0, range(6)) <= 0.2


@pytest.mark.parametrize(("towns", "periods"), [(30, 10), (50, 20), (200, 6)])
def test_an_identifier_is_no_lag_of_what_follows_its_order(rng, towns, periods):
    data = pd.MultiIndex.from_product([range(towns), range(periods)], names=["town", "period"]).to_frame(index=False)
    data["town_period_normalized"] = data.index / len(data)
    data["size"] = (10 * data.town + rng.normal(size=len(data))).round(1)
    data["census"] = 10 * data.town + data.period // 3
    data = data.assign(x=rng.normal(size=len(data))).sample(frac=0.9, random_state=0)
    result = lp.refute_graph("town_period_normalized -> {size census}; x", data, groups="town", time="period")
    assert "instrumented_lags" not in [note.kind for note in result.notes]


def test_a_panel_that_is_declared_only_as_groups_gets_a_warning(panel):
    graph, data, options = panel
    options = options | {"time": None}
    data = data.rename(columns={"year": "wave"})
    [shuffled] = lp.refute_graph(graph, data.sample(frac=1, random_state=0), **options).warnings
    [in_order] = lp.refute_graph(graph, data.drop(columns="wave"), **options).warnings
    assert shuffled.kind == in_order.kind == "undeclared_panel" and 'time="wave"' in shuffled
    assert not lp.refute_graph("x -> y", data, groups="unit").warnings


@pytest.mark.parametrize("units", [3, 8])
@pytest.mark.parametrize("test", ["auto", "linear"])
def test_what_all_units_share_in_one_of_many_periods_is_no_violation(rng, test, units):
    unit, day = np.divmod(np.arange(units * 300), 300)
    x, y = rng.normal(size=(2, len(day))) + rng.normal(size=units)[unit] + rng.normal(size=300)[day]
    data = pd.DataFrame({"x": x, "y": y, "unit": unit, "day": day}).sample(frac=0.8, random_state=0)
    options = {"groups": "unit", "time": "day", "test": test}
    assert lp.refute_graph("dag { x y }", data, **options).verdict == "not refuted"
    assert lp.refute_graph("dag { x y }", data.assign(y=data.y + 0.3 * data.x), **options).refuted


def seasonal(rng, pattern, dates):
    season = np.arange(len(dates)) % len(pattern)
    x, y = samples.persistent((2, len(dates)), 0.4, rng).reshape(2, -1) + np.asarray(pattern)[season]
    return pd.DataFrame({"x": x, "y": y, "date": dates, "season": pd.Categorical(season)})


@pytest.mark.parametrize(
    ("pattern", "frequency", "rows"),
    [
        (1.5 * np.sin(np.arange(12) * np.pi / 6), "MS", 240),
        ([0] * 11 + [5], "MS", 240),
        ([0, 2, 0, -2], "QS", 120),
        ([0] * 5 + [2, 2], "D", 700),
    ],
)
def test_shared_seasons_are_named_with_their_period(rng, pattern, frequency, rows):
    data = seasonal(rng, pattern, pd.date_range("2000-01-01", periods=rows, freq=frequency))
    data = data.drop(index=[50, 51, 90]).sample(frac=1, random_state=0)
    result = lp.refute_graph("dag { x y }", data, time="date")
    assert result.refuted and f"a period of {len(pattern)} steps in 'date'" in result.warnings[0]
    assert lp.refute_graph("x <- season -> y", data, time="date").verdict == "not refuted"


def test_other_violations_in_a_series_are_not_blamed_on_seasons(rng):
    dates = pd.date_range("2000-01-01", periods=300, freq="MS")
    for pattern, graph in (([0], "dag { x y }"), ([0] * 11 + [5], "x <- season -> y")):
        data = seasonal(rng, pattern, dates)
        result = lp.refute_graph(graph, data.assign(y=data.y + data.x), time="date")
        assert result.refuted and not result.warnings


@pytest.mark.parametrize("seed", [20002, 20037, 20039])
def test_the_groups_slopes_do_not_explain_away_a_strong_dependence(seed):
    _, wrong, data, options = designs.study("panel, weights, labels", seed)
    assert lp.refute_graph(wrong, data, **options).refuted


def test_slow_swings_of_persistent_series_are_not_taken_for_seasons():
    results = []
    for seed in range(20):
        x, y = lfilter([1], [1, -0.85], np.random.default_rng(seed).normal(size=(2, 360)))
        results.append(lp.refute_graph("dag { x y }", {"x": x, "y": y + x, "day": np.arange(360)}, time="day"))
    assert sum(result.refuted for result in results) >= 18
    assert "shared_seasons" not in {warning.kind for result in results for warning in result.warnings}


@pytest.mark.parametrize("seed", [4, 13])
def test_the_slope_of_a_small_group_follows_the_curve_of_the_link(seed):
    """Groups of three can spare one slope. In these two studies a straight one leaves a false dependence."""
    rng, family = np.random.default_rng(seed), np.repeat(np.arange(400), 3)
    shared, (z, _) = rng.normal(size=400)[family], rng.normal(size=(2, 1200))
    x, y = np.exp(0.6 * shared + 0.6 * z) + 0.15 * rng.normal(size=(2, 1200))
    result = lp.refute_graph("x <- z -> y", {"z": z, "x": x, "y": y, "family": family}, groups="family")
    assert result.verdict == "not refuted"
