"""The bundled studies on Israeli data."""

import numpy as np
import pandas as pd
import pytest

import qpm
from qpm.nearterm.cpi.evaluation import HORIZONS, OUT_OF_SAMPLE, CpiEvaluation
from qpm.nearterm.cpi.rolling import out_of_sample
from qpm.nearterm.gdp.rolling import roll

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")


def test_inflation_over_a_year_beats_the_random_walk(shared):
    """From every eleventh origin, to save time."""
    result = qpm.forecast_cpi(data=shared / "data", draws=0)
    assert not result.simulated
    assert list(result.components) == ["core", "housing", "produce", "clothing"]
    run = out_of_sample(result.system, pd.period_range("2006-01", "2018-09", freq="M")[::11], HORIZONS)
    errors = CpiEvaluation({OUT_OF_SAMPLE: run}, result.known.basket.headline).errors(12)
    rmse = np.sqrt((errors**2).mean())
    assert len(errors) == 14
    assert rmse["model"] < rmse["random walk"]


def test_consumption_and_imports_beat_the_mean(shared):
    result = qpm.nowcast(data=shared / "data")
    quarters, actual = pd.period_range("2005Q1", "2021Q3", freq="Q"), result.history
    bridges = roll(result.system, quarters, dict.fromkeys(result.months, 3)).to_frame()
    mean = actual.expanding().mean().shift().loc[quarters]
    errors = pd.DataFrame({"bridges": (bridges - actual).abs().mean(), "mean": (mean - actual).abs().mean()})
    for name in ("consumption", "imports"):
        assert errors.loc[name, "bridges"] < errors.loc[name, "mean"]
