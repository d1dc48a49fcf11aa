"""A fan chart at the floor: python benchmarks/fan.py"""

import time
import warnings

import qpm

ROUND = {"start": "2020Q2", "horizon": 12, "draws": 2000, "floor": {"i": 0.1}}


def seconds(model: object, data: object, **options: object) -> float:
    """The median of three runs, after one that loads the compiled code."""
    times = []
    for seed in range(4):
        started = time.perf_counter()
        outlook = qpm.forecast(model, data, seed=seed, **ROUND, **options)
        times.append(time.perf_counter() - started)
    if not outlook.floor.push["i"].any():
        raise RuntimeError("The floor should bind in the mean path of this benchmark.")
    return sorted(times[1:])[1]


def measure() -> list[tuple[str, float, str, str]]:
    model, data = qpm.load_model("israel"), qpm.read_data("israel")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qpm.QpmWarning)
        posterior = qpm.estimate(model, data.loc[:"2019Q4"], seed=1, ess=200, r_hat=1.05, progress=False)
        fixed, drawn = seconds(model, data), seconds(model, data, posterior=posterior)
    what = "Fan of 2,000 draws and 12 quarters with a binding floor"
    return [
        (f"{what}, with a posterior", drawn, "s", "under 5"),
        (f"{what}, at fixed parameters", fixed, "s", "under 5"),
    ]


if __name__ == "__main__":
    for what, figure, unit, target in measure():
        print(f"{what}: {figure:.2f} {unit} (target: {target})")
