import multiprocessing
import socket
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import signal, stats

import qpm
from qpm.analysis.evaluation import executors, origins
from qpm.inference.estimate import carry_out
from qpm.study.runner import run_study

AR = """
var x twice; varexo e; parameters rho; rho = 0.6;
model(linear); [name='AR'] x = rho*x(-1) + e; twice = 2*x; end;
shocks; var e; stderr 1; end;
varobs x;
estimated_params; rho, normal_pdf, 0.3, 0.2; end;
"""
AGAIN = {
    "start": "2010Q1",
    "end": "2011Q2",
    "horizon": 2,
    "reestimate": True,
    "draws": 4,
    "ess": 300,
    "r_hat": 1.05,
}


def series(periods):
    values = signal.lfilter([1], [1, -0.6], np.random.default_rng(5).standard_normal(periods))
    return pd.DataFrame({"x": values}, pd.period_range("2000Q1", periods=periods, freq="Q", name="date"))


DATA = series(52)


@pytest.fixture(scope="module", autouse=True)
def short_chains():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(origins, "CHAIN", 3)
        yield


@pytest.fixture(scope="module")
def ar(load_text):
    return load_text(AR)


@pytest.fixture(scope="module")
def again(ar):
    return qpm.evaluate(ar, DATA, **AGAIN)


def test_errors_are_those_of_the_closed_form(ar):
    result, x = qpm.evaluate(ar, DATA, horizon=3, draws=0), DATA["x"]
    assert (str(result.origins[0]), str(result.origins[-1])) == ("2005Q1", "2012Q1")
    for horizon in (1, 3):
        ours, walk = ((weight * x - x.shift(-horizon))[result.origins] for weight in (0.6**horizon, 1))
        scores = result.to_frame().loc["x", horizon]
        assert_allclose(
            scores.loc["model", "n":"rmse"], [29, ours.mean(), ours.abs().mean(), (ours**2).mean() ** 0.5]
        )
        assert scores.at["random walk", "rmse_ratio"] == pytest.approx(
            np.sqrt((walk**2).sum() / (ours**2).sum())
        )
        if horizon == 1:
            assert scores.at["random walk", "p_value"] == pytest.approx(
                stats.ttest_rel(walk**2, ours**2).pvalue
            )
    assert_allclose(result.paths.loc["2006Q4", "x"], x["2006Q4"] * 0.6 ** np.arange(1, 13))
    assert "in sample, 29 origins from 2005Q1" in repr(result)


def test_the_bands_are_scored_like_the_true_distribution(ar):
    result = qpm.evaluate(ar, DATA, start="2008Q1", horizon=2, draws=2000)
    rows, sd = result.forecasts.xs((2, "model"), level=["horizon", "method"]), np.sqrt(1 + 0.6**2)
    z = -rows["error"] / sd
    exact = sd * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    assert_allclose(rows["pit"], stats.norm.cdf(z), atol=0.04)
    scores = result.scores.loc["x", 2, "model"]
    assert scores["crps"] == pytest.approx(exact.mean(), abs=0.015)
    assert scores["coverage_50"] == rows["pit"].between(0.25, 0.75).mean()
    assert scores["coverage_90"] == pytest.approx((z.abs() < 1.645).mean(), abs=1.01 / len(z))


def test_an_origin_gives_the_forecast_and_the_fan_of_its_date(walking, data, two_point_posterior):
    model, ragged = qpm.scale_shocks(walking, [4, 0], start="2018Q2"), data.copy()
    ragged.loc["2018Q1", ["level", "i"]] = np.nan
    options = {"posterior": two_point_posterior, "horizon": 3, "draws": 2000}
    result = qpm.evaluate(model, ragged, start="2018Q1", end="2018Q1", **options)
    outlook, ours = (
        qpm.forecast(model, ragged, start="2018Q2", **options),
        result.forecasts.xs("model", level=2),
    )
    names = list(model.observables)
    assert_allclose(ours["forecast"], outlook.mean[names].unstack())
    below = outlook.draws.sel(variable=names) < data["2018Q2":"2018Q4"].to_numpy()
    assert_allclose(ours["pit"], below.mean("draw").T.values.ravel(), atol=0.05)


