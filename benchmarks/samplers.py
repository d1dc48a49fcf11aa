"""The samplers from a cold start on the Israel model, and a warm start one quarter later.

The default is the one with the most effective draws a second: the smallest bulk or tail effective sample
size of any parameter, over the time from the call to the posterior.
"""

import time

import qpm
from benchmarks.timing import Row, israel_data
from estimation.sampling.run import SAMPLERS
from qpm.inference.posterior.result import Posterior

MOST_EVALUATIONS = 400_000


def measure() -> list[Row]:
    model, data = qpm.load_model("israel"), israel_data()

    def timed(**options: object) -> tuple[Posterior, float]:
        began = time.perf_counter()
        posterior = qpm.estimate(
            model, data, seed=1, max_evaluations=MOST_EVALUATIONS, progress=False, **options
        )
        return posterior, time.perf_counter() - began

    earlier = qpm.estimate(model, data.iloc[:-1], progress=False)  # this also compiles
    rows, seconds, speeds = [], {}, {}
    for sampler in SAMPLERS:
        posterior, seconds[sampler] = timed(sampler=sampler)
        speeds[sampler] = posterior.summary()[["ess_bulk", "ess_tail"]].min(axis=None) / seconds[sampler]
        outcome = "to converge" if posterior.converged else "without converging"
        rows.append((f"Sampler {sampler}: evaluations {outcome}", posterior.evaluations, "", ""))
        rows.append((f"Sampler {sampler}: effective draws", speeds[sampler], "a second", ""))
    default = speeds.pop("adaptive")
    rows.append(("The default sampler against the next best", default / max(speeds.values()), "x", ">= 1"))
    rows.append(("A warm start against a cold one", timed(start=earlier)[1] / seconds["adaptive"], "x", ""))
    return rows
