"""Forecasts on the model's own equations: the linear method's judgment, Dynare's paths, fans and failures."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qpm
from qpm.solver.nonlinear.foresight import Foresight

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")

STRAIGHT = """
var y pi i level; varexo e_y e_pi e_i;
model(linear);
  y = 0.3*y(+1) + 0.5*y(-1) - 0.2*(i - pi(+1) - 1) + e_y + 0.3*e_y(-1);
  pi = 0.4*pi(+1) + 0.4*pi(-1) + 0.2 + 0.1*y + e_pi;
  i = 0.5*i(-1) + 0.5*(2 + 1.5*(pi(+2) - 1) + 0.5*y) + e_i;
  level = level(-1) + 0.5 + y - y(-1);
end;
shocks; var e_y; stderr 0.8; var e_pi; stderr 0.4; var e_i; stderr 0.3; corr e_y, e_pi = 0.3; end;
varobs level pi i;
"""
SLUMP = {
    "shock": [
        {"shock": "e_y", "start": 1, "values": [-1.5] * 4, "known": 1},
        {"shock": "e_pi", "start": 6, "values": -1, "known": 1},
    ]
}


@pytest.fixture(scope="module")
def straight(load_text):
    return qpm.solve(load_text(STRAIGHT))


@pytest.fixture(scope="module")
def convex(case):
    return qpm.solve(case("slump"))


@pytest.fixture(scope="module")
def data():
    values = np.random.default_rng(0).normal([0, 1, 1.5], 0.4, (10, 3)) + np.outer(range(10), [0.5, 0, 0])
    return pd.DataFrame(values, pd.period_range("2020Q1", periods=10, freq="Q"), ["level", "pi", "i"])


@st.composite
def judgments(draw):
    def dated(item):
        start = draw(st.integers(0, 5))
        first = pd.Period("2022Q3")
        return item | {"start": str(first + start), "known": str(first + draw(st.integers(0, start)))}

    shocks = [dated({"shock": "e_y", "values": draw(st.lists(st.floats(-3, 1), min_size=1, max_size=2))})]
    fixes = [
        dated({"variable": name, "values": [draw(st.floats(0.2, 2))] * draw(st.integers(1, 2)), **draw(ways)})
        for name, ways in [
            ("i", st.sampled_from([{"shocks": ["e_i"]}, {"shocks": ["e_i"], "stderr": 0.2}])),
            ("pi", st.sampled_from([{"shocks": ["e_pi"]}, {}, {"stderr": 0.3}])),
        ]
        if draw(st.booleans())
    ]
    return {"shock": shocks, "fix": fixes}


@settings(max_examples=12)
@given(judgment=judgments(), treatment=st.sampled_from([None, "auto", "surprise"]), blind=st.booleans())
def test_on_a_linear_model_the_methods_agree(straight, data, judgment, treatment, blind):
    """`blind` takes the first-order guess away, so that Newton's method has to find the path itself."""
    options = {"floor": {"i": 0.2}, "floor_treatment": treatment} if treatment else {}
    options |= {"judgment": judgment, "horizon": 8, "draws": 0}
    try:
        linear = qpm.forecast(straight, data, **options)
    except qpm.InputError:
        assume(False)
    with pytest.MonkeyPatch.context() as patch:
        if blind:
            patch.setattr(
                Foresight, "first_order", lambda _, now, periods: np.tile(now.state, (periods + 2, 1))
            )
        found = qpm.forecast(straight, data, method="nonlinear", **options)
    assert_allclose(found.to_frame(), linear.to_frame(), atol=1e-8)
    assert_allclose(found.decompose("pi")["nonlinear"], 0, atol=1e-8)


@pytest.mark.parametrize("fan", ["linear", "simulated"])
def test_on_a_linear_model_the_fans_agree(straight, data, fan):
    judgment = {
        "fix": [{"variable": "pi", "start": "2023Q1", "values": 0.5, "stderr": 0.2, "known": "2022Q3"}]
    }
    options = {"judgment": judgment, "floor": {"i": 1}, "horizon": 4, "draws": 8}
    found = qpm.forecast(straight, data, method="nonlinear", fan=fan, **options)
    assert_allclose(found.draws, qpm.forecast(straight, data, **options).draws, atol=1e-8)
    assert found.fan == fan and fan in repr(found)


def test_announced_shocks_give_dynares_path(convex, dynare):
    found = qpm.forecast(convex, judgment=SLUMP, horizon=12, draws=0, method="nonlinear")
    assert_allclose(found.mean, dynare("slump")[:12], atol=1e-7)
    with pytest.warns(qpm.QpmWarning, match="crosses the kink in 'Policy rate'"):
        linear = qpm.forecast(convex, judgment=SLUMP, horizon=12, draws=0)
    parts = found.decompose("y")
    assert_allclose(parts.sum(axis=1), found.mean["y"], atol=1e-9)
    assert_allclose(parts["nonlinear"], found.mean["y"] - linear.mean["y"], atol=1e-9)


