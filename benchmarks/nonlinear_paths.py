"""Nonlinear paths against Dynare's solver on Octave: speed, growth with the horizon, and public files.

Dynare is timed on `perfect_foresight_solver` alone, at its default tolerances, after a first run. qpm is timed on
all of `simulate`, steady state included, also after a first run. QPM_PUBLIC_FILES is as in cases.py.
"""

import os
import re
import shutil
import subprocess
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import qpm
from benchmarks.cases import public
from benchmarks.timing import Row, in_turns
from qpm.files import BUNDLED

DYNARE = Path(os.environ.get("DYNARE_PATH", "/usr/lib/dynare/matlab"))
MODELS = Path(__file__).resolve().parents[1] / "tests/nonlinear/models"
PUBLIC = [
    "Solow_model/Solow_SS_transition",
    "Solow_model/Solow_growth_rate_changes",
    "Solow_model/Solow_nonstationary",
    "Ramsey_Cass_Koopmans/Ramsey_Cass_Koopmans",
    "Stock_SIR_2020/Stock_SIR_2020",
    "Gali_2015/Gali_2015_chapter_5_commitment_ZLB",
    "Guerrieri_Iacoviello_2015/Guerrieri_Iacoviello_2015_rbc",
    "Guerrieri_Iacoviello_2015/Guerrieri_Iacoviello_2015_nk",
]
SOLVER = re.compile(r"^\s*(perfect_foresight_solver|occbin_solver)\b[^;]*;", re.MULTILINE)
FORESEEN = """assert(oo_.deterministic_simulation.status);
answer = oo_.endo_simul(1:M_.orig_endo_nbr, M_.maximum_lag + (1:options_.periods))';"""
SAVE = "save -ascii -double answer.txt answer"
SURPRISED = "answer = oo_.occbin.simul.piecewise(:, 1:M_.orig_endo_nbr);"
# Dynare's Newton steps diverge on the whole shock, so it is let in by stages.
IN_STAGES = """whole = oo_.exo_simul; options_.dynatol.f = 2e-8; options_.simul.maxit = 12;
for share = (1:8) / 8
  oo_.exo_simul = share * whole; perfect_foresight_solver;
end"""
TIMED = """answer = zeros(1, 3);
for turn = 1:3
  perfect_foresight_setup; started = tic; perfect_foresight_solver; answer(turn) = toc(started);
  assert(oo_.deterministic_simulation.status);
end"""


def from_dynare(text: str, script: str) -> np.ndarray:
    """The matrix `answer` that an Octave script leaves, after Dynare has run this model file."""
    with TemporaryDirectory() as folder:
        Path(folder, "job.mod").write_text(text, encoding="utf-8")
        job = f"addpath {DYNARE}\ndynare job.mod nolog\n{script}\n{SAVE}"
        Path(folder, "ask.m").write_text(job, encoding="utf-8")
        subprocess.run(["octave", "--no-gui", "-q", "ask.m"], cwd=folder, check=True, capture_output=True)
        return np.loadtxt(Path(folder, "answer.txt"), ndmin=2)


def loaded(text: str):
    with TemporaryDirectory() as folder:
        Path(folder, "job.mod").write_text(text, encoding="utf-8")
        return qpm.load_model(Path(folder, "job.mod"))


def own_cases(periods: int) -> dict[str, str]:
    """Three model files, each with a simulation of so many periods."""
    convex, capital = ((MODELS / f"{name}.inc").read_text(encoding="utf-8") for name in ("convex", "capital"))
    israel = (BUNDLED / "israel.mod").read_text(encoding="utf-8").partition("\nshocks;")[0]
    israel = re.sub(r"(\[name='Policy rule'\]\s*i =)(.*?);", r"\1 max(0.1, \2);", israel, flags=re.DOTALL)
    texts = {
        "growth": f"{capital} endval; a = 1.3; end; steady;",
        "convex": f"{convex} shocks; var e_y; periods 1:4; values -1.5; end;",
        "Israel with a floor": israel.replace("model(linear);", "model;")
        + "initval; i = 5; pi = 2; end; steady;"
        + "shocks; var e_demand; periods 1; values -3; var e_cost; periods 4; values -5; end;",
    }
    solve = f"\nperfect_foresight_setup(periods={periods});\nperfect_foresight_solver(noprint);\n"
    return {name: text + solve for name, text in texts.items()}


