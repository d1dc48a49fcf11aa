"""The work at each origin, and its order. A task is handed no data later than its own origin."""

from __future__ import annotations

import warnings
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qpm.analysis.evidence import Sample, gather
from qpm.analysis.judgment.entry import consecutive
from qpm.analysis.splits import drawn_future, smoothed_path
from qpm.analysis.uncertainty import batches, central_solution
from qpm.errors import QpmError, QpmWarning
from qpm.solver.solution import Solution

if TYPE_CHECKING:
    from qpm.inference.posterior import Posterior
    from qpm.language.model import Model

CHAIN = 20  # origins estimated one after another; fixed, so that results do not depend on the executor
REMEMBERED = 6  # the latest posteriors of a chain, from which the next estimation starts


@dataclass(frozen=True, eq=False)
class Task:
    """A forecast from the end of `past`. With `estimation`, the options of `estimate`, it estimates first."""

    model: Model | Solution
    past: pd.DataFrame
    variables: tuple[str, ...]
    horizon: int
    draws: int
    seed: int
    estimation: Mapping[str, Any] | None = None

    @property
    def origin(self) -> Any:
        return self.past.index[-1]


@dataclass(frozen=True, eq=False)
class Outlook:
    """`mean` is (horizon, variables) and `draws` (draws, horizon, variables)."""

    mean: np.ndarray
    draws: np.ndarray | None
    estimate: dict[str, Any]


def run_tasks(tasks: Sequence[Task], posterior: Posterior | None) -> list[Outlook]:
    """Forecast with `posterior`, or with new ones that each start from those before."""
    outlooks, recent = [], [] if posterior is None else [posterior]
    for task in tasks:
        try:
            if task.estimation is not None:
                posterior = _estimate(task, recent)
                recent = [*recent, posterior][-REMEMBERED:]
            outlooks.append(_outlook(task, posterior))
        except QpmError as failure:
            raise type(failure)(f"At the origin {task.origin}: {failure}") from None
    return outlooks


def _seed(task: Task) -> int:
    """Each origin has its own random numbers, whichever other origins are run."""
    return int(np.random.SeedSequence([task.seed, len(task.past)]).generate_state(1)[0])


def _estimate(task: Task, start: list[Posterior]) -> Posterior:
    from estimation.run import Plan
    from qpm.inference.estimate import carry_out

    assert task.estimation is not None and not isinstance(task.model, Solution)
    options = dict(task.estimation)
    workers, system_priors = options.pop("workers"), options.pop("system_priors")
    plan = Plan(seed=_seed(task), wants_evidence=False, **options)
    with without_notices():
        return carry_out(plan, task.model, task.past, start, workers, system_priors)


@contextmanager
def without_notices() -> Iterator[None]:
    """Every origin would give much the same notices; the evaluation sums them up instead.

    Warning filters are shared by threads, so whoever starts the threads must hold this too.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QpmWarning)
        yield


def _outlook(task: Task, posterior: Posterior | None) -> Outlook:
    """What `forecast` gives without judgment, but quicker, since the past need not be drawn."""
    solution, origin, seed = central_solution(task.model, posterior), len(task.past), _seed(task)
    sample = Sample(task.past.reindex(consecutive(task.past.index[0], origin + task.horizon)))
    columns, rng = [solution.index(name) for name in task.variables], np.random.default_rng(seed)
    central = gather(solution, sample)
    mean = central.values(smoothed_path(central).states)[origin:, columns]
    paths = [
        drawn_future(central if drawn is solution else gather(drawn, sample), origin, rng, count)[:, columns]
        for drawn, count in batches(solution, posterior, task.draws, seed)
    ]
    estimate: dict[str, Any] = {}
    if task.estimation is not None and posterior is not None:
        left_out = posterior.minor_mode.share if posterior.minor_mode else 0.0
        estimate = {"converged": posterior.converged, "evaluations": posterior.evaluations}
        estimate |= {"minor_mode": left_out, **posterior.mean}
    return Outlook(mean, np.dstack(paths).transpose(2, 0, 1) if paths else None, estimate)


def outlooks(tasks: Sequence[Task], posterior: Posterior | None, executor: Executor) -> Iterator[Outlook]:
    """Run the tasks in chains that can go on side by side, and yield their results in order.

    A chain's first estimation starts cold: a posterior several periods old would save nothing.
    """
    futures: deque[Future] = deque()
    try:
        for first in range(0, len(tasks), CHAIN):
            futures.append(executor.submit(run_tasks, tasks[first : first + CHAIN], posterior))
            while futures and futures[0].done():
                yield from futures.popleft().result()
        while futures:
            yield from futures.popleft().result()
    finally:
        for future in futures:
            future.cancel()
