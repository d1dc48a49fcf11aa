"""Bad studies, data and arguments are refused with their cause."""

from dataclasses import replace

import pandas as pd
import pytest

import qpm
from qpm.files import BUNDLED
from qpm.nearterm.cpi.system import Component
from qpm.nearterm.gdp.nowcast import make_nowcast
from qpm.nearterm.gdp.system import Bridge

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")


def housing(name="housing", prices="CP020200", weights=200.0):
    return {"components": {name: Component(prices=[prices], weights=weights)}}


def fix(variable, start):
    return {"judgment": {"fix": [{"variable": variable, "start": start, "values": 1}]}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"headline": "il_cpy"}, "no column 'il_cpy'.*il_cpi"),
        ({"core": "core"}, "observes no variable 'core'"),
        ({"end": "2021-01"}, "no change for 2021-01: it covers 2000-02 to 2019-08"),
        ({"end": "2001-06"}, "three unbroken years"),
        ({"weights_total": 100}, "leaves nothing for the core. Is `weights_total` right"),
        ({"weights": None}, "no file of `weights`"),
        (housing("rents"), "observes no variable 'rents'"),
        (housing("core"), "cannot be called 'core'"),
        (housing(prices="il_cpi"), "'il_cpi' would count twice: in the headline and in housing"),
        (housing(prices="CP02*"), "2 price series .* but 1 weights"),
        (housing(weights="MP02020"), "no column 'MP02020'.*MP020200"),
        (housing(weights=-5.0), "must be positive"),
        (housing(weights={"first": 200.0}), "by year"),
        (housing(weights={"2018": 200.0}), "housing, or its weight, is not known for 2017-12"),
        ({"delays": {"il_composit": 1}}, "'il_composit', which is not a column.*il_composite"),
        ({"delays": {"y": 1}}, "'y', which is not a column"),
        ({"delays": {"CP020200": 1}}, "delays are counted from the prices"),
        ({"benchmarks": {"mean": "il_infl_exp_1y"}}, "cannot be called 'mean'"),
        ({"equations": {"Core inflaton": {}}}, "Core inflation"),
        ({"equations": {"Fuel": {"estimate": ["fuel_dfz"]}}}, "no parameter 'fuel_dfz'.*fuel_dfx"),
        (fix("housing", "2019-08"), "prices are known up to 2019-08"),
        (fix("housng", "2019-09"), "housing"),
        (fix("fuel", "2019-09"), "fuel has no prices of its own .* part of the core"),
    ],
)
def test_bad_inflation_studies(forecast_with, changes, message):
    with pytest.raises(qpm.QpmError, match=message):
        forecast_with(**changes)


def test_bad_price_data(forecast_with, small):
    index = small.data["il_cpi"]
    with pytest.raises(qpm.DataError, match="price index, not a change"):
        forecast_with(data=small.data.assign(il_cpi=index.diff()))
    with pytest.raises(qpm.DataError, match="the headline index, or its weight, is not known for 2018-02"):
        forecast_with(data=small.data.assign(il_cpi=index.drop(pd.Period("2018-01"))))
    with pytest.raises(qpm.DataError, match="weights must be annual, but these are monthly"):
        forecast_with(weights=small.data)
    with pytest.warns(qpm.QpmWarning, match="from 2005-03 on are used, because the change in clothing"):
        forecast_with(data=small.data.assign(CP050100=small.data["CP050100"].drop(pd.Period("2005-01"))))
    with pytest.warns(qpm.QpmWarning, match=r"end early: i \(2018-12\)"):
        forecast_with(data=small.data.assign(il_rate=small.data["il_rate"][:"2018-12"]))
    with pytest.warns(qpm.QpmWarning, match=r"only 2\.76% of the index. Is `weights_total` right"):
        forecast_with(weights=small.weights / 10)


def exports(**options):
    return lambda system: {"uses": {**system.uses, "exports": Bridge(**{"column": "x", **options})}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (exports(column="xx"), "no column 'xx' for exports"),
        (exports(column=None), "Only one use can be the identity's residual, but exports, inventories"),
        (exports(regressors=["diff(shiped)"]), "needs 'shiped', which the data lack.*shipped"),
        (exports(regressors=["derived"]), "exports cannot use 'derived'"),
        (
            exports(regressors=["diff(shipped)", "2*diff(shipped)"]),
            "exports cannot be estimated before 2015Q1",
        ),
        (exports(regressors=["shipped"], form="trend"), "takes no regressors"),
        (lambda s: {"uses": {}}, "at least one use"),
        (lambda s: {"uses": {"gdp": s.gdp}}, "cannot be called 'gdp'"),
        (lambda s: {"imports": Bridge()}, "imports needs a `column`"),
        (lambda s: {"accounts": s.monthly}, "accounts must be quarterly, but these are monthly"),
        (
            lambda s: {"accounts": s.accounts.assign(m=-s.accounts.m)},
            "level of imports is not positive in 2000Q1",
        ),
        (lambda s: {"monthly": s.monthly.assign(sales=float("nan"))}, "'sales' is empty"),
    ],
)
def test_bad_nowcast_studies(economy, changes, message):
    with pytest.raises(qpm.QpmError, match=message):
        make_nowcast(replace(economy, **changes(economy)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda cpi, gdp: cpi.headline("annual"), "'monthly' or 'yearly'"),
        (lambda cpi, gdp: cpi.bands(90), "share between 0 and 1"),
        (lambda cpi, gdp: cpi.bands(), "draws=0"),
        (lambda cpi, gdp: cpi.evaluate(start="2001-01"), "too few data before 2003-01"),
        (lambda cpi, gdp: cpi.evaluate(start="2019-08"), "nothing to evaluate"),
        (lambda cpi, gdp: gdp.evaluate(start="2000Q3"), "too few data"),
        (lambda cpi, gdp: gdp.evaluate(factors=-1), "factors"),
        (lambda cpi, gdp: gdp.evaluate(start="2019Q2", factors=0).errors("two"), "'two months'"),
        (lambda cpi, gdp: gdp.evaluate(start="2019Q2", factors=0).table("mse"), "not a score.*rmse"),
        (lambda cpi, gdp: qpm.plot(gdp, variables="export"), "no series 'export'.*exports"),
        (lambda cpi, gdp: qpm.nowcast(quarter="2020Q1"), "they run from 2000Q1 to 2019Q2"),
        (lambda cpi, gdp: qpm.nowcast(months=4), "months"),
        (
            lambda cpi, gdp: qpm.nowcast(data={"acounts": gdp.system.accounts}),
            "no data called 'acounts'.*accounts",
        ),
        (lambda cpi, gdp: qpm.forecast_cpi(horizon=0), "horizon"),
        (lambda cpi, gdp: qpm.forecast_cpi(data=gdp.system.accounts), "`data` must be monthly"),
    ],
)
def test_bad_arguments(inflation, growth, call, message):
    with pytest.raises(qpm.QpmError, match=message):
        call(inflation, growth)


def test_revisions_need_a_vintage_in_common(economy):
    with pytest.raises(qpm.InputError, match="earlier_accounts"):
        make_nowcast(economy).revisions()
    with pytest.raises(qpm.DataError, match="shares no series"):
        make_nowcast(replace(economy, earlier=(economy.accounts[["stocks"]],))).revisions()


def test_real_data_are_never_mixed_with_simulated_ones():
    real = qpm.read_data(BUNDLED / "simulated" / "levels-quarterly.csv")
    real.attrs.clear()
    with pytest.raises(qpm.DataError, match=r"real, but these are simulated: nowcast\.data"):
        qpm.nowcast(data={"accounts": real})
