"""The posterior given the outliers and the fast waves of the volatilities, in unconstrained coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimation.coordinates import Coordinates
from kalman.scaled.simulation import ScaledForm
from priors.joint import JointPrior
from qpm.inference.likelihood.plain import wide_first_period
from qpm.inference.likelihood.state_space import state_space
from qpm.inference.scaled_density import ScaledDensity
from qpm.inference.tails import volatility
from qpm.inference.tails.forms import Case, Disturbances, disturbances_of
from qpm.inference.tails.scales import Laws, Scales
from qpm.inference.tails.sweeps import with_presample
from qpm.language.model import Model
from qpm.solver.solve import solved

# The slowest waves of each volatility move with the parameters, with the states integrated out. Given the shocks
# they would hardly move at all for a shock that the data say little about.
SLOW_WAVES = 6
_STEP = 1e-5  # of the differences that give the slope of the change of coordinates


@dataclass(frozen=True, eq=False)
class Draws:
    """Where some chains are: the estimated parameters `theta` (chains, k), and the scales."""

    theta: np.ndarray
    scales: Scales

    def select(self, chains: slice) -> Draws:
        return Draws(self.theta[chains], self.scales.select(chains))

    @classmethod
    def joined(cls, groups: Sequence[Draws]) -> Draws:
        return cls(
            np.concatenate([each.theta for each in groups]), Scales.joined([each.scales for each in groups])
        )


class ScaledTarget:
    """A point (chains, size) holds every estimated parameter but the degrees of freedom, then the slow waves.

    The presample only starts the filter, so its disturbances are normal and `periods` does not count it.
    """

    def __init__(self, model: Model, density: ScaledDensity, frame: pd.DataFrame) -> None:
        self.model, self.density, self._frame, names = model, density, frame, list(density.names)
        self.laws = Laws(model, dict(zip(names, density.prior.priors, strict=True)))
        self.presample = model.options.presample
        self.periods = len(frame) - self.presample
        self.waves = min(SLOW_WAVES, self.periods)
        self.moved = [place for place, name in enumerate(names) if name not in self.laws.df_keys]
        prior = JointPrior([names[at] for at in self.moved], [density.prior.priors[at] for at in self.moved])
        self.coordinates = Coordinates.of(prior, density.start[self.moved]) if self.moved else None
        self.size = len(self.moved) + self.waves * len(self.laws.drifting)
        self._calibration = np.array(list(model.params.values()))
        self._places = [list(model.params).index(name) for name in names]
        self._df, self._drift = (
            _estimated(keys, names) for keys in (self.laws.df_keys, self.laws.drift_keys)
        )

    def values(self, theta: np.ndarray) -> np.ndarray:
        """All the model's parameters in each chain."""
        values = np.tile(self._calibration, (len(theta), 1))
        values[:, self._places] = theta
        return values

    def calm(self, theta: np.ndarray) -> Draws:
        """Chains at these parameters, with no outliers and constant volatilities."""
        return Draws(theta, self.laws.calm(self.values(theta), self.periods))

    def with_scales(self, draws: Draws, scales: Scales) -> Draws:
        """The chains with new scales, and with the degrees of freedom and the drifts that those hold."""
        theta = draws.theta.copy()
        for (rows, columns), drawn in ((self._df, scales.df), (self._drift, scales.drift)):
            theta[:, columns] = drawn[:, rows, 0]
        return Draws(theta, scales)

    def factors(self, scales: Scales) -> np.ndarray:
        """What multiplies the standard deviations, (chains, all periods, disturbances)."""
        return with_presample(self.laws.factors(scales), self.presample)

    def disturbances(self, theta: np.ndarray) -> Disturbances:
        """The model and the data at these parameters, as the likelihood has them."""
        if arrays := self.density.arrays(theta):
            return Disturbances(ScaledForm(*arrays[:-1]), arrays.origins)
        return disturbances_of([self._case(draw) for draw in theta])

    def _case(self, draw: np.ndarray) -> Case:
        solution = solved(self.model.with_params(dict(zip(self.density.names, draw, strict=True))))
        space, observations = state_space(solution, self._frame)
        if self.model.options.lik_init == 2:
            space = wide_first_period(space, len(observations))
        return Case(solution.model, space, observations)

    def points(self, draws: Draws) -> np.ndarray:
        free = draws.theta[:, self.moved]
        slow = draws.scales.waves[:, :, : self.waves].reshape(len(free), -1)
        return np.hstack([self.coordinates.to_points(free) if self.coordinates else free, slow])

    def spreads(self, draws: Draws) -> np.ndarray:
        """A first guess of each coordinate's posterior standard deviation."""
        precision = volatility.precision_of_waves(draws.scales.drift.mean(axis=0), self.periods)
        return np.concatenate([np.full(len(self.moved), 0.1), precision[:, : self.waves].ravel() ** -0.5])

    def moved_to(self, draws: Draws, points: np.ndarray) -> Draws:
        theta, drift, waves = draws.theta.copy(), draws.scales.drift.copy(), draws.scales.waves.copy()
        if self.coordinates:
            theta[:, self.moved] = self.coordinates.to_params(points[:, : len(self.moved)])[0]
        rows, columns = self._drift
        drift[:, rows, 0] = theta[:, columns]
        waves[:, :, : self.waves] = points[:, len(self.moved) :].reshape(len(points), -1, self.waves)
        return Draws(theta, replace(draws.scales, drift=drift, waves=waves))

    def __call__(self, draws: Draws, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At `points`: their log density, its gradient, and the log of prior times likelihood given the scales."""
        there, count = self.moved_to(draws, points), len(self.moved)
        scales, slow = there.scales, points[:, count:]
        log_posterior, by_theta, by_scale = self.density.scaled(there.theta, self.factors(scales))

        # The chain rule, from the log volatilities back to the drifts and the waves.
        by_walk = by_scale[:, self.presample :, self.laws.drifting].transpose(0, 2, 1)
        by_waves = volatility.slope_of_waves(by_walk, scales.drift)
        rows, columns = self._drift
        by_theta[:, columns] += ((by_waves * scales.waves).sum(axis=2) / scales.drift[..., 0])[:, rows]
        gradient = np.hstack(
            [by_theta[:, self.moved], by_waves[:, :, : self.waves].reshape(slow.shape) - slow]
        )
        value = log_posterior - (slow**2).sum(axis=1) / 2

        if self.coordinates:
            around = points[:, :count] + _STEP * np.array([-1.0, 0.0, 1.0])[:, None, None]
            theta, log_slope = self.coordinates.to_params(around)
            value = value + log_slope[1].sum(axis=1)
            gradient[:, :count] *= (theta[2] - theta[0]) / (2 * _STEP)
            gradient[:, :count] += (log_slope[2] - log_slope[0]) / (2 * _STEP)
        # Any force that depends on the point alone leaves the moves exact, and none is the safest off the support.
        gradient[~(np.isfinite(value) & np.isfinite(gradient).all(axis=1))] = 0.0
        return value, gradient, log_posterior


def _estimated(keys: list[str], names: list[str]) -> tuple[list[int], list[int]]:
    """The places of the estimated ones among `keys`, and among `names`."""
    rows = [row for row, key in enumerate(keys) if key in names]
    return rows, [names.index(keys[row]) for row in rows]
