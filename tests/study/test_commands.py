import hashlib
import json
import os
import re
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
import typer.main

import qpm
from qpm.cli.commands import _STUDY_COMMANDS, app
from qpm.cli.options import parse_defines
from qpm.report import document
from qpm.report.look import finishing
from qpm.study.file.reading import bundled_studies
from qpm.study.runner import run_study
from qpm.study.section import section_names
from qpm.study.selection import COMMANDS


def exact_posterior(y):
    """Mean and s.d. of rho in the AR(1), by quadrature."""
    rho = np.linspace(-0.99, 0.99, 4001)
    errors = ((y[1:, None] - rho * y[:-1, None]) ** 2).sum(axis=0) + (1 - rho**2) * y[0] ** 2
    weights = np.sqrt(1 - rho**2) * np.exp(-(errors + ((rho - 0.5) / 0.1) ** 2) / 2)
    mean = np.average(rho, weights=weights)
    return mean, np.sqrt(np.average((rho - mean) ** 2, weights=weights))


def response(out, horizon=1):
    return pd.read_csv(f"{out}/tables/responses.csv", index_col=[0, 1]).loc[("e", horizon), "y"]


def test_run_writes_every_output_with_the_right_posterior(study, folder, command):
    status, output, errors = command("run", study("[estimation]\nend = '2009Q4'\n[responses]\n[moments]"))
    assert (status, errors, "simulated" in output) == (0, "", False)
    out = folder / "results"
    summary = pd.read_csv(out / "tables" / "posterior.csv", index_col=0)
    mean, sd = exact_posterior(pd.read_csv("ar.csv")["y"].to_numpy()[:40])
    assert summary.loc["rho", ["mean", "sd"]].tolist() == pytest.approx([mean, sd], abs=0.1 * sd)
    assert response(out, 2) == pytest.approx(qpm.load_posterior(out / "posterior.nc").mean["rho"] ** 2)
    edges = pd.read_csv(out / "tables" / "responses_bands.csv", index_col=[0, 1, 2]).loc[("e", 1, "y")]
    assert edges[["q05", "q95"]].tolist() == pytest.approx(
        [mean - 1.645 * sd, mean + 1.645 * sd], abs=0.4 * sd
    )
    assert openpyxl.load_workbook(out / "results.xlsx")["posterior"]["B2"].value == pytest.approx(
        mean, abs=0.01
    )

    record = json.loads((out / "run.json").read_bytes())
    assert (record["format"], record["seed"], record["converged"]) == (1, 1, True)
    assert record["settings"]["estimation"]["end"] == "2009Q4"
    assert (
        record["inputs"][str(folder / "ar.csv")]
        == hashlib.sha256((folder / "ar.csv").read_bytes()).hexdigest()
    )
    files = {path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file()}
    assert files == {*record["outputs"], "run.json"}

    page = (out / "report.html").read_text(encoding="utf-8")
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert page.count("<img") == len(list((out / "figures").iterdir())) == 4
    assert "Persistence" in page


def test_a_seed_fixes_the_draws_and_a_posterior_can_be_reused(study, command):
    path = study("[estimation]\ness = 100")
    for out, options in {"a": ["--workers", 1], "b": ["--workers", 2], "c": ["--seed", 2]}.items():
        assert command("estimate", path, "--out", out, *options)[0] == 0
    first, same, other = (qpm.load_posterior(f"{out}/posterior.nc").mean["rho"] for out in "abc")
    assert first == same != other
    status, output, _ = command("irf", path, "--posterior", "c/posterior.nc", "--out", "c")
    assert (status, "Estimating" in output, "Notice" in output) == (0, False, False)
    assert response("c") == pytest.approx(other)
    _, output, _ = command("irf", study("[estimation]\nend = '2005Q1'"), "--posterior", "c/posterior.nc")
    assert "estimated on other data" in output
    status, _, errors = command("irf", "us", "--posterior", "c/posterior.nc")
    assert (status, "another model" in errors) == (2, True)


