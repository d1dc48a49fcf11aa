"""The near-term systems as soft conditions on a quarterly model, and their parts of a report."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import qpm
from qpm.files import BUNDLED
from qpm.nearterm.chain import chain
from qpm.nearterm.readings import inflation_reading
from qpm.study.runner import run_study

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
MODEL = """
var dy pi i; varexo e_dy e_pi e_i;
model(linear); dy = 3 + e_dy; pi = 2 + e_pi; i = e_i; end;
shocks; var e_dy; stderr 2; var e_pi; stderr 1.5; var e_i; stderr 1; end;
varobs dy pi i;
"""
DATA = "# Simulated data\ndate,dy,pi,i\n2019Q1,1,1,1\n2019Q2,2,2,2\n"
STUDY = f"""format = 1
model = "noise.mod"
data = "data.csv"
[nowcast]
study = '{BUNDLED / "nowcast.toml"}'
evaluation = {{ start = "2017Q3", factors = 0 }}
[cpi]
study = '{BUNDLED / "cpi.toml"}'
components = {{ clothing = {{ prices = "CP05*", weights = "MP05*" }} }}
series = {{ pe = "il_infl_exp_1y", i = "il_rate" }}
equations = {{ Clothing = {{ method = "ols", estimate = ["clothing_drift"] }} }}
holidays = []
draws = 20
evaluation = {{ start = "2017-05" }}
"""
LINKS = {"growth": {"variable": "dy", "shift": -1.3}, "inflation": "pi"}
CHAIN = '[chain]\ngrowth = { variable = "dy", shift = -1.3 }\ninflation = { variable = "pi" }\n'


def started(folder, study, data=DATA):
    for name, text in {"noise.mod": MODEL, "data.csv": data, "study.toml": study}.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "study.toml"


@pytest.fixture(scope="module")
def near_term(tmp_path_factory):
    """What the two sections leave for the chain."""
    study = started(tmp_path_factory.mktemp("near"), STUDY)
    growth, prices = qpm.nowcast(study), qpm.forecast_cpi(study, draws=0)
    return {
        "nowcast": growth,
        "nowcast_evaluation": growth.evaluate(start="2017Q3", factors=0),
        "cpi": prices,
        "cpi_evaluation": prices.evaluate(start="2017-05"),
    }


@pytest.fixture
def chained(near_term, tmp_path):
    def table(data=DATA, **options):
        started(tmp_path, STUDY, data)
        model, frame = qpm.load_model(tmp_path / "noise.mod"), qpm.read_data(tmp_path / "data.csv")
        return chain(model, frame, **near_term | LINKS | options).to_frame()

    return table


def test_the_conditions_are_judgment_for_a_forecast(near_term, tmp_path):
    started(tmp_path, STUDY)
    model, data = qpm.load_model(tmp_path / "noise.mod"), qpm.read_data(tmp_path / "data.csv")
    with pytest.warns(qpm.QpmWarning, match="does not use `cpi`"):
        near = chain(model, data, **near_term, growth={"variable": "dy", "scale": 0.25})
    (row,) = near.to_frame().itertuples()
    assert row.value == pytest.approx(near_term["nowcast"].gdp)
    path = qpm.forecast(model, data, judgment=near.conditions, draws=0).mean
    assert path["dy"].iloc[0] == pytest.approx(np.average([3, row.value], weights=[1 / 4, row.stderr**-2]))
    assert "simulated data" in repr(near)
    assert "<table" in near._repr_html_()


def test_a_chain_without_its_tables_is_refused_before_they_run(tmp_path):
    study = started(tmp_path, STUDY.partition("[nowcast]")[0] + CHAIN)
    with pytest.raises(qpm.InputError, match=r"a table \[nowcast\]"):
        run_study(study, out=tmp_path / "out")


def test_the_nowcast_enters_annualised_with_its_own_errors(near_term, chained):
    row = chained().loc[("dy", pd.Period("2019Q3"))]
    errors = near_term["nowcast_evaluation"].errors("two months")["gdp"]
    assert row["value"] == pytest.approx(4 * near_term["nowcast"].gdp - 1.3)
    assert row["stderr"] == pytest.approx(4 * np.sqrt(np.mean(errors**2)))


def test_inflation_enters_adjusted_with_the_errors_made_from_the_same_month_of_a_quarter(near_term, chained):
    forecast, evaluation = near_term["cpi"], near_term["cpi_evaluation"]
    row = chained().loc[("pi", pd.Period("2019Q3"))]
    adjusted = (forecast.headline() - (forecast.season * forecast.weights).sum(axis=1))["2019-04":"2019-09"]
    level = np.cumprod(1 + adjusted.to_numpy() / 100)
    assert row["value"] == pytest.approx(400 * np.log(level[3:].sum() / level[:3].sum()))
    index, paths = forecast.system.data["il_cpi"], evaluation.runs["out of sample"].paths
    errors = [
        400 * np.log((index[m - 1] + index[m] * (2 + paths.loc[m, 1] / 100)) / index[m - 1 : m + 1].sum())
        for m in paths.index[::3]
    ]
    assert (row["past errors"], row["stderr"]) == (9, pytest.approx(np.sqrt(np.mean(np.square(errors)))))


def test_a_quarter_whose_months_are_all_known_enters_exactly(near_term):
    reading = inflation_reading(near_term["cpi"], near_term["cpi_evaluation"], pd.Period("2019Q2"))
    assert reading.rmse == 0
    assert reading.condition("pi", scale=0.25, shift=1).value == pytest.approx(reading.value / 4 + 1)


def test_a_ragged_quarter_still_gets_both_conditions(chained):
    columns = ["value", "stderr", "combined"]
    pd.testing.assert_frame_equal(chained(DATA + "2019Q3,,,1\n")[columns], chained()[columns])


def test_published_growth_is_not_overruled(chained):
    with pytest.warns(qpm.QpmWarning, match="have dy for 2019Q3 already"):
        assert "dy" not in chained(DATA + "2019Q3,5,,1\n").index


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"growth": None, "inflation": None}, "needs `growth` or `inflation`"),
        ({"inflation": "pie"}, "no variable 'pie'"),
        ({"growth": {"variable": "dy", "shfit": 1}}, "a mapping with `variable`"),
        ({"quarters": 3}, "gives only 7. Start the evaluation earlier"),
        ({"quarters": 0}, "quarters should be"),
        ({"nowcast": None}, "needs `nowcast`"),
        (
            {"data": DATA.replace("2019", "2018")},
            "nowcast is of 2019Q3, but the quarterly forecast starts in 2018Q3",
        ),
        ({"data": DATA.partition("\n")[2]}, "Some of the data are real"),
    ],
)
def test_bad_chains(chained, options, message):
    with pytest.raises(qpm.QpmError, match=message):
        chained(**options)


def test_a_forecast_that_is_too_short_is_refused(near_term):
    forecast = near_term["cpi"]
    short = replace(
        forecast, projection=replace(forecast.projection, changes=forecast.projection.changes[:1])
    )
    with pytest.raises(qpm.DataError, match="does not reach 2019Q4"):
        inflation_reading(short, near_term["cpi_evaluation"], pd.Period("2019Q4"))


def test_one_study_runs_all_three_and_weights_each_figure_by_its_errors(tmp_path):
    """With white noise, the forecast is the precision-weighted mean of the model's and the near-term figure."""
    started(tmp_path, STUDY + CHAIN + "[forecast]\ndraws = 0\n")
    run_study(tmp_path / "study.toml", out=tmp_path / "out")
    conditions = pd.read_csv(tmp_path / "out" / "tables" / "chain.csv", comment="#")
    path = pd.read_csv(tmp_path / "out" / "tables" / "forecast.csv", index_col=0, comment="#")
    assert conditions[["variable", "quarter"]].sum(axis=1).tolist() == ["dy2019Q3", "pi2019Q3", "pi2019Q4"]
    for row in conditions.itertuples():
        mean, spread = {"dy": (3, 2), "pi": (2, 1.5)}[row.variable]
        expected = np.average([mean, row.value], weights=[spread**-2, row.stderr**-2])
        assert path.loc[row.quarter, row.variable] == pytest.approx(expected)
        assert row.combined == pytest.approx(expected)
    tables = {path.stem for path in (tmp_path / "out" / "tables").iterdir()}
    assert tables >= {
        "cpi_errors",
        "cpi_experiments",
        "nowcast_stepwise",
        "nowcast_dropped",
        "nowcast_revisions",
    }
    figures = {path.stem for path in (tmp_path / "out" / "figures").iterdir()}
    assert figures >= {"cpi", "cpi_hair", "cpi_experiments", "nowcast_contributions", "nowcast_histograms"}
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("GDP nowcast", "Monthly inflation", "Near-term conditions"))
    assert "simulated data" in page.lower()
