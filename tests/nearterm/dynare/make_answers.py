"""Write answers.json with Dynare, run by Octave: python make_answers.py [DYNARE_MATLAB_FOLDER].

The responses come from the bundled monthly model, unchanged. The path at the bound is Dynare's
perfect-foresight solution with the rule cut off at zero.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from qpm.files import BUNDLED

MODEL = (BUNDLED / "israel-monthly.mod").read_text(encoding="utf-8")
SWITCHES = {
    "complete": {},
    "market anchor": {"market_anchor": 1, "risk_premium": 0},
    "sparse": {"has_homes": 0, "has_fuel": 0, "has_y": 0, "has_ius": 0, "has_pimp": 0, "has_clothing": 0},
}
SHOCKS = ("e_pi", "e_pe", "e_i", "e_dfx", "e_housing")
MONTHS = 30


def dynare(text, defines, result):
    toolbox = sys.argv[1] if len(sys.argv) > 1 else "/usr/lib/dynare/matlab"
    switches = " ".join(f"-D{name}={value}" for name, value in defines.items())
    script = f"addpath {toolbox}; dynare model {switches}; dlmwrite('out.csv', {result}, 'precision', 12)"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.mod").write_text(text, encoding="utf-8")
        subprocess.run(
            ["octave", "--no-gui", "-q", "--eval", script], cwd=folder, check=True, capture_output=True
        )
        return np.loadtxt(Path(folder, "out.csv"), delimiter=",").round(10).tolist()


def responses(defines):
    text = f"{MODEL}\nsteady;\nstoch_simul(order=1, irf={MONTHS}, nomoments, nofunctions, nograph) headline;"
    rows = ";".join(f"oo_.irfs.headline_{shock}" for shock in SHOCKS)
    return {
        "defines": defines,
        "headline": dict(zip(SHOCKS, dynare(text, defines, f"[{rows}]"), strict=True)),
    }


def at_the_bound():
    text = re.sub(r"(name='Policy rule'[^]]*\]\s*i =)(.*?);", r"\1 max(0, \2);", MODEL, flags=re.DOTALL)
    text = text.replace("model(linear);", "r_bar = -1.9;\nmodel;")
    text += """
    initval; i = 0.1; ius = 0.1; pe = 2; r_anchor = -1.9; end;
    steady;
    shocks; var e_dfx; periods 1; values -8; end;
    perfect_foresight_setup(periods=3000);
    perfect_foresight_solver(tolf=1e-11, tolx=1e-11, no_homotopy);
    assert(oo_.deterministic_simulation.status);
    """
    names = ("headline", "i", "dfx")
    rows = ";".join(f"oo_.endo_simul(strcmp(M_.endo_names, '{name}'), 2:49)" for name in names)
    return dict(zip(names, dynare(text, {"risk_premium": 0}, f"[{rows}]"), strict=True))


if __name__ == "__main__":
    answers = {
        "responses": {name: responses(given) for name, given in SWITCHES.items()},
        "bound": at_the_bound(),
    }
    Path(__file__).with_name("answers.json").write_text(json.dumps(answers) + "\n", encoding="utf-8")
