"""Models and data as the arrays from which the lanes draw disturbances."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from kalman.representation import StateSpace
from kalman.scaled.simulation import ScaledForm
from qpm.language.model import Model
from qpm.solver.shocks import ShockSizes
from qpm.solver.tails import disturbances


@dataclass(frozen=True, eq=False)
class Case:
    """A model at one set of parameters, with its `observations`: the observed series, then any judgment."""

    model: Model
    space: StateSpace
    observations: np.ndarray


@dataclass(frozen=True, eq=False)
class Disturbances:
    """A form whose shocks are the model's disturbances at `places`, or others where that is -1."""

    form: ScaledForm
    places: np.ndarray

    def drawn(self, factors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The disturbances given the data and their `factors`, in units of their sizes: (chains, periods, names)."""
        return self._named(self.form.drawn_shocks(self._scales(factors), rng), factors.shape[2])

    def simulated_scores(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The scores of all `count` disturbances in data that the normal model makes, (chains, periods, names)."""
        return self._named(self.form.simulated_scores(rng), count)

    def _named(self, values: np.ndarray, count: int) -> np.ndarray:
        own, named = self.places >= 0, np.zeros((*values.shape[:2], count))
        named[..., self.places[own]] = values[..., own]
        return named

    def log_likelihood(self, factors: np.ndarray) -> np.ndarray:
        """(chains,), up to a term that the factors do not change."""
        return self.form.log_likelihood(self._scales(factors))

    def _scales(self, factors: np.ndarray) -> np.ndarray:
        return np.where(self.places >= 0, factors[..., self.places], 1.0)


def disturbances_of(cases: Sequence[Case]) -> Disturbances:
    """The cases side by side. They must have the same observations missing."""
    states = np.flatnonzero(np.any([case.space.transition.any(axis=0) for case in cases], axis=0))
    roots = max(case.space.start.diffuse.shape[1] for case in cases)
    arrays = {id(case): _arrays(case, states, roots) for case in {id(case): case for case in cases}.values()}
    stacked: list[Any] = [np.stack(part) for part in zip(*(arrays[id(case)] for case in cases), strict=True)]
    form = replace(ScaledForm(*stacked), in_lanes=_lanes_work())
    places = np.arange(form.impact.shape[2])
    return Disturbances(form, np.where(places < len(disturbances(cases[0].model)), places, -1))


@cache
def _lanes_work() -> bool:
    from kalman.simd.workspace import LanesError
    from qpm.solver.batched.availability import has_lanes, not_compiled, notice_no_lanes

    if not has_lanes():
        return False
    one = np.ones((1, 1, 1))
    try:
        ScaledForm(one, one, one, one, one, one, one, one, one).log_likelihood(one)
    except LanesError as error:
        notice_no_lanes(not_compiled(error))
        return False
    return True


def _arrays(case: Case, states: np.ndarray, roots: int) -> tuple[np.ndarray, ...]:
    """The joint form of the observations above the `states`, with measurement errors as further shocks."""
    model, space, (periods, count) = case.model, case.space, case.observations.shape
    rows = np.vstack([space.design, np.eye(len(space.transition))[states]])
    noise = np.sqrt(np.diag(space.noise))
    # The model's disturbances come first, then the errors of any judgment, then any shocks that are not the model's.
    shocks = np.split(rows @ space.impact, [len(model.shocks)], axis=1)
    sizes = np.split(space.dated_stderr(periods), [len(model.shocks)], axis=1)
    impact = np.hstack([shocks[0], np.eye(len(rows), count) * (noise > 0), shocks[1]])
    stderr = np.hstack([sizes[0], noise * space.dated_noise_scales(periods), sizes[1]])
    correlation = ShockSizes(model, disturbances(model)).correlation(np.array(list(model.params.values())))
    start, intercept = space.start, (space.intercept + space.dated_means(periods) @ space.impact.T) @ rows.T
    return (
        rows @ space.transition[:, states],
        intercept,
        impact,
        stderr,
        block_diag(correlation, np.eye(impact.shape[1] - len(correlation))),
        start.mean[None, states],
        start.variance[np.ix_(states, states)],
        np.pad(start.diffuse[states], ((0, 0), (0, roots - start.diffuse.shape[1]))),
        case.observations,
    )
