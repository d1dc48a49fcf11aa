"""One evaluation of the log posterior in Dynare on Octave, and in dsgelab, where they are installed."""

import importlib.util
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import qpm
from benchmarks.timing import in_turns

TIMING = """
estimation(datafile='data.csv', mode_compute=0, mh_replic=0, nograph, plot_priors=0, prior_trunc=0{options});
verbatim;
options_.qz_criterium = 1 + 1e-6 * (2 * options_.diffuse_filter - 1);
x_ = get_all_parameters(estim_params_, M_); limits_ = prior_bounds(bayestopt_, 0);
for k_ = 1:30
  if k_ > 3 && sum(t_) > 10, break; end
  tic; f_ = dsge_likelihood(x_, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, limits_, oo_);
  t_(k_) = toc;
end
printf('TIMED %.9g %.9g\\n', median(t_), -f_);
end;
"""


def rival_seconds(model, data: pd.DataFrame) -> Iterator[tuple[str, float]]:
    """The time of each program that runs the model and agrees with our log posterior at its calibration."""
    model = replace(
        model, estimated=tuple(replace(entry, start=model.params[entry.name]) for entry in model.estimated)
    )
    density = qpm.log_posterior(model, data)
    ours = density([model.params[name] for name in density.names])
    bare = replace(model, long_names={}, units={}, options=replace(model.options, datafile=None))
    for name, installed, run in [
        ("Dynare on Octave", shutil.which("octave"), _dynare),
        ("dsgelab", importlib.util.find_spec("dsgelab"), _dsgelab),
    ]:
        if not installed:
            continue
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "timed.mod")
            qpm.save_model(bare, path)
            time, theirs = run(path, model, data)
        if np.isclose(theirs, ours, rtol=1e-4):
            yield name, time
        else:
            print(
                f"{name} gives {theirs} for the log posterior {ours} of {model.name}: not timed.",
                file=sys.stderr,
            )


def _dynare(path: Path, model, data: pd.DataFrame) -> tuple[float, float]:
    options = f", presample={model.options.presample}, prefilter={model.options.prefilter:d}"
    options += (
        ", lik_init=2" * (model.options.lik_init == 2) + ", loglinear, logdata" * model.options.loglinear
    )
    options += ", diffuse_filter" * bool(qpm.solve(model).steady_state.isna().any())
    data.to_csv(path.with_name("data.csv"), index=False, na_rep="NaN")
    path.write_text(path.read_text(encoding="utf-8") + TIMING.format(options=options), encoding="utf-8")
    command = ["octave", "--no-gui", "--quiet", "--eval", f"dynare {path.stem} nolog"]
    done = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, errors="replace")
    found = re.search(r"TIMED (\S+) (\S+)", done.stdout)
    if not found:
        print(
            f"Dynare on Octave failed on {model.name}:\n{(done.stdout + done.stderr)[-1000:]}",
            file=sys.stderr,
        )
        return np.nan, np.nan
    return float(found[1]), float(found[2])


def _dsgelab(path: Path, model, data: pd.DataFrame) -> tuple[float, float]:
    import dsgelab

    try:
        series = {name: column.to_numpy() for name, column in data.items()}
        problem = dsgelab.from_mod(path).estimation_problem(series, presample=model.options.presample)
    except ValueError:  # a statement that it does not read
        return np.nan, np.nan
    theta = [model.params[name] for name in problem.names]
    return in_turns({"": lambda: problem.log_posterior(theta)})[""], problem.log_posterior(theta)
