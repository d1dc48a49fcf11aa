"""What an origin knows, how origins share work, and what the report says of them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import qpm
from qpm.analysis.evaluation import outlooks
from qpm.study.sections.outlook.evaluation import _results

AR = """
var x; varexo e; parameters rho; rho = 0.6;
model(linear); x = rho*x(-1) + e; end;
shocks; var e; stderr 1; {} end;
varobs x;
{}
"""


def series(periods):
    values = signal.lfilter([1], [1, -0.6], np.random.default_rng(5).standard_normal(periods))
    return pd.DataFrame({"x": values}, pd.period_range("1900Q1", periods=periods, freq="Q", name="date"))


@pytest.fixture(scope="module")
def ar(load_text):
    return load_text(AR.format("", ""))


def test_the_scores_of_an_observed_series_include_its_measurement_error(load_text):
    model = load_text(AR.format("var x; stderr 3;", "")).with_params({"rho": 0})
    rows = qpm.evaluate(model, 3 * series(30), horizon=1, draws=4000).forecasts.xs("model", level="method")
    assert_allclose(rows["pit"], stats.norm.cdf(rows["outcome"], scale=np.sqrt(10)), atol=0.03)


@pytest.mark.parametrize("extra", ["estimation(prefilter=1);", "observation_trends; x (0.5); end;"])
def test_an_origin_forecasts_as_if_the_data_ended_there(load_text, extra):
    model, data = load_text(AR.format("var x; stderr 1;", extra)), series(30).cumsum()
    result = qpm.evaluate(model, data, horizon=2, draws=0)
    for origin in result.origins[::6]:
        assert_allclose(result.paths.loc[origin], qpm.forecast(model, data[:origin], draws=0).mean)


def test_a_level_that_no_data_have_determined_is_not_scored(load_text):
    model = load_text(
        "var x level; varexo e; model(linear); x = e; level = level(-1) + x; end;"
        "shocks; var e; stderr 1; end; varobs x;"
    )
    data = series(30).assign(level=lambda frame: 100 + frame["x"].cumsum())
    counts = qpm.evaluate(model, data, variables=["x", "level"], horizon=1, draws=10).scores["n"]
    assert (counts["x", 1, "model"], counts["level", 1, "model"]) == (14, 0)


def test_the_rows_filtered_grow_in_proportion_to_the_sample(ar, monkeypatch):
    filtered, run_filter = [], outlooks.run_filter

    def counting(space, data, **options):
        filtered.append(len(data))
        return run_filter(space, data, **options)

    monkeypatch.setattr(outlooks, "run_filter", counting)
    qpm.evaluate(ar, series(400), horizon=1, draws=0)
    assert 399 <= sum(filtered) < 10 * 400  # from the first row at every origin, it would be 200 * 400


def test_the_origins_are_cut_into_as_many_chains_as_asked(ar):
    class Counting(ThreadPoolExecutor):
        lengths = []

        def submit(self, function, tasks, posterior):
            self.lengths.append(len(tasks))
            return super().submit(function, tasks, posterior)

    data, options = series(32), {"horizon": 2, "draws": 20}
    with Counting(2) as pool:
        result = qpm.evaluate(ar, data, chains=5, executor=pool, **options)
    assert Counting.lengths == [2, 3, 3, 3, 3]
    assert_allclose(result.forecasts, qpm.evaluate(ar, data, chains=100, **options).forecasts)
    with pytest.raises(qpm.InputError, match="chains should be"):
        qpm.evaluate(ar, data, chains=0)


def test_each_origin_can_have_its_own_model(ar):
    data = series(30).assign(guess=np.linspace(0, 0.9, 30))
    result = qpm.evaluate(
        ar, data, horizon=1, draws=0, model_at=lambda past: ar.with_params({"rho": past["guess"].iloc[-1]})
    )
    assert_allclose(result.paths.xs(1, level="horizon")["x"], (data["guess"] * data["x"])[result.origins])
    with pytest.raises(qpm.InputError, match="At the origin 1903Q4: model_at should return a model"):
        qpm.evaluate(ar, data, model_at=lambda past: None)


def test_options_of_a_sampler_that_does_not_run_get_a_notice(ar):
    with pytest.warns(qpm.QpmWarning, match="Without reestimate=True"):
        qpm.evaluate(ar, series(30), draws=0, ess=50)


@pytest.mark.parametrize(("factors", "wins"), [((2, 0.5, 0.5), (2, 0, 0)), ((0.5, 2, 2), (0, 2, 2))])
def test_the_verdict_counts_the_wins_against_each_benchmark(ar, factors, wins):
    result = qpm.evaluate(ar, series(30), horizon=2, draws=0)
    errors = result.forecasts["error"].unstack("method")
    for rival, factor in zip(("AR(2)", "random walk", "Bayesian VAR"), factors, strict=True):
        errors[rival] = factor * errors["model"]
    rigged = replace(result, forecasts=result.forecasts.assign(error=errors.stack().swaplevel()))
    assert next(_results(rigged, "name", "Here")).text == (
        "Here, the model's error is below the AR(2)'s in {} of 2 pairs of variable and horizon, below the "
        "random walk's in {}, and below the Bayesian VAR's in {}.".format(*wins)
    )


def test_the_figure_of_the_transforms_is_their_distribution(ar):
    result = qpm.evaluate(ar, series(30), horizon=2, draws=100)
    curve = qpm.plot(result, kind="pit").axes[0].lines[1]
    transforms = result.forecasts["pit"].xs((2, "model"), level=["horizon", "method"])
    assert_allclose(curve.get_xdata()[1:-1], np.sort(transforms))
    assert_allclose(curve.get_ydata()[1:-1], np.arange(1, 14) / 13)
    with pytest.raises(qpm.InputError, match="no draws"):
        qpm.plot(qpm.evaluate(ar, series(30), draws=0), kind="pit")
