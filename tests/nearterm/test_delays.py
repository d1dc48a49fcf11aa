"""Indicators that are published later than the others."""

from dataclasses import replace

import pandas as pd
import pytest

import qpm
from qpm.files import BUNDLED
from qpm.nearterm.gdp.nowcast import make_nowcast


@pytest.mark.parametrize(("method", "last"), [("three months", "2012-05"), ("two months", "2012-04")])
def test_the_evaluation_sees_a_late_column_as_far_as_it_was_published(economy, scrambled, method, last):
    def past(after):
        sales = scrambled(economy.monthly[["sales"]], after)
        system = replace(economy, monthly=economy.monthly.assign(**sales), delays={"sales": 1})
        evaluation = make_nowcast(system, quarter="2013Q1").evaluate(start="2012Q2", end="2012Q2", factors=0)
        return evaluation.nowcasts[method]["consumption"].item()

    untouched = past(pd.Period("2020-01"))
    assert past(pd.Period(last)) == untouched
    assert past(pd.Period(last) - 1) != untouched


def test_a_delay_gives_the_nowcast_of_a_file_that_ends_earlier(economy):
    shorter = economy.monthly.assign(sales=economy.monthly["sales"][:"2015-01"])
    with pytest.warns(qpm.QpmWarning, match="latest months of sales are left out"):
        late = make_nowcast(replace(economy, delays={"sales": 1}), months=2)
    assert late.months == {"sales": 1, "shipped": 2, "landed": 2}
    assert late.estimate.values == make_nowcast(replace(economy, monthly=shorter), months=2).estimate.values


def test_the_chains_round_has_one_month_of_production():
    assert qpm.nowcast("chain", quarter="2019Q2").months["total_production"] == 1
    assert qpm.nowcast("chain", quarter="2019Q2", delays={}).months["total_production"] == 2


@pytest.mark.parametrize(
    ("delays", "message"),
    [
        ({"total_productoin": 1}, "Did you mean 'total_production'"),
        ({"industrial_production": 1}, "Name those behind it: total_production"),
        ({"total_production": -1}, "delays"),
    ],
)
def test_bad_delays(delays, message):
    with pytest.raises(qpm.InputError, match=message):
        qpm.nowcast(delays=delays)


def test_inherited_delays_of_columns_that_a_study_does_without_stop_nothing(tmp_path, economy):
    economy.monthly.to_csv(tmp_path / "m.csv")
    economy.accounts.to_csv(tmp_path / "q.csv")
    (tmp_path / "study.toml").write_text(
        f"""format = 1
        [nowcast]
        study = '{BUNDLED / "nowcast.toml"}'
        data = "m.csv"
        accounts = "q.csv"
        uses.consumption = {{ column = "c", regressors = ["diff(sales)"] }}
        imports = {{ column = "m" }}
        gdp = {{ column = "y", regressors = ["derived"] }}
        """
    )
    with pytest.warns(qpm.QpmWarning) as notices:
        assert qpm.nowcast(tmp_path / "study.toml").months == {"sales": 3}
    assert any("`delays` names columns that the monthly data lack" in str(it.message) for it in notices)