def test_a_model_file_stands_for_a_study(folder, command):
    (folder / "values.csv").write_text("name,value\nrho,0.25\n", encoding="utf-8")
    assert command("irf", "ar.mod", "--params", "values.csv", "-D", "drifting=1")[0] == 0
    assert response("results/irf") == 0.25
    assert "e_target" in (folder / "results/irf/tables/responses.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("given", [[], ["--data", "ar.csv"]])
def test_the_estimation_command_of_a_model_file_is_honoured(folder, command, given):
    with (folder / "ar.mod").open("a", encoding="utf-8") as file:
        file.write("estimation(datafile=ar, first_obs=11, nobs=20);")
    status, output, _ = command("estimate", "ar.mod", "--out", "out", *given)
    assert (status, "2002Q3 to 2007Q2" in output) == (0, True)
    mean, sd = exact_posterior(pd.read_csv("ar.csv")["y"].to_numpy()[10:30])
    assert qpm.load_posterior("out/posterior.nc").mean["rho"] == pytest.approx(mean, abs=0.1 * sd)


def test_the_implied_target_holds_the_other_parameters_at_their_estimates(study, folder):
    tables = (
        "[estimation]\ness = 100\n[implied_target]\ndefines.drifting = 1\ntarget = 'target'\ninflation = 'y'"
    )
    results = run_study(study(tables), out=folder / "out").results
    own = pd.read_csv(folder / "out" / "tables" / "implied_target_posterior.csv", index_col=0)["mean"]
    assert list(own.index) == ["stderr e_target"]
    model = qpm.load_model(
        folder / "ar.mod", defines={"drifting": 1}, params={**results.posterior.mean, **own}
    )
    expected = qpm.smooth(model, qpm.read_data(folder / "ar.csv")).variables
    assert np.allclose(results.implied_target.variables, expected)


def test_simulated_data_are_announced_on_the_console_and_every_figure(command, monkeypatch, tmp_path):
    stamps = []
    monkeypatch.setattr(finishing, "to_png", lambda figure: stamps.append(figure.get_suptitle()) or b"")
    status, output, _ = command("run", "--calibrated", "--workers", 1)
    assert (status, "simulated data" in output) == (0, True)
    assert stamps == ["simulated data"] * len(list((tmp_path / "results" / "figures").iterdir()))
    assert len(stamps) > 8


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("ar.mod", "rho*y(-1)", "rho*yy(-1)", r"ar.mod:14.*'yy'.*Did you mean 'y'"),
        ("ar.csv", "date,y", "date,output", r"no column 'y'.*ar.csv"),
        ("ar.mod", "rho*y(-1)", "4*rho*y(+1)", r"(?i)indetermina.*\by\b"),
        ("ar.mod", "normal_pdf, 0.5", "beta_pdf, 1.5", r"ar.mod:32.*beta"),
    ],
)
def test_bad_input_gives_a_short_message_and_status_2(study, folder, command, file, old, new, message):
    (folder / file).write_text(
        (folder / file).read_text(encoding="utf-8").replace(old, new), encoding="utf-8"
    )
    status, _, errors = command("run", study("[estimation]"))
    assert status == 2
    assert re.search(message, errors, re.DOTALL), errors
    assert len(errors.splitlines()) <= 8
    assert not (folder / "results").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run isreal", "Did you mean 'israel'?"),
        ("run ar.csv", "Give data with --data"),
        ("run missing.toml", "no such file"),
        ("estimate ar.mod", "names no data"),
        ("estimate ar.mod --data ra.csv", "ra.csv"),
        ("estimate ar.mod --calibrated", "--calibrated"),
        ("irf ar.mod --out ar.csv", "cannot be written"),
        ("irf ar.mod -D =1", "NAME=VALUE"),
        ("irf ar.mod --posterior ar.csv", "ar.csv"),
        ("irf ar.mod --data cpi=ar.csv", "no section 'cpi'"),
        ("irf ar.mod --seed -1", "--seed"),
        ("new here --from su", "Bundled:"),
    ],
)
def test_bad_arguments(folder, command, arguments, message):
    status, _, errors = command(*arguments.split())
    assert (status, message in errors) == (2, True), errors


