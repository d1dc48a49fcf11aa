import shutil
import tomllib

import numpy as np
import openpyxl
import pandas as pd
import pytest

import qpm
from qpm.study.rounds.next_round import next_round

STUDY = """title = "The round of 2014Q3"
model = "ar.mod"  # ours
data = "old.csv"
[estimation]
end = "2014Q2"
ess = 100
[history]
split = "2014Q2"
[forecast]
horizon = 8
draws = 20
judgment = "judgment.xlsx"
[report]
commentary = "Of that quarter"
deck = false
"""


def write_judgment(path, values):
    book = openpyxl.Workbook()
    for row in [("date", "y"), *values.items()]:
        book.active.append(row)
    book.save(path)


def test_two_rounds_from_a_judgment_workbook(folder, command):
    (work := folder / "work").mkdir()
    data = pd.read_csv("ar.csv", index_col=0)
    data.iloc[:-2].to_csv(work / "old.csv")
    data.iloc[:-1].assign(y=lambda old: old["y"] + 0.1 * (old.index == "2014Q2")).to_csv("new.csv")
    shutil.copy("ar.mod", work)
    (work / "study.toml").write_text(STUDY, encoding="utf-8")
    write_judgment(work / "judgment.xlsx", {"2014Q3": 1.0, "2015Q1": -0.5})
    first = qpm.run(work, command="forecast", out=work / "results", workers=1)
    shutil.move(work / "results", "archive")
    shutil.rmtree(work)

    status, output, errors = command("next", "archive", "second", "--data", "new.csv")
    assert (status, "dropped y = 1 in 2014Q3" in output) == (0, True), output + errors
    text = (folder / "second/study.toml").read_text(encoding="utf-8")
    written = tomllib.loads(text)
    assert (written["title"], written["forecast"]["start"]) == ("The round of 2014Q4", "2014Q4")
    assert written["estimation"] == {"end": "2014Q3", "ess": 100, "warm_start": "../archive/posterior.nc"}
    assert (written["history"]["split"], "commentary" in written["report"]) == (["2014Q2"], False)
    assert sorted(path.name for path in (folder / "second").iterdir()) == [
        "ar.mod",
        "judgment.xlsx",
        "study.toml",
    ]
    assert command("next", "archive", "second")[0] == 2

    model = folder / "second/ar.mod"
    model.write_text(
        model.read_text(encoding="utf-8").replace("target = 0;", "target = 0.2;"), encoding="utf-8"
    )
    second = qpm.run("second", command="forecast", out="second/results", workers=1)
    change = second.changes.table("y")
    assert change["before"].tolist() == first.forecast.mean["y"].tolist()
    assert np.abs(change.drop(columns="after").sum(axis=1) - change["after"]).max() < 1e-8
    assert second.changes.decompose("y").loc["2014Q2", "revised_data"] == pytest.approx(0.1)
    assert (change[["new_data", "parameters", "model"]].abs().max() > 1e-6).all()
    assert second.forecast.mean.loc["2015Q1", "y"] == pytest.approx(-0.5)

    # The second round holds what it needs of the first, and a third holds no more than the second.
    shutil.rmtree("archive")
    assert qpm.load_round("second/results").changes.table("y").equals(change)
    third = next_round("second/results", "third")
    assert "still the last round's" in third.notes[-1]
    assert sorted(path.name for path in third.files) == ["ar.mod", "judgment.xlsx", "new.csv", "study.toml"]


def test_the_start_follows_the_data_and_not_one_series_that_runs_ahead(study, folder):
    qpm.run(study("[forecast]\nstart = '2014Q1'\ndraws = 0\n[report]\ndeck = false"), out=folder / "out")

    def start(name, **options):
        new = next_round(folder / "out", folder / name, **options)
        return tomllib.loads(new.path.read_text(encoding="utf-8"))["forecast"]["start"]

    pd.read_csv(folder / "ar.csv").assign(y=lambda it: it["y"][:-1], other=1).to_csv(
        folder / "new.csv", index=False
    )
    assert [start("a"), start("b", data=folder / "new.csv"), start("c", start="2014Q3")] == [
        "2014Q2",
        "2014Q4",
        "2014Q3",
    ]
    with pytest.raises(qpm.InputError, match="cannot start in 2013Q4"):
        start("d", start="2013Q4")
    with pytest.raises(qpm.InputError, match="belongs to the last round"):
        start("out")


def test_a_round_without_a_forecast_has_no_next(folder, command):
    command("irf", "ar.mod", "--out", "out")
    status, _, errors = command("next", "out", "new")
    assert (status, "holds no dated forecast" in errors) == (2, True)


def test_a_template_is_written_once_and_reads_as_judgment(study, folder, command):
    path = study("[forecast]\ndraws = 0\n[report]\ndeck = false")
    assert command("template", path)[0] == 0
    assert "2015Q1" in [row[0] for row in openpyxl.load_workbook("judgment.xlsx").worksheets[0].values]
    status, _, errors = command("template", path)
    assert (status, "no judgment is written over" in errors) == (2, True)
    assert command("forecast", path, "--judgment", "judgment.xlsx")[0] == 0
