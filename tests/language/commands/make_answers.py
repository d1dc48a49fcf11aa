"""Write data.csv and answers.json: what Dynare's commands and options make of a small model of our own.

Needs `octave` with Dynare on its path.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
HEAD = '@#include "gaps.inc"\n'
PRIORS = "estimated_params; rho, 0.6, normal_pdf, 0.5, 0.4; b, 0.3, normal_pdf, 0.2, 0.4; end;\n"
QUIET = "mode_compute=0, mh_replic=0, nograph, plot_priors=0, consider_only_observed"
ESTIMATE = f"estimation(datafile='data.csv', {QUIET});\n"
POINTS = [[rho, b] for rho in (-0.3, 0.2, 0.6, 0.85) for b in (-0.4, 0.1, 0.3, 0.7)]

# Files whose log posterior is recorded at each of POINTS.
POSTERIORS = {
    "options_stay": f"calib_smoother(datafile='data.csv', prefilter=1, first_obs=3);\n{PRIORS}{ESTIMATE}",
    "options_by_matlab": f"stoch_simul(order=1, irf=0, noprint);\nn = 4;\noptions_.presample = 2*n;\n"
    f"{PRIORS}{ESTIMATE}",
    "last_estimation": f"{PRIORS}estimation(datafile='data.csv', nobs=10, presample=2, {QUIET});\n"
    f"estimation(datafile='data.csv', nobs=25, {QUIET});\n",
    "dates": f"{PRIORS}data(file='data.csv', first_obs=2001Q3, last_obs=2006Q2);\nestimation({QUIET});\n",
    "date_and_count": f"{PRIORS}data(file='data.csv', first_obs=2002Q1, nobs=12);\nestimation({QUIET});\n",
    "prior_trunc": f"{PRIORS}estimation(datafile='data.csv', prior_trunc=0.1, {QUIET});\n",
    "responses": f"{PRIORS}irf_calibration; y(2:3), e, [0.1, 1.1]; z(2), e, +; end;\n{ESTIMATE}",
    "relative": f"{PRIORS}irf_calibration(relative_irf); z(2), e, [5, 50]; end;\n{ESTIMATE}",
    "lagged_moment": f"{PRIORS}moment_calibration; z, y(-(1:2)), [0.3, 1]; end;\n{ESTIMATE}",
    "led_moment": f"{PRIORS}moment_calibration; z, y(1), [-0.1, 0.3]; end;\n{ESTIMATE}",
    "variance": f"{PRIORS}moment_calibration; y, y, [2.3, 3.5]; end;\n{ESTIMATE}",
    "covariance": "shocks; var e, u = 0.2; end;\n"
    f"estimated_params; stderr e, 1.2, normal_pdf, 1, 2; stderr u, 0.6, normal_pdf, 1, 2; end;\n{ESTIMATE}",
}
MOMENTS = {
    "hp": "stoch_simul(order=1, irf=0, hp_filter=1600, ar=3, nograph);\n",
    "band": "stoch_simul(order=1, irf=0, bandpass_filter=[4 20], ar=3, nograph);\n",
}
CORRELATED = "shocks; corr e, u = 0.4; end;\n"
DECOMPOSITION = f"{CORRELATED}calib_smoother(datafile='data.csv');\n"
DECOMPOSITION += "shock_decomposition(parameter_set=calibration, nograph) y;\n"
CONDITIONAL = """stoch_simul(order=1, irf=0, noprint);
conditional_forecast_paths; var y; periods 1 2:3; values 1 -0.5; var z; periods 1:3; values 0.25; end;
conditional_forecast(parameter_set=calibration, controlled_varexo=(e, u), periods=6, replic=10);
"""
# A stock that cannot pass its capacity: its price is the constraint's multiplier.
CAPACITY = """var stock price x; varexo e;
model;
  [name='capacity', relax='slack'] stock = 1;
  [name='capacity', bind='slack'] price = 0;
  price = 1 + x - stock + 0.4*price(+1) + 0.3*stock(-1);
  x = 0.7*x(-1) + e;
end;
occbin_constraints; name 'slack'; bind price < 0; relax stock > 1; end;
steady;
shocks(surprise); var e; periods 2, 5; values -1.2, -0.3; end;
occbin_setup;
occbin_solver(simul_periods=12, simul_check_ahead_periods=100);
"""
LOG_POSTERIOR = """options_.riccati_tol = 0; options_.qz_criterium = 1 - 1e-6;
bounds_ = prior_bounds(bayestopt_, options_.prior_trunc); a_ = [];
points_ = {points};
for i_ = 1:rows(points_)
  [f_, info_] = dsge_likelihood(points_(i_, :)', dataset_, dataset_info, options_, M_, ...
    estim_params_, bayestopt_, bounds_, oo_);
  if info_(1), a_(i_) = NaN; else, a_(i_) = -f_; end
end"""


def points(name):
    return [[0.3, 0.5], [1, 0.5], [2, 0.3], [0.7, 2]] if name == "covariance" else POINTS


def jobs():
    """Each file, and the MATLAB code that puts its answer in a_."""
    for name, text in POSTERIORS.items():
        matrix = "[" + "; ".join(" ".join(map(str, point)) for point in points(name)) + "]"
        yield name, HEAD + text, LOG_POSTERIOR.format(points=matrix)
    for name, text in MOMENTS.items():
        record = "a_ = struct('covariance', oo_.var, 'third', diag(oo_.autocorr{3}));"
        record += "a_.shares = oo_.variance_decomposition;"
        yield name, HEAD + text, record
    yield "decomposition", HEAD + DECOMPOSITION, "a_ = squeeze(oo_.shock_decomposition(1, 1:3, :))';"
    paths = "c_ = oo_.conditional_forecast; a_ = struct('y', c_.cond.Mean.y, 'z', c_.cond.Mean.z, 'shocks', "
    yield "conditional", HEAD + CONDITIONAL, paths + "c_.controlled_exo_variables.Mean);"
    yield "capacity", CAPACITY, "a_ = oo_.occbin.simul.piecewise;"


if __name__ == "__main__":
    values = np.random.default_rng(7).normal(size=(32, 2)).round(3) + 0.4
    pd.DataFrame(values, pd.period_range("2000Q1", periods=32, freq="Q"), ["y", "z"]).round(3).to_csv(
        HERE / "data.csv"
    )
    answers = {}
    for name, text, record in jobs():
        with tempfile.TemporaryDirectory() as scratch:
            for file in ("gaps.inc", "data.csv"):
                shutil.copy(HERE / file, scratch)
            Path(scratch, "job.mod").write_text(text, encoding="utf-8")
            save = "f_ = fopen('answer.json', 'w'); fputs(f_, jsonencode(a_)); fclose(f_);"
            script = f"dynare job nolog;\n{record}\n{save}"
            done = subprocess.run(
                ["octave", "--no-gui", "--eval", script], cwd=scratch, capture_output=True, text=True
            )
            if not Path(scratch, "answer.json").exists():
                sys.exit(f"{done.stdout}\n{done.stderr}\nDynare gave no answer for {name}")
            answers[name] = json.loads(Path(scratch, "answer.json").read_text(encoding="utf-8"))
    lines = [f"{json.dumps(name)}: {json.dumps(answer)}" for name, answer in answers.items()]
    (HERE / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
