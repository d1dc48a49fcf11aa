"""The Hebrew calendar, seasonal factors, and the arithmetic of price indices."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from statsmodels.tsa.seasonal import seasonal_decompose

from qpm.nearterm.cpi.aggregation import compounded, quarterly_rates, yearly_contributions
from qpm.nearterm.cpi.inputs.holidays import FEASTS, first_day, holiday_regressors, share_in_month
from qpm.nearterm.cpi.inputs.season import Season, measure_season

MONTHS = pd.period_range("2003-04", periods=130, freq="M")


def passover_by_gauss(year):
    """Gauss's formula for 15 Nisan as a day of the Julian March, for the years 1900 to 2099."""
    a, b = (12 * year + 12) % 19, year % 4
    day, part = divmod(20.0955877 + 1.5542418 * a + 0.25 * b - 0.003177794 * year, 1)
    weekday = (day + 3 * year + 5 * b + 1) % 7
    if weekday == 1 and a > 6 and part >= 0.63287037:
        day += 2
    elif weekday in (2, 4, 6) or (weekday == 0 and a > 11 and part >= 0.89772376):
        day += 1
    return dt.date(year, 3, 1) + dt.timedelta(day - 1 + 13)


def test_the_feasts_fall_on_their_dates():
    assert first_day("passover", 2024) == dt.date(2024, 4, 23)
    assert first_day("tishrei", 2023) == dt.date(2023, 9, 16)
    for year in range(1950, 2100):
        assert first_day("passover", year) == passover_by_gauss(year)
        assert first_day("tishrei", year) == passover_by_gauss(year) + dt.timedelta(163)


def test_a_feasts_season_is_shared_out_by_days():
    """Passover began on 6 April 2023, so its season ran from 23 March to 12 April."""
    months = pd.period_range("2023-02", "2023-06", freq="M")
    expected = np.array([0, 9, 12 - 9, -12, 0]) / 21
    np.testing.assert_allclose(holiday_regressors(months, ["passover"])[:, 0], expected)


@given(st.sampled_from(list(FEASTS)), st.integers(1900, 2300))
def test_a_feast_leaves_the_years_inflation_alone(feast, year):
    assert sum(share_in_month(feast, year, month) for month in range(2, 12)) == pytest.approx(1)
    months = pd.period_range(f"{year}-01", periods=12, freq="M")
    assert holiday_regressors(months, [feast]).sum() == pytest.approx(0, abs=1e-12)


def test_factors_are_statsmodels():
    changes = pd.Series(np.random.default_rng(0).normal(size=len(MONTHS)), MONTHS)
    expected = seasonal_decompose(changes.to_numpy(), period=12).seasonal
    np.testing.assert_allclose(measure_season(changes).over(MONTHS), expected, atol=1e-12)


@given(arrays(float, 14, elements=st.floats(-5, 5)))
def test_a_season_with_holidays_is_recovered_and_carried_forward(numbers):
    true = Season(tuple(numbers[:12] - numbers[:12].mean()), dict(zip(FEASTS, numbers[12:], strict=True)))
    found = measure_season(0.2 + true.over(MONTHS), holidays=list(FEASTS))
    np.testing.assert_allclose(found.over(MONTHS + 200), true.over(MONTHS + 200), atol=1e-9)


@given(arrays(float, (3, 24), elements=st.floats(-8, 8)))
def test_longer_rates_are_those_of_the_price_level(parts):
    changes = parts.sum(axis=0)
    level = np.cumprod(np.r_[1, 1 + changes / 100])
    yearly = 100 * (level[12:] / level[:-12] - 1)
    np.testing.assert_allclose(compounded(changes, 12), yearly, atol=1e-9)
    np.testing.assert_allclose(yearly_contributions(parts).sum(axis=0), yearly, atol=1e-9)
    assert quarterly_rates(changes)[0] == pytest.approx(
        400 * np.log(level[4:7].sum() / level[1:4].sum()), abs=1e-9
    )


def test_a_yearly_contribution_is_valued_at_the_prices_of_its_month():
    parts = np.zeros((2, 12))
    parts[0, 0], parts[1, 5] = 10, 2
    np.testing.assert_allclose(yearly_contributions(parts)[:, 0], [10, 2.2])
