import json
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qpm
from qpm.analysis.forecasting.floor import complementarity

DYNARE = json.loads((Path(__file__).parent / "dynare" / "floor.json").read_text(encoding="utf-8"))
pytestmark = pytest.mark.filterwarnings("ignore:In .* of the draws")


def slump(demand, cost, known):
    shocks = [
        {"shock": "e_demand", "values": {1: demand}},
        {"shock": "e_cost", "values": {4: cost}, "known": known},
    ]
    return {"shock": shocks}


@pytest.mark.parametrize(
    ("case", "judgment", "floor"),
    [
        ("foreseen", slump(-3, -5, 1), 0.1),
        ("dated", slump(-3, -5, 1), {1: 0.1, 6: -0.25}),
        ("occbin", slump(-5, -6, None), 0.1),
    ],
)
def test_the_israel_model_at_the_floor_matches_dynare(israel, case, judgment, floor):
    outlook = qpm.forecast(israel, horizon=24, judgment=judgment, floor={"i": floor}, draws=0)
    assert_allclose(outlook.mean[list(DYNARE[case])], pd.DataFrame(DYNARE[case]), atol=1e-6, rtol=0)
    assert (outlook.floor.push["i"] > 0).sum() >= 2


@pytest.mark.parametrize("constraint", ["stock = 1", "1 = stock"])
def test_a_constraint_gives_way_when_its_multiplier_reaches_zero(load_text, constraint):
    model = load_text(
        f"var stock price x; varexo e; model(linear); [name='capacity'] {constraint};"
        "price = 2 + x - stock; x = 0.5*x(-1) + e; end;"
    )
    floor = {"variable": "price", "values": 0, "equation": "capacity"}
    judgment = {"shock": [{"shock": "e", "values": {1: -1.6}}], "floor": [floor]}
    outlook = qpm.forecast(model, horizon=3, judgment=judgment, draws=0)
    assert_allclose(outlook.mean[["stock", "price"]].T, [[0.4, 1, 1], [0, 0.2, 0.6]], atol=1e-12)
    with pytest.raises(qpm.InputError, match="does not move 'x'"):
        qpm.forecast(model, judgment={"floor": [floor | {"variable": "x"}]})


def test_from_2015_the_real_data_match_dynare(israel, observables):
    outlook = qpm.forecast(israel, observables.loc[:"2015Q1"], horizon=24, floor={"i": 0.1}, draws=0)
    assert_allclose(outlook.mean[list(DYNARE["2015Q1"])], pd.DataFrame(DYNARE["2015Q1"]), atol=1e-6, rtol=0)
    assert outlook.floor.treatment == "anticipated"
    assert outlook.floor.push["i"].iloc[0] > 0


@pytest.mark.parametrize("last", ["2009Q1", "2020Q1", "2020Q2"])
def test_on_the_real_data_some_dates_have_no_equilibrium(israel, observables, last):
    with pytest.warns(qpm.QpmWarning, match="In the mean path, surprise policy shocks"):
        outlook = qpm.forecast(israel, observables.loc[:last], floor={"i": 0.1}, draws=0)
    assert outlook.mean["i"].min() == pytest.approx(0.1)


def test_without_an_equilibrium_surprises_hold_the_floor(israel):
    options = {"judgment": slump(-4, -6, 1), "floor": {"i": 0.1}, "draws": 100}
    with pytest.warns(qpm.QpmWarning, match=r"In the mean path and \d+\.\d% of the draws"):
        automatic = qpm.forecast(israel, **options)
    outright = qpm.forecast(israel, floor_treatment="surprise", **options)
    assert_allclose(automatic.mean, outright.mean)
    assert 0.3 < automatic.floor.surprise_share < outright.floor.surprise_share == 1
    assert automatic.draws.sel(variable="i").min() > 0.1 - 1e-8
    replay = [*options["judgment"]["shock"], {"shock": "e_policy", "values": outright.floor.push["i"]}]
    assert_allclose(qpm.forecast(israel, judgment={"shock": replay}, draws=0).mean, outright.mean, atol=1e-9)
    with pytest.raises(qpm.InputError, match="No equilibrium was found"):
        qpm.forecast(israel, floor_treatment="anticipated", **options)


def test_draws_without_an_equilibrium_are_left_out_if_surprises_are_ruled_out(israel):
    with pytest.warns(qpm.QpmWarning, match="leaves out"):
        outlook = qpm.forecast(
            israel, judgment=slump(-3, -5, 1), floor={"i": 0.1}, floor_treatment="anticipated", draws=50
        )
    assert 0 < len(outlook.draws) == len(outlook.history.draws) < 50


