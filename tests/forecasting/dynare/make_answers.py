"""Write floor.json with Dynare, run by Octave: python make_answers.py [DYNARE_MATLAB_FOLDER].

Each case is the bundled Israel model with its rule cut off at a floor. The last starts from the state
that qpm smooths for 2015Q1 on the real data in ../shared, and is left out where those are absent.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import qpm
from qpm.files import BUNDLED

HERE = Path(__file__).resolve().parent
DATA = HERE.parents[3] / "shared" / "data" / "israel-observables.csv"
KEPT = ("i", "pi4", "y_gap", "z_gap")
RULE = re.compile(r"\[name='Policy rule'\]\s*i = (.*?);", re.DOTALL)
SHOCKS = "var e_demand; periods 1; values {}; var e_cost; periods 4; values {};"
FORESIGHT = """perfect_foresight_setup(periods=600);
perfect_foresight_solver(tolf=1e-11, tolx=1e-11, no_homotopy);
assert(oo_.deterministic_simulation.status);
paths = oo_.endo_simul(:, M_.maximum_lag + (1:24))';"""
OCCBIN = """occbin_setup;
occbin_solver(simul_periods=24, simul_check_ahead_periods=200);
paths = oo_.occbin.simul.piecewise;"""


def israel(declarations, rule):
    text = (BUNDLED / "israel.mod").read_text(encoding="utf-8").partition("\nshocks;")[0]
    return RULE.sub(rule, text.replace("model(linear);", f"{declarations}\nmodel;"))


def foreseen(rest):
    return israel("varexo cut;", r"i = max(0.1 - cut, \1);") + f"\nsteady;\n{rest}\n{FORESIGHT}"


def surprised():
    rule = r"wanted = \1;\n[name='rate', relax='elb'] i = wanted;\n[name='rate', bind='elb'] i = 0.1;"
    constraint = "occbin_constraints; name 'elb'; bind wanted < 0.1; relax wanted >= 0.1; end;"
    return (
        israel("var wanted;", rule)
        + f"\n{constraint}\nsteady;\nshocks(surprise); {SHOCKS.format(-5, -6)} end;\n{OCCBIN}"
    )


def state_in_2015():
    past = qpm.smooth(qpm.load_model("israel"), qpm.read_data(DATA).loc[:"2015Q1"]).variables
    lags = [(name, 0) for name in past] + [(name, lag) for name in ("pi", "pi_row") for lag in (1, 2)]
    return (
        "histval;\n"
        + "".join(f"{name}({-lag}) = {past[name].iloc[-1 - lag]:.17g};\n" for name, lag in lags)
        + "end;"
    )


def answer(text, dynare):
    save = "".join(
        f"fprintf(out, '%.12f ', paths(1:24, strcmp(M_.endo_names, '{name}')));\n" for name in KEPT
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.mod").write_text(
            f"{text}\nout = fopen('paths', 'w');\n{save}fclose(out);\n", encoding="utf-8"
        )
        script = f"addpath {dynare}; dynare job.mod"
        subprocess.run(["octave", "--no-gui", "-q", "--eval", script], cwd=folder, check=True)
        numbers = [float(word) for word in Path(folder, "paths").read_text(encoding="utf-8").split()]
    return {name: numbers[24 * place : 24 * place + 24] for place, name in enumerate(KEPT)}


if __name__ == "__main__":
    cases = {
        "foreseen": foreseen(f"shocks; {SHOCKS.format(-3, -5)} end;"),
        "dated": foreseen(f"shocks; {SHOCKS.format(-3, -5)} var cut; periods 6:600; values 0.35; end;"),
        "occbin": surprised(),
    }
    if DATA.is_file():
        cases["2015Q1"] = foreseen(state_in_2015())
    answers = {
        name: answer(text, sys.argv[1] if sys.argv[1:] else "/usr/lib/dynare/matlab")
        for name, text in cases.items()
    }
    (HERE / "floor.json").write_text(json.dumps(answers) + "\n", encoding="utf-8")
