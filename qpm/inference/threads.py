"""Share a batch of draws among threads. The compiled code releases the GIL, so no process is started."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from numbers import Integral
from typing import TypeVar

import numpy as np

from kalman.lanes import WIDTH
from qpm.errors import InputError

Result = TypeVar("Result")


def worker_count(workers: int | None) -> int:
    """The number asked for, or that of the cores which this process may use."""
    if workers is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"workers must be a whole number, at least 1, not {workers!r}.")
    return int(workers)


def in_chunks(
    function: Callable[[np.ndarray], Result], rows: np.ndarray, workers: int, most: int
) -> list[Result]:
    """`function` of consecutive chunks of `rows`, each of whole groups of lanes and about `most` at most."""
    count = workers * -(-len(rows) // (workers * most))
    size = WIDTH * -(-len(rows) // (WIDTH * count))
    chunks = [rows[first : first + size] for first in range(0, len(rows), size)]
    if workers == 1 or len(chunks) == 1:
        return [function(chunk) for chunk in chunks]
    return list(_pool(workers, os.getpid()).map(function, chunks))


@cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """One pool per process: threads do not survive a fork."""
    return ThreadPoolExecutor(workers, thread_name_prefix="qpm")
