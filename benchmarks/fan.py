"""A fan chart at the floor, and the memory of a large one."""

import tracemalloc
from functools import partial
from statistics import median

import qpm
from benchmarks.timing import Row, seconds

# In the bundled sample, the first round has an equilibrium at the floor and the second has none.
ROUNDS = {"foreseen": ("2022Q1", 1.0), "held by surprises": ("2020Q3", 0.1)}


def measure() -> list[Row]:
    model, data = qpm.load_model("israel"), qpm.read_data("israel")
    posterior = qpm.estimate(model, data.loc[:"2019Q4"], seed=1, progress=False)
    rows = []
    for name, (start, level) in ROUNDS.items():
        fan = partial(
            qpm.forecast, model, data, horizon=12, start=start, floor={"i": level}, posterior=posterior
        )
        floor = fan(draws=10).floor
        if floor is None or not floor.push["i"].any():
            raise RuntimeError("The floor should bind in the mean path of this benchmark.")
        taken = median(seconds(partial(fan, draws=2000, seed=seed)) for seed in range(3))
        rows.append((f"Fan of 2,000 draws and 12 quarters with a posterior, floor {name}", taken, "s", "< 5"))
    return [*rows, memory(100_000)]


def memory(draws: int) -> Row:
    """The peak of what a fan and its bands allocate, on the whole bundled sample."""
    model, data = qpm.load_model("israel"), qpm.read_data("israel")
    qpm.forecast(model, data, draws=10)
    tracemalloc.start()
    qpm.forecast(model, data, horizon=12, draws=draws).bands(by="calendar")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"Memory of a fan of {draws:,} draws and 12 quarters", peak / 1e6, "MB", "< 1000"
