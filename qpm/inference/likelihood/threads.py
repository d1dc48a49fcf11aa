"""Share a batch of draws among threads. The compiled code releases the GIL, so no process is started."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

from kalman.simd.workspace import WIDTH
from qpm.checks import whole_number

Result = TypeVar("Result")


def worker_count(workers: int | None) -> int:
    """The number asked for, or that of the cores which this process may use."""
    if workers is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return whole_number("workers", workers, 1)


def in_chunks(
    function: Callable[[slice], Result], draws: int, workers: int, fewest: float, most: int
) -> list[Result]:
    """`function` of consecutive chunks of so many draws, each of whole groups of lanes and about `most` at most.

    No thread is given much fewer than `fewest` draws.
    """
    threads = int(min(workers, max(draws // fewest, 1)))
    count = threads * -(-draws // (threads * most))
    size = WIDTH * -(-draws // (WIDTH * count))
    chunks = [slice(first, first + size) for first in range(0, draws, size)]
    if threads == 1 or len(chunks) == 1:
        return [function(chunk) for chunk in chunks]
    results: list[Any] = [None] * len(chunks)
    waiting = iter(range(len(chunks)))

    def work() -> None:
        for place in waiting:
            results[place] = function(chunks[place])

    # The caller works too, so one thread fewer has to be woken. One that has not started by the end need not.
    helpers = [_pool(workers - 1, os.getpid()).submit(work) for _ in range(min(threads, len(chunks)) - 1)]
    try:
        work()
    finally:
        deque(waiting, maxlen=0)  # after an interruption, start nothing more
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    return results


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One pool per process: threads do not survive a fork."""
    return ThreadPoolExecutor(threads, thread_name_prefix="qpm")