def speed(periods: int = 400) -> list[Row]:
    rows = []
    for name, text in own_cases(periods).items():
        model = loaded(text)
        times = in_turns({size: partial(qpm.simulate, model, periods=size * periods) for size in (1, 8)}, 5)
        rows.append((f"Nonlinear path, {name}, {periods} periods", 1e3 * times[1], "ms", ""))
        rows.append(("  time per period, at 8 times the horizon", times[8] / times[1] / 8, "times", "< 1.5"))
        if has_dynare():
            theirs = float(np.median(from_dynare(text, TIMED)))
            rows.append(("  Dynare's solver on Octave takes", theirs / times[1], "times as long", ">= 5"))
    return rows


def public_gap(file: Path) -> float:
    """The largest difference from Dynare, which runs the file to its first solver with tight tolerances."""
    text = file.read_text(encoding="utf-8", errors="replace")
    text = re.sub(r"(?m)^\s*write_latex[^;]*;", "", text)
    text = re.sub(r"(?m)^\s*steady\s*;", "steady(tolf=1e-12);", text)

    def and_stop(solver: re.Match) -> str:  # macros may decide which solver comes first
        answer = SURPRISED if "occbin" in solver[1] else FORESEEN
        return f"\noptions_.dynatol.f = 1e-11;\n{solver[0]}\nverbatim;\n{answer}\n{SAVE}\nquit\nend;\n"

    theirs = from_dynare(SOLVER.sub(and_stop, text), "")
    return float(np.abs(qpm.simulate(qpm.load_model(file)).variables.to_numpy() - theirs).max())


def credibility_gap(folder: Path) -> float:
    """Five known quarters of weak demand. Dynare gets the model from `save_model`, and solves 200 periods."""
    file = folder / "model-source/endogenous-credibility.model"
    model = qpm.load_model(file, params=folder / "run01_createModel.m")
    with TemporaryDirectory() as scratch:
        qpm.save_model(model, Path(scratch, "saved.mod"))
        text = Path(scratch, "saved.mod").read_text(encoding="utf-8").partition("stoch_simul")[0]
    text += "steady; shocks; var shk_y_gap; periods 1:5; values -1.2; end;"
    theirs = from_dynare(f"{text} perfect_foresight_setup(periods=200);\n", f"{IN_STAGES}\n{FORESEEN}")
    judgment = {"shock": [{"shock": "shk_y_gap", "start": 1, "values": [-1.2] * 5, "known": 1}]}
    ours = qpm.forecast(model, judgment=judgment, horizon=40, draws=0, method="nonlinear").mean
    return float(np.abs(ours.to_numpy() - theirs[:40]).max())


def agreement() -> list[Row]:
    if "QPM_PUBLIC_FILES" not in os.environ or not has_dynare():
        return []
    files = [public(f"JohannesPfeifer/DSGE_mod/{name}.mod") for name in PUBLIC]
    gaps = {file.stem: public_gap(file) for file in files if file.is_file()}
    if (folder := public("OGResearch/cnb-iris-workshop/endogenous-credibility")).is_dir():
        gaps["endogenous credibility"] = credibility_gap(folder)
    return [
        (f"Largest difference from Dynare's path, {name}", gap, "", "< 1e-6") for name, gap in gaps.items()
    ]


def has_dynare() -> bool:
    return bool(shutil.which("octave")) and DYNARE.is_dir()


def measure() -> list[Row]:
    return speed() + agreement()
