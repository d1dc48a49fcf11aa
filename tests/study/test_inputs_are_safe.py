"""A run never replaces or removes a file that it has read, and checks the study before it estimates."""

import errno
import os
from pathlib import Path

import pytest

import qpm
from qpm.study.results.publishing import prepare_folder, publish

RECORD = {"format": 1}
OLD = {"posterior.nc": b"old", "tables/a.csv": b"old", "tables/b.csv": b"old", "inputs/c/d.csv": b"old"}


def test_what_was_read_is_neither_replaced_nor_removed(tmp_path):
    publish(tmp_path, OLD, RECORD)
    read = [tmp_path / "tables" / ".." / name for name in ("posterior.nc", "tables/a.csv", "tables/b.csv")]
    with pytest.warns(qpm.QpmWarning, match="a.csv is an input of this run.*a.new.csv"):
        publish(tmp_path, {"tables/a.csv": b"new"}, RECORD, read=read)
    assert [path.read_bytes() for path in read] == [b"old"] * 3
    assert (tmp_path / "tables/a.new.csv").read_bytes() == b"new"
    assert not (tmp_path / "inputs").exists()


def test_a_users_file_that_equals_its_stored_copy_stays_theirs(tmp_path):
    (tmp_path / "inputs").mkdir()
    (mine := tmp_path / "inputs" / "data.csv").write_bytes(b"mine")
    publish(tmp_path, {"inputs/data.csv": b"mine", "report.html": b""}, RECORD, read=[mine])
    publish(tmp_path, {"report.html": b""}, RECORD)
    assert mine.read_bytes() == b"mine"


def test_the_last_results_as_inputs(study, folder, command):
    quick = "report.deck = false\n[estimation]\ness = 100\n[forecast]\ndraws = 0\n"
    assert command("run", study(quick), "--workers", 1)[0] == 0
    files = [folder / "results" / name for name in ("posterior.nc", "tables/posterior.csv")]
    before = [path.read_bytes() for path in files]
    compared = study(f"{quick}[forecast.previous]\nposterior = 'results/posterior.nc'")
    assert command("run", compared, "--posterior", files[0])[0] == 0
    assert command("run", compared, "--calibrated", "--params", files[1])[0] == 0
    for _ in range(2):
        status, output, _ = command("run", compared, "--seed", 2, "--workers", 1)
        assert (status, "posterior.new.nc" in output) == (0, True)
    assert files[0].read_bytes() == before[0]
    assert files[1].with_stem("posterior.kept").read_bytes() == before[1]
    new = qpm.load_posterior("results/posterior.new.nc").mean
    assert qpm.load_round("results").posterior.mean == new != qpm.load_posterior(files[0]).mean

    status, output, errors = command("run", study(f"{quick}previous = 'results'"))
    assert (status, "Estimating" in output, "--out" in errors) == (2, False, True)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("[responses]\nshocks = 'ee'", "Did you mean 'e'?"),
        ("[history]\ndecompose = 'yy'", "Did you mean 'y'?"),
        ("[forecast]\njudgment = 'absent.toml'", "absent.toml: no such file"),
        ("[history]\nsplit = ['2005Q1', 'soon']", "'soon' is not a date"),
        ("[forecast]\n[forecast.previous]\nstart = '2014Q5'", "previous.start: '2014Q5' is not a date"),
        ("[forecast]\n[forecast.previous]\ndata = 'old.csv'", "old.csv: no such file"),
        ("[style]\nlogo = 'ar.csv'", "cannot be read"),
        ("[report]\nstart = 2010\nend = '2009Q4'", "is after end"),
        ("[report]\ncommentary_file = 'words.txt'", "words.txt: no such file"),
    ],
)
def test_a_slip_costs_no_estimation(study, command, table, message):
    status, output, errors = command("run", study(f"[estimation]\n{table}"))
    assert (status, message in errors, "Estimating" in output) == (2, True, False), errors


def test_an_unwritable_folder_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def denied(path, *_):
        tries.append(Path(path).parent)
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch, pytest.raises(qpm.InputError, match="Access is denied"):
        patch.setattr(os, "open", denied)
        prepare_folder(tmp_path / "results")
    assert tries == [tmp_path]
