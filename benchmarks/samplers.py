"""The samplers from a cold start on the Israel model, and a warm start one quarter later.

The default is the one with the most effective draws a second: the smallest bulk or tail effective sample
size of any parameter, over the time from the call to the posterior.

    python -m benchmarks.samplers [DATA]
"""

import sys
import time
import warnings
from pathlib import Path

import qpm
from estimation.samplers import SAMPLERS
from qpm.inference.posterior import Posterior

REAL_DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "israel-observables.csv"
MOST_EVALUATIONS = 500_000


def measure(data_file: str | Path | None = None) -> list[tuple[str, float, str, str]]:
    model = qpm.load_model("israel")
    data = qpm.read_data(data_file or (REAL_DATA if REAL_DATA.exists() else "israel")).loc[:"2019Q4"]

    def timed(periods: int = len(data), **options: object) -> tuple[Posterior, float]:
        began = time.perf_counter()
        with warnings.catch_warnings(action="ignore", category=qpm.QpmWarning):
            posterior = qpm.estimate(
                model,
                data.iloc[:periods],
                seed=1,
                max_evaluations=MOST_EVALUATIONS,
                progress=False,
                **options,
            )
        return posterior, time.perf_counter() - began

    earlier = timed(len(data) - 1)[0]  # this also compiles
    rows, seconds, speeds = [], {}, {}
    for sampler in SAMPLERS:
        posterior, seconds[sampler] = timed(sampler=sampler)
        speeds[sampler] = posterior.summary()[["ess_bulk", "ess_tail"]].min(axis=None) / seconds[sampler]
        outcome = "to converge" if posterior.converged else "without converging"
        rows.append((f"{sampler}: evaluations {outcome}", posterior.evaluations, "", ""))
        rows.append((f"{sampler}: effective draws", speeds[sampler], "a second", ""))
    default = speeds.pop("adaptive")
    rows.append(("default against the next best", default / max(speeds.values()), "x", "at least 1"))
    rows.append(("warm start against cold", timed(start=earlier)[1] / seconds["adaptive"], "x", ""))
    return rows


if __name__ == "__main__":
    for what, figure, unit, _ in measure(*sys.argv[1:2]):
        print(f"{what:<44}{figure:>12,.2f} {unit}")
