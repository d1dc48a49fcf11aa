"""Write answers.json: what Dynare makes of each file in models/. Needs `octave` with Dynare on its path.

With --exported, qpm writes each model back out into exported/, and the script fails unless Dynare runs that
file and gives the same answers for it.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
FIRST_SOLUTION = re.compile(r"^(stoch_simul|discretionary_policy)\(.*", re.MULTILINE | re.IGNORECASE)
RECORD = """
verbatim;
a_ = struct('dynare', dynare_version());
n_ = M_.orig_endo_nbr;
a_.variables = M_.endo_names(1:n_); a_.shocks = M_.exo_names; a_.parameters = M_.param_names;
a_.values = num2cell(M_.params); a_.covariance = M_.Sigma_e(:)'; a_.errors = M_.H(:)';
a_.steady_state = oo_.dr.ys(1:n_); a_.responses = [];
options_.logged_steady_state = true;
for j_ = 1:M_.exo_nbr
  e_ = zeros(8, M_.exo_nbr); e_(1, j_) = 1;
  y_ = simult_(M_, options_, oo_.dr.ys, oo_.dr, e_, 1) - simult_(M_, options_, oo_.dr.ys, oo_.dr, 0*e_, 1);
  a_.responses = [a_.responses, reshape(y_(1:n_, end-7:end), 1, [])];
end
if exist('estim_params_', 'var') && isfield(estim_params_, 'param_vals') && ~isempty(estim_params_.param_vals)
  [x_, p_, b_, low_, high_] = set_prior(estim_params_, M_, options_);
  clear priordens;
  a_.estimated = b_.name; a_.start = x_; a_.lower = max(low_, -1e99); a_.upper = min(high_, 1e99);
  a_.log_prior = priordens(x_, b_.pshape, b_.p6, b_.p7, b_.p3, b_.p4, 1);
end
f_ = fopen([M_.fname '.json'], 'w'); fputs(f_, jsonencode(a_)); fclose(f_);
end;
"""


def run_dynare(texts):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        shutil.copytree(HERE / "models" / "parts", folder / "parts")
        for name, text in texts.items():
            cut = FIRST_SOLUTION.search(text).end()
            (folder / f"m_{name}.mod").write_text(text[:cut] + RECORD, encoding="utf-8")
        script = "".join(f"try, dynare m_{name} nolog; catch e, disp(e.message); end\n" for name in texts)
        done = subprocess.run(
            ["octave", "--no-gui", "--eval", script], cwd=folder, capture_output=True, text=True
        )
        if failed := [name for name in texts if not (folder / f"m_{name}.json").exists()]:
            sys.exit(f"{done.stdout}\n{done.stderr}\nDynare did not solve {failed}")
        return {name: json.loads((folder / f"m_{name}.json").read_text(encoding="utf-8")) for name in texts}


def responses(answer, variables):
    whole = np.reshape(answer["responses"], (len(answer["shocks"]), 8, -1))
    return whole[:, :, [answer["variables"].index(name) for name in variables]]


def export(files):
    import qpm

    frozen = json.loads((HERE / "answers.json").read_text(encoding="utf-8"))
    saved = {file.stem: HERE / "exported" / file.name for file in files}
    for file in files:
        qpm.save_model(qpm.load_model(file), saved[file.stem])
    for name, answer in run_dynare(
        {name: file.read_text(encoding="utf-8") for name, file in saved.items()}
    ).items():
        variables = frozen[name]["variables"]
        np.testing.assert_allclose(
            responses(answer, variables), responses(frozen[name], variables), atol=1e-7, err_msg=name
        )
        np.testing.assert_allclose(answer.get("log_prior", 0), frozen[name].get("log_prior", 0), err_msg=name)


if __name__ == "__main__":
    models = sorted((HERE / "models").glob("*.mod"))
    if "--exported" in sys.argv:
        export(models)
    else:
        answers = run_dynare({file.stem: file.read_text(encoding="utf-8") for file in models})
        lines = [f"{json.dumps(name)}: {json.dumps(answer)}" for name, answer in answers.items()]
        (HERE / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
