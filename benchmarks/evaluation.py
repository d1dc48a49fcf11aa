"""Re-estimating at 40 origins against one cold estimation, both on one core."""

import time

import numpy as np

import qpm
from benchmarks.timing import Row, israel_data


def measure() -> list[Row]:
    """The origins' cost includes their forecasts and scores. The cold cost is the mean over three seeds.

    These are timed both before and after the origins, since a shared machine's speed drifts within minutes.
    """
    model, data = qpm.load_model("israel"), israel_data()
    density = qpm.log_posterior(model, data, workers=1)
    density(np.array([model.params[name] for name in density.names]))  # loads the compiled code

    def cold() -> tuple[float, float]:
        started = time.process_time()
        found = [qpm.estimate(model, data, seed=seed, workers=1, progress=False) for seed in (1, 2, 3)]
        return (time.process_time() - started) / 3, sum(one.evaluations for one in found) / 3

    before, evaluations = cold()
    started = time.process_time()
    result = qpm.evaluate(model, data, start="2008Q1", end="2017Q4", reestimate=True, seed=1, workers=1)
    seconds = time.process_time() - started
    in_time = seconds / ((before + cold()[0]) / 2)

    assert result.estimates is not None
    in_evaluations = result.estimates["evaluations"].sum() / evaluations
    what = "Re-estimating at the 40 origins from 2008Q1 to 2017Q4"
    return [
        (f"{what}, in processor time", in_time, "cold estimations", "<= 25"),
        (f"{what}, in evaluations", in_evaluations, "cold estimations", ""),
        (f"{what}, converged", result.estimates["converged"].sum(), "origins", ">= 40"),
    ]