@pytest.mark.parametrize("stderr", [0, 0.3])
def test_floor_judgment_and_unit_roots_satisfy_the_equations(walking, data, stderr):
    judgment = {
        "fix": [
            {
                "variable": "y",
                "start": "2020Q1",
                "values": [-4, -5, -4],
                "shocks": "e_y",
                "known": "2020Q1",
                "stderr": stderr,
            },
            {"variable": "target", "values": {"2019Q4": 2}},
        ]
    }
    floor = {"2020Q1": 0.5, "2020Q4": 0.2}
    outlook = qpm.forecast(walking, data, horizon=20, judgment=judgment, floor={"i": floor}, draws=200)
    now, shocks, level = (
        pd.concat([outlook.history.variables[-1:], outlook.mean]),
        outlook.shocks,
        outlook.floor.level["i"],
    )
    lag, lead = now.shift(1), now.shift(-1)
    rule = 0.5 * lag.i + 0.5 * (now.rn + now.pi + 1.5 * (now.pi - now.target) + 0.5 * now.y)
    residuals = [
        now.i - np.maximum(rule[1:], level),
        now.y - 0.4 * lead.y - 0.4 * lag.y + 0.2 * (now.i - lead.pi - now.rn) - shocks.e_y,
        now.pi - 0.5 * lead.pi - 0.5 * lag.pi - 0.1 * now.y,
    ]
    assert_allclose([residual[1:-1] for residual in residuals], 0, atol=1e-9)
    assert (rule[1:] < level - 0.05).sum() >= 3
    assert (outlook.draws.sel(variable="i") >= level.to_numpy() - 1e-8).all()
    assert (np.abs(outlook.draws.sel(variable="y")[:, :3] - [-4, -5, -4]).max() < 1e-8) == (stderr == 0)
    assert_allclose(outlook.decompose("pi").sum(axis=1), outlook.mean["pi"], atol=1e-9)
    assert outlook.decompose("pi")["floor"].min() < 0
    assert_allclose(outlook.probability("i", upper=0.5)[:3], outlook.floor.probability["i"][:3])


@pytest.mark.parametrize("known", [1, None])
@pytest.mark.parametrize("variable", ["i", "pi"])
def test_a_path_at_the_floor_conditioned_on_itself_needs_no_more_shocks(israel, variable, known):
    options = {"floor": {"i": 0.1}, "draws": 0}
    baseline = qpm.forecast(israel, judgment=slump(-3, -5, 1), **options)
    own = {"variable": variable, "values": baseline.mean[variable], "known": known}
    outlook = qpm.forecast(israel, judgment=slump(-3, -5, 1) | {"fix": [own]}, **options)
    assert_allclose(outlook.to_frame(), baseline.to_frame(), atol=1e-8)


@pytest.mark.parametrize("statement", ["estimation(prefilter=1);", "observation_trends; i (-0.1); end;"])
def test_a_floor_is_in_the_units_of_the_data(load_text, statement):
    model = load_text(
        "var i ahead; varexo e; model(linear); i = 0.5*i(-1) + e; ahead = i(+2); end;"
        f"shocks; var e; stderr 1; end; varobs i; {statement}"
    )
    data = pd.DataFrame({"i": [7.0, 7.0, -5.0]}, pd.period_range("2020Q1", periods=3, freq="Q"))
    judgment = {"floor": [{"variable": "i", "values": {"2020Q4": 2, "2021Q3": -np.inf}}]}
    outlook = qpm.forecast(model, data, horizon=3, judgment=judgment, draws=20)
    assert outlook.mean["i"].iloc[0] == pytest.approx(2)
    assert outlook.draws.sel(variable="i").min() > 2 - 1e-8
    apart = 3 if "prefilter" in statement else -0.6
    assert outlook.mean["ahead"].iloc[0] + apart == pytest.approx(outlook.mean["i"].iloc[2])


def test_a_floor_that_never_binds_changes_nothing(small, data):
    assert_allclose(
        qpm.forecast(small, data, floor={"i": -50}, draws=20).draws, qpm.forecast(small, data, draws=20).draws
    )


