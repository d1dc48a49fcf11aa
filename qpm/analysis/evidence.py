"""What the smoother sees: the data, and judgment about the past as further observations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from kalman.representation import SingularError, Start, StateSpace
from qpm.analysis.judgment.entry import Entry, listed, position
from qpm.errors import DataError, InputError, notify
from qpm.inference.state_space import observed, offsets, state_space
from qpm.language.model import Model
from qpm.solver.solution import Solution


@dataclass(frozen=True, eq=False)
class Sample:
    """The observed series and where they are split. One `at_rest` starts from the steady state, for certain."""

    data: pd.DataFrame
    splits: tuple = ()
    pinned: bool = False
    at_rest: bool = False


def observed_data(model: Model, data: pd.DataFrame) -> pd.DataFrame:
    """The model's observables in `data`, in the units of the solution."""
    frame = observed(model, data).rename_axis("date")
    if not frame.notna().any(axis=None):
        raise DataError(f"The data hold no observation of {', '.join(model.observables)}.")
    if model.options.lik_init == 2:
        notify(
            "Under lik_init=2 the smoother's wide start is in the period before the data, so that the equations hold "
            "in the first. Dynare puts it in the first, and its early smoothed values differ."
        )
    frame.attrs = {**getattr(data, "attrs", {}), **frame.attrs}
    return frame


@dataclass(frozen=True, eq=False)
class Evidence:
    """A state space and its observations (T, observables + rows of judgment).

    `offsets` (T, the model's variables) turns states into the values that users see: it holds the trends
    and means that the filter takes out of the data.
    """

    solution: Solution
    sample: Sample
    judgment: tuple[Entry, ...]
    space: StateSpace
    observations: np.ndarray
    offsets: np.ndarray

    @property
    def index(self) -> pd.Index:
        return self.sample.data.index

    @property
    def stderr(self) -> np.ndarray:
        """Each shock's standard deviation in each period, (T, shocks)."""
        return np.broadcast_to(self.space.stderr, (len(self.index), len(self.solution.stderr)))

    def values(self, states: np.ndarray) -> np.ndarray:
        """The model's variables in the first periods, from states (periods, n) or (periods, n, draws)."""
        apart = self.offsets[: len(states)]
        return states[:, : apart.shape[1]] + (apart if states.ndim == 2 else apart[..., None])

    @contextmanager
    def explaining_contradiction(self, first: int) -> Iterator[None]:
        """Name the observations that contradict, in a part of the sample that begins in row `first`."""
        try:
            yield
        except SingularError as failure:
            row, names = first + failure.period, self.sample.data.columns
            if exact := [entry for entry in self.judgment if not entry.stderr]:
                near = [entry for entry in exact if position(self.index, entry.date) == row] or exact
                raise InputError(
                    f"In {self.index[row]} the judgment contradicts what the data and the model already "
                    f"determine. Remove it or give it a `stderr`:{listed(near)}"
                ) from None
            raise DataError(
                f"{self.solution.model.name} cannot produce the value of '{names[failure.series]}' in "
                f"{self.index[row]}: given the past and the series listed before it, no shock with a positive "
                "variance is left to move it. Observe fewer series, or add a shock or a measurement error."
            ) from None


def gather(solution: Solution, sample: Sample, judgment: Sequence[Entry] = ()) -> Evidence:
    """Put a solution in state-space form, observing the sample and every entry of `judgment`."""
    model, data = solution.model, sample.data
    space, observations = state_space(solution, data)
    apart = np.zeros((len(data), len(model.variables)))
    if sample.at_rest:
        space = replace(space, start=certain(space.start))
    else:
        columns = [model.variables.index(name) for name in data.columns]
        apart[:, columns] = offsets(solution, data).to_numpy()
    evidence = Evidence(solution, sample, tuple(judgment), space, observations, apart)
    return _observing_judgment(evidence) if judgment else evidence


def certain(start: Start) -> Start:
    """A start at this one's mean, without doubt."""
    return Start(start.mean, np.zeros_like(start.variance), start.diffuse[:, :0])


def _observing_judgment(evidence: Evidence) -> Evidence:
    """Add one observed series for each name and standard error that the judgment uses."""
    solution, space = evidence.solution, evidence.space
    size = len(space.transition)
    if any(entry.kind == "shock" for entry in evidence.judgment):
        space = _with_shocks_as_states(space)
    columns: dict[tuple[int, float, int], np.ndarray] = {}
    for entry in evidence.judgment:
        row = position(evidence.index, entry.date)
        if entry.kind == "shock":
            state, value = size + solution.model.shocks.index(entry.name), entry.value
        else:
            state = solution.variables.index(entry.name)
            value = entry.value - evidence.offsets[row, state]
        repeats = sum(key[:2] == (state, entry.stderr) and np.isfinite(columns[key][row]) for key in columns)
        columns.setdefault((state, entry.stderr, repeats), np.full(len(evidence.index), np.nan))[row] = value
    states, stderrs, _ = zip(*columns, strict=True)
    design = np.vstack([space.design, np.eye(len(space.transition))[list(states)]])
    space = replace(space, design=design, noise=block_diag(space.noise, np.diag(np.square(stderrs))))
    return replace(
        evidence, space=space, observations=np.column_stack([evidence.observations, *columns.values()])
    )


def _with_shocks_as_states(space: StateSpace) -> StateSpace:
    count, start = space.impact.shape[1], space.start
    return replace(
        space,
        transition=np.pad(space.transition, (0, count)),
        intercept=np.pad(space.intercept, (0, count)),
        impact=np.vstack([space.impact, np.eye(count)]),
        design=np.pad(space.design, ((0, 0), (0, count))),
        start=Start(
            np.pad(start.mean, (0, count)),
            np.pad(start.variance, (0, count)),
            np.pad(start.diffuse, ((0, count), (0, 0))),
        ),
    )
