"""Each transformation against a closed form or another library."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qpm
from qpm.data.formulas.transform import two_sided
from qpm.files import BUNDLED
from qpm.study.file.reading import read_study

NAN = np.nan


def frame(freq="Q", start="2000", **columns):
    data = pd.DataFrame(columns, dtype=float)
    return data.set_axis(pd.period_range(start, periods=len(data), freq=freq))


def made(formula, *data, **options):
    return qpm.transform(data, {"made": formula}, **options)["made"]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("growth(x)", [NAN, *[400 * np.log(2)] * 4]),
        ("growth(x, 2)", [NAN, NAN, *[400 * np.log(2)] * 3]),
        ("dlog(x)", [NAN, *[np.log(2)] * 4]),
        ("pct(x)", [NAN, 400, 400, 400, 400]),
        ("yoy(x)", [NAN, NAN, NAN, NAN, 1500]),
        ("diff(x) - x(-1)", [NAN, 0, 0, 0, 0]),
        ("x(+1) + lag(x, 2)", [NAN, NAN, 9, 18, NAN]),
        ("-2^2 + 2^3^2 - 12/3/2 - 1 - x", [504, 503, 501, 497, 489]),
        ("exp(ln(x)) - sqrt(x**2) + abs(-x)", [1, 2, 4, 8, 16]),
        ("max(min(x, 8), 2, y)", [NAN, 10, NAN, 30, NAN]),
        ("movavg(x, 2) + movsum(x, 2)", [NAN, 4.5, 9, 18, 36]),
        ("cumsum(x)", [1, 3, 7, 15, 31]),
        ("x - mean(between(x, '2000Q2', '2000Q3'))", [-2, -1, 1, 5, 13]),
        ("demean(y)", [NAN, -10, NAN, 10, NAN]),
        ("interpolate(y)", [NAN, 10, 20, 30, NAN]),
        ("hold(y)", [NAN, 10, 10, 30, 30]),
        ("fill(y, x)", [1, 10, 4, 30, 16]),
        ("per_head(x, y)", [NAN, 0.2, 4 / np.sqrt(300), 8 / 30, NAN]),
        ("splice(y, x)", [5, 10, 20, 30, 60]),
        ("splice(y, x, 'difference')", [9, 10, 12, 30, 38]),
        ("weighted(x, 75, y, 25)", [NAN, 4, NAN, 13.5, NAN]),
        ("y^0 + `Real GDP` - real_gdp", [NAN, 1, NAN, 1, NAN]),
        ({"2000Q4": 2, "2000Q2": 5}, [NAN, 5, 5, 2, 2]),
        ({"1990": 9, "2001": 2}, [9, 9, 9, 9, 2]),
    ],
)
def test_closed_forms(formula, expected):
    data = frame(x=[1, 2, 4, 8, 16], y=[NAN, 10, NAN, 30, NAN], **{"Real GDP": range(5)})
    np.testing.assert_allclose(made(formula, data), expected, atol=1e-12)


def test_annual_rates_follow_the_frequency():
    assert made("growth(x)", frame("M", x=[1, np.e])).iloc[1] == pytest.approx(1200)


def test_any_frame_will_do_and_a_skipped_period_is_no_shift():
    data = frame(x=[1, 2, 4, 8]).drop(pd.Period("2000Q3"))
    np.testing.assert_array_equal(made("diff(x)", data), [NAN, 1, NAN, NAN])
    with pytest.warns(qpm.QpmWarning, match="skips"):
        np.testing.assert_array_equal(made("diff(x)", data.to_timestamp()), [NAN, 1, NAN, NAN])


def test_hp_gap_is_that_of_statsmodels():
    from statsmodels.tsa.filters.hp_filter import hpfilter

    walk = np.random.default_rng(0).normal(size=60).cumsum()
    for formula, smoothing in (("hp_gap(x)", 1600), ("x - hp_trend(x, 100)", 100)):
        gap = made(formula, frame(x=[NAN, *walk]))
        np.testing.assert_allclose(gap, [NAN, *hpfilter(walk, smoothing)[0]], atol=1e-9)


@pytest.mark.parametrize("method", ["stl", "moving_average"])
@pytest.mark.parametrize(("freq", "per_year"), [("Q", 4), ("M", 12)])
def test_a_fixed_season_is_removed_whole(freq, per_year, method):
    time = np.arange(1, 10 * per_year)
    trend, season = 0.01 * time - 0.2, 0.05 * np.cos(2 * np.pi * time / per_year)
    trend[17] = NAN
    data = frame(freq, x=[NAN, *(trend + season)], level=[NAN, *np.exp(trend + season)])
    for formula in (f"sa(x, '{method}')", f"log(sa(level, '{method}'))"):
        np.testing.assert_allclose(made(formula, data), [NAN, *trend], atol=1e-6)


@pytest.mark.parametrize(
    ("how", "expected"),
    [("mean", [NAN, 4, NAN]), ("sum", [NAN, 12, NAN]), ("first", [NAN, 3, 6]), ("last", [2, 5, NAN])],
)
def test_a_partial_quarter_is_missing(how, expected):
    months = frame("M", "2000-02", x=range(1, 8))
    quarters = frame(other=[0, 0, 0])
    np.testing.assert_array_equal(made(f"quarterly(x, '{how}')", quarters, months), expected)


def test_weekends_are_no_gaps_but_a_missing_month_is():
    days = frame("D", x=range(366))
    days = days[(days.index.day_of_week < 5) & (days.index.month != 5) & (days.index.month != 12)]
    expected = days["x"].groupby(days.index.quarter).mean() * [1, NAN, 1, NAN]
    np.testing.assert_allclose(made("quarterly(x)", frame(other=[0] * 4), days), expected)


@given(
    st.lists(st.floats(-100, 100), min_size=2, max_size=8), st.sampled_from(["mean", "sum", "first", "last"])
)
def test_interpolation_gives_back_the_coarse_values(values, how):
    months = made(f"monthly(x, '{how}')", frame(x=values), frequency="monthly")
    np.testing.assert_allclose(months.groupby(months.index.asfreq("Q")).agg(how), values, atol=1e-8)


def test_interpolation_is_the_smoothest_path():
    from scipy.linalg import null_space

    path = made("quarterly(x)", frame("Y", x=[1, 5, 2]), frequency="quarterly").to_numpy()
    free = null_space(np.kron(np.eye(3), np.ones(4)))  # the moves that keep each year's mean
    np.testing.assert_allclose(np.diff(path) @ np.diff(free, axis=0), 0, atol=1e-10)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("growth(gpd)", "no series 'gpd'. Did you mean 'gdp'"),
        ("grwth(gdp)", "Did you mean 'growth'"),
        ("log(gdp - 2)", "zero or negative in 2000Q1"),
        ("1 / (gdp - 2)", "division by zero in 2000Q2"),
        ("exp(1000 * gdp)", "infinite in 2000Q1"),
        ("gdp + cpi", r"monthly, not quarterly. Convert it with quarterly\("),
        ("2 * cpi", "monthly, not quarterly"),
        ("lag(gdp, 0.5)", "whole number"),
        ("movavg(gdp)", r"takes \(x, periods\)"),
        ("sa(gdp)", "three years"),
        ("splice(between(gdp, '2000Q1', '2000Q1'), gdp(-1))", "share no period"),
        ("gdp +", "ends too early"),
        ("__import__('os')", "no function '__import__'"),
        ("gdp.__class__", "no series"),
        ("[x for x in gdp]", "character 1"),
        ({"soon": 2}, "not a date"),
    ],
)
def test_faults(formula, message):
    with pytest.raises(qpm.DataError, match=message):
        made(formula, frame(gdp=[1, 2, 3]), frame("M", cpi=range(9)))


def test_odd_weights_are_reported():
    with pytest.warns(qpm.QpmWarning, match="add up to 0.9"):
        assert made("weighted(x, 0.5, 2*x, 0.4)", frame(x=[9])).tolist() == pytest.approx([13])


def test_formulas_that_look_ahead_are_known():
    formulas = {
        "a": "growth(x(-1))",
        "b": "x(1)",
        "c": "1 + sa(x)",
        "d": "lag(-x)",
        "e": "lag(x, -1)",
        "f": {},
    }
    assert two_sided(formulas) == ["b", "c", "e"]


def test_a_study_joins_files_of_two_frequencies(tmp_path):
    frame(gdp=[1, 2, 3]).to_csv(tmp_path / "q.csv")
    frame("M", rate=range(9)).to_csv(tmp_path / "m.csv", sep=";")
    (tmp_path / "s.toml").write_text(
        "[data]\nfile = 'q.csv'\nmore = ['m.csv']\nstart = '2000Q2'\n"
        "[data.series]\ntarget = { 2000 = 3, 2000Q3 = 2 }\ni = 'quarterly(rate) - target'\n",
        encoding="utf-8",
    )
    assert read_study(tmp_path / "s.toml").data.load()["i"].tolist() == [1, 5]


def recipe(levels):
    study = tomllib.loads((BUNDLED / "israel-levels.toml").read_text(encoding="utf-8"))
    return qpm.transform(qpm.read_data(levels), study["data"]["series"])


def test_the_bundled_levels_give_back_the_bundled_observables():
    sample = qpm.read_data("israel").loc["1995Q2":]
    error = recipe("israel-levels").loc["1995Q2":, sample.columns] - sample
    assert error.drop(columns=["pi", "pi_row"]).abs().max(axis=None) < 0.01
    assert (error.std() < 0.5 * sample.std()).all()  # seasonal adjustment takes some noise for season


def test_the_real_levels_match_the_papers_observables(shared, observables):
    built = recipe(shared / "data" / "levels-quarterly.csv")[observables.columns]
    reference = pd.Series({"dy": 0.86, "pi": 0.92, "dy_row": 0.96}).reindex(built.columns, fill_value=0.98)
    assert (built.loc["2004":"2019"].corrwith(observables) > reference - 0.02).all()
    assert (built - observables).loc["1995":"2003"].mean().abs().max() < 1  # the target is taken out alike
