import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qpm

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
IRIS = """
!transition_variables
  'Output' y, dl_y, d4l_y, P
!log_variables P
!transition_shocks e, e_p
!parameters g = 2
!transition_equations
  dl_y = 0.5*dl_y{-1} + 0.5*g + e;
  dl_y = 4*(y - y{-1});
  d4l_y = y - y{-4};
  log(P) = 0.5*log(P{-1}) + e_p;
!postprocessor
  'Level of output' Y = exp(y/100);
  stock = 0.9*stock{-1} + Y*P;
  real = wage/P;
"""


def with_levels(data):
    """A price index that ends two quarters before the other series, and the growth of the population."""
    cpi = 80 * np.exp(data["pi"].cumsum() / 400)
    return data.assign(cpi=cpi.where(cpi.index < "2019Q3"), heads=np.linspace(1, 2, len(data)))


def yearly_growth(rates):
    totals = np.exp(rates.cumsum() / 400).groupby(rates.index.year).sum()
    return 100 * (totals / totals.shift() - 1)


def test_calendar_growth_is_that_of_the_sum_of_the_levels(israel, sample):
    outlook = qpm.forecast(israel, sample.loc[:"2020Q3"], draws=40)
    table, path = outlook.table(["dy", "pi", "pi4", "i"], by="calendar"), outlook.path
    assert list(table.index) == [2020, 2021, 2022]
    for name, rate in (("dy", "dy"), ("pi", "pi"), ("pi4", "pi")):
        assert_allclose(table[name], yearly_growth(path[rate])[table.index], atol=1e-10)
    assert_allclose(table["i"], outlook.table("i", by="year")["i"])
    assert table.at[2020, "dy"] < 0 < outlook.table("dy", by="year").at[2020, "dy"]
    drawn = np.hstack([part.sel(variable="dy") for part in (outlook.history.draws, outlook.draws)])
    growth = yearly_growth(pd.DataFrame(drawn.T, path.index)).loc[2021]
    assert outlook.bands(0.5, by="calendar")[1].at[2021, "dy"] == pytest.approx(growth.quantile(0.75))
    assert outlook.probability("dy", lower=6, by="calendar")[2021] == (growth >= 6).mean()


def test_every_way_of_stating_growth_gives_the_same_year(small, data):
    reporting = {"quarterly": "pi/4", "prices": "level(pi)", "logged": "100*log(prices)", "flow": "pi"}
    kinds = {"pi": "growth", "quarterly": "period_growth", "prices": "level", "logged": "log_level"}
    outlook = qpm.forecast(
        small, data, reporting=reporting, calendar=kinds | {"flow": "sum", "i": "end"}, draws=0
    )
    table = outlook.table(by="calendar")
    for name in kinds:
        assert_allclose(table[name], yearly_growth(outlook.path["pi"])[table.index], atol=1e-10)
    assert_allclose(table["flow"], 4 * outlook.table("pi", by="year")["pi"])
    assert_allclose(table["i"], outlook.mean["i"][3::4])


def test_an_interest_rate_is_not_taken_for_growth(load_text):
    text = "var i (long_name='Policy rate', units='% annualised') p (long_name='Inflation, q/q annualized');"
    model = load_text(text + "varexo e; model(linear); i = 0.5*i(-1) + e; p = i; end;")
    assert qpm.forecast(model, start="2020Q1", draws=0).measures == {"i": "average", "p": "growth"}


def test_a_level_continues_the_last_datum_in_every_draw_and_scenario(small, data):
    levels = with_levels(data)
    reporting = {"cpi": "level(pi, cpi)", "total": "level + hold(heads)", "based": "level(pi, 100, '2015Q1')"}
    outlook = qpm.forecast(small, levels, reporting=reporting, draws=30)
    prices = 80 * np.exp(outlook.path["pi"].cumsum() / 400)
    assert_allclose(outlook.path["cpi"], prices)
    assert_allclose(outlook.path["based"], 100 * prices / prices["2015Q1"])
    assert_allclose(outlook.table("total")["total"], outlook.mean["level"] + 2)
    drawn = prices["2019Q4"] * np.exp(outlook.draws.sel(variable="pi").cumsum("date") / 400)
    assert_allclose(outlook.bands(0.8)[0]["cpi"], np.quantile(drawn, 0.1, axis=0))
    compared = outlook.scenarios({"Dear": {"shock": [{"shock": "e_pi", "values": {"2020Q1": 0.5}}]}})
    dear = prices["2019Q4"] * np.exp(compared["Dear"].mean["pi"].cumsum() / 400)
    assert_allclose(compared.table("cpi")["Dear"], dear)


