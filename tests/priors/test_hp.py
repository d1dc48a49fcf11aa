import numpy as np
import pytest
from statsmodels.tsa.filters.hp_filter import hpfilter

from priors.hp import hp_trend, usual_smoothing


@pytest.mark.parametrize("length", [3, 4, 120])
def test_matches_statsmodels(length):
    values = np.random.default_rng(1).normal(size=length).cumsum() + 500
    np.testing.assert_allclose(hp_trend(values, 1600), hpfilter(values, 1600)[1], atol=1e-7)


def test_a_hole_is_bridged_and_the_ends_stay_missing():
    values = np.random.default_rng(2).normal(size=40).cumsum()
    values[[0, 1, 17, 39]] = np.nan
    trend = hp_trend(values, 1600)
    assert np.flatnonzero(np.isnan(trend)).tolist() == [0, 1, 39]
    filled = np.where(np.isnan(values), trend, values)[2:39]
    np.testing.assert_allclose(trend[2:39], hpfilter(filled, 1600)[1], atol=1e-9)


def test_usual_smoothing():
    assert [usual_smoothing(periods) for periods in (1, 4, 12)] == [6.25, 1600, 129600]


@pytest.mark.parametrize(("values", "smoothing"), [([1, np.nan, 2], 1600), ([1, 2, 3], 0)])
def test_refuses(values, smoothing):
    with pytest.raises(ValueError, match="HP filter"):
        hp_trend(np.array(values), smoothing)
