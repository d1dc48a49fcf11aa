"""Simulation-based calibration of the sampler for heavy tails and stochastic volatility (Talts and others 2018).

The model has a unit root, correlated shocks, a measurement error, a dated scale and gaps. Priors and data are drawn
with NumPy alone, so that no link checks itself. If the sampler is right, the ranks of the true values are uniform.

    python -m benchmarks.tails_calibration [REPLICATIONS]
"""

import sys
import warnings

import numpy as np
import pandas as pd

import qpm
from benchmarks.calibration import summarise
from qpm.language.loading import parse_model

MODEL = """
var level cycle y; varexo e_level e_cycle; parameters rho; rho = 0.5;
model(linear); level = level(-1) + e_level; cycle = rho*cycle(-1) + e_cycle; y = level + cycle; end;
shocks; var e_level; stderr 0.5; var e_cycle; stderr 1; var cycle; stderr 0.5; corr e_level, e_cycle = 0.4; end;
varobs y cycle;
estimated_params; rho, beta_pdf, 0.5, 0.2236068; stderr e_cycle, gamma_pdf, 1, 0.25; end;
"""
PERIODS, SCALED_ROW, RANKED_DRAWS = 30, 9, 99


def model_with_tails() -> qpm.Model:
    model = qpm.heavy_tails(parse_model(MODEL, name="calibration"), ["e_cycle", "cycle"])
    model = qpm.stochastic_volatility(model, ["e_level", "e_cycle"])
    model = model.with_priors({"drift e_level": {"family": "gamma", "mean": 0.2, "sd": 0.1}})
    return qpm.scale_shocks(model, 3.0, start=SCALED_ROW + 1, shocks="e_cycle")


def from_the_prior(rng: np.random.Generator) -> dict[str, float]:
    def df() -> float:
        return next(value for value in 12 / rng.gamma(3, 1, 100) if value > 2)

    return {
        "rho": rng.beta(2, 2),
        "stderr e_cycle": rng.gamma(16, 1 / 16),
        "df e_cycle": df(),
        "df cycle": df(),
        "drift e_level": rng.gamma(4, 0.05),
        "drift e_cycle": rng.gamma(4, 0.0125),
    }


def simulate(truth: dict[str, float], rng: np.random.Generator) -> pd.DataFrame:
    def outliers(name: str) -> np.ndarray:
        return np.sqrt(truth[f"df {name}"] / rng.chisquare(truth[f"df {name}"], PERIODS))

    def volatility(name: str) -> np.ndarray:
        return np.exp(truth[f"drift {name}"] * rng.standard_normal(PERIODS).cumsum())

    normals = rng.multivariate_normal([0, 0], [[1, 0.4], [0.4, 1]], PERIODS).T
    level = 50 + np.cumsum(0.5 * volatility("e_level") * normals[0])
    shocks = truth["stderr e_cycle"] * volatility("e_cycle") * outliers("e_cycle") * normals[1]
    shocks[SCALED_ROW] *= 3
    cycle = [rng.normal(0, truth["stderr e_cycle"] / np.sqrt(1 - truth["rho"] ** 2))]
    for shock in shocks:
        cycle.append(truth["rho"] * cycle[-1] + shock)
    error = 0.5 * outliers("cycle") * rng.standard_normal(PERIODS)
    frame = pd.DataFrame({"y": level + cycle[1:], "cycle": cycle[1:] + error}, index=range(1, PERIODS + 1))
    return frame.mask(rng.uniform(size=frame.shape) < 0.1)


def ranks(replications: int, *, ess: float = 100, r_hat: float = 1.1) -> pd.DataFrame:
    """A row a replication: the share of draws below each true value."""
    model, rows = model_with_tails(), []
    for seed in range(replications):
        rng = np.random.default_rng(seed)
        truth = from_the_prior(rng)
        posterior = qpm.estimate(model, simulate(truth, rng), seed=seed, workers=1, ess=ess, r_hat=r_hat)
        below = (posterior.sample(RANKED_DRAWS, seed=seed) < [truth[name] for name in posterior.names]).sum(
            axis=0
        )
        rows.append((below + rng.uniform(size=len(below))) / (RANKED_DRAWS + 1))
    return pd.DataFrame(rows, columns=list(posterior.names))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "A few far draws", qpm.QpmWarning)  # ranks do not depend on those
    print(summarise(ranks(int(sys.argv[1]) if len(sys.argv) > 1 else 200)).round(3))
