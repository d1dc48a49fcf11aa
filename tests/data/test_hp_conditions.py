"""The HP filter with conditions on its trend."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import null_space
from statsmodels.tsa.filters.hp_filter import hpfilter

import qpm
from qpm.data.hp_filter import hp_filter

DATES = pd.period_range("2010Q1", periods=40, freq="Q", name="date")
X = pd.Series(460 + np.random.default_rng(0).normal(0.6, 1, 40).cumsum(), DATES, name="x")


def test_without_conditions_it_is_the_plain_filter():
    np.testing.assert_allclose(hp_filter(X)[["gap", "trend"]].T, hpfilter(X, 1600), atol=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_the_trend_is_the_least_squares_one_among_those_that_meet_the_conditions(seed):
    """With holes, and conditions before, within and after the data."""
    rng, smoothing = np.random.default_rng(seed), 10.0 ** (seed + 1)
    x = X[4:32].mask(rng.random(28) < 0.2).dropna().reindex(DATES)
    levels, changes = [0, rng.integers(5, 30)], [*rng.choice(range(1, 39), 3, replace=False), 39]
    wanted = np.r_[X.iloc[levels], rng.normal(size=4)]
    unit, seen = np.eye(40), x.notna().to_numpy()
    rules = np.vstack([unit[levels], unit[changes] - unit[np.subtract(changes, 1)]])
    one, free = np.linalg.pinv(rules) @ wanted, null_space(rules)
    design = np.vstack([unit[seen], np.sqrt(smoothing) * np.diff(unit, 2, axis=0)])
    expected = one + free @ np.linalg.lstsq(design @ free, np.r_[x[seen], np.zeros(38)] - design @ one)[0]
    found = hp_filter(x[4:32], smoothing, level=X.iloc[levels], change=pd.Series(wanted[2:], DATES[changes]))
    np.testing.assert_allclose(found["trend"], expected, atol=1e-6)


def test_formulas_take_the_same_conditions():
    expected = hp_filter(X, level={"2015Q1": X["2015Q1"] - 1}, change={"2022Q4": 0.5}).loc[DATES]
    made = qpm.transform(
        X.to_frame(),
        {
            "trend": "hp_trend(x, change={'2022Q4': 2/4}, level={'2015Q1': x - 1})",
            "gap": "hp_gap(x, 1600, between(x - 1, '2015Q1', '2015Q1'), {'2022Q4': 0.5})",
        },
    )
    pd.testing.assert_frame_equal(made[["trend", "gap"]], expected)


def test_in_logs_conditions_are_levels_and_ratios():
    found = hp_filter(X, level={"2012Q1": 470}, change={"2019Q4": 1.01}, log=True)
    assert [found.loc["2012Q1", "trend"], found["trend"].pct_change().iloc[-1]] == pytest.approx([470, 0.01])
    np.testing.assert_allclose(found.prod(axis=1), X)


def test_a_condition_that_follows_from_the_others_changes_nothing():
    level, change = {"2012Q1": 470, "2012Q3": 471}, {"2012Q2": 0.25}
    both = hp_filter(X, level=level, change=change | {"2012Q3": 0.75})
    pd.testing.assert_frame_equal(both, hp_filter(X, level=level, change=change))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("hp_trend(x, level={'2012Q1': 1, '2012Q2': 2}, change={'2012Q2': 3})", "contradict.*2012Q2"),
        ("hp_trend(x, level={'2012': 1})", "is annual, but the data are quarterly"),
        ("hp_trend(x, level={'2012Q1': 1, '2012-02': 2})", "two values for 2012Q1"),
        ("hp_trend(x, level={'2030Q1': x})", "no value in 2030Q1"),
        (
            "hp_trend(x, levels=x)",
            "takes .x, smoothing, level, change., and was given 1 arguments and levels",
        ),
        ("log({'2012Q1': 1})", "takes no values by date"),
    ],
)
def test_bad_conditions(formula, message):
    with pytest.raises(qpm.DataError, match=message):
        qpm.transform(X.to_frame(), {"y": formula})
