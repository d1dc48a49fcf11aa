"""The bundled studies on Israeli data. How well they forecast is for the results pages, not for a test."""

import numpy as np
import pandas as pd
import pytest

import qpm

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")


def test_the_inflation_forecast_rests_on_the_published_index(shared):
    result = qpm.forecast_cpi(data=shared / "data", draws=0)
    assert not result.simulated
    assert list(result.components) == ["core", "housing", "produce", "clothing"]
    index = pd.read_csv(shared / "data" / "levels-monthly.csv", index_col=0)["il_cpi"]
    published = 100 * (index / index.shift(12) - 1)["2010-01":"2019-09"]
    np.testing.assert_allclose(
        result.contributions("yearly").sum(axis=1)["2010-01":"2019-09"], published, atol=1e-10
    )
    assert "r_bar" in result.equations().loc["Policy rule"].index  # these data have no forward rate


def test_a_past_nowcast_is_scored_against_the_accounts_with_the_months_then_published(shared):
    result = qpm.nowcast(data=shared / "data", quarter="2019Q3")
    late = {name for name, months in result.months.items() if months == 2}
    assert late == {"total_production", "services_revenue"}
    gdp = pd.read_csv(shared / "data" / "levels-quarterly.csv", index_col=0)["il_gdp"]
    evaluation = qpm.nowcast(data=shared / "data", quarter="2019Q4").evaluate(start="2019Q3", factors=0)
    error = result.gdp - 100 * np.log(gdp["2019Q3"] / gdp["2019Q2"])
    assert evaluation.errors("three months")["gdp"].item() == pytest.approx(error)
