"""Balanced growth, fixed variables with freed parameters, and several steady states at a kink."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qpm
from qpm.inference.cautions import estimation_cautions
from qpm.language.model import SteadyPlan
from qpm.solver.linearization.steady_state import steady_path
from qpm.solver.solve import solve_draws

COMMON = ["log_R", "dy", "dp"]
CEILING = """
var free cap rate; varexo e;
model; free = 7 + e; cap = 1.2*rate(-1); rate = min(free, cap); end;
shocks; var e; stderr 1; end;
"""
DRIFT = """
var Y g i; varexo e u; parameters mean; mean = 2;
model(linear); Y = Y(-1) + g; g = 0.8*g(-1) + 0.2*mean + e; i = 1 + g + u; end;
shocks; var e; stderr 1; var u; stderr 1; end;
"""
PRIORS = {
    "alpha": {"family": "beta", "mean": 0.3, "sd": 0.05},
    "progress": {"family": "normal", "mean": 0.01, "sd": 0.003},
}


@pytest.fixture(scope="module")
def balanced(case):
    return case("balanced.model")


@pytest.fixture(scope="module")
def data():
    values = np.random.default_rng(0).normal([1.4, 0.5], [1.0, 0.4], (30, 2))
    return pd.DataFrame(values, pd.period_range("2000Q1", periods=30, freq="Q"), ["dy", "dp"])


@settings(max_examples=10)
@given(alpha=st.floats(0.15, 0.6), progress=st.floats(-0.005, 0.03))
def test_the_balanced_path_is_the_textbooks(balanced, alpha, progress):
    found = steady_path(balanced.with_params({"alpha": alpha, "progress": progress}))
    rate = progress / (1 - alpha)
    assert list(found.growth.values())[:6] == pytest.approx([progress, rate, rate, rate, 0.005, 0], abs=1e-9)
    next_output_to_capital = np.exp(found.values["log_Y"] + rate - found.values["log_K"])
    assert alpha * next_output_to_capital == pytest.approx(np.exp(rate) / 0.97 - 0.94)


def test_the_responses_are_those_of_the_detrended_model(balanced, case):
    ours, theirs = (qpm.solve(model).irf(12).sel(variable=COMMON) for model in (balanced, case("detrended")))
    assert_allclose(ours, theirs, atol=1e-8)


def test_the_nonlinear_path_is_dynares_for_the_detrended_model(balanced, dynare):
    shocks = {"ea": [-0.2, 0, 0, 0.1], "ep": [0, 0.05]}
    found = qpm.experiment(balanced, shocks, announced=True, horizon=40, method="nonlinear").responses
    assert_allclose(
        (found + qpm.solve(balanced).steady_state)[COMMON], dynare("detrended")[COMMON], atol=1e-7
    )


def test_the_filter_sees_the_detrended_model(balanced, case, data):
    assert qpm.log_likelihood(balanced, data) == pytest.approx(
        qpm.log_likelihood(case("detrended"), data), abs=1e-6
    )
    ours, theirs = (qpm.smooth(model, data).variables["log_R"] for model in (balanced, case("detrended")))
    assert_allclose(ours, theirs, atol=1e-8)


def test_estimation_sees_the_detrended_model(balanced, case, data):
    theta = np.random.default_rng(1).normal([0.3, 0.01], [0.04, 0.002], (12, 2))
    ours, theirs = (qpm.log_posterior(m.with_priors(PRIORS), data) for m in (balanced, case("detrended")))
    assert_allclose(ours(theta), theirs(theta), atol=1e-5)


def test_a_batch_follows_growth_and_a_freed_parameter(balanced):
    model = replace(balanced, steady=SteadyPlan({"log_R": 0.04}, freed=("beta",)))
    theta = np.random.default_rng(2).normal([0.3, 0.01], [0.04, 0.002], (9, 2))
    for (alpha, progress), found in zip(theta, solve_draws(model, ["alpha", "progress"], theta), strict=True):
        assert found.model.params["beta"] == pytest.approx(np.exp(progress / (1 - alpha) + 0.005 - 0.04))
        alone = qpm.solve(model.with_params({"alpha": alpha, "progress": progress}))
        assert_allclose(found.transition, alone.transition, atol=1e-8)
        assert_allclose(found.intercept, alone.intercept, atol=1e-8)


def test_a_fixed_level_places_the_path_and_changes_no_response(balanced):
    placed = qpm.load_model(balanced.files[0], steady={"fix": {"A": 2, "P": 100}})
    values = steady_path(placed).values
    assert np.exp([values["log_A"], values["log_P"]]) == pytest.approx([2, 100])
    assert_allclose(qpm.solve(placed).irf(8), qpm.solve(balanced).irf(8), atol=1e-8)


def test_fixed_growth_can_free_a_parameter(balanced):
    model = replace(balanced, steady=SteadyPlan(growth={"log_Y": 0.02}, freed=("progress",)))
    assert qpm.solve(model).model.params["progress"] == pytest.approx(0.014)
    assert "progress = 0.014" in str(qpm.check_model(model, draws=0))


def test_a_linear_model_can_free_a_parameter(load_text):
    solution = qpm.solve(load_text(DRIFT, steady={"fix": {"i": 5}, "free": ["mean"]}))
    assert (solution.model.params["mean"], solution.steady_state["i"]) == pytest.approx((4, 5))


def test_a_fix_that_cannot_act_is_not_passed_over(balanced, load_text):
    with pytest.warns(qpm.QpmWarning, match="steady state of i follows from the parameters"):
        qpm.solve(load_text(DRIFT, steady={"fix": {"i": 5}}))
    with pytest.raises(qpm.SolutionError, match="x fixed and no parameter freed"):
        qpm.solve(load_text("var x; varexo e; model; exp(x) = 1 + e; end;", steady={"fix": {"x": 1}}))
    with pytest.raises(qpm.SolutionError, match="does not determine delta"):
        qpm.solve(replace(balanced, steady=SteadyPlan({"log_A": 0.0}, freed=("delta",))))
    with pytest.raises(qpm.SolutionError, match="growth of log_R is fixed, but its equations allow none"):
        qpm.solve(replace(balanced, steady=SteadyPlan(growth={"log_R": 0.01})))


def test_sums_in_hundreds_of_logs_grow_together(load_text):
    model = load_text(
        "var y new stock ratio; varexo e; model; y = y(-1) + 2 + e; new = y + 100*log(0.2);"
        "exp(stock/100) = 0.9*exp(stock(-1)/100) + exp(new/100); ratio = exp((stock - y)/100); end;"
    )
    assert qpm.solve(model).steady_state["ratio"] == pytest.approx(0.2 / (1 - 0.9 * np.exp(-0.02)))


def test_steady_values_of_growing_levels_may_stand_in_a_ratio_only(load_text):
    text = "var y c; varexo e; model; y = y(-1) + 0.02 + e; exp(c) = {}; end;"
    shares = "0.5*exp(c(-1)) + 0.2*exp(y) + 0.1*exp(steady_state(c - y) + y)"
    found = steady_path(load_text(text.format(shares)))
    assert found.growth["c"] == pytest.approx(0.02)
    assert np.exp(found.values["c"] - found.values["y"]) == pytest.approx(0.2 / (0.9 - 0.5 * np.exp(-0.02)))
    with pytest.raises(qpm.SolutionError, match="no steady state"):
        qpm.solve(load_text(text.format("exp(y - steady_state(y))")))


def test_growth_that_is_not_balanced_is_refused(load_text):
    text = "var a b sum; varexo e; model; a = a(-1) + 0.01 + e; b = b(-1) + 0.03; exp(sum) = exp(a) + exp(b); end;"
    with pytest.raises(qpm.SolutionError, match="no steady state was found"):
        qpm.solve(load_text(text))


def test_a_root_just_below_one_is_not_taken_for_growth(load_text):
    model = load_text(
        "var p q x; varexo e; model; p = 0.99999*p(-1) + 0.00002 + e; q = p + 1; x = exp(q - p); end;"
    )
    assert steady_path(model).values["p"] == pytest.approx(2)


def test_of_two_steady_states_the_one_that_solves_is_taken(load_text):
    with pytest.warns(qpm.QpmWarning, match="more than one steady state.*cap = 8.4.* is used.*cap = 0"):
        solution = qpm.solve(load_text(CEILING))
    assert_allclose(solution.steady_state, [7, 8.4, 7])
    report = str(qpm.check_model(load_text(CEILING), draws=0))
    assert "a kink allows another, which is not used: cap is 0, not 8.4" in report


def test_where_no_steady_state_solves_the_first_failure_stands(load_text):
    with pytest.raises(qpm.NoStableSolutionError):
        qpm.solve(load_text(CEILING.replace("free = 7 + e", "free = 2*free(-1) - 7 + e")))


def test_a_drifting_model_is_saved_with_its_means(load_text, tmp_path):
    with pytest.warns(qpm.QpmWarning, match="written as numbers"):
        qpm.save_model(load_text(DRIFT), tmp_path / "saved.mod")
    block = dict(qpm.load_model(tmp_path / "saved.mod").steady_state_model)
    assert (float(block["g"]), float(block["i"])) == pytest.approx((2, 3))


@pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
def test_a_saved_model_solves_as_before(balanced, load_text, tmp_path):
    for model in (replace(balanced, steady=SteadyPlan({"log_R": 0.04}, freed=("beta",))), load_text(CEILING)):
        qpm.save_model(model, tmp_path / "saved.mod")
        before, after = qpm.solve(model), qpm.solve(qpm.load_model(tmp_path / "saved.mod"))
        assert_allclose(after.irf(6), before.irf(6), atol=1e-8)
        assert_allclose(after.steady_state, before.steady_state, atol=1e-8)


def test_estimation_is_warned_of_what_will_not_move(load_text):
    text = """
    var y; varexo e; parameters half_life rho idle; half_life = 2; rho = 0.5^(1/half_life); idle = 1;
    model; y = max(rho*y(-1) + e, -9); end; shocks; var e; stderr 1; end; varobs y;
    estimated_params; {} end;"""
    said = " ".join(
        estimation_cautions(load_text(text.format("half_life, gamma_pdf, 2, 1; idle, beta_pdf, 0.9, 0.2;")))
    )
    for words in (
        "'rho' is worked out once",
        "the prior: half_life, idle",
        "'idle' .* infinite at 1",
        "the kink in",
    ):
        assert re.search(words, said)
    assert len(estimation_cautions(load_text(text.format("rho, beta_pdf, 0.5, 0.1;")))) == 1
