"""Optimal policy at every point of a grid of weights."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qpm.errors import InputError, ModelError, suggestion
from qpm.language.model import Model
from qpm.language.symbols import terms
from qpm.notices import notify
from qpm.solver.optimal.planner import Mandate
from qpm.solver.optimal.policy import mandate, optimal_policy
from qpm.solver.optimal.result import OptimalPolicy
from qpm.solver.optimal.rules import find_rules, listed

Grid = Mapping[str, Sequence[float]]
MOST_POINTS = 10_000


@dataclass(frozen=True, eq=False)
class GridProblem:
    """A policy problem whose loss has weights still to be chosen."""

    model: Model
    plan: Mandate
    drop: tuple[str, ...]
    points: pd.MultiIndex

    def solutions(
        self, regime: str, *, deviations: bool = False
    ) -> Iterator[tuple[tuple[float, ...], OptimalPolicy]]:
        """The points that have a solution. A notice counts the others; if that is all of them, an error."""
        failures = []
        for point in self.points:
            model = self.model.with_params(dict(zip(self.points.names, point, strict=True)))
            try:
                yield (
                    point,
                    optimal_policy(
                        replace(model, planner=self.plan),
                        regime=regime,
                        drop=self.drop,
                        deviations=deviations,
                    ),
                )
            except ModelError as failure:
                failures.append((point, failure))
        if len(failures) == len(self.points):
            raise failures[-1][1]
        if failures:
            (point, first), count = failures[0], f"{len(failures)} of {len(self.points)}"
            at = describe(dict(zip(self.points.names, point, strict=True)))
            notify(
                f"Under {regime}, {count} points of the grid have no solution and are left out. At {at}: {first}"
            )


def grid_problem(
    model: Model,
    grid: Grid,
    *,
    instrument: str | Sequence[str] | None,
    loss: str | None,
    discount: float | None,
    weights: Mapping[str, float] | None,
    drop: str | Sequence[str] | None,
) -> GridProblem:
    points = _points(grid)
    weights = {**(weights or {}), **dict(zip(points.names, points.max(), strict=True))}
    model, plan = mandate(model, instrument=instrument, loss=loss, discount=discount, weights=weights)
    used = [
        name for part in (plan.objective, plan.discount) for name, _ in terms(part) if name in model.params
    ]
    for name in points.names:
        if name not in used:
            raise InputError(f"The grid varies '{name}', which is not in the loss.{suggestion(name, used)}")
    if plan.instruments:
        find_rules(model, plan.instruments, listed(drop))
    return GridProblem(model, plan, listed(drop), points)


def describe(weights: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in weights.items())


def _points(grid: Grid) -> pd.MultiIndex:
    if not isinstance(grid, Mapping) or not grid:
        raise InputError("grid gives the values to try for weights of the loss, such as {'ly': [0, 0.5, 1]}.")
    axes = {name: np.atleast_1d(values) for name, values in grid.items()}
    for name, values in axes.items():
        if (
            values.dtype.kind not in "iuf"
            or not values.size
            or not (np.isfinite(values) & (values >= 0)).all()
        ):
            raise InputError(
                f"The grid of '{name}' must be a list of numbers, none negative, not {grid[name]!r}."
            )
    if math.prod(values.size for values in axes.values()) > MOST_POINTS:
        raise InputError(f"The grid has more than the limit of {MOST_POINTS:,} points.")
    return pd.MultiIndex.from_product(
        [np.unique(values).astype(float) for values in axes.values()], names=list(axes)
    )
