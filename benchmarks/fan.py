"""A fan chart at the floor: python -m benchmarks.fan"""

import time
import warnings
from typing import Any

import qpm

# In the bundled sample, the first round has an equilibrium at the floor and the second has none.
ROUNDS = {
    "foreseen": {"start": "2022Q1", "floor": {"i": 1.0}},
    "held by surprises": {"start": "2020Q3", "floor": {"i": 0.1}},
}


def seconds(**options: Any) -> float:
    """The median of three runs, after a small one that loads the compiled code."""
    times = []
    for seed, draws in enumerate([10, 2000, 2000, 2000]):
        started = time.perf_counter()
        outlook = qpm.forecast(horizon=12, draws=draws, seed=seed, **options)
        times.append(time.perf_counter() - started)
    if outlook.floor is None or not outlook.floor.push["i"].any():
        raise RuntimeError("The floor should bind in the mean path of this benchmark.")
    return sorted(times[1:])[1]


def measure() -> list[tuple[str, float, str, str]]:
    model, data = qpm.load_model("israel"), qpm.read_data("israel")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qpm.QpmWarning)
        posterior = qpm.estimate(model, data.loc[:"2019Q4"], seed=1, progress=False)
        return [
            (
                f"Fan of 2,000 draws and 12 quarters with a posterior, floor {name}",
                seconds(model=model, data=data, posterior=posterior, **options),
                "s",
                "under 5",
            )
            for name, options in ROUNDS.items()
        ]


if __name__ == "__main__":
    for what, figure, unit, target in measure():
        print(f"{what}: {figure:.2f} {unit} (target: {target})")
