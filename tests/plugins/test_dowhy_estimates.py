"""Models without a graph, and `refute_estimate`."""

import pickle

import numpy as np
import pandas as pd
import pytest

import listci_plugins as lp

dowhy = pytest.importorskip("dowhy")
pytestmark = pytest.mark.filterwarnings("ignore:.*assumed unobserved")


@pytest.fixture
def study(rng):
    data = pd.DataFrame(rng.normal(size=(2000, 7)), columns=list("abmtyzv"))
    data["b"] += data.a
    data["m"] += data.a
    data["v"] += data.z
    data["t"] += data.a + data.b
    data["y"] += data.t + data.a + data.b + data.m
    return data


def check(data, **arguments):
    return dowhy.CausalModel(data, "t", "y", **arguments).refute_graph(method="clmp")


def test_common_causes_may_correlate(study):
    result = check(study, common_causes=["a", "b"])
    assert (
        result.verdict == "untestable"
        and "DoWhy generated this graph" in result.notes[0]
        and "graph=" in result.notes[0]
    )
    assert check(study, graph=lp.to_dag("{a b} -> t -> y <- {a b}")).refuted


def test_a_modifier_that_predicts_the_treatment_is_a_violation(study):
    arguments = {"common_causes": ["a", "b"], "effect_modifiers": ["m"]}
    assert check(study, **arguments).verdict == "not refuted"
    result = check(study.assign(t=study.t + study.m), **arguments)
    assert result.refuted and result.impact.status == "at risk"


def test_missing_nodes_as_confounders(study):
    result = check(study[list("abmty")], graph="digraph { t -> y; a -> t; a -> y }", missing_nodes_as_confounders=True)
    assert not result.refuted and "missing_nodes_as_confounders" in result.notes[0]


def test_instruments_may_correlate_and_the_effect_be_confounded(study):
    data = study.assign(t=study.t + study.z + study.v, y=study.y + study.z + study.v)
    for instruments in (["z"], ["z", "v"]):
        result = check(data, instruments=instruments)
        assert not result.refuted and result.impact.present.low < 1 < result.impact.present.high


def refute(data, graph, method, **settings):
    model = dowhy.CausalModel(data, "t", "y", graph=lp.to_dag(graph))
    estimand = model.identify_effect()
    estimate = model.estimate_effect(estimand, method_name=method, **settings)
    return model.refute_estimate(estimand, estimate, method_name="clmp"), estimate


@pytest.fixture
def treated(rng):
    a, b = rng.normal(size=(2, 3000))
    t = a + b + rng.logistic(size=3000) > 0
    return pd.DataFrame({"a": a, "b": b, "t": t, "y": 2 * t + a + 2 * b + t * b + rng.normal(size=3000)})


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("backdoor.linear_regression", {"effect_modifiers": []}),
        ("backdoor.propensity_score_weighting", {"target_units": "att"}),
        ("backdoor.propensity_score_stratification", {"method_params": {"num_strata": 7, "clipping_threshold": 3}}),
        ("backdoor.propensity_score_matching", {"target_units": "atc"}),
    ],
)
def test_the_users_estimator_is_rerun_with_its_settings(treated, method, settings):
    refutation, estimate = refute(treated.copy(), "a -> t -> y <- a; b -> t", method, **settings)
    _, expected = refute(treated.copy(), "{a b} -> t -> y <- {a b}", method, **settings)
    assert isinstance(refutation, dowhy.causal_refuter.CausalRefutation)
    assert refutation.estimated_effect == estimate.value and refutation.new_effect == pytest.approx(expected.value)
    assert abs(refutation.new_effect - estimate.value) > 1 and refutation.impact.status == "at risk"
    assert "rerun adjusting for {" in str(refutation)
    assert str(pickle.loads(pickle.dumps(refutation))) == str(refutation)


def test_the_outcomes_other_causes_become_confounders(treated):
    refutation, _ = refute(treated, "a -> t -> y <- a; b -> y", "backdoor.linear_regression")
    assert refutation.new_effect == pytest.approx(2, abs=0.15)


def test_a_graph_that_stands_keeps_its_estimate(treated):
    refutation, estimate = refute(treated, "{a b} -> t -> y <- {a b}", "backdoor.linear_regression")
    assert refutation.new_effect == estimate.value


def test_a_revision_that_identifies_nothing_by_the_method_says_so(rng):
    z, v, u, t, y = rng.normal(size=(5, 2000))
    data = pd.DataFrame({"z": z, "v": v, "t": (t := t + z + v + u), "y": y + t + u})
    refutation, _ = refute(data, "{z v} -> t -> y", "backdoor.linear_regression")
    assert refutation.new_effect is None and "identifies nothing by this method (adjustment)" in str(refutation)
    assert "by the instruments" in str(refutation)


def test_a_spoilt_instrument_is_dropped(rng):
    z, v, w, u, t, y = rng.normal(size=(6, 3000))
    data = pd.DataFrame({"z": z, "v": (v := v + w), "w": w, "t": (t := t + z + v + u), "y": y + t + u + 2 * w})
    refutation, estimate = refute(data, "{z v} -> t -> y <- w; t <-> y", "iv.instrumental_variable")
    assert np.ravel(estimate.value)[0] > 1.3 and refutation.new_effect == pytest.approx(1, abs=0.15)


def test_the_front_door(rng):
    u, t, m, y, w = rng.normal(size=(5, 2000))
    data = pd.DataFrame({"t": (t := t + u), "m": (m := m + t), "y": y + m + u + w, "w": w})
    refutation, estimate = refute(data, "t -> m -> y <- w; t <-> y", "frontdoor.two_stage_regression")
    assert refutation.new_effect == estimate.value and "front door through {m}" in str(refutation)


def test_other_refuters_are_dowhys_own(treated):
    model = dowhy.CausalModel(treated, "t", "y", common_causes=["a", "b"])
    estimand = model.identify_effect()
    estimate = model.estimate_effect(estimand, method_name="backdoor.linear_regression")
    assert not hasattr(model.refute_estimate(estimand, estimate, "data_subset_refuter", num_simulations=2), "impact")
    assert model.refute_estimate(estimand, estimate, "clmp", alpha=0.01).result.verdict == "untestable"
