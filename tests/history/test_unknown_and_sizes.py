"""Levels that no data determine, dummies, and what the data say of the shocks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from scipy.stats import norm

import qpm
from qpm.analysis.history.shock_sizes import with_common_factor
from qpm.notices import held_notices

PRICES = "s = s{-1} + a;\ndp = b;\np = p{-1} + dp;\nz = s + p;"
TREND = "y trend gap", "a b", "y = trend + gap;\ntrend = trend{-1} + a;\ngap = b;", "y"


def test_a_level_that_nothing_pins_down(load_iris, quarterly):
    model = load_iris("s p dp z", "a b", PRICES, "s dp", std_a=1, std_b=1)
    data = quarterly(obs_s=[800, 801, 803], obs_dp=[0, 1, np.nan])
    with pytest.warns(qpm.QpmWarning, match="No data determine the level of p, z: only changes"):
        history = qpm.smooth(model, data, draws=50)
    assert list(history.unknown.columns[history.unknown.all()]) == ["p", "z"]
    assert history.bands()[0].isna().equals(history.unknown)
    assert_allclose(history.variables["z"].diff()[1:], [2, 2])
    assert history.real_time("z").first.isna().all(axis=None)
    for variable, options, unknown in (
        ("z", {}, ["steady_state"]),
        ("z", {"by": "equation"}, ["p"]),
        ("z", {"since": "2010Q1"}, []),
        ("z - p", {}, []),
    ):
        lower = history.contributions(variable, draws=10, **options).bands()[0]
        assert list(lower.columns[lower.isna().any()]) == unknown
    assert "Level unknown" in qpm.plot(history, variables=["z"]).legends[0].get_texts()[-1].get_text()

    with held_notices() as notices:
        pinned = qpm.smooth(model, data, judgment={"fix": [{"variable": "p", "values": {"2010Q2": 50}}]})
    assert not notices
    assert_allclose(pinned.variables["z"], [849, 851, 853])


@pytest.mark.parametrize("split", [None, "2010Q3"])
def test_bands_that_take_the_starting_levels_as_known(load_iris, quarterly, split):
    model, data = load_iris(*TREND, std_a=1, std_b=2), quarterly(obs_y=[50, 53, 51, 56])
    usual, known = (
        qpm.smooth(model, data, split=split, draws=20_000, known_levels=known) for known in (False, True)
    )
    assert known.variables.equals(usual.variables)

    # What is known is y + trend before the data, so half of that period's gap is in the trend's start. Then come
    # steps of variance 1, which the data show with noise of variance 4.
    rows = 2 if split else 4
    prior = np.minimum.outer(np.arange(rows), np.arange(rows)) + 1 + 4 / 2**2
    sd = np.sqrt(np.diag(np.linalg.inv(np.linalg.inv(prior) + np.eye(rows) / 4)))
    lower, upper = (edge["trend"] for edge in known.bands(0.9))
    assert_allclose((upper - lower)[:rows] / (2 * norm.ppf(0.95)), sd, rtol=0.03)
    assert_allclose((upper + lower) / 2, usual.variables["trend"], atol=0.05)


def test_known_levels_leave_alone_a_level_that_only_a_later_part_determines(load_iris, quarterly):
    model = load_iris("s p dp z", "a b", PRICES, "s dp p", std_a=1, std_b=1)
    data = quarterly(obs_s=[800, 801, 803], obs_dp=[0, 1, np.nan], obs_p=[np.nan, np.nan, 50])
    with held_notices():
        history = qpm.smooth(model, data, split="2010Q3", draws=4000, known_levels=True)
    lower, upper = (edge["dp"].iloc[-1] for edge in history.bands(0.9))
    assert (lower, upper) == pytest.approx(norm.interval(0.9), abs=0.12)


def test_the_change_in_a_level_with_a_root_just_below_one_is_known(load_iris, quarterly):
    model = load_iris("p dp", "e", "p = 0.9999999*p{-1} + e;\ndp = 4*(p - p{-1});", "dp", std_e=1)
    with pytest.warns(qpm.QpmWarning, match="the level of p: only"):
        qpm.smooth(model, quarterly(obs_dp=[1, 2, 0, 1]), split="2010Q3")


def test_a_dummy_in_the_past(load_iris, quarterly):
    model = load_iris(
        "y dummy gap", "e d", "dummy = d;\ngap = e;\ny = gap + 10*dummy;", "y", std_e=1, std_d=0
    )
    data = quarterly(obs_y=[0.5, 12.0])
    for stderr, dummy in (({}, 1.0), ({"stderr": 0.1}, 1.1)):
        judgment = {"shock": [{"shock": "d", "values": {"2010Q2": 1}, **stderr}]}
        history = qpm.smooth(model, data, judgment=judgment)
        assert_allclose(history.variables["dummy"], [0, dummy], atol=1e-12)
        assert history.decompose("y").at["2010Q2", "d"] == pytest.approx(10 * dummy)
    with pytest.warns(qpm.QpmWarning, match="has no effect(.|\n)*dummy = 1 in 2010Q2"):
        qpm.smooth(
            model, data, judgment={"fix": [{"variable": "dummy", "values": {"2010Q2": 1}, "stderr": 0.01}]}
        )


def test_soft_judgment_that_counts_gets_no_notice_and_later_judgment_does(phillips, inflation):
    def notices_of(date, stderr):
        with held_notices() as notices:
            qpm.smooth(
                phillips,
                inflation,
                judgment={"fix": [{"variable": "gap", "values": {date: 1}, "stderr": stderr}]},
            )
        return " ".join(notices)

    assert not notices_of("2012Q1", 1e-3) and not notices_of("2012Q1", 1e3)
    assert "not used here" in notices_of("2016Q1", 1)


@pytest.mark.parametrize(("size", "verdict"), [(5, "too narrow"), (0.2, "too wide"), (1, None)])
def test_the_common_factor_maximises_the_likelihood(load_iris, quarterly, size, verdict):
    rng = np.random.default_rng(0)
    data = quarterly(obs_y=size * (rng.normal(size=80).cumsum() + rng.normal(size=80)))
    model = qpm.scale_shocks(load_iris(*TREND, std_a=1, std_b=1), [2], start="2012Q1", shocks="b")
    with held_notices() as notices:
        before = qpm.smooth(model, data)
    assert [verdict in notice for notice in notices] == [True] * bool(verdict)

    def deviance(factor):
        return -qpm.log_likelihood(model.with_params({"stderr a": factor, "stderr b": factor}), data)

    best, rescaled = (
        minimize_scalar(deviance, bounds=(0.05, 10), options={"xatol": 1e-7}),
        qpm.rescale_shocks(model, data),
    )
    assert rescaled.params["stderr b"] == pytest.approx(
        best.x * np.sqrt(79 / 80), rel=1e-5
    )  # the first value counts
    with held_notices() as notices:
        assert_allclose(qpm.smooth(rescaled, data).variables, before.variables, atol=1e-9)
    assert not notices


def test_dated_sizes_and_means_from_a_databank(load_iris, quarterly):
    model = load_iris("x", "e", "x = 0.5*x{-1} + e;", "x", std_e=1)
    nan = np.nan
    data = quarterly(obs_x=[1, 2, 0, nan, nan], std_e=[nan, 3, nan, 0, nan], e=[nan, 1, -2, 4, nan])
    with pytest.warns(qpm.QpmWarning, match="columns std_e, e are not used"):
        qpm.smooth(model, data)
    dated = qpm.shocks_from_data(model, data)
    expected = norm.logpdf([1, 2, 0], [0, 1.5, -1], [np.sqrt(4 / 3), 3, 1]).sum()
    with held_notices() as notices:
        assert qpm.log_likelihood(dated, data) == pytest.approx(expected)
        forecast = qpm.forecast(dated, data, horizon=2, draws=50)
    assert not notices
    assert_allclose(forecast.mean["x"], [4, 2])
    assert_allclose(forecast.draws.sel(variable="x")[:, 0], 4)
    assert forecast.plausibility == 1
    assert_allclose(forecast.history.standardized_shocks["e"][1:], [0.5 / 3, 1])

    estimable = dated.with_priors({"stderr e": {"family": "inv_gamma", "mean": 1, "sd": 1}})
    assert_allclose(qpm.log_posterior(estimable, data).log_likelihood([[1.0], [1.0]]), expected)
    doubled = with_common_factor(dated, 2)
    assert qpm.log_likelihood(doubled, data) == pytest.approx(
        norm.logpdf([1, 2, 0], [0, 1.5, -1], [2 * np.sqrt(4 / 3), 6, 2]).sum()
    )


def test_a_databank_that_cannot_serve(load_iris, quarterly):
    model = load_iris("x", "e", "x = e;", "x", std_e=1)
    with pytest.raises(qpm.DataError, match="no standard deviation or mean"):
        qpm.shocks_from_data(model, quarterly(obs_x=[1], std_E=[1]))
    with pytest.raises(qpm.DataError, match="'std_e' is -1 in 2010Q1"):
        qpm.shocks_from_data(model, quarterly(std_e=[-1]))
    with pytest.warns(qpm.QpmWarning, match="std_u, corr_e__u are not"):
        qpm.shocks_from_data(model, quarterly(std_e=[1], std_u=[1], corr_e__u=[0.5]))
