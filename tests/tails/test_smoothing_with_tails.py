"""Smoothing and fans under heavy tails and drifting volatility, against quadrature and importance sampling."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_array_less
from scipy import stats

import qpm
from priors.distributions import Prior
from qpm.analysis.history.information import Sample, gather
from qpm.inference.tails.forms import disturbances_of
from qpm.inference.tails.scales import Laws
from qpm.inference.tails.sweeps import sweeps_of

SUM = """
var y a; varexo e u;
model(linear); a = e; y = a + u; end;
shocks; var e; stderr 1; var u; stderr 1.5; {} end;
varobs y;
"""
LEVEL = """
var x y; varexo e;
model(linear); x = x(-1) + e; y = x; end;
shocks; var e; stderr 0.5; var y; stderr 1; end;
varobs y;
"""


def dated(**series):
    frame = pd.DataFrame(series, dtype=float)
    return frame.set_axis(pd.period_range("2019Q1", periods=len(frame), freq="Q", name="date"))


@pytest.fixture(scope="module")
def level(load_text):
    return load_text(LEVEL)


def test_an_outlier_goes_to_the_shock_with_heavy_tails(load_text):
    model, data = qpm.heavy_tails(load_text(SUM.format("")), "e", df=3), dated(y=[0.5, 4, 12])
    history = qpm.smooth(model, data, draws=4000)
    grid = np.linspace(-30, 30, 6001)[:, None]
    weights = stats.t.pdf(grid, 3) * stats.norm.pdf(data["y"].to_numpy() - grid, scale=1.5)
    weights /= weights.sum(axis=0)
    assert_allclose(history.variables["a"], (grid * weights).sum(axis=0), atol=0.08)
    assert_allclose(
        history.bands(0.8)[0]["a"], grid[(weights.cumsum(axis=0) > 0.1).argmax(axis=0), 0], atol=0.15
    )
    assert_allclose(history.decompose("y").sum(axis=1), data["y"])


@pytest.mark.parametrize("correlation", [0, -0.6])
def test_the_sweeps_draw_scales_degrees_of_freedom_and_drifts_from_their_posterior(load_text, correlation):
    model = load_text(SUM.format(f"corr e, u = {correlation};" if correlation else ""))
    model, y = qpm.stochastic_volatility(qpm.heavy_tails(model)), np.array([1, -9, 3])
    gammas = {"df e": (4, 2), "df u": (7, 3), "drift e": (0.5, 0.2), "drift u": (0.2, 0.1)}
    laws = Laws(model, {name: Prior("gamma", *moments) for name, moments in gammas.items()})

    def features(df, drift, sizes):
        """Arrays are (draws, shock, period). The last is the share of the outlier that falls to e."""
        logs = np.log(sizes[..., 1])
        return np.column_stack([np.log(df[..., 0]), np.log(drift[..., 0]), logs, logs[:, 0] > logs[:, 1]])

    rng, shape = np.random.default_rng(0), (150_000, 2, 3)
    drawn = [rng.gamma((mean / sd) ** 2, sd**2 / mean, (shape[0], 1)) for mean, sd in gammas.values()]
    df, drift = np.stack(drawn[:2], axis=1), np.stack(drawn[2:], axis=1)
    sizes = np.exp(drift * rng.standard_normal(shape).cumsum(axis=2)) * np.sqrt(df / rng.chisquare(df, shape))
    first, second = sizes[:, 0], 1.5 * sizes[:, 1]
    weights = stats.norm.pdf(y, scale=np.sqrt(first**2 + second**2 + 2 * correlation * first * second)).prod(
        axis=1
    )
    sampled, weights = features(df, drift, sizes), weights / weights.sum()
    exact = weights @ sampled

    case, values = (
        gather(qpm.solve(model), Sample(dated(y=y))).case,
        np.tile(list(model.params.values()), (400, 1)),
    )
    sweeps, scales, found = (
        sweeps_of(laws, disturbances_of([case] * 400), values, 0, rng),
        laws.calm(values, 3),
        [],
    )
    for _ in range(100):
        scales = sweeps.round(scales, rng)
        found.append(features(scales.df, scales.drift, laws.factors(scales).transpose(0, 2, 1)[:, :2]))
    by_chain = np.mean(found[30:], axis=0)
    errors = np.sqrt(by_chain.var(axis=0) / len(by_chain) + weights**2 @ (sampled - exact) ** 2)
    assert errors.max() < 0.05
    assert_array_less(np.abs(by_chain.mean(axis=0) - exact), 3.5 * errors)


def test_the_plain_filter_draws_what_the_lanes_draw(level):
    model = qpm.scale_shocks(level, 0.0, start="2019Q2")
    form = disturbances_of([gather(qpm.solve(model), Sample(dated(y=[5, 6, np.nan, 9]))).case] * 2).form
    scales = np.random.default_rng(0).uniform(0.5, 3, form.stderr.shape)
    lanes, plain = (
        (each.drawn_shocks(scales, np.random.default_rng(1)), np.diff(each.log_likelihood(scales)))
        for each in (form, replace(form, in_lanes=False))
    )
    assert_allclose(lanes[0], plain[0], atol=1e-9)
    assert_allclose(lanes[1], plain[1])


def test_a_unit_root_a_gap_a_dated_scale_and_a_measurement_error(level):
    model = qpm.stochastic_volatility(qpm.heavy_tails(level, "y", df=3), "e", drift=0.3)
    model, y = qpm.scale_shocks(model, 2.0, start="2019Q4"), np.array([100, 100.4, np.nan, 107, 101])
    history = qpm.smooth(model, dated(y=y))

    rng, shape, seen = np.random.default_rng(0), (100_000, 5), np.isfinite(y)
    steps = (0.5 * np.array([1, 1, 1, 2, 1]) * np.exp(0.3 * rng.standard_normal(shape).cumsum(axis=1))) ** 2
    of_level = 1e6 + steps.cumsum(axis=1)[:, np.minimum.outer(range(5), range(5))]
    of_data = (of_level + np.eye(5) * 3 / rng.chisquare(3, shape)[:, None])[:, seen][:, :, seen]
    scores = np.linalg.solve(of_data, (y[seen] - 100)[None, :, None])
    weights = np.exp(-(np.linalg.slogdet(of_data)[1] + scores[..., 0] @ (y[seen] - 100)) / 2)
    exact = 100 + np.average((of_level[:, :, seen] @ scores)[..., 0], weights=weights, axis=0)
    assert_allclose(history.variables["x"], exact, atol=0.1)
    assert (
        abs(
            exact[3]
            - qpm.smooth(qpm.scale_shocks(level, 2.0, start="2019Q4"), dated(y=y)).variables["x"].iloc[3]
        )
        > 1
    )


@pytest.mark.parametrize("pinned", [False, True])
def test_nothing_before_a_split_depends_on_later_data(level, pinned, few_scales):
    model = qpm.stochastic_volatility(qpm.heavy_tails(level, df=4), drift=0.2)
    first, second = (
        qpm.smooth(model, dated(y=[1, 2, 1.5, 3, *later]), split="2020Q1", pinned=pinned)
        for later in ([3, 3], [-20, -19, -21])
    )
    assert_array_equal(first.variables[:"2019Q4"], second.variables[:"2019Q4"])
    assert second.variables["x"].iloc[-1] == pytest.approx(-20, abs=1)
    assert_allclose(second.decompose("x").sum(axis=1), second.variables["x"])


def test_a_fan_has_the_tails_of_the_shock(load_text):
    model = qpm.heavy_tails(load_text(SUM.format("")), "e", df=3)
    fan = qpm.forecast(model, dated(y=[0.5]), horizon=1, draws=20_000).draws.sel(variable="a")
    assert_allclose(np.quantile(np.abs(fan), [0.5, 0.98]), stats.t.ppf([0.75, 0.99], 3), rtol=0.06)


def test_a_fan_starts_from_the_latest_volatility(load_text):
    model = load_text("var x; varexo e; model(linear); x = e; end; shocks; var e; stderr 1; end; varobs x;")
    x = np.array([1, -2, 4, -5, 6, -6])
    outlook = qpm.forecast(qpm.stochastic_volatility(model, drift=0.3), dated(x=x), horizon=2, draws=20_000)

    grid = np.linspace(-4, 6, 501)  # the filter of the log volatility, by quadrature
    step, weights = stats.norm.pdf(grid[:, None] - grid, scale=0.3), stats.norm.pdf(grid, scale=0.3)
    for value in x:
        weights = step @ (weights * stats.norm.pdf(value, scale=np.exp(grid)))
    for date in outlook.mean.index:
        within = np.average(2 * stats.norm.cdf(5 / np.exp(grid)) - 1, weights=weights)
        assert outlook.probability("x", lower=-5, upper=5)[date] == pytest.approx(within, abs=0.015)
        weights = step @ weights


def test_judgment_on_the_past_counts_as_data(load_text):
    model = qpm.heavy_tails(load_text(SUM.format("")), "e", df=3)
    judgment = {"fix": [{"variable": "a", "start": "2019Q1", "values": 1.0, "stderr": 1.0}]}
    history = qpm.smooth(model, dated(y=[12]), judgment=judgment)
    grid = np.linspace(-30, 30, 6001)
    weights = stats.t.pdf(grid, 3) * stats.norm.pdf(12 - grid, scale=1.5) * stats.norm.pdf(grid - 1)
    assert history.variables["a"].iloc[0] == pytest.approx(np.average(grid, weights=weights), abs=0.05)
