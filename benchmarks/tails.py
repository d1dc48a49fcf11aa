"""The Israel model with heavy tails and stochastic volatility in all its shocks, through 2023Q4, on two cores."""

import time

import numpy as np

import qpm
from benchmarks.baseline import Baseline
from benchmarks.timing import REAL_DATA, Row, in_turns, israel_data


def measure(seeds: tuple[int, ...] = (1, 2, 3), **effort: float) -> list[Row]:
    """The median over the `seeds`, from the prior to a converged posterior."""
    normal, data = qpm.load_model("israel"), qpm.read_data(REAL_DATA if REAL_DATA.exists() else "israel")
    model, baseline = qpm.stochastic_volatility(qpm.heavy_tails(normal)), Baseline(normal, israel_data())
    qpm.estimate(qpm.heavy_tails(normal), data.iloc[:8], max_evaluations=1, progress=False)  # compiles

    costs, posteriors = [], []
    for seed in seeds:
        unit = in_turns({"baseline": baseline})["baseline"]
        started = time.perf_counter()
        posteriors.append(qpm.estimate(model, data, seed=seed, workers=2, progress=False, **effort))
        costs.append((time.perf_counter() - started) / unit)
    what = "Israel through 2023Q4 with heavy tails and stochastic volatility"
    return [
        (what, float(np.median(costs)), "baseline evaluations", "<= 30000"),
        (f"{what}, passes", float(np.median([each.evaluations for each in posteriors])), "of the filter", ""),
        (f"{what}, converged", sum(each.converged for each in posteriors), "seeds", f">= {len(seeds)}"),
    ]