def test_a_formula_takes_each_draws_own_parameters(walking, data, two_point_posterior):
    outlook = qpm.forecast(walking, data, posterior=two_point_posterior, reporting={"d": "drift"}, draws=8)
    assert [edge["d"].iloc[0] for edge in (*outlook.bands(0.9), outlook.table())] == [0, 2, 1]


def test_a_forecast_of_the_past_sees_no_later_levels(small, data):
    levels, options = with_levels(data), {"start": "2018Q1", "draws": 0}
    options["reporting"] = {"cpi": "level(pi, cpi)", "n": "hold(heads)"}
    whole, cut = (qpm.forecast(small, given, **options) for given in (levels, levels.loc[:"2017Q4"]))
    assert_allclose(whole.table(), cut.table())


@pytest.mark.parametrize(
    "formula",
    ["lag(pi, 2) - pi(-1)", "diff(i, 2) + movavg(pi, 4)", "movsum(i, 3) + cumsum(pi)", "yoy(exp(i/100))",
     "growth(exp(pi), 2)", "pct(i^2 + 1) + dlog(sqrt(abs(i)))", "max(pi, i, 2) - min(-pi, 1)", "fill(pi(-3), 7)"],
)  # fmt: skip
def test_functions_mean_what_they_do_for_data(small, data, formula):
    path = qpm.forecast(small, data, reporting={"made": formula}, horizon=2, draws=0).path
    assert_allclose(path["made"], qpm.transform(path[["pi", "i"]], {"made": formula})["made"], atol=1e-10)


@pytest.mark.parametrize(
    ("reporting", "message"),
    [({"x": "pi + heads"}, r"x = pi \+ heads: the data's 'heads' has no value from 2020Q1 on.*hold"),
     ({"x": "pii"}, "have 'pii'. Did you mean 'pi'"), ({"x": "sa(pi)"}, "no function 'sa'"),
     ({"x": "pi +"}, "ends too early"), ({"pi": "i"}, "'pi' is a name in"), ({"x": "e_y"}, "is a shock"),
     ({"x": "x(-1) + pi"}, "its own past"), ({"x": "level(pi, x)"}, "no series 'x'"),
     ({"x": "lag(pi, 0.5)"}, "whole number"), ({"x": {"formula": "pi", "unit": "%"}}, "Did you mean 'units'"),
     ({"x": "level(pi, 1, '1990Q1')"}, "outside the path"), ({"x": "movavg(pi)"}, "takes"), ("pi", "by name")],
)  # fmt: skip
def test_faulty_formulas_are_explained(small, data, reporting, message):
    with pytest.raises(qpm.InputError, match=message):
        qpm.forecast(small, with_levels(data), reporting=reporting, draws=0)


def test_the_postprocessor_of_an_iris_model_is_reported(tmp_path):
    (tmp_path / "m.model").write_text(IRIS, encoding="utf-8")
    model = qpm.load_model(tmp_path / "m.model", params={"std_e": 1, "std_e_p": 0.1})
    index = pd.period_range("2018Q1", "2019Q4", freq="Q")
    bank = pd.DataFrame({"y": np.arange(8.0), "dl_y": 4.0, "P": 1.5, "stock": 10.0}, index)
    with pytest.warns(
        qpm.QpmWarning, match="left out: real. In real, neither the model nor the data have 'wage'"
    ):
        outlook = qpm.forecast(model, initial=bank, horizon=4, draws=20)
    table, stock = outlook.table(), 10.0
    assert_allclose(table["P"], 1.5 ** (0.5 ** np.arange(1, 5)))
    for date, row in table.iterrows():
        stock = 0.9 * stock + np.exp(row["y"] / 100) * row["P"]
        assert table.at[date, "stock"] == pytest.approx(stock)
    assert outlook.long_names["Y"] == "Level of output"
    assert [outlook.measures[name] for name in ("y", "dl_y", "d4l_y")] == ["average", "growth", "growth"]
    assert (outlook.bands()[0]["stock"] < table["stock"]).all()
    fixed = qpm.forecast(
        model, initial=bank, judgment={"fix": [{"variable": "P", "values": {"2020Q2": 1.2}}]}
    )
    assert fixed.table("P").at["2020Q2", "P"] == pytest.approx(1.2)
