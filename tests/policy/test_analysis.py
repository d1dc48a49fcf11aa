"""Smoothing and forecasts under optimal policy, and the analyses built on it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qpm

LOSS = "(pi - target)^2 + ly*y^2 + li*(i - i(-1))^2"
PROBLEM = {"instrument": "i", "loss": LOSS, "weights": {"ly": 0.5, "li": 4}}


def simulated(solution, periods=60, quiet=()):
    rng, state, rows = np.random.default_rng(3), np.zeros(len(solution.variables)), []
    sizes = solution.stderr * ~np.isin(solution.model.shocks, quiet)
    for _ in range(200 + periods):
        shocks = sizes * rng.normal(size=len(sizes))
        state = solution.intercept + solution.transition @ state + solution.impact @ shocks
        rows.append(state[: len(solution.model.variables)])
    index = pd.period_range("2000Q1", periods=periods, freq="Q")
    return pd.DataFrame(rows[200:], index, list(solution.model.variables))


@pytest.mark.parametrize("regime", ["discretion", "timeless"])
def test_history_under_optimal_policy_obeys_the_rule_and_fits_the_data(segal, regime):
    policy = qpm.optimal_policy(segal, regime=regime, **PROBLEM)
    data = simulated(policy)
    history = qpm.smooth(policy, data)
    assert_allclose(history.variables[list(segal.observables)], data[list(segal.observables)], atol=1e-7)
    assert_allclose(history.shocks["e_i"], 0, atol=1e-9)
    assert_allclose(history.decompose("i").sum(axis=1), data["i"], atol=1e-7)


@pytest.mark.parametrize("regime", ["discretion", "commitment", "timeless"])
def test_an_announced_outside_path_obeys_the_private_sectors_equations(segal, regime):
    policy = qpm.optimal_policy(segal, regime=regime, **PROBLEM)
    data, path = simulated(policy), [4.5, 4.5, 6, 6, 6]
    fix = {"variable": "if", "start": "2015Q1", "values": path, "shocks": ["e_if"], "known": "2015Q1"}
    mean = qpm.forecast(policy, data, horizon=12, judgment={"fix": [fix]}, draws=0).mean
    assert_allclose(mean["if"][:5], path, atol=1e-8)
    spread = mean["if"] - mean["i"] + mean["phi"]
    parity = 0.55 * mean["de"] - 0.45 * mean["de"].shift(-1) - spread + 0.55 * spread.shift()
    assert_allclose(parity[1:-1], 0, atol=1e-8)


def test_only_timeless_policy_keeps_past_promises_in_a_forecast(textbook):
    model = replace(textbook, observables=("pi", "i"))
    options = {"instrument": "i", "loss": "pi^2 + 0.25*x^2"}
    policies = {
        regime: qpm.optimal_policy(model, regime=regime, **options) for regime in ("commitment", "timeless")
    }
    data = simulated(policies["timeless"])
    fresh, kept = (qpm.forecast(policy, data, horizon=2, draws=0) for policy in policies.values())
    last = kept.history.variables["x"].iloc[-1]
    assert abs(last) > 0.1
    assert 0.2 * fresh.mean["pi"].iloc[0] == pytest.approx(-0.25 * fresh.mean["x"].iloc[0])
    assert 0.2 * kept.mean["pi"].iloc[0] == pytest.approx(-0.25 * (kept.mean["x"].iloc[0] - last))


@pytest.mark.parametrize("regime", ["discretion", "timeless"])
def test_a_floor_holds_under_optimal_policy(segal, regime):
    policy = qpm.optimal_policy(segal, regime=regime, **PROBLEM)
    options = {
        "horizon": 12,
        "draws": 0,
        "judgment": {"shock": [{"shock": "e_if", "start": 1, "values": [-3]}]},
    }
    free, held = (qpm.forecast(policy, floor=floor, **options).mean for floor in (None, {"i": 2}))
    assert free["i"].min() < 1.9
    assert held["i"].min() == pytest.approx(2)
    assert held["pi"].min() < free["pi"].min()


def test_regimes_side_by_side(segal):
    comparison = qpm.compare_policies(segal, **PROBLEM)
    table, own = comparison.to_frame(), qpm.solve(segal)
    assert list(table.index) == ["own", "discretion", "commitment"]
    assert table["discounted_loss"].idxmin() == "commitment"
    assert_allclose(table["loss"], table[["sd pi", "sd y", "sd change in i"]] ** 2 @ [1, 0.5, 4])
    assert table.loc["own", "sd y"] == pytest.approx(own.moments().sd["y"])
    quiet = qpm.compare_policies(segal.with_params({"stderr e_i": 0}), regimes="own", **PROBLEM)
    assert table.loc["own", "loss"] - table.loc["own", "rule_shocks"] == pytest.approx(
        quiet.policies["own"].loss
    )
    assert_allclose(comparison.irf(6).sel(regime="own"), own.irf(6))
    assert len(qpm.plot(comparison, shocks=["e_y", "e_pi"]).axes) == 6


def test_a_loss_that_follows_a_unit_root_is_infinite(textbook):
    table = qpm.compare_policies(textbook, instrument="i", loss="p^2 + x^2").to_frame()
    assert table["loss"].map(np.isinf).tolist() == [True, False, False]
    assert np.isfinite(table["discounted_loss"]).all()


def test_the_frontier_has_the_textbook_closed_form(textbook):
    weights = np.array([0.05, 0.25, 1.0])
    frontier = qpm.policy_frontier(
        textbook, instrument="i", loss="pi^2 + w*x^2", grid={"w": weights}, variables=["pi", "x"]
    )
    scale = 1 / (0.2**2 + weights * (1 - 0.99 * 0.6)) / np.sqrt(1 - 0.6**2)
    assert_allclose(frontier.points.loc["discretion", ["sd pi", "sd x"]].T, [weights * scale, 0.2 * scale])
    assert frontier.own["sd pi"] == pytest.approx(qpm.solve(textbook).moments().sd["pi"])
    assert len(qpm.plot(frontier).axes[0].lines) == 3


@pytest.mark.parametrize("regime", ["discretion", "timeless"])
def test_the_weights_that_made_the_data_are_revealed(taylor, regime):
    model = replace(taylor, observables=("pi", "y", "i"))
    options = {"instrument": "i", "loss": "pi^2 + ly*y^2 + li*(i - i(-1))^2", "regime": regime}
    policy = qpm.optimal_policy(model, weights={"ly": 0.5, "li": 2}, deviations=True, **options)
    data = simulated(policy, quiet=["e_i"])
    grid = {"ly": [0.25, 0.5, 1], "li": [1, 2, 4]}
    found = qpm.revealed_preferences(
        policy.model, data, grid=grid, start="2008Q1", expectations="optimal", **options
    )
    assert found.best == {"ly": 0.5, "li": 2}
    assert found.distance.min() < found.distance.nsmallest(2).max() / 10
    assert found.to_frame().shape == (3, 3)
    assert found.unchanged == pytest.approx(data["i"].diff()["2008Q1":].abs().mean())
    assert len(qpm.plot(found).axes) == 2


def test_the_implied_rate_is_the_rule_on_the_smoothed_state(segal):
    data = simulated(qpm.solve(segal))
    with pytest.warns(qpm.QpmWarning, match="li = 4 is the largest on the grid"):
        found = qpm.revealed_preferences(segal, data, grid={"li": [0, 4]}, end="2010Q4", **PROBLEM)
    known, rule = qpm.smooth(segal, data).to_frame(), qpm.optimal_policy(segal, **PROBLEM).rule
    known = pd.concat([known, *(known.shift(lag).add_suffix(f"(-{lag})") for lag in (1, 2))], axis=1)
    expected = known.assign(constant=1.0)[rule.index[rule != 0]] @ rule[rule != 0]
    assert_allclose(found.best_path, expected["2000Q3":"2010Q4"], atol=1e-8)
    assert len(qpm.plot(found).axes) == 2


def test_points_without_a_solution_are_counted(textbook):
    with pytest.warns(qpm.QpmWarning, match="1 of 2 points.*w = 0"):
        frontier = qpm.policy_frontier(
            textbook,
            instrument="i",
            loss="u^2 + w*(pi^2 + x^2)",
            grid={"w": [0, 1]},
            variables=["pi", "x"],
            regimes="discretion",
        )
    assert len(frontier.points) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": {"lyy": [1]}}, "'lyy', which is not in the loss"),
        ({"grid": {"ly": [-1]}}, "none negative"),
        ({"grid": {"ly": range(200), "li": range(200)}}, "limit"),
        ({"variables": ["pi"]}, "two variables"),
        ({"variables": ["pi", "gap"]}, "no variable 'gap'"),
        ({"regimes": "simple"}, "one of discretion"),
    ],
)
def test_a_bad_grid_is_explained(segal, options, message):
    with pytest.raises(qpm.InputError, match=message):
        qpm.policy_frontier(segal, **(PROBLEM | {"grid": {"ly": [1]}, "variables": ["pi", "y"]} | options))