def test_holes_undated_data_and_a_variable_that_is_not_observed(ar):
    data = DATA.assign(twice=2 * DATA["x"]).set_axis(range(1, 53))
    data.loc[45] = np.nan
    result = qpm.evaluate(ar, data, start=40, end=47, horizon=1, variables=["x", "twice"], draws=0)
    assert (result.scores["n"] == 7).all()
    assert_allclose(result.scores["rmse"]["twice"], 2 * result.scores["rmse"]["x"])
    assert result.paths.at[(45, 1), "x"] == pytest.approx(0.36 * data.at[44, "x"])


def test_a_loglinear_model_is_scored_on_the_logs_of_the_data(load_text):
    model = load_text(
        "var x; varexo e; model; log(x) = 0.6*log(x(-1)) + e; end; initval; x = 1; end;"
        "shocks; var e; stderr 1; end; varobs x; estimation(loglinear);"
    )
    result = qpm.evaluate(model, np.exp(DATA + 9), start="2012Q3", horizon=1, draws=0)
    before, after = DATA["x"][-2:] + 9
    assert_allclose(result.forecasts[["forecast", "outcome"]].iloc[0], [0.6 * before, after])


def test_each_origin_has_the_posterior_of_its_own_data(again):
    rho = np.linspace(-0.999, 0.999, 2001)
    for origin, mean in again.estimates["rho"].items():
        x = DATA.loc[:origin, "x"].to_numpy()
        log_density = stats.norm.logpdf(x[1:, None], x[:-1, None] * rho).sum(axis=0)
        log_density += stats.norm.logpdf(rho, 0.3, 0.2) + stats.norm.logpdf(x[0], 0, (1 - rho**2) ** -0.5)
        assert mean == pytest.approx(np.average(rho, weights=np.exp(log_density)), abs=0.02)
        assert again.paths.at[(origin, 1), "x"] == pytest.approx(mean * x[-1])
    assert again.estimates["converged"].all()


@pytest.mark.parametrize("last_known", ["2010Q1", "2011Q1"])
def test_no_later_data_leak_into_an_origin(ar, again, last_known):
    """Wreck the data after a date: nothing forecast up to it may move, and all that comes after it must."""
    wrecked = DATA.where(pd.Series(DATA.index <= last_known, DATA.index), 3 - DATA, axis=0)
    other = qpm.evaluate(ar, wrecked, **AGAIN)
    assert_frame_equal(other.estimates.loc[:last_known], again.estimates.loc[:last_known], check_exact=True)
    same = (other.forecasts["forecast"] == again.forecasts["forecast"]).to_numpy()
    dates, horizons = (again.forecasts.index.get_level_values(level) for level in ("origin", "horizon"))
    assert (same == (dates <= last_known)).all()
    settled = dates + horizons.to_numpy() <= last_known
    assert_frame_equal(other.forecasts[settled], again.forecasts[settled], check_exact=True)


def test_a_study_draws_its_priors_from_the_data_up_to_each_origin(tmp_path):
    (tmp_path / "ar.mod").write_text(AR, encoding="utf-8")
    (tmp_path / "study.toml").write_text(
        'model = "ar.mod"\ndata = "ar.csv"\n[estimation]\npriors = "ols"\ness = 100\nr_hat = 1.1\n'
        '[evaluation]\nstart = "2011Q1"\nhorizon = 2\ndraws = 0\n'
        '[evaluation.reestimate]\nstart = "2010Q1"\nend = "2010Q1"\n',
        encoding="utf-8",
    )
    found = []
    for data in (DATA, pd.concat([DATA[:"2010Q1"], 3 - DATA["2010Q2":]])):
        data.to_csv(tmp_path / "ar.csv")
        outcome = run_study(tmp_path / "study.toml", command="evaluate", out=tmp_path / "out", workers=1)
        found.append(outcome.results.reestimate.estimates)
    assert_frame_equal(*found, check_exact=True)
    assert {"evaluation_hair.png", "out_of_sample_rmse.png"} <= {file.name for file in outcome.files}
    assert any(finding.startswith("Out of sample, the model's error") for finding in outcome.findings)


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        local = "127.0.0.1:0"
        with pytest.importorskip("distributed").LocalCluster(
            n_workers=2, threads_per_worker=1, processes=False, protocol="tcp://", host="127.0.0.1",
            dashboard_address=local, worker_dashboard_address=local, scheduler_kwargs={"dashboard": False},
        ) as cluster:  # fmt: skip
            yield cluster.scheduler_address
    elif request.param == "processes":
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        with ThreadPoolExecutor(3) as pool:
            yield pool


