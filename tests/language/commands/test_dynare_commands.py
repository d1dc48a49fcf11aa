"""Dynare's commands and options, against what Dynare makes of the same files."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qpm
from qpm.inference.likelihood.model_data import model_data
from tests.language.commands import make_answers as cases

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")

HERE = Path(__file__).parent
ANSWERS = json.loads((HERE / "answers.json").read_text(encoding="utf-8"))


@pytest.fixture
def load(tmp_path):
    for name in ("gaps.inc", "data.csv"):
        shutil.copy(HERE / name, tmp_path)

    def load(text, head=cases.HEAD):
        (tmp_path / "job.mod").write_text(head + text, encoding="utf-8")
        return qpm.load_model(tmp_path / "job.mod")

    return load


def log_posterior(model, name):
    return qpm.log_posterior(model, model_data(model), workers=1)(np.array(cases.points(name)))


@pytest.mark.parametrize("name", cases.POSTERIORS)
def test_log_posterior_and_where_it_is_ruled_out(load, name):
    expected = [-np.inf if value is None else value for value in ANSWERS[name]]
    assert_allclose(log_posterior(load(cases.POSTERIORS[name]), name), expected, rtol=1e-8)


@pytest.mark.parametrize(
    "name", ["dates", "prior_trunc", "responses", "relative", "lagged_moment", "covariance"]
)
def test_a_saved_model_has_the_same_posterior(load, name, tmp_path):
    model = load(cases.POSTERIORS[name])
    qpm.save_model(model, tmp_path / "saved.mod")
    saved = qpm.load_model(tmp_path / "saved.mod", defines={"estimate": 1})
    assert_allclose(log_posterior(saved, name), log_posterior(model, name))


def test_a_covariance_stays_in_a_draw_and_under_new_priors(load):
    estimated = load(cases.POSTERIORS["covariance"])
    calibrated = load("shocks; var e, u = 0.2; end;")
    given_priors = calibrated.with_priors({"stderr e": {"family": "gamma", "mean": 1, "sd": 0.5}})

    def covariance(model, **values):
        return qpm.solve(model.with_params({"stderr e": 3, **values})).covariance[0, 1]

    assert covariance(estimated) == covariance(given_priors) == pytest.approx(0.2)
    assert covariance(calibrated) == pytest.approx(0.4)  # nothing is estimated, so the correlation stays
    assert covariance(estimated, **{"corr e, u": 0.5}) == pytest.approx(0.5 * 3 * 0.5)


@pytest.mark.parametrize("name", cases.MOMENTS)
def test_filtered_moments(load, name):
    solution, expected = qpm.solve(load(cases.MOMENTS[name])), ANSWERS[name]
    moments = solution.moments(lags=3)
    assert_allclose(moments.covariance, expected["covariance"], rtol=1e-8)
    assert_allclose(moments.autocorrelation[3], expected["third"], rtol=1e-8)
    shares = solution.variance_decomposition(horizon=np.inf).squeeze().T
    assert_allclose(100 * shares, expected["shares"], rtol=1e-8)
    assert "filter" in repr(moments)
    assert_allclose(solution.moments(filtered=False).sd, qpm.solve(load("")).moments().sd)


def test_the_hp_filter_gives_a_random_walk_a_variance(load):
    model = load(
        "var y; varexo e; model; y = y(-1) + e; end; shocks; var e = 1; end; stoch_simul(hp_filter=1600);", ""
    )
    # The filter's weights in the middle of a long sample, applied to the sums of the shocks.
    count = 401
    second_differences = np.diff(np.eye(count), 2, axis=0)
    cycle = np.eye(count) - np.linalg.inv(np.eye(count) + 1600 * second_differences.T @ second_differences)
    weights = cycle[count // 2] @ np.tril(np.ones((count, count)))
    assert qpm.solve(model).moments().variance["y"] == pytest.approx(weights @ weights, rel=1e-6)


def test_decomposition_with_correlated_shocks(load):
    model = load(cases.DECOMPOSITION)
    parts = qpm.smooth(model, model_data(model)).decompose("y")
    assert_allclose(parts[["e", "u"]], np.array(ANSWERS["decomposition"])[:, :2], atol=1e-8)


def test_conditional_forecast(load):
    expected, both = ANSWERS["conditional"], ["e", "u"]
    paths = {"y": [1, -0.5, -0.5], "z": [0.25] * 3}
    fixes = [
        {"variable": name, "start": 1, "values": values, "shocks": both} for name, values in paths.items()
    ]
    outlook = qpm.forecast(load(cases.CONDITIONAL), horizon=6, judgment={"fix": fixes}, draws=0)
    for name in paths:
        assert_allclose(outlook.mean[name], expected[name][1:], atol=1e-10)
    for name in both:
        assert_allclose(outlook.shocks[name][:3], expected["shocks"][name], atol=1e-10)


def test_a_floor_on_a_multiplier_is_occbins_constraint(load):
    judgment = {
        "shock": [{"shock": "e", "values": {2: -1.2, 5: -0.3}}],
        "floor": [{"variable": "price", "values": 0, "equation": "capacity"}],
    }
    outlook = qpm.forecast(load(cases.CAPACITY, ""), horizon=12, judgment=judgment, draws=0)
    assert np.min(ANSWERS["capacity"], axis=0)[0] < 0.9  # the constraint does give way
    assert_allclose(outlook.mean[["stock", "price", "x"]], ANSWERS["capacity"], atol=1e-8)
