import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qpm
from qpm.study.calls import load_study, run
from qpm.study.file.reading import bundled_studies, read_study
from qpm.study.file.writing import study_content, study_text
from qpm.study.rounds.loading import load_round

RELEASED = Path(__file__).parents[1] / "fixtures" / "results-0.1.0" / "round"
JUDGMENT = "[[fix]]\nvariable = 'y'\nvalues = { 2015Q2 = 1.5 }"
TABLES = "[estimation]\ness = 100  # a quick one\n[history]\ndraws = 0\n[forecast]\ndraws = 40\n"


def tables_in(folder):
    return {path.name: path.read_bytes() for path in (folder / "tables").iterdir()}


@pytest.fixture
def scattered(folder):
    """A study whose model includes a file from another folder, and whose other files lie elsewhere again."""
    for name in ("work/models", "work/parts", "work/study", "desk"):
        (folder / name).mkdir(parents=True)
    (folder / "work/parts/values.inc").write_text("rho_target = 0.8;", encoding="utf-8")
    text = (
        (folder / "ar.mod")
        .read_text(encoding="utf-8")
        .replace("model(", '@#include "../parts/values.inc"\nmodel(')
    )
    (folder / "work/models/ar.mod").write_text(text, encoding="utf-8")
    shutil.move(folder / "ar.csv", folder / "desk/AR.csv")
    (folder / "work/study/ar.csv").write_text("name,value\nstderr e,1.25\n", encoding="utf-8")
    (folder / "desk/study.toml").write_text(JUDGMENT, encoding="utf-8")
    (folder / "work/study/study.toml").write_text(f"model = '../models/ar.mod'\n{TABLES}", encoding="utf-8")
    return folder


def test_a_moved_round_gives_the_same_numbers_without_its_inputs(scattered, command):
    given = {"data": "desk/AR.csv", "params": "work/study/ar.csv", "judgment": "desk/study.toml"}
    first = run("work/study", out="out", seed=7, workers=1, **given)
    shutil.move("out", moved := scattered / "archive" / "2015 Q1")
    shutil.rmtree("work")
    shutil.rmtree("desk")
    assert "# a quick one" in (moved / "inputs/study.toml").read_text(encoding="utf-8")

    with warnings.catch_warnings():
        warnings.simplefilter("error", qpm.QpmWarning)
        again = load_round(moved)
        assert "forecast" in repr(again)
        assert np.array_equal(again.forecast.draws, first.forecast.draws)
        assert again.history.variables.equals(first.history.variables)
    assert np.array_equal(again.posterior.values, first.posterior.values)
    assert again.tables["forecast"].equals(first.tables["forecast"])
    assert (again.findings, again.policy, again.gmm) == (first.findings, None, {})
    assert load_study(moved).model.params["rho_target"] == 0.8

    status, output, _ = command("run", moved, "--out", "again", "--workers", 1)
    assert (status, "Estimating" in output, "outside" in output) == (0, False, False)
    assert tables_in(scattered / "again") == tables_in(moved)
    assert (scattered / "again/inputs/study.toml").read_bytes() == (moved / "inputs/study.toml").read_bytes()


def test_a_round_of_a_model_file_is_run_again_by_its_own_command(folder, command):
    with (folder / "ar.mod").open("a", encoding="utf-8") as file:
        file.write("estimation(datafile=ar, first_obs=11, nobs=20);")
    assert command("smooth", "ar.mod", "--out", "results", "-D", "drifting=1")[0] == 0
    for name in ("ar.mod", "ar.csv"):
        (folder / name).unlink()
    assert command("run", "results")[0] == 0
    assert tables_in(folder / "results/smooth") == tables_in(folder / "results")
    status, _, errors = command("run", "results", "--out", "results")
    assert (status, "--out" in errors) == (2, True)


def test_changes_to_a_stored_round_are_noticed(study, folder):
    run(study("[forecast]\ndraws = 0"), out=folder / "out")
    model = folder / "out/inputs/ar.mod"
    model.write_text(model.read_text(encoding="utf-8").replace("rho = 0.5", "rho = 0.6"), encoding="utf-8")
    with pytest.warns(qpm.QpmWarning) as caught:
        _ = load_round(folder / "out").forecast
    assert "ar.mod has been changed" in str(caught[0].message)
    assert "differs from what qpm" in str(caught[-1].message)


def test_a_folder_of_the_first_release_opens_for_what_it_holds(command):
    earlier = load_round(RELEASED)
    rho, last = earlier.posterior.mean["rho"], earlier.history.variables["y"].iloc[-1]
    assert earlier.forecast.mean["y"].to_numpy() == pytest.approx(last * rho ** np.arange(1, 7))
    assert earlier.forecast.mean.index.equals(pd.period_range("2020Q1", periods=6, freq="Q"))
    assert list(earlier.forecast.shocks) == list(earlier.history.shocks) == ["e", "u"]
    lower, upper = earlier.forecast.bands()
    assert ((lower < earlier.forecast.mean) & (earlier.forecast.mean < upper)).all(axis=None)
    assert all(len(table) for table in earlier.tables.values())
    status, _, errors = command("run", RELEASED)
    assert (status, "before results held their inputs" in errors) == (2, True)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (None, "has no run.json"),
        ("{", "damaged"),
        ({"format": 1}, "damaged"),
        ({"format": 2}, "newer qpm"),
        ({"format": 1, "round": {"format": 2}}, "newer qpm"),
    ],
)
def test_what_is_not_a_round(tmp_path, record, message):
    if record:
        (tmp_path / "run.json").write_text(json.dumps(record) if record != "{" else record, encoding="utf-8")
    with pytest.raises(qpm.InputError, match=message):
        load_round(tmp_path)


@pytest.mark.parametrize("name", bundled_studies())
def test_every_bundled_study_is_written_as_it_reads(name, tmp_path):
    study = read_study(name)
    (tmp_path / "study.toml").write_text(text := study_text(study, Path.as_posix), encoding="utf-8")
    assert study_content(read_study(tmp_path), str) == study_content(study, str)
    assert text.partition("\n")[0] == study.text.partition("\n")[0]
