"""The Israel model with heavy tails and stochastic volatility through 2023Q4, on two cores."""

import time
from collections.abc import Iterator

import numpy as np

import qpm
from benchmarks.rows import baseline_seconds
from benchmarks.timing import REAL_DATA, Row

MOST_PASSES = (
    300_000  # of the filter: about twice what the allowance buys, so that a run which misses it ends
)


def measure(seeds: tuple[int, ...] = (1, 2, 3)) -> Iterator[Row]:
    """Medians over the `seeds`, from the prior to a converged posterior or to `MOST_PASSES`."""
    normal, data = qpm.load_model("israel"), qpm.read_data(REAL_DATA if REAL_DATA.exists() else "israel")
    qpm.estimate(qpm.heavy_tails(normal), data.iloc[:8], max_evaluations=1, progress=False)  # compiles
    sized = [name for name in normal.shocks if any(one.name == f"stderr {name}" for one in normal.estimated)]
    for label, shocks in (("the shocks of estimated size", sized), ("all shocks", None)):
        model = qpm.stochastic_volatility(qpm.heavy_tails(normal, shocks), shocks)
        seconds, costs, posteriors = [], [], []
        for seed in seeds:
            before, began = baseline_seconds(), time.perf_counter()
            posteriors.append(
                qpm.estimate(model, data, seed=seed, workers=2, progress=False, max_evaluations=MOST_PASSES)
            )
            seconds.append(time.perf_counter() - began)
            costs.append(2 * seconds[-1] / (before + baseline_seconds()))
        what = f"Israel with both features in {label}"
        yield f"{what}: converged", sum(each.converged for each in posteriors), "seeds", f">= {len(seeds)}"
        yield f"{what}: time", np.median(costs), "baseline evaluations", "<= 30000"
        yield f"{what}: the same", np.median(seconds), "s", ""
        yield f"{what}: work", np.median([each.evaluations for each in posteriors]), "passes", ""
        yield f"{what}: largest R-hat", max(each.summary()["r_hat"].max() for each in posteriors), "", ""
