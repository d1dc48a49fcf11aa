"""Write answers.json with Dynare, run by Octave: python make_answers.py [DYNARE_MATLAB_FOLDER].

For each .mod file in models/ it holds the first 40 periods of the file's own simulation.
Dynare takes no further step once the residuals are under 1.5e-8, so its paths are good to about 1e-7.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
FORESEEN = """assert(oo_.deterministic_simulation.status);
paths = oo_.endo_simul(1:M_.orig_endo_nbr, M_.maximum_lag + (1:min(40, options_.periods)))';"""
SURPRISED = "paths = oo_.occbin.simul.piecewise(:, 1:M_.orig_endo_nbr);"


def script(file):
    paths = SURPRISED if "occbin_solver" in file.read_text(encoding="utf-8") else FORESEEN
    return f"dynare {file.name} nolog\n{paths}\nsave -ascii -double {file.stem}.txt paths\nclear all"


if __name__ == "__main__":
    files = sorted((HERE / "models").glob("*.mod"))
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(HERE / "models", folder, dirs_exist_ok=True)
        dynare = sys.argv[1] if sys.argv[1:] else "/usr/lib/dynare/matlab"
        Path(folder, "job.m").write_text(
            "\n".join([f"addpath {dynare}", *map(script, files)]), encoding="utf-8"
        )
        subprocess.run(["octave", "--no-gui", "-q", "job.m"], cwd=folder, check=True)
        tables = {file.stem: Path(folder, f"{file.stem}.txt").read_text(encoding="utf-8") for file in files}
    answers = {
        name: [[round(float(word), 11) for word in row.split()] for row in table.splitlines()]
        for name, table in tables.items()
    }
    (HERE / "answers.json").write_text(json.dumps(answers) + "\n", encoding="utf-8")
