"""Timing on a noisy machine, and the case that is timed by default."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import qpm

Row = tuple[str, float, str, str]  # what, figure, unit, target
SHARED = Path(__file__).resolve().parents[2] / "shared"
REAL_DATA = SHARED / "data" / "israel-observables.csv"


def israel_data() -> pd.DataFrame:
    """The estimation sample: the real data where they lie beside the project, else the bundled ones."""
    return qpm.read_data(REAL_DATA if REAL_DATA.exists() else "israel").loc[:"2019Q4"]


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    started = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - started) / repeats


def in_turns(works: dict[str, Callable[[], object]], rounds: int = 15) -> dict[str, float]:
    """Median seconds of each. They take turns of about 50 ms, so that a slow spell of the machine hits all."""
    for work in works.values():
        work()
    repeats = {name: int(np.ceil(0.05 / seconds(work))) for name, work in works.items()}
    times = [[seconds(work, repeats[name]) for name, work in works.items()] for _ in range(rounds)]
    return dict(zip(works, np.median(times, axis=0).tolist(), strict=True))
