"""Two rounds through studies, as a team runs them."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from openpyxl import Workbook

import qpm
from qpm.report.blocks import Text
from qpm.study.rounds.next_round import next_round
from qpm.study.sections.outlook import _forecast_alternatives, forecast

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
OLD_RELEASE = Path(__file__).parents[2] / "fixtures" / "results-0.1.0"
MODEL = """
var dy (long_name='Growth', units='% annualised') i; varexo e e_i; parameters rho; rho = 0.5;
model(linear); dy = 1 + rho*dy(-1) - 0.2*(i(+1) - 3) + e; i = 0.6*i(-1) + 1 + 0.1*dy + e_i; end;
shocks; var e; stderr 1; var e_i; stderr 0.3; end;
varobs dy i;
"""
STUDY = """
model = "m.mod"
data = { file = "data.csv", series = { adjusted = "sa(raw)", dy = "growth(adjusted)" } }
[forecast]
draws = 30
judgment = "judgment.xlsx"
variables = ["dy", "gdp"]
decompose = []
reporting = { gdp = "level(dy, adjusted)" }
scenarios.Slump = { judgment_sheet = "Slump" }
"""
SHEETS = {
    "Judgment": [
        ["date", "i", "dy"],
        ["known", "2020Q1"],
        ["note", "Hold"],
        ["2020Q1", 3],
        ["2020Q2", 3],
        [2021, None, 2.5],
    ],
    "Slump": [["date", "dy"], ["add_to", "baseline"], ["2020Q1", -1], ["2020Q2", -1]],
}


@pytest.fixture(autouse=True)
def without_figures(monkeypatch):
    """They take most of a run's time, and other tests draw them."""
    for module in (forecast, _forecast_alternatives):
        monkeypatch.setattr(module, "Chart", lambda name, *_: Text(name))
        for name in [name for name in vars(module) if name.endswith("_figure")]:
            monkeypatch.setattr(module, name, lambda *_, **__: None)


def raw_data():
    rng, index = np.random.default_rng(1), pd.period_range("2012Q1", "2020Q1", freq="Q", name="date")
    logs = np.cumsum(2 + rng.standard_normal(len(index))) / 400 + 0.02 * (index.quarter == 4)
    return pd.DataFrame({"raw": 100 * np.exp(logs), "i": 3 + 0.2 * rng.standard_normal(len(index))}, index)


def first_round(folder):
    folder.mkdir()
    (folder / "m.mod").write_text(MODEL, encoding="utf-8")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    raw_data()[:-1].to_csv(folder / "data.csv")
    book = Workbook()
    for name, rows in SHEETS.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "judgment.xlsx")
    return qpm.run(folder, command="forecast", out=folder / "results", workers=1)


def test_two_rounds_from_a_workbook(tmp_path):
    first = first_round(tmp_path / "one")
    archive = shutil.move(tmp_path / "one" / "results", tmp_path / "2020Q1")
    shutil.rmtree(tmp_path / "one")
    stored = qpm.load_round(archive)
    assert stored.forecast.path.equals(first.forecast.path)
    assert stored.forecast.draws.equals(first.forecast.draws)
    years = stored.tables["forecast_path"]["gdp"].groupby(lambda date: date.year).sum()
    assert_allclose(stored.tables["forecast_calendar"]["dy"], 100 * years.pct_change().loc[2020:], atol=1e-9)
    assert stored.tables["forecast_calendar"].at[2021, "dy"] == pytest.approx(2.5)

    later, two = raw_data(), tmp_path / "two"
    later.loc["2019Q4", "i"] += 0.5
    later.to_csv(tmp_path / "data.csv")
    assert "dropped i = 3 in 2020Q1" in repr(next_round(archive, two, data=tmp_path / "data.csv"))
    (two / "m.mod").write_text(
        MODEL.replace("rho = 0.5", "rho = 0.6").replace("0.2*", "0.3*"), encoding="utf-8"
    )
    added = '[[fix]]\nvariable = "i"\nvalues = { 2020Q3 = 0.1 }\nadd_to = "previous"\nnote = "Rise"'
    (two / "added.toml").write_text(added, encoding="utf-8")
    study = (two / "study.toml").read_text(encoding="utf-8")
    (two / "study.toml").write_text(
        f'{study}\n[forecast.scenarios.Rise]\njudgment = "added.toml"', encoding="utf-8"
    )
    second = qpm.run(two, command="forecast", out=two / "results", workers=1)

    published, table = stored.tables["forecast"], second.tables["changes"]
    for name in ("dy", "i", "gdp"):
        change = (second.tables["forecast"] - published)[name].dropna()
        causes = table.loc[name].drop(columns=["before", "after"])
        assert_allclose(table.loc[name, "before"], published[name], rtol=0, atol=0)
        assert_allclose(causes.sum(axis=1)[change.index], change, rtol=0, atol=1e-8)
    assert list(causes) == ["revised_data", "refitted", "new_data", "judgment", "parameters", "model"]
    steps = set(second.changes.decompose("dy", detail=True))
    assert {("revised_data", "i"), ("refitted", "dy"), ("new_data", "dy"), ("new_data", "i")} <= steps
    assert ("revised_data", "dy") not in steps
    assert not second.changes.causes["judgment"].any(axis=None)
    assert second.scenarios["Rise"].mean.at["2020Q3", "i"] == pytest.approx(published.at["2020Q3", "i"] + 0.1)
    assert second.scenarios.table("dy", difference=True).at["2020Q2", "Slump"] == pytest.approx(-1)

    # Figures that the stored inputs no longer give are still the ones compared with.
    for name in ("forecast", "forecast_path"):
        stored.tables[name].assign(i=9.0).rename_axis("date").to_csv(archive / "tables" / f"{name}.csv")
    third = qpm.run(two, command="forecast", out=two / "results", workers=1)
    assert_allclose(third.changes.causes["unexplained"]["i"]["2020Q1":], published["i"] - 9)
    assert any("other numbers than were published" in notice for notice in third.notices)