def test_fixing_dynares_path_recovers_its_shocks(convex, dynare):
    path = dynare("slump")
    fixes = [
        {"variable": "y", "start": 1, "values": list(path["y"][:4]), "shocks": ["e_y"], "known": 1},
        {"variable": "pi", "start": 6, "values": path["pi"][5], "shocks": ["e_pi"], "known": 1},
    ]
    found = qpm.forecast(convex, judgment={"fix": fixes}, horizon=8, draws=0, method="nonlinear")
    assert_allclose(found.shocks["e_y"], [-1.5] * 4 + [0] * 4, atol=1e-6)
    assert_allclose(found.mean, path[:8], atol=1e-6)


def test_later_news_starts_a_new_path(convex, dynare):
    later = [{**item, "start": item["start"] + 3, "known": 4} for item in SLUMP["shock"]]
    found = qpm.forecast(convex, judgment={"shock": later}, horizon=12, draws=0, method="nonlinear").mean
    assert_allclose(found[:3], np.tile(convex.steady_state, (3, 1)), atol=1e-10)
    assert_allclose(found[3:], dynare("slump")[:9], atol=1e-7)


def test_a_floor_does_what_max_does(convex, dynare, load_text):
    text = (Path(__file__).parent / "models/convex.inc").read_text(encoding="utf-8")
    model = load_text(text.replace("max(wanted, 0)", "wanted"))
    found = qpm.forecast(model, judgment=SLUMP, floor={"i": 0}, draws=0, method="nonlinear")
    assert_allclose(found.mean, dynare("slump")[:12], atol=1e-7)
    assert_allclose(found.floor.push["i"], found.mean["i"] - found.mean["wanted"], atol=1e-9)


def test_a_linear_path_that_a_floor_holds_at_the_kink_gets_no_notice(convex):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*kink", qpm.QpmWarning)
        qpm.forecast(convex, judgment=SLUMP, floor={"i": 0}, draws=0)


def test_a_simulated_fan_keeps_to_the_equations_and_a_linear_one_says_that_it_does_not(convex):
    options = {"judgment": SLUMP, "horizon": 4, "draws": 30, "method": "nonlinear"}
    draws = qpm.forecast(convex, fan="simulated", **options).draws
    assert draws.sel(variable="wanted").min() < -0.5
    assert_allclose(draws.sel(variable="i"), draws.sel(variable="wanted").clip(min=0), atol=1e-8)
    with pytest.warns(qpm.QpmWarning, match="The fan .* crosses the kink"):
        qpm.forecast(convex, fan="linear", **options)


def test_a_simulated_fan_has_the_models_own_distribution(load_text):
    model = load_text(
        "var x level; varexo e; model; x = 0.5*x(-1) + e; level = exp(x); end; shocks; var e; stderr 1; end;"
    )
    draws = qpm.forecast(model, horizon=2, draws=20, method="nonlinear", fan="simulated").draws
    assert_allclose(
        draws.sel(variable="level"),
        np.exp(qpm.forecast(model, horizon=2, draws=20).draws.sel(variable="x")),
        atol=1e-8,
    )


def test_a_failure_names_its_date_and_lost_draws_are_counted(load_text):
    model = load_text(
        "var x; varexo e; model; [name='Root'] x^2 = 1 + e; end; initval; x = 1; end; shocks; var e; stderr 1; end;"
    )
    impossible = {"shock": [{"shock": "e", "start": "2030Q3", "values": -2}]}
    with pytest.raises(qpm.SolutionError, match=r"'Root' .* in 2030Q3 is off by 1"):
        qpm.forecast(model, start="2030Q1", judgment=impossible, draws=0, method="nonlinear")
    with pytest.warns(qpm.QpmWarning, match=r"leaves out \d of 8 draws"):
        draws = qpm.forecast(model, horizon=1, draws=8, seed=3, method="nonlinear", fan="simulated").draws
    assert np.isfinite(draws).all()


def test_a_condition_beyond_a_kink_is_named(convex):
    below = {"fix": [{"variable": "i", "start": 2, "values": -1, "shocks": ["e_i"]}]}
    with pytest.raises(qpm.SolutionError, match=r"the condition i = -1 in 2|'Policy rate' .* in period 2"):
        qpm.forecast(convex, judgment=below, horizon=3, draws=0, method="nonlinear")


def test_a_lag_without_a_first_order_effect_still_counts(convex, dynare):
    """At the steady state trust does not respond to past inflation, but on Dynare's path it does."""
    bank = dynare("slump").set_axis(pd.period_range("2020Q1", periods=40, freq="Q"))
    found = qpm.forecast(convex, initial=bank[:7], start="2021Q4", draws=0, method="nonlinear")
    assert_allclose(found.mean, bank[7:19], atol=1e-7)
