"""Re-estimating at 40 origins against one cold estimation: python -m benchmarks.evaluation [DATA]"""

import sys
import time
from pathlib import Path

import qpm

REAL_DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "israel-observables.csv"


def measure(source: str | None = None) -> list[tuple[str, float, str, str]]:
    """Both sides run on one core, and the origins include their forecasts and scores."""
    model = qpm.load_model("israel")
    data = qpm.read_data(source or (REAL_DATA if REAL_DATA.exists() else "israel")).loc[:"2019Q4"]
    qpm.log_posterior(model, data, workers=1)(
        [model.params[line.name] for line in model.estimated]
    )  # compiles

    started = time.process_time()
    cold = qpm.estimate(model, data, seed=1, workers=1, progress=False)
    between = time.process_time()
    result = qpm.evaluate(model, data, start="2008Q1", end="2017Q4", reestimate=True, seed=1, workers=1)
    ratio = (time.process_time() - between) / (between - started)

    estimates = result.estimates
    if estimates is None or not (cold.converged and estimates["converged"].all()):
        raise RuntimeError("Every estimation of this benchmark should converge.")
    what = (
        f"Re-estimating at the 40 origins of 2008-2017 ({'simulated' if result.simulated else 'real'} data)"
    )
    return [
        (f"{what}, processor time", ratio, "cold estimations", "at most 25"),
        (f"{what}, evaluations", estimates["evaluations"].sum() / cold.evaluations, "cold estimations", ""),
    ]


if __name__ == "__main__":
    for what, figure, unit, target in measure(*sys.argv[1:2]):
        print(f"{what}: {figure:.1f} {unit}" + (f" (target: {target})" if target else ""))
