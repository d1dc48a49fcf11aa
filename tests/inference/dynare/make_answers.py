"""Write answers.json: Dynare's likelihood and smoothed gap under each option. Needs `octave` with Dynare."""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

MODEL = """
var gap pi i dy {levels};
varexo e_gap e_pi e_i e_g;
parameters rho kappa g m;
rho = 0.7; kappa = 0.2; m = {means}; g = 0.6*m;
model(linear);
gap = rho*gap(-1) + 0.2*gap(+1) - 0.2*(i - pi(+1) - m) + e_gap;
pi = 0.5*pi(+1) + 0.3*pi(-1) + 0.2*pi(-2) + kappa*gap + e_pi;
i = 0.6*i(-1) + 0.4*(3*m + 1.7*(pi - 2*m)) + e_i;
dy = g + gap - gap(-1) + e_g;
{equations}
end;
steady_state_model; gap = 0; pi = 2*m; i = 3*m; dy = g; {steady} end;
shocks; var e_gap; stderr 0.5; var e_pi; stderr 0.8; var e_i; stderr 0.3; var e_g; stderr 0.4; end;
estimated_params; kappa, 0.2, normal_pdf, 0.2, 1; end;
varobs {observed} pi i;
{blocks}
steady(nocheck);
estimation(datafile='data.csv', mode_compute=0, mh_replic=0, nograph, plot_priors=0, smoother{options}) gap;
"""
RECORD = """
verbatim;
options_.qz_criterium = 1 + 1e-6 * (2 * options_.diffuse_filter - 1); options_.riccati_tol = 0;
b_ = prior_bounds(bayestopt_, 0);
f_ = dsge_likelihood(0.2, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, b_, oo_);
dlmwrite([M_.fname '.out'], [-f_ + log(8*atan(1))/2; oo_.SmoothedVariables.gap], 'precision', 15);
end;
"""
STATIONARY = {
    "means": 1,
    "levels": "",
    "equations": "",
    "steady": "",
    "observed": "dy",
    "blocks": "",
    "options": "",
}
LEVELS = {
    "levels": "y annual",
    "equations": "y = y(-1) + dy; annual = y - y(-4);",
    "steady": "y = 0; annual = 4*g;",
    "observed": "y",
    "blocks": "observation_trends; y (g); end;",
}
ERRORS = "shocks; var dy; stderr 0.3; var pi; stderr 0.2; corr dy, pi = 0.4; corr e_gap, e_pi = -0.3; end;"
DATED = "heteroskedastic_shocks; var e_gap; periods 12:14; scales 4; var e_pi; periods 20; values 0.1; end;"
VARIANTS = {
    "plain": {},
    "rows": {"options": ", first_obs=4, nobs=25, presample=3"},
    "prefilter": {"means": 0, "options": ", prefilter=1, first_obs=3"},
    "wide": {"options": ", lik_init=2, presample=2"},
    "errors": {"blocks": ERRORS},
    "dated": {"blocks": DATED, "options": ", heteroskedastic_filter, first_obs=3"},
    "trend": {"blocks": "observation_trends; i (-0.02*rho); end;", "options": ", first_obs=5"},
    "trend_prefilter": {
        "means": 0,
        "blocks": "observation_trends; i (-0.02*rho); end;",
        "options": ", first_obs=5, prefilter=1",
    },
    "levels": LEVELS | {"options": ", diffuse_filter, first_obs=2"},
}


def write_case(folder: Path, name: str, ending: str = "") -> Path:
    values = np.random.default_rng(5).normal([0.6, 2, 3], 1, (36, 3)).round(3)
    data = pd.DataFrame(values, columns=["dy", "pi", "i"]).assign(y=lambda frame: 50 + frame["dy"].cumsum())
    data.iloc[[9, 16, 35], 1] = np.nan
    data.to_csv(folder / "data.csv", index=False, na_rep="NaN")
    path = folder / f"case_{name}.mod"
    path.write_text(MODEL.format(**STATIONARY | VARIANTS[name]) + ending, encoding="utf-8")
    return path


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        paths = {name: write_case(Path(scratch), name, RECORD) for name in VARIANTS}
        script = "".join(f"dynare {path.stem} nolog\n" for path in paths.values())
        subprocess.run(["octave", "--no-gui", "--quiet", "--eval", script], cwd=scratch, check=False)
        found = {name: np.loadtxt(path.with_suffix(".out")).tolist() for name, path in paths.items()}
    answers = {name: {"log_likelihood": values[0], "gap": values[1:]} for name, values in found.items()}
    Path(__file__).with_name("answers.json").write_text(json.dumps(answers) + "\n", encoding="utf-8")
