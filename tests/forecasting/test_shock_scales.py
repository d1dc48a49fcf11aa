import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import qpm

NOISE = "var x; varexo e; model(linear); x = e; end; shocks; var e; stderr 2; end; varobs x;"


@pytest.fixture(scope="module")
def noise(load_text):
    return load_text(NOISE)


def quarters(values):
    return pd.DataFrame({"x": values}, pd.period_range("2019Q3", periods=len(values), freq="Q"), dtype=float)


def test_scales_decay_as_in_lenza_and_primiceri(noise):
    model, data = (
        qpm.scale_shocks(noise, [3, 9], start="2020Q1", decay=0.5, estimate=True),
        quarters([1, -1, 4, -20, 7, 2]),
    )
    expected = stats.norm.logpdf(data["x"], scale=2 * np.array([1, 1, 3, 9, 5, 3])).sum()
    assert qpm.log_likelihood(model, data) == pytest.approx(expected)
    density = qpm.log_posterior(model, data)
    assert list(density.names) == ["scale_2020Q1", "scale_2020Q2", "scale_decay"]
    expected = stats.norm.logpdf(data["x"], scale=2 * np.array([1, 1, 2, 5, 2, 1.25])).sum()
    assert density.log_likelihood(np.array([2, 5, 0.25])) == pytest.approx(expected)
    spread = qpm.forecast(model, data, horizon=3, draws=20_000).draws.std("draw")[:, 0]
    assert_allclose(spread, 2 * np.array([2, 1.5, 1.25]), rtol=0.02)


def test_a_range_has_one_scale_and_episodes_multiply(noise):
    model = qpm.scale_shocks(
        qpm.scale_shocks(noise, 3, start=2, end=3), {3: 2, 4: 0}, name="more", estimate=True
    )
    assert [line.name for line in model.estimated] == ["more_3"]
    assert_allclose(
        qpm.forecast(model, horizon=5, draws=20_000).draws.std("draw")[:, 0], [2, 6, 12, 0, 2], rtol=0.02
    )


def test_heteroskedastic_shocks_of_a_model_file_reach_the_forecast(load_text):
    model = load_text(NOISE + "heteroskedastic_shocks; var e; periods 3 4; scales 0 5; end;")
    spread = qpm.forecast(model, quarters([1, 2]), horizon=3, draws=20_000).draws.std("draw")[:, 0]
    assert_allclose(spread, [0, 10, 2], rtol=0.02)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (-1, {"start": "2020Q1"}, "cannot be negative"),
        (2, {"start": "2020Q1", "decay": 1}, "between 0 and 1"),
        (2, {}, "`start` is missing"),
        ("2", {"start": "2020Q1"}, "should be a number"),
        ({}, {}, "no numbers"),
        (2, {"start": "2020Q1", "shocks": "ee"}, "Did you mean 'e'"),
        (2, {"start": "2020Q1", "name": "two words"}, "one word"),
    ],
)
def test_bad_scales_are_refused(noise, values, options, message):
    with pytest.raises(qpm.InputError, match=message):
        qpm.scale_shocks(noise, values, **options)
