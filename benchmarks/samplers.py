"""The samplers from a cold start on the Israel model, and a warm start one quarter later.

python -m benchmarks.samplers [DATA]
"""

import sys
import time
from pathlib import Path

import qpm
from qpm.inference.posterior import Posterior

REAL_DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "israel-observables.csv"


def measure(data_file: str | Path | None = None) -> list[tuple[str, float, str, str]]:
    model = qpm.load_model("israel")
    data = qpm.read_data(data_file or (REAL_DATA if REAL_DATA.exists() else "israel")).loc[:"2019Q4"]

    def timed(**options: object) -> tuple[Posterior, float]:
        began = time.perf_counter()
        posterior = qpm.estimate(model, data, seed=1, progress=False, **options)
        return posterior, time.perf_counter() - began

    earlier = qpm.estimate(model, data.iloc[:-1], progress=False)
    rows, seconds = [], {}
    for sampler in ("adaptive", "smc", "metropolis", "emcee"):
        posterior, seconds[sampler] = timed(sampler=sampler)
        effective = posterior.summary()[["ess_bulk", "ess_tail"]].min(axis=None)
        rows.append(
            (
                f"{sampler}: time to converge",
                seconds[sampler] if posterior.converged else float("inf"),
                "s",
                "",
            )
        )
        rows.append((f"{sampler}: effective draws", effective / seconds[sampler], "a second", ""))
    rows.append(
        ("warm start against cold", timed(start=earlier)[1] / seconds["adaptive"], "x", "at most 0.625")
    )
    return rows


if __name__ == "__main__":
    for what, figure, unit, _ in measure(*sys.argv[1:2]):
        print(f"{what:<34}{figure:>10.2f} {unit}")