def test_data_that_were_not_needed_get_a_notice(folder, command):
    status, output, _ = command("irf", "ar.mod", "--data", "ar.csv")
    assert (status, "ar.csv was not read" in output) == (0, True)


def test_a_model_file_gets_the_responses_of_its_stoch_simul(folder):
    text = (folder / "ar.mod").read_text(encoding="utf-8").replace("stderr 1;", "stderr 0.01;")
    (folder / "ar.mod").write_text(text + "stoch_simul(order=1, irf=3) y;", encoding="utf-8")
    shown = run_study(folder / "ar.mod", command="irf", out=folder / "out").results.responses
    assert shown.values.values.ravel() == pytest.approx([0.01, 0.005, 0.0025])
    assert response(folder / "out") == 0.5


def test_a_fault_of_ours_gives_status_1_and_no_traceback(folder, command, monkeypatch):
    monkeypatch.setattr(document.Document, "add", lambda *_: 1 / 0)
    status, _, errors = command("irf", "ar.mod")
    assert (status, "ZeroDivisionError" in errors, "Traceback" in errors) == (1, True, False)


def test_defines_are_typed():
    given = ["a=1", "b=0.5", "c", "d=text", 'e="1"', "f=[1, 2]", "g=false"]
    assert parse_defines(given) == {"a": 1, "b": 0.5, "c": 1, "d": "text", "e": "1", "f": [1, 2], "g": False}


def test_every_command_has_its_section_and_default_study():
    assert COMMANDS.keys() == {*_STUDY_COMMANDS, "data"}
    for section, default in COMMANDS.values():
        assert section in (None, *section_names())
        assert default in bundled_studies()


def test_the_commands_and_flags_that_scripts_rely_on_are_kept():
    commands = typer.main.get_command(app).commands
    shared = "data out seed sheet header define params judgment posterior calibrated workers"
    kept = dict.fromkeys(
        ["run", "estimate", "smooth", "irf", "forecast", "evaluate", "policy", "gmm", "cpi", "nowcast"],
        shared,
    )
    kept |= {"new": "from", "check": "define params draws seed export", "data": ""}
    for name, flags in kept.items():
        found = {flag[2:] for option in commands[name].params for flag in option.opts if flag[:2] == "--"}
        assert found >= set(flags.split()), name


def test_ctrl_c_gives_status_130_and_says_where_the_posterior_is(study, command, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(document.Document, "tables", interrupt)
    status, _, errors = command("run", study("[estimation]\ness = 100"), "--out", "my results")
    assert status == 130
    assert qpm.load_posterior(re.search('--posterior "(.*)"', errors)[1]).names == ("rho",)


def test_qpm_data_check_takes_a_data_file_alone(folder, command):
    assert command("data", "check", "ar.csv")[0] == 0
    assert len(pd.read_csv("results/data/tables/data.csv")) == 60


def test_hebrew_and_spaces_in_paths_in_an_ascii_locale(folder):
    (home := folder / "תחזית 2024").mkdir()
    text = (folder / "ar.mod").read_text(encoding="utf-8").replace("Output", "תוצר")
    (home / "מודל שלי.mod").write_text(text, encoding="utf-8")
    arguments = [sys.executable, "-m", "qpm", "irf", home / "מודל שלי.mod", "--out", home / "תוצאות"]
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(arguments, capture_output=True, env=os.environ | locale)
    assert done.returncode == 0, done.stderr
    page = (home / "תוצאות" / "report.html").read_text(encoding="utf-8")
    assert ("מודל שלי" in page, "תוצר" in page) == (True, True)


def test_help_imports_nothing_heavy():
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "qpm", "--help"], capture_output=True)
    assert b"nowcast" in done.stdout
    assert not re.search(rb"\| +(numpy|pandas|pydantic|matplotlib|symengine)\s", done.stderr)
