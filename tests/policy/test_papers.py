"""The bundled small open-economy models against their papers."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qpm
from qpm.study.runner import run_study

LOSS = "(pi - target)^2 + 0.5*y^2 + li*(i - i(-1))^2"


def test_segals_rule(segal):
    rule = qpm.optimal_policy(segal, instrument="i", loss=LOSS, weights={"li": 4}).rule
    assert_allclose(rule[["i(-1)", "q(-1)", "pi(-1)"]], [0.643, 0.183, 0.089], atol=1e-3)


def test_segals_responses(segal, shared):
    solutions = {
        f"optimal_li{li}": qpm.optimal_policy(segal, instrument="i", loss=LOSS, weights={"li": li})
        for li in (4, 16)
    }
    solutions["taylor"] = qpm.solve(segal)
    for rule, shock, name, *printed in pd.read_csv(shared / "reference" / "segal-responses.csv").to_numpy():
        found = solutions[rule].irf(8).sel(shock=shock, variable=name, horizon=[0, 1, 2, 3, 7])
        assert_allclose(found, printed, atol=0.1 if shock == "e_pi" else 0.03)


def test_the_six_experiments(tmp_path):
    results = run_study("elkayam-argov", out=tmp_path).results.experiments
    prices, demand, shekel, rate, imports, dollar = (result.responses for result in results.values())
    assert_allclose([prices["i"][0], prices["pi"][:4].sum()], [0.71, 1.41], atol=0.01)
    assert demand["de"][0] < 0 and (demand["pi"][:4] < 0).all()
    assert_allclose(shekel.loc[0, ["pi", "i"]], [0.26, 0.36], atol=0.01)
    assert_allclose(
        [*rate.loc[0, ["i", "de", "y"]], *rate["pi"][:2]], [1, -0.33, -0.32, -0.11, -0.03], atol=0.01
    )
    assert_allclose(imports.loc[0, ["pi", "i"]], [0.21, 0.22], atol=0.01)
    assert_allclose(dollar.loc[0, ["de", "pi"]], [0.42, 0.21], atol=0.01)


@pytest.mark.parametrize("switches", list(itertools.product([0, 1], repeat=3)))
def test_every_variant_solves_around_the_target(switches):
    model = qpm.load_model(
        "elkayam-argov", defines=dict(zip(["gradual", "dynamic_gap", "habit"], switches, strict=True))
    )
    solution = qpm.solve(model)
    assert_allclose(solution.steady_state[["pi", "i", "y"]], [2, 5, 0], atol=1e-9)
    assert solution.irf(1).sel(shock="e_i", variable="pi").item() < 0


def test_an_announced_path_is_discounted_back_and_a_surprise_is_not(load_text):
    model = load_text("var x; varexo e; model(linear); x = 0.5*x(+1) + e; end;")
    assert_allclose(qpm.experiment(model, {"e": [0, 0, 4]}, announced=True, horizon=2).responses["x"], [1, 2])
    assert_allclose(qpm.experiment(model, {"e": [0, 0, 4]}, horizon=4).responses["x"], [0, 0, 4, 0])
    scaled = qpm.experiment(model, {"e": [0, 1]}, announced=True, scale={"x": 2})
    assert_allclose(scaled.shocks["e"], [0, 4])


@pytest.mark.parametrize(
    ("shocks", "scale", "message"),
    [
        ({"e_pii": 1}, None, "Did you mean 'e_pi'"),
        ({"e_pi": "one"}, None, "number"),
        ({"e_pi": [1, np.nan]}, None, "number"),
        ({}, None, "needs shocks"),
        ({"e_pi": 1}, {"if": 1}, "do not move 'if'"),
    ],
)
def test_a_bad_experiment_is_explained(segal, shocks, scale, message):
    with pytest.raises(qpm.InputError, match=message):
        qpm.experiment(segal, shocks, scale=scale)