def test_news_of_a_lower_floor_acts_when_it_is_learnt(israel):
    lower = {"floor": [{"variable": "i", "start": 5, "values": -0.5, "known": 3}]}
    before, after = (
        qpm.forecast(israel, judgment=[slump(-3, -5, 1), more], floor={"i": 0.1}, draws=0).mean
        for more in (None, lower)
    )
    assert_allclose(after[:2], before[:2])
    assert after.at[3, "y_gap"] > before.at[3, "y_gap"]
    assert after.at[4, "i"] == pytest.approx(0.1)
    assert after.at[5, "i"] < 0


def test_two_floors_and_a_rule_found_by_its_tag(load_text):
    model = load_text(
        "var a b x; varexo e; model(linear); x = 0.5*x(-1) + e; [name='own'] 2*a - 2*x = 0; b = a + x; end;"
    )
    judgment = {
        "shock": [{"shock": "e", "values": {1: -8}}],
        "floor": [{"variable": "a", "values": -1.5, "equation": "own"}],
    }
    for treatment in ("auto", "surprise"):
        outlook = qpm.forecast(
            model, horizon=4, judgment=judgment, floor={"b": -6}, floor_treatment=treatment, draws=0
        )
        assert_allclose(outlook.mean[["a", "b"]].T, [[-1.5, -1.5, -1.5, -1], [-6, -5.5, -3.5, -2]])
    with pytest.raises(qpm.InputError, match=r"has none\. Tag the rule"):
        qpm.forecast(model, floor={"a": 0})


@pytest.mark.parametrize(
    ("item", "message"),
    [
        ({"variable": "i", "values": {1: -1}}, "i = -1 in 1 .* conflicts with the floor of 0"),
        ({"variable": "y", "values": {1: 9}, "shocks": "e_i"}, r"(?s)floor cannot be held.*i >= 0.*y = 9"),
    ],
)
def test_conditions_that_conflict_with_the_floor_are_named(small, item, message):
    with pytest.raises(qpm.InputError, match=message):
        qpm.forecast(small, judgment={"fix": [item]}, floor={"i": 0}, draws=0)


@pytest.mark.parametrize("regime", ["discretion", "commitment", "timeless"])
def test_optimal_policy_takes_judgment_and_a_floor(small, data, regime):
    loss = "(pi - target)^2 + 0.5*y^2 + (i - i(-1))^2"
    policy = qpm.optimal_policy(small, instrument="i", loss=loss, discount=0.99, regime=regime)
    judgment = {
        "fix": [
            {"variable": "rn", "start": "2020Q1", "values": [-3, -4, -4], "known": "2020Q1", "shocks": "e_rn"}
        ]
    }
    data = data.assign(i=np.nan)
    free, held = (
        qpm.forecast(policy, data, judgment=judgment, floor=floor, draws=20) for floor in (None, {"i": 1})
    )
    assert free.mean["i"].min() < 0.9
    assert held.mean["i"].min() == pytest.approx(1)
    now = held.mean
    assert_allclose(
        (now.y - 0.4 * (now.y.shift(1) + now.y.shift(-1)) + 0.2 * (now.i - now.pi.shift(-1) - now.rn))[1:-1],
        0,
        atol=1e-7,
    )
    assert_allclose(held.decompose("i").sum(axis=1), now["i"], atol=1e-9)


@given(st.integers(0, 10_000))
def test_the_search_finds_an_equilibrium_exactly_when_enumeration_does(seed):
    rng = np.random.default_rng(seed)
    response, free = np.eye(5) + rng.normal(size=(5, 5)), np.r_[-1, rng.normal(size=4)][:, None]
    patterns = np.array(list(product([False, True], repeat=5))).T
    sides = np.tile(free, patterns.shape[1])
    exists = complementarity.is_solution(
        response, sides, complementarity.solve_binding(response, sides, patterns)
    ).any()
    push = complementarity.solve_complementarity(response, free, free < 0, exhaustive=True)
    assert np.isfinite(push).all() == exists
    assert np.isfinite(complementarity.search_all(response, free[:, 0])).all() == exists


@given(st.integers(0, 10_000))
def test_path_following_solves_every_positive_definite_problem(seed):
    rng = np.random.default_rng(seed)
    root, free = rng.normal(size=(6, 6)), np.vstack([-np.ones(7), rng.normal(size=(5, 7))])
    response = root @ root.T + 0.1 * np.eye(6)
    push = complementarity.follow_path(response, free)
    slack = free + response @ push
    assert min(push.min(), slack.min()) > -1e-9
    assert_allclose(push * slack, 0, atol=1e-8)