def test_a_folder_of_the_last_release_is_compared_with_as_published(tmp_path):
    study = f"model = '{OLD_RELEASE / 'ar.mod'}'\ndata = '{OLD_RELEASE / 'ar.csv'}'\n"
    study += f"[forecast]\ndraws = 0\ndecompose = []\nprevious = '{OLD_RELEASE / 'round'}'"
    (tmp_path / "study.toml").write_text(study, encoding="utf-8")
    results, old = (
        qpm.run(tmp_path, command="forecast", out=tmp_path / "out", workers=1),
        qpm.load_round(OLD_RELEASE / "round"),
    )
    name = old.forecast.mean.columns[0]
    for changes in (results.changes, results.forecast.changes_since(old)):
        assert list(changes.causes) == ["unexplained"]
        assert_allclose(
            changes.decompose(name)["unexplained"], (results.forecast.mean - old.forecast.mean)[name].dropna()
        )
    assert any("cannot be split by cause" in notice for notice in results.notices)


def test_a_study_starts_from_a_databank_and_scales_its_fan(tmp_path):
    (tmp_path / "m.mod").write_text(MODEL.replace("varobs dy i;", ""), encoding="utf-8")
    (tmp_path / "bank.csv").write_text("date,dy,i\n2019Q3,1,2\n2019Q4,4,2\n", encoding="utf-8")
    (tmp_path / "errors.csv").write_text("horizon,i\n1,0.7\n", encoding="utf-8")
    study = 'model = "m.mod"\n[forecast]\ninitial = "bank.csv"\nerrors = "errors.csv"\ndraws = 50\n[forecast.previous]'
    (tmp_path / "study.toml").write_text(study, encoding="utf-8")
    results = qpm.run(tmp_path, command="forecast", out=tmp_path / "out", workers=1)
    outlook, model = results.forecast, qpm.load_model(tmp_path / "m.mod")
    assert_allclose(outlook.mean, qpm.forecast(model, initial=tmp_path / "bank.csv", draws=0).mean)
    assert np.sqrt(
        ((outlook.draws.values[:, 0, 1] - outlook.mean["i"].iloc[0]) ** 2).mean()
    ) == pytest.approx(0.7)
    assert results.changes.after.at["2019Q4", "dy"] == 4


@pytest.mark.parametrize(
    ("keys", "message"),
    [("horizon = 601", "600"), ("draws = 1_000_000", "100"), ('previous = "nowhere"', "nowhere: no such"),
     ('previous = { folder = "x", start = "2019Q1" }', "leave out `start`"), ('reporting = { a = "dx" }', "'dx'"),
     ("target = { i = [3, 1] }", "lower edge first"), ('judgment_sheet = "A"', "no `judgment`"),
     ("errors = { j = [1] }", "no variable 'j'"), ('judgment = "old.toml"', "conflicts with the data"),
     ('scenarios.A = { judgment = "odd.toml" }', "Scenario 'A': .*no variable 'j'")],
)  # fmt: skip
def test_a_faulty_table_is_refused_before_the_estimation(tmp_path, monkeypatch, keys, message):
    monkeypatch.setattr("qpm.study.run.Run.estimate", lambda *_, **__: pytest.fail("It was estimated."))
    priors = "estimated_params; rho, beta_pdf, 0.5, 0.1; end;"
    (tmp_path / "m.mod").write_text(MODEL + priors, encoding="utf-8")
    raw_data().rename(columns={"raw": "dy"}).to_csv(tmp_path / "data.csv")
    for file, name in (("old", "i"), ("odd", "j")):
        text = f'[[fix]]\nvariable = "{name}"\nvalues = {{ 2019Q4 = 9 }}'
        (tmp_path / f"{file}.toml").write_text(text, encoding="utf-8")
    study = f'model = "m.mod"\ndata = "data.csv"\n[estimation]\n[forecast]\n{keys}'
    (tmp_path / "study.toml").write_text(study, encoding="utf-8")
    with pytest.raises(qpm.InputError, match=message):
        qpm.run(tmp_path, command="forecast", out=tmp_path / "out")
