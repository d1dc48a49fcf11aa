import errno
import json
from itertools import count
from pathlib import Path

import pytest

import qpm
from qpm import InputError, QpmError, QpmWarning
from qpm.study.results.publishing import prepare_folder, publish
from qpm.study.runner import run_study

OLD = {"report.html": b"old", "tables/a.csv": b"old", "figures/gone.png": b"old", "results.xlsx": b"old"}
NEW = {"report.html": b"new", "tables/a.csv": b"new", "tables/b.csv": b"new", "results.xlsx": b"new"}
RECORD = {"format": 1}
QUICK = "[estimation]\ness = 100\n"


@pytest.fixture
def fail_late(study, command, monkeypatch):
    """Run a study that fails after its estimation."""

    def fail(*_, **__):
        raise InputError("Too soon.")

    def run():
        with monkeypatch.context() as patch:
            patch.setattr("qpm.study.runner.outputs", fail)
            return command("run", study(QUICK))

    return run


def contents(folder, *, hidden=True):
    paths = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {
        name: path.read_bytes()
        for name, path in paths.items()
        if name != "run.json" and (hidden or name[0] != ".")
    }


def test_a_run_replaces_the_last_and_leaves_users_files(tmp_path):
    publish(tmp_path, OLD, RECORD)
    (tmp_path / "tables" / "mine.csv").write_bytes(b"mine")
    publish(tmp_path, NEW, RECORD)
    assert contents(tmp_path) == NEW | {"tables/mine.csv": b"mine"}


def test_files_that_the_user_changed_or_made_are_kept(tmp_path):
    publish(tmp_path, OLD, RECORD)
    for name in ("results.xlsx", "tables/b.csv", "figures/gone.png"):
        (tmp_path / name).write_bytes(b"mine")
    with pytest.warns(QpmWarning, match="kept as"):
        publish(tmp_path, NEW, RECORD)
    kept = {"results.kept.xlsx", "tables/b.kept.csv", "figures/gone.png"}
    assert contents(tmp_path) == NEW | dict.fromkeys(kept, b"mine")


def test_a_run_without_a_posterior_does_not_delete_the_last(tmp_path):
    publish(tmp_path, {"posterior.nc": b"dear"}, RECORD)
    with pytest.warns(QpmWarning, match="posterior.earlier.nc"):
        publish(tmp_path, NEW, RECORD)
    assert contents(tmp_path) == NEW | {"posterior.earlier.nc": b"dear"}


def test_a_record_cannot_have_files_outside_the_folder_removed(tmp_path):
    publish(tmp_path / "out", OLD, RECORD)
    (tmp_path / "thesis.txt").write_bytes(b"old")
    record = json.loads((tmp_path / "out" / "run.json").read_bytes())
    digest = record["outputs"]["report.html"]
    record["outputs"] |= {"../thesis.txt": digest, str(tmp_path / "thesis.txt"): digest}
    (tmp_path / "out" / "run.json").write_text(json.dumps(record), encoding="utf-8")
    publish(tmp_path / "out", NEW, RECORD)
    assert (tmp_path / "thesis.txt").exists()


def test_results_of_a_newer_format_are_left_alone(tmp_path):
    (tmp_path / "run.json").write_bytes(b'{"format": 2}')
    with pytest.raises(InputError, match="newer qpm"):
        prepare_folder(tmp_path)


class Killed(BaseException):
    pass


def test_a_run_cut_off_at_any_rename_leaves_one_run_whole(tmp_path, monkeypatch):
    replace, seen = Path.replace, []
    for fatal in range(2 * len(NEW) + 2):
        folder, renames = tmp_path / str(fatal), count()
        publish(folder, OLD, RECORD)

        def dying(path, target, renames=renames, fatal=fatal):
            if next(renames) == fatal:
                raise Killed
            return replace(path, target)

        with monkeypatch.context() as patch, pytest.raises(Killed):
            patch.setattr(Path, "replace", dying)
            publish(folder, NEW, RECORD)
        assert set(contents(folder, hidden=False).values()) <= {b"old", b"new"}
        prepare_folder(folder)
        seen.append(contents(folder))
        assert json.loads((folder / "run.json").read_bytes())["outputs"].keys() == seen[-1].keys()
    assert seen == [OLD] * (len(NEW) + 1) + [NEW] * (len(NEW) + 1)


def test_a_workbook_open_in_excel_costs_nothing(study, folder, monkeypatch):
    out, replace = folder / "out", Path.replace
    publish(out, OLD, RECORD)

    def locked(path, target):
        if target == out / "results.xlsx":
            raise PermissionError(errno.EACCES, "in use")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(QpmError, match=r"open in another program\? The new one is results.new.xlsx"):
        run_study(study(QUICK), out=out)
    assert qpm.load_posterior(out / "posterior.nc").names == ("rho",)
    assert (out / "results.xlsx").read_bytes() == b"old"
    assert (out / "results.new.xlsx").read_bytes()[:2] == b"PK"


def test_a_full_disk_costs_neither_the_posterior_nor_earlier_results(study, folder, command, monkeypatch):
    out, replace = folder / "out", Path.replace
    publish(out, OLD, RECORD)
    (folder / "temp").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder / "temp"))

    def full(path, target):
        if path.is_relative_to(out):
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", full)
    status, _, errors = command("run", study(QUICK), "--out", out)
    assert status == 1
    assert "No space left on device" in errors
    assert qpm.load_posterior(errors.partition("--posterior ")[2].strip()).names == ("rho",)
    assert contents(out) == OLD


def test_a_failure_after_estimation_keeps_the_posterior_and_the_next_run_resumes(
    study, folder, command, fail_late
):
    publish(folder / "results", OLD, RECORD)
    status, _, errors = fail_late()
    assert (status, "soon" in errors) == (2, True)
    assert contents(folder / "results").items() > OLD.items()
    kept = qpm.load_posterior(errors.partition("--posterior ")[2].strip())
    status, output, _ = command("run", study(QUICK))
    assert (status, "resumes" in output) == (0, True)
    assert (qpm.load_posterior("results/posterior.nc").values == kept.values).all()
    assert not (folder / "results" / "unfinished").exists()


def test_a_checkpoint_for_other_data_is_not_used(study, command, fail_late):
    fail_late()
    status, output, _ = command("run", study(QUICK + "end = '2009Q4'"))
    assert (status, "resumes" in output, "another model, data or settings" in output) == (0, False, True)
