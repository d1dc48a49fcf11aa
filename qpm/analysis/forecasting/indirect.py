"""Judgment on a figure that is made from the path: a calendar year's, or a reporting series'.

Surprises in the figure's own periods deliver it, in their most likely mix. That mix is the figure's gradient
times the shocks' covariance; its size is found for each path by Broyden's method, since growth over a year is
not linear in the path, and a floor may bind.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qpm.analysis.forecasting.projection import Paths, Scene
from qpm.analysis.judgment.entry import Entry, listed, position
from qpm.errors import InputError
from qpm.solver.shocks import covariance

Figures = Callable[[np.ndarray], np.ndarray]  # future states (periods, n, draws) -> (entries, draws)
_STEP = 1e-4  # of a shock's standard deviation, for the gradient
TOLERANCES = {"linear": 1e-10, "nonlinear": 1e-8}  # a nonlinear path is itself only so exact
_MOST_STEPS = 60


@dataclass(frozen=True, eq=False)
class Steering:
    """For each entry, the `directions` (periods, shocks, entries) of its surprises; and their `effects` on all."""

    entries: tuple[Entry, ...]
    directions: np.ndarray
    effects: np.ndarray  # (entries, entries), with the variances of their own errors on the diagonal
    tolerance: float = TOLERANCES["linear"]

    def project(
        self, project: Callable[[Scene], Paths], scene: Scene, figures: Figures, targets: np.ndarray
    ) -> Paths:
        """The paths on which the figures meet `targets` (entries, draws). One that cannot is marked as failed."""
        variances = np.array([entry.stderr**2 for entry in self.entries])[:, None]
        slopes = np.tile(self.effects, (targets.shape[1], 1, 1))
        sizes, step, last_gap = np.zeros_like(targets), np.zeros_like(targets), targets
        for attempt in range(_MOST_STEPS):
            paths = project(scene._replace(surprises=scene.surprises + self.directions @ sizes))
            gap = targets - figures(paths.states) - variances * sizes
            missed = ~(np.abs(gap) <= self.tolerance * np.maximum(1, np.abs(targets))).all(axis=0)
            going = missed & ~paths.failed & np.isfinite(gap).all(axis=0)
            if not going.any():
                break
            gap = np.where(going, gap, 0.0)
            if attempt:
                slopes = _updated(slopes, step.T, np.where(going, last_gap - gap, 0.0).T)
            step, last_gap = np.linalg.solve(slopes, gap.T[..., None])[..., 0].T, gap
            sizes = sizes + step
        return replace(paths, failed=paths.failed | missed)


def _updated(slopes: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Broyden's update of each draw's slopes. Where the figures hardly moved, as at a floor, the steps double."""
    length = np.maximum((step**2).sum(axis=1), 1e-300)[:, None, None]
    error = change - (slopes @ step[..., None])[..., 0]
    revised = slopes + error[:, :, None] * step[:, None, :] / length
    sound = np.linalg.det(np.linalg.solve(slopes, revised)) > 0.05
    moved = np.asarray(step.any(axis=1))
    return np.where(sound[:, None, None], revised, np.where(moved[:, None, None], slopes / 2, slopes))


def own_periods(entry: Entry, index: pd.Index) -> np.ndarray:
    """Which periods of `index` an entry is about."""
    if entry.kind == "year":
        return np.asarray(pd.PeriodIndex(index).year == entry.date.year)
    return np.arange(len(index)) == position(index, entry.date)


def steering(
    entries: Sequence[Entry],
    index: pd.Index,
    shocks: Sequence[str],
    stderr: np.ndarray,
    correlation: np.ndarray,
    project: Callable[[Scene], Paths],
    scene: Scene,
    figures: Figures,
) -> Steering:
    """Find the directions around the one path of `scene`. `stderr` is (periods of `index`, shocks)."""
    allowed = np.array(
        [np.outer(own_periods(entry, index), np.isin(shocks, entry.own_shocks(shocks))) for entry in entries]
    )
    periods, columns = np.nonzero(allowed.any(axis=0))
    steps = _STEP * np.where(stderr > 0, stderr, 1.0)[periods, columns]
    # One path for each shock that may be used, and a last one as it is.
    nudged = Scene(*(np.repeat(part, len(steps) + 1, axis=-1) for part in scene))
    nudged.surprises[periods, columns, np.arange(len(steps))] += steps
    found = figures(project(nudged).states)
    change = found[:, :-1] - found[:, -1:]
    change[np.abs(change) < 1e-13 * np.maximum(1, np.abs(found[:, -1:]))] = 0.0  # rounding error
    gradients = np.zeros(allowed.shape)
    gradients[:, periods, columns] = change / steps
    directions = np.zeros((*stderr.shape, len(entries)))
    for place, entry in enumerate(entries):
        sizes = stderr * allowed[place]
        if entry.shocks and not entry.stderr and not (sizes * gradients[place]).any():
            sizes = 1.0 * allowed[place]  # named shocks without variance act where no other can
        directions[..., place] = (covariance(sizes, correlation) @ gradients[place][..., None])[..., 0]
    effects = np.tensordot(gradients, directions, axes=2)
    stuck = [entry for entry, own in zip(entries, np.diag(effects), strict=True) if not own > 0]
    if not stuck:
        effects = effects + np.diag([entry.stderr**2 for entry in entries])
        scale = np.sqrt(np.diag(effects))
        stuck = list(entries) if np.linalg.cond(effects / np.outer(scale, scale)) > 1e8 else []
    if stuck:
        raise undeliverable(stuck)
    return Steering(tuple(entries), directions, effects)


def undeliverable(entries: Sequence[Entry]) -> InputError:
    """The error for figures that their shocks cannot bring about."""
    return InputError(
        f"These values cannot {'all ' if len(entries) > 1 else ''}be met:{listed(entries)}\n"
        "Their shocks do not move them in their own periods, or other judgment or a floor holds the path in "
        "place. Name other `shocks`, or remove what conflicts. Growth over a year also needs the year before."
    )
