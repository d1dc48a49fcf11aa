"""Simulation-based calibration of the reader, prior, solver, filter and sampler together.

Talts, Betancourt, Simpson, Vehtari and Gelman (2018): draw parameters from the prior and data from the model,
estimate, and rank the true values among the posterior draws. If every link is right the ranks are uniform.
Priors are drawn with SciPy and data from the closed-form solution, so that no link checks itself.

    python -m benchmarks.calibration [REPLICATIONS]
"""

import sys

import numpy as np
import pandas as pd
from scipy import signal, stats

import qpm
from qpm.language.loading import parse_model

MODEL = """
var x pi i d;
varexo e_d e_u e_m;
parameters kappa phi rho pi_bar;
kappa = 0.3; phi = 1.5; rho = 0.6; pi_bar = 2;
model(linear);
  x = x(+1) - (i - pi(+1)) + d;
  pi - pi_bar = 0.99*(pi(+1) - pi_bar) + kappa*x + e_u;
  i = pi_bar + phi*(pi - pi_bar) + e_m;
  d = rho*d(-1) + e_d;
end;
shocks; var e_d; stderr 1; var e_u; stderr 0.5; var e_m; stderr 0.4; end;
varobs x pi i;
estimated_params;
  kappa, gamma_pdf, 0.3, 0.15;
  phi, normal_pdf, 1.3, 0.4;
  rho, beta_pdf, 0.6, 0.2;
  pi_bar, uniform_pdf, , , 0, 4;
  stderr e_d, inv_gamma2_pdf, 1, 0.5;
  stderr e_u, inv_gamma_pdf, 0.5, inf;
end;
"""
PERIODS = 24
RANKED_DRAWS = 199


def from_the_prior(rng: np.random.Generator) -> np.ndarray:
    """Parameters in the order of `estimated_params`; phi above 1, where the model is determinate."""
    phi = stats.truncnorm((1 - 1.3) / 0.4, np.inf, 1.3, 0.4)
    priors = [
        stats.gamma(4, scale=0.075),
        phi,
        stats.beta(3, 2),
        stats.uniform(0, 4),
        stats.invgamma(6, scale=5),
    ]
    variance = stats.invgamma(1, scale=0.5**2 / np.pi).rvs(random_state=rng)
    return np.array([*(prior.rvs(random_state=rng) for prior in priors), np.sqrt(variance)])


def simulate(theta: np.ndarray, rng: np.random.Generator, periods: int = PERIODS) -> pd.DataFrame:
    """Data by the method of undetermined coefficients, with a tenth of the values missing."""
    kappa, phi, rho, pi_bar, demand_size, cost_size = theta
    demand, cost, policy = rng.standard_normal((3, periods)) * [[demand_size], [cost_size], [0.4]]
    demand[0] /= np.sqrt(1 - rho**2)
    demand = signal.lfilter([1], [1, -rho], demand)
    lasting = np.linalg.solve([[1 - rho, phi - rho], [-kappa, 1 - 0.99 * rho]], [demand, 0 * demand])
    gap, inflation = lasting + np.linalg.solve([[1, phi], [-kappa, 1]], [-policy, cost])
    columns = {"x": gap, "pi": pi_bar + inflation, "i": pi_bar + phi * inflation + policy}
    frame = pd.DataFrame(columns, index=pd.period_range("2000Q1", periods=periods, freq="Q"))
    return frame.mask(rng.uniform(size=frame.shape) < 0.1)


def ranks(
    replications: int, *, model_text: str = MODEL, ess: float = 1000, r_hat: float = 1.01
) -> pd.DataFrame:
    """A row a replication: the share of draws below each true value, and below the true log posterior."""
    model, rows = parse_model(model_text, name="calibration"), []
    for seed in range(replications):
        rng = np.random.default_rng(seed)
        truth = from_the_prior(rng)
        data = simulate(truth, rng)
        posterior = qpm.estimate(model, data, seed=seed, workers=1, ess=ess, r_hat=r_hat, progress=False)
        draws, density = posterior.sample(RANKED_DRAWS, seed=seed), qpm.log_posterior(model, data, workers=1)
        below = np.append((draws < truth).sum(axis=0), (density(draws) < density(truth)).sum())
        rows.append((below + rng.uniform(size=len(below))) / (RANKED_DRAWS + 1))
    return pd.DataFrame(rows, columns=[*posterior.names, "log posterior"])


def summarise(shares: pd.DataFrame) -> pd.DataFrame:
    """The Kolmogorov-Smirnov p-value of uniform ranks, and how often 90% intervals held the truth."""
    p_values = shares.apply(lambda column: stats.kstest(column, "uniform").pvalue)
    return pd.DataFrame({"p_value": p_values, "coverage_90": ((shares > 0.05) & (shares < 0.95)).mean()})


if __name__ == "__main__":
    print(summarise(ranks(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)).round(3))
