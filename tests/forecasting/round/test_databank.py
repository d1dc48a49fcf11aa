import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qpm

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
LAGS = """var x gap; varexo e; model(linear); x = 0.5*x(-1) + 0.2*x(-3) + gap + 0.3*e(-1) + e; gap = 0.9*gap(-1); end;
shocks; var e = 1; end;"""
BANK = pd.DataFrame({"x": [1.0, 2, 3, 4], "gap": 1.0}, pd.period_range("2019Q1", periods=4, freq="Q"))


def test_a_model_that_observes_nothing_starts_from_its_lags(load_text):
    outlook = qpm.forecast(load_text(LAGS), initial=BANK.assign(e=2.0), horizon=4, draws=2000)
    first = 0.5 * 4 + 0.2 * 2 + 0.9 + 0.3 * 2
    assert_allclose(outlook.mean["x"][:2], [first, 0.5 * first + 0.2 * 3 + 0.81])
    assert_allclose(outlook.path["x"][:4], BANK["x"])
    assert float(outlook.draws[:, 0, 0].std()) == pytest.approx(1, rel=0.06)
    assert_allclose(outlook.decompose("x")["initial"], outlook.mean["x"], atol=1e-12)
    assert qpm.plot(outlook).axes[0].get_title("left") == "x"


def test_the_smoothed_past_as_a_databank_gives_the_same_forecast(walking, data, two_point_posterior):
    options = {
        "floor": {"i": 2.0},
        "judgment": {"fix": [{"variable": "pi", "values": {"2020": 1}}]},
        "draws": 0,
    }
    smoothed = qpm.forecast(walking, data, **options)
    assert_allclose(
        qpm.forecast(walking, initial=smoothed.history.variables, **options).mean, smoothed.mean, atol=1e-8
    )
    drawn = qpm.forecast(
        walking, initial=smoothed.history.variables, posterior=two_point_posterior, draws=200
    )
    assert abs(drawn.draws.sel(variable="target")[:, 0] - smoothed.path.at["2019Q4", "target"]).max() < 0.5


def test_the_first_year_is_completed_from_the_databank(load_text):
    outlook = qpm.forecast(load_text(LAGS), initial=BANK, start="2019Q4", draws=10)
    assert outlook.table("x", by="year").at[2019, "x"] == pytest.approx((6 + outlook.mean["x"].iloc[0]) / 4)
    later = qpm.forecast(load_text(LAGS), initial=BANK, draws=0).changes_since(outlook).decompose("x")
    assert later.at["2019Q4", "new_data"] == pytest.approx(4 - outlook.mean["x"].iloc[0])


def test_missing_lags_are_listed_by_name_and_date(load_text):
    bank = BANK.rename(columns={"gap": "gaps"}).assign(x=[1, np.nan, 3, np.nan])
    with pytest.raises(
        qpm.DataError, match=r"from 2020Q1 .*\n  x in 2019Q2, 2019Q4.\n  gap in 2019Q4. Did you mean 'gaps'"
    ):
        qpm.forecast(load_text(LAGS), initial=bank, start="2020Q1")
    with pytest.warns(qpm.QpmWarning, match="runs to 2019Q4, but .* only for a forecast from 2019Q4"):
        qpm.forecast(load_text(LAGS), initial=BANK.assign(gap=[1, 1, 1, np.nan]), draws=0)
    with pytest.raises(qpm.InputError, match="either data"):
        qpm.forecast(load_text(LAGS), BANK, initial=BANK)


def test_a_lag_behind_a_kink_counts_in_the_nonlinear_path(load_text):
    model = load_text(
        "var x y; varexo e; model; x = e; y = max(0, x(-1) - 1); end; shocks; var e = 0.01; end;"
    )
    outlook = qpm.forecast(model, initial=BANK, method="nonlinear", horizon=2, draws=20)
    assert_allclose(outlook.mean["y"], [3, 0], atol=1e-9)
    assert (outlook.method, outlook.fan) == ("nonlinear", "linear")
    assert_allclose(outlook.draws.sel(variable="y")[:, 0], 3)
    assert_allclose(outlook.decompose("y")["nonlinear"], [3, 0], atol=1e-9)


def test_the_databanks_shocks_are_used_or_named(load_text):
    model = load_text("var x; varexo e; model(linear); x = 0.5*x(+1) + e; end;")
    options = {"start": "2019Q2", "horizon": 3, "draws": 0}
    bank = BANK.assign(e=[9, 0, np.nan, 4])
    for treatment, expected in (("anticipated", [1, 2, 4]), ("surprise", [0, 0, 4])):
        assert_allclose(
            qpm.forecast(model, bank, initial_shocks=treatment, **options).mean["x"], expected, atol=1e-12
        )
    with pytest.warns(qpm.QpmWarning, match="values for e from 2019Q2 on, which the forecast does not use"):
        assert not qpm.forecast(model, bank, **options).mean.any(axis=None)
