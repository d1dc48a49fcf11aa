"""Effective draws a second from Dynare's random-walk Metropolis on Octave, for the slowest parameter.

Dynare is given the best of starts: the highest draw of the main mode, that mode's covariance, and the usual
scale of 2.38 / sqrt(k). The time of a draw is Dynare's own, from a short chain. Enough of them for a reliable
effective size would take hours, so the size for each draw comes from the same algorithm on our density.
"""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy.io

import qpm
from benchmarks.cases import are_at_hand, load
from benchmarks.timing import Row
from estimation.diagnostics import diagnose
from qpm.inference.likelihood.observations import observed

DYNARE_DRAWS, CHAINS, STEPS = 300, 16, 3000
ESTIMATION = """
estimation(datafile='data.csv', mode_file=start, mode_compute=0, mh_replic={draws}, mh_nblocks=1, mh_init_scale=0,
    mh_jscale={scale}, prior_trunc=0, nograph, plot_priors=0, nodiagnostic{options});
"""


def seconds_a_draw(model, data, names, start, covariance) -> float:
    settings = model.options
    options = (
        f", presample={settings.presample}, prefilter={settings.prefilter:d}, lik_init={settings.lik_init}"
    )
    estimation = ESTIMATION.format(draws=DYNARE_DRAWS, scale=2.38 / np.sqrt(len(names)), options=options)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "timed.mod")
        qpm.save_model(
            replace(model, long_names={}, units={}, options=replace(settings, datafile=None)), path
        )
        path.write_text(path.read_text(encoding="utf-8") + estimation, encoding="utf-8")
        observed(model, data).to_csv(path.with_name("data.csv"), index=False)
        # Dynare lists the shocks' sizes first, under the shocks' names.
        order = np.argsort([not name.startswith("stderr ") for name in names], kind="stable")
        labels = np.array([[names[column].removeprefix("stderr ")] for column in order], dtype=object)
        mode = {"xparam1": start[order, None], "hh": np.linalg.inv(covariance[np.ix_(order, order)])}
        scipy.io.savemat(path.with_name("start.mat"), mode | {"parameter_names": labels})
        return _seconds_sampling(folder) / DYNARE_DRAWS


def _seconds_sampling(folder: str) -> float:
    """The time between the lines that Dynare prints just before and just after its chain."""
    command = ["octave", "--no-gui", "--quiet", "--eval", "page_output_immediately(1); dynare timed nolog"]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "errors": "replace"}
    lines, began = [], None
    with subprocess.Popen(command, cwd=folder, **output) as process:
        for line in process.stdout:
            lines.append(line)
            if "Details about the MCMC are available" in line:
                began = time.perf_counter()
            elif began and "Number of mh files" in line:
                process.kill()
                return time.perf_counter() - began
    raise RuntimeError("Dynare did not sample:\n" + "".join(lines[-20:]))


def effective_share(density, starts, covariance) -> float:
    """The smallest effective size, as a share of the draws."""
    rng, factor = np.random.default_rng(1), np.linalg.cholesky(covariance) * 2.38 / np.sqrt(len(covariance))
    theta, values, draws = starts, density(starts), []
    for _ in range(STEPS):
        trials = theta + rng.standard_normal(theta.shape) @ factor.T
        trial_values = density(trials)
        taken = trial_values + rng.exponential(size=len(theta)) > values
        theta, values = np.where(taken[:, None], trials, theta), np.where(taken, trial_values, values)
        draws.append(theta)
    return diagnose(np.transpose(draws)).least_ess / (CHAINS * STEPS)


def measure(names=("israel", "ls2003", "smets_wouters")) -> Iterator[Row]:
    for name in names if are_at_hand() and shutil.which("octave") else ():
        model, data = load(name)
        main = qpm.estimate(model, data, modes="main", ess=300, r_hat=1.05, progress=False)
        covariance, best = np.cov(main.to_frame().T), main.to_frame().to_numpy()[main.log_density.argmax()]
        seconds = seconds_a_draw(model, data, main.names, best, covariance)
        share = effective_share(qpm.log_posterior(model, data), main.sample(CHAINS), covariance)
        yield f"{name}: a draw of Dynare's Metropolis on Octave", 1000 * seconds, "ms", ""
        yield f"{name}: its effective draws, of the main mode alone", share / seconds, "a second", ""
