"""The work at each origin, and its order. A task is handed no data later than its own origin."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qpm.analysis.evaluation.outlooks import can_share_a_pass, drawn_paths, mean_paths
from qpm.analysis.history.information import Sample, drawn_information, gather
from qpm.analysis.judgment.entry import consecutive
from qpm.analysis.uncertainty import central_solution
from qpm.errors import QpmError
from qpm.notices import without_notices
from qpm.solver.solution import Solution

if TYPE_CHECKING:
    from qpm.inference.posterior.result import Posterior
    from qpm.language.model import Model

CHAIN = 20  # origins that follow one another by default; fixed, so that results do not depend on the executor
MOST_PASSES = 16  # of the filter over the sample, where nothing is estimated: each chain makes one
REMEMBERED = 6  # the latest posteriors of a chain, from which the next estimation starts


@dataclass(frozen=True, eq=False)
class Task:
    """A forecast from the end of `past`. With `estimation`, the options of `estimate`, it estimates first.

    Its mean path has `reach` periods, and its draws `horizon`.
    """

    model: Model | Solution
    past: pd.DataFrame
    variables: tuple[str, ...]
    horizon: int
    reach: int
    draws: int
    seed: int
    estimation: Mapping[str, Any] | None = None

    @property
    def origin(self) -> Any:
        return self.past.index[-1]

    @property
    def own_seed(self) -> int:
        """Each origin has its own random numbers, whichever other origins are run."""
        return int(np.random.SeedSequence([self.seed, len(self.past)]).generate_state(1)[0])


@dataclass(frozen=True, eq=False)
class Outlook:
    """`mean` is (reach, variables) and `draws` (draws, horizon, variables)."""

    mean: np.ndarray
    draws: np.ndarray | None
    estimate: dict[str, Any]


def outlooks(
    tasks: Sequence[Task], posterior: Posterior | None, executor: Executor, chains: int | None = None
) -> Iterator[Outlook]:
    """Run the tasks in chains that can go on side by side, and yield their results in order.

    A chain's first estimation starts cold: a posterior several periods old would save nothing.
    """
    futures: deque[Future] = deque()
    try:
        for first, last in pairwise(_cuts(tasks, chains)):
            futures.append(executor.submit(run_tasks, tasks[first:last], posterior))
            while futures and futures[0].done():
                yield from futures.popleft().result()
        while futures:
            yield from futures.popleft().result()
    finally:
        for future in futures:
            future.cancel()


def _cuts(tasks: Sequence[Task], chains: int | None) -> list[int]:
    """Where the chains begin and end."""
    count = len(tasks)
    if chains is not None:
        return sorted({count * place // chains for place in range(chains + 1)})
    length = CHAIN if tasks[0].estimation else max(CHAIN, -(-count // MOST_PASSES))
    return [*range(0, count, length), count]


def run_tasks(tasks: Sequence[Task], posterior: Posterior | None) -> list[Outlook]:
    """Forecast with `posterior`, or with new ones that each start from those before."""
    if tasks[0].estimation is None and all(task.model is tasks[0].model for task in tasks):
        solution = central_solution(tasks[0].model, posterior)
        if can_share_a_pass(solution.model):
            try:
                return _outlooks(tasks, solution, posterior, tasks[0].seed)
            except QpmError:
                pass  # taken one by one below, the origin that fails gets named
    found: list[Outlook] = []
    recent = [] if posterior is None else [posterior]
    for task in tasks:
        with naming_origin(task.origin):
            if task.estimation is not None:
                posterior = _estimate(task, recent)
                recent = [*recent, posterior][-REMEMBERED:]
            found += _outlooks([task], central_solution(task.model, posterior), posterior, task.own_seed)
    return found


@contextmanager
def naming_origin(origin: Any) -> Iterator[None]:
    """Put the origin in front of an error's message."""
    try:
        yield
    except QpmError as failure:
        raise type(failure)(f"At the origin {origin}: {failure}") from None


def _estimate(task: Task, start: list[Posterior]) -> Posterior:
    from estimation.sampling.run import Settings
    from qpm.inference.estimate import carry_out

    assert task.estimation is not None and not isinstance(task.model, Solution)
    options = dict(task.estimation)
    workers, system_priors = options.pop("workers"), options.pop("system_priors")
    main_mode_only = options.pop("modes", "all") == "main"
    settings = Settings(seed=task.own_seed, wants_evidence=False, main_mode_only=main_mode_only, **options)
    # Priors that are drawn anew may not cover the same parameters at every origin.
    usable = [one for one in start if {entry.name for entry in task.model.estimated} <= set(one.names)]
    with without_notices():
        return carry_out(settings, task.model, task.past, usable, workers, system_priors)


def _outlooks(
    tasks: Sequence[Task], solution: Solution, posterior: Posterior | None, seed: int
) -> list[Outlook]:
    """From origins that share a solution, and the parameters that `seed` draws around it."""
    last, origins = tasks[-1], [len(task.past) for task in tasks]
    extended = last.past.reindex(consecutive(last.past.index[0], len(last.past) + last.reach))
    evidence = gather(solution, Sample(extended))
    columns = [solution.model.variables.index(name) for name in last.variables]
    means = mean_paths(evidence, origins, last.reach)[..., columns]

    rngs = [np.random.default_rng(task.own_seed) for task in tasks]
    draws, done = np.empty((len(tasks), last.draws, last.horizon, len(columns))), 0
    for drawn, count in drawn_information(evidence, posterior, last.draws, seed):
        for own, paths in zip(draws, drawn_paths(drawn, origins, last.horizon, count, rngs), strict=True):
            own[done : done + count] = paths[:, columns].transpose(2, 0, 1)
        done += count

    estimate: dict[str, Any] = {}
    if last.estimation is not None and posterior is not None:
        second_share = float(posterior.modes["share"].iloc[1:2].sum())
        estimate = {"converged": posterior.converged, "evaluations": posterior.evaluations}
        estimate |= {"minor_mode": second_share, **posterior.mean}
    return [
        Outlook(mean, own if last.draws else None, estimate) for mean, own in zip(means, draws, strict=True)
    ]
