"""Write answers.json with Dynare, run by Octave: python make_answers.py [DYNARE_MATLAB_FOLDER]."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from qpm.files import BUNDLED

HERE = Path(__file__).parent
RESPONSES = "answer = oo_.irfs;"
SIMULATE = "stoch_simul(order=1, irf=12, nograph, noprint) pi y i de;"
MOMENTS = """stoch_simul(order=1, irf=0, ar=3, conditional_variance_decomposition=[1 4], nograph);
answer.covariance = oo_.var;
answer.autocorrelation = cell2mat(cellfun(@diag, oo_.autocorr, 'UniformOutput', false));
answer.shares = oo_.variance_decomposition/100;
answer.shares_ahead = oo_.conditional_variance_decomposition;"""
SIMPLE_RULE = """optim_weights; pi 1; y 0.5; di 2; end;
osr_params on_i on_pi on_y;
osr(irf=0, nograph, noprint, optim=('TolFun', 1e-12));
answer = oo_.osr;"""
CASES = {
    "discretion": (HERE / "two_instruments.mod", "", RESPONSES),
    "commitment": (HERE / "two_instruments.mod", "-Dcommit=1", RESPONSES),
    "ramsey": (HERE / "price_costs.mod", "", RESPONSES + "\nanswer.steady_state = oo_.steady_state(1:6);"),
    "moments": (HERE / "taylor.mod", "", MOMENTS),
    "simple": (HERE / "taylor.mod", "", SIMPLE_RULE),
    "segal": (BUNDLED / "segal.mod", "", f"{SIMULATE}\n{RESPONSES}"),
    "elkayam-argov": (BUNDLED / "elkayam-argov.mod", "", f"{SIMULATE}\n{RESPONSES}"),
}
SAVE = "out = fopen('answer.json', 'w'); fputs(out, jsonencode(answer)); fclose(out);"


def answer(file, options, commands, dynare):
    with tempfile.TemporaryDirectory() as folder:
        text = f"{file.read_text(encoding='utf-8')}\n{commands}\n{SAVE}\n"
        Path(folder, "job.mod").write_text(text, encoding="utf-8")
        script = f"addpath {dynare}; dynare job.mod {options}"
        subprocess.run(["octave", "--no-gui", "-q", "--eval", script], cwd=folder, check=True)
        return json.loads(Path(folder, "answer.json").read_text(encoding="utf-8"))


if __name__ == "__main__":
    dynare = sys.argv[1] if sys.argv[1:] else "/usr/lib/dynare/matlab"
    answers = {name: answer(*case, dynare) for name, case in CASES.items()}
    (HERE / "answers.json").write_text(json.dumps(answers) + "\n", encoding="utf-8")