def test_every_executor_gives_the_same_results(ar, again, executor):
    result = qpm.evaluate(ar, DATA, executor=executor, **AGAIN)
    assert_frame_equal(result.forecasts, again.forecasts, check_exact=True)
    assert_frame_equal(result.estimates, again.estimates, check_exact=True)


def test_a_scheduler_that_does_not_answer_is_named(ar, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "CONNECTION_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(qpm.QpmError, match="No Dask scheduler answers at tcp://127"):
            qpm.evaluate(ar, DATA, executor=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_the_notices_of_the_estimations_are_summed_up(ar, monkeypatch):
    def doubtful(plan, *arguments):
        found = carry_out(replace(plan, max_evaluations=1, ess=1e6), *arguments)
        return replace(found, labels=(found.values[..., 0] > np.quantile(found.values, 0.75)).astype(int))

    monkeypatch.setattr("qpm.inference.estimate.carry_out", doubtful)
    with pytest.warns(qpm.QpmWarning) as notices:
        result = qpm.evaluate(ar, DATA, **AGAIN | {"end": "2010Q2"})
    (unconverged,) = (str(notice.message) for notice in notices)
    assert unconverged.endswith("count all the same: 2010Q1, 2010Q2.")
    assert_allclose(result.estimates["minor_mode"], 0.25, atol=0.03)


def test_a_failure_names_its_origin(ar):
    silent = qpm.scale_shocks(ar, 0, start="2011Q1")
    with ThreadPoolExecutor(2) as pool, pytest.raises(qpm.DataError, match="At the origin 2011Q1"):
        qpm.evaluate(silent, DATA, start="2010Q3", horizon=2, draws=0, executor=pool)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2012Q4"}, "no origins from 2012Q4"),
        ({"start": "2010Q1", "end": "2009Q1"}, "in this order"),
        ({"horizon": 0}, "horizon should be"),
        ({"variables": "xx"}, "Did you mean 'x'"),
        ({"variables": "twice"}, "need a column of its outcomes"),
        ({"variables": []}, "no variable to evaluate"),
        ({"executor": 4}, "executor should be"),
        ({"reestimate": True, "posterior": object()}, "would have seen later data"),
    ],
)
def test_bad_options_are_refused(ar, options, message):
    with pytest.raises(qpm.InputError, match=message):
        qpm.evaluate(ar, DATA, **options)


def test_figures_show_the_scores_and_the_paths(again):
    lines = qpm.plot(again, kind="rmse").axes[0].lines
    assert_allclose(lines[0].get_ydata(), again.scores["rmse"].xs("model", level="method"))
    hairs = qpm.plot(again).axes[0].collections[0].get_segments()
    assert_allclose(hairs[0][:, 1], [DATA.at["2010Q1", "x"], *again.paths.loc["2010Q1", "x"]])
    with pytest.raises(qpm.InputError, match="kind should be"):
        qpm.plot(again, kind="mse")


def test_the_bias_on_the_real_data_is_that_of_the_reference(israel, observables):
    data = observables.loc[:"2019Q4"]
    result = qpm.evaluate(
        israel, data, start="1997Q1", end="2017Q4", horizon=4, variables=["pi", "dy"], draws=0
    )
    year_ahead = result.scores["bias"].xs("model", level="method").groupby("variable").mean()
    assert_allclose(year_ahead[["pi", "dy"]], [0.4, 0.5], atol=0.05)
