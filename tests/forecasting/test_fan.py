import numpy as np
import pytest
from numpy.testing import assert_allclose

import qpm


def test_bands_cover_simulated_outcomes(walking, simulate):
    model, trials = walking, 200
    solution, inside = qpm.solve(model), []
    for seed in range(trials):
        truth = simulate(model, 20, seed)
        past = truth[:12].copy()
        past.iloc[-1, past.columns.get_loc("level")] = np.nan
        lower, upper = qpm.forecast(solution, past, horizon=8, draws=400, seed=seed).bands(0.9)
        inside.append((lower <= truth[12:]) & (truth[12:] <= upper))
    shares = np.mean(inside, axis=0)
    assert np.abs(shares - 0.9).max() < 3.5 * np.sqrt(0.09 / trials)
    assert abs(shares.mean() - 0.9) < 3 * np.mean(inside, axis=(1, 2)).std() / np.sqrt(trials)


def test_each_draw_continues_its_own_history(small, data):
    quiet = qpm.scale_shocks(small, 0, start="2020Q1", shocks="e_target")
    outlook = qpm.forecast(quiet, data, draws=300)
    last, following = (
        outlook.history.draws.sel(variable="target")[:, -1],
        outlook.draws.sel(variable="target"),
    )
    assert last.std() > 0.05
    assert_allclose(following[:, 0], 0.2 + 0.9 * last, atol=1e-10)
    assert (following[:, 1] - 0.9 * following[:, 0]).std() == pytest.approx(0.1, rel=0.15)


def test_parameter_doubt_enters_the_fan(walking, data, two_point_posterior):
    outlook = qpm.forecast(walking, data, posterior=two_point_posterior, horizon=40, draws=400)
    growth = (outlook.draws.sel(variable="level") - outlook.draws.sel(variable="y")).diff("date")
    assert_allclose(np.unique(growth.round(6)), [0, 2])
    assert_allclose((outlook.mean["level"] - outlook.mean["y"]).diff()[1:], 1)


def test_the_seed_fixes_the_draws(small, data):
    one, same, other = (qpm.forecast(small, data, draws=10, seed=seed).draws for seed in (1, 1, 2))
    assert (one == same).all()
    assert not np.allclose(one, other)


def test_years_are_completed_from_history(small, data):
    outlook = qpm.forecast(small, data, start="2019Q3", horizon=8)
    years = outlook.table("pi", by="year")["pi"]
    assert list(years.index) == [2019, 2020]
    assert years[2019] == pytest.approx(
        (data["pi"]["2019Q1":"2019Q2"].sum() + outlook.mean["pi"][:2].sum()) / 4
    )
    assert list(outlook.table("pi", by="year_end")["pi"]) == list(outlook.mean["pi"].iloc[[1, 5]])
    average = outlook.draws.sel(variable="pi")[:, 2:6].mean("date")
    assert (
        outlook.probability("pi", lower=1, upper=3, by="year")[2020]
        == ((average >= 1) & (average <= 3)).mean()
    )
    assert outlook.bands(0.5, by="year")[0].at[2020, "pi"] == pytest.approx(np.quantile(average, 0.25))


@pytest.mark.parametrize(
    "options",
    [{"horizon": 0}, {"horizon": 2.5}, {"draws": -1}, {"seed": -1}, {"floor": 0.1}, {"floor": {"j": 0}},
     {"floor": {"i": "low"}}, {"floor_treatment": "never"}, {"start": "2010Q1"}, {"start": "soon"},
     {"judgment": 3}, {"posterior": "posterior.nc"}],
)  # fmt: skip
def test_bad_options_are_refused(small, data, options):
    with pytest.raises(qpm.InputError):
        qpm.forecast(small, data, **options)
