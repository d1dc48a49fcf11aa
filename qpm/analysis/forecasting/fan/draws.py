"""Joint draws of parameters, of the past and of the future, a batch at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qpm.analysis.forecasting.round import (
    Central,
    Round,
    figures_of,
    joined,
    projector_for,
    scene_of,
    targets_of,
)
from qpm.analysis.history.information import drawn_information
from qpm.analysis.history.splits import drawn_paths

if TYPE_CHECKING:
    from qpm.inference.posterior.result import Posterior
    from qpm.solver.solution import Solution


class Batch(NamedTuple):
    """The variables (period, variable, draws) on the paths that did not fail, to the end of the forecast."""

    solution: Solution
    values: np.ndarray
    at_floor: np.ndarray  # how many of them are there: (horizon, floored)
    surprised: int  # on how many surprises hold the floor


@dataclass(frozen=True, eq=False)
class Drawing:
    """How a fan is drawn. It gives the same batches every time, so they need not all be kept.

    A draw's distance from `central` is multiplied by `factors` and laid around `centre`, if these are given.
    Both are (horizon, variables).
    """

    round: Round
    central: Central
    posterior: Posterior | None
    draws: int
    seed: int
    centre: np.ndarray | None = None
    factors: np.ndarray | None = None

    @property
    def mean(self) -> np.ndarray:
        """The path that the draws lie around, (horizon, variables)."""
        return self._own_mean if self.centre is None else self.centre

    @property
    def _own_mean(self) -> np.ndarray:
        return self.central.values.to_numpy()[self.round.origin :][: self.round.horizon]

    def batches(self) -> Iterator[Batch]:
        round_, central, plan = self.round, self.central, self.round.plan
        rng, end, fixed = np.random.default_rng(self.seed), round_.origin + round_.horizon, self._fixed()
        floored = [round_.solution.index(name) for name in plan.floored]
        floors = plan.levels[: round_.horizon, 0, :, None]
        for evidence, count in drawn_information(central.evidence, self.posterior, self.draws, self.seed):
            projector = central.projector
            if evidence is not central.evidence:
                evidence = round_.started(evidence)
                projector = projector_for(evidence, plan, round_.method)
            states, shocks = drawn_paths(evidence, rng, count)
            scene = scene_of(round_, evidence, states, shocks, rng)
            project = partial(projector.project, treatment=round_.floor_treatment)
            if central.steering is None:
                future = project(scene)
            else:
                figures, targets = figures_of(round_, evidence, states), targets_of(plan, count, rng)
                future = central.steering.project(project, scene, figures, targets)
            values = joined(round_, evidence, states, future.states)[:end]
            values = values[..., ~future.failed] if future.failed.any() else values
            exact = fixed.copy()
            exact[round_.origin :, floored] = True
            values = evidence.with_errors(values, rng, exact=exact)
            ahead = values[round_.origin :]
            if self.centre is not None or self.factors is not None:
                factors = 1.0 if self.factors is None else self.factors[..., None]
                ahead[:] = self.mean[..., None] + factors * (ahead - self._own_mean[..., None])
                ahead[:, floored] = np.maximum(ahead[:, floored], floors)
            at_floor = (ahead[:, floored] <= floors + 1e-8).sum(axis=2)
            yield Batch(evidence.solution, values, at_floor, int((future.surprised & ~future.failed).sum()))

    def _fixed(self) -> np.ndarray:
        """The cells (periods, variables) that exact judgment holds, so that no measurement error is added."""
        round_ = self.round
        index = self.central.values.index[: round_.origin + round_.horizon]
        variables = round_.solution.model.variables
        fixed = np.zeros((len(index), len(variables)), dtype=bool)
        for entry in round_.resolved:
            if entry.kind in ("fix", "year") and not entry.stderr and entry.name in variables:
                dates = index.year == entry.date.year if entry.kind == "year" else index == entry.date  # type: ignore[attr-defined]
                fixed[dates, variables.index(entry.name)] = True
        return fixed

    def around(self, central: Central) -> Drawing:
        """The same draws, moved to lie around another mean path."""
        return replace(self, centre=replace(self, central=central)._own_mean)
