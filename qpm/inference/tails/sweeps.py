"""Gibbs's sweeps over the disturbances and their scales, at given parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qpm.inference.tails.forms import Disturbances
from qpm.inference.tails.handovers import Likeness, handed_over
from qpm.inference.tails.scales import Laws, Scales
from qpm.inference.tails.volatility import accepted

SWEEPS = 2  # in a round, unless more are asked for
MOST_HANDOVERS = 4


@dataclass(frozen=True, eq=False)
class Sweeps:
    """For some chains. The first `skipped` periods have no scales, and in the others `level` multiplies them."""

    laws: Laws
    disturbances: Disturbances
    precision: np.ndarray | None
    likeness: Likeness | None
    skipped: int
    level: np.ndarray | float

    def round(self, scales: Scales, rng: np.random.Generator, sweeps: int = SWEEPS) -> Scales:
        """The scales after a round of moves, each of which keeps their posterior."""
        if self.likeness is not None:
            scales = self._handed_over(scales, rng)
        for _ in range(sweeps):
            normals = self.disturbances.drawn(self._factors(scales), rng)
            scales = self.laws.drawn(scales, normals[:, self.skipped :], self.precision, rng)
        return scales

    def _factors(self, scales: Scales) -> np.ndarray:
        return with_presample(self.level * self.laws.factors(scales), self.skipped)

    def _handed_over(self, scales: Scales, rng: np.random.Generator) -> Scales:
        """Let outliers change hands, with the disturbances integrated out."""
        assert self.likeness is not None
        laws, volatilities = self.laws, self.level * self.laws.volatilities(scales)
        log_volatility = np.log(volatilities[..., laws.heavy]).transpose(0, 2, 1)

        def log_likelihood(scales: Scales) -> np.ndarray:
            factors = with_presample(volatilities * laws.outliers(scales), self.skipped)
            return self.disturbances.log_likelihood(factors)

        current, log_prior = log_likelihood(scales), laws.log_prior(laws.df_keys)
        for _ in range(handovers(laws)):
            multipliers, df, log_ratio = handed_over(
                scales.multipliers, scales.df, log_volatility, self.likeness, log_prior, rng
            )
            found = log_likelihood(replace(scales, multipliers=multipliers))
            taken = accepted(found - current + log_ratio, rng)
            current, taken = np.where(taken, found, current), taken[:, None, None]
            multipliers, df = np.where(taken, multipliers, scales.multipliers), np.where(taken, df, scales.df)
            scales = replace(scales, multipliers=multipliers, df=df)
        return scales


def sweeps_of(
    laws: Laws,
    disturbances: Disturbances,
    values: np.ndarray,
    skipped: int,
    rng: np.random.Generator,
    level: np.ndarray | float = 1.0,
) -> Sweeps:
    """The sweeps of chains whose parameters are `values` (chains, the model's params)."""
    likeness = None
    if handovers(laws):
        scores = disturbances.simulated_scores(len(laws.names), rng)
        likeness = Likeness.of(scores[:, skipped:, laws.heavy].transpose(0, 2, 1))
    return Sweeps(laws, disturbances, laws.precision(values), likeness, skipped, level)


def handovers(laws: Laws) -> int:
    """How many are tried in a round: none for a lone disturbance, and more the more there are to choose from."""
    return 0 if len(laws.heavy) < 2 else min(1 + len(laws.heavy) // 3, MOST_HANDOVERS)


def passes(laws: Laws, sweeps: int) -> int:
    """How often new sweeps and one round run the filter."""
    return sweeps + (2 + handovers(laws) if handovers(laws) else 0)


def with_presample(factors: np.ndarray, periods: int) -> np.ndarray:
    """Factors (chains, periods, disturbances) after as many periods of ones."""
    if not periods:
        return factors
    return np.concatenate([np.ones((len(factors), periods, factors.shape[2])), factors], axis=1)
