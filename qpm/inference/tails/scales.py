"""The scales of a model's disturbances in a group of chains, and Gibbs's sweep over them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from priors.distributions import Prior
from qpm.errors import ModelError
from qpm.inference.tails import outliers, volatility
from qpm.inference.tails.volatility import SizeLikelihood
from qpm.language.model import Model
from qpm.solver.shocks import ShockSizes
from qpm.solver.tails import disturbances, drifting, heavy_tailed


@dataclass(frozen=True, eq=False)
class Scales:
    """What makes each period's scales, for the heavy-tailed and for the drifting disturbances."""

    df: np.ndarray  # (chains, heavy, 1)
    multipliers: np.ndarray  # of the variances: (chains, heavy, periods)
    drift: np.ndarray  # (chains, drifting, 1)
    waves: np.ndarray  # of the walks in log volatility: (chains, drifting, periods)

    def select(self, chains: np.ndarray | slice) -> Scales:
        return Scales(*(part[chains] for part in vars(self).values()))

    @classmethod
    def joined(cls, groups: Sequence[Scales]) -> Scales:
        return cls(*map(np.concatenate, zip(*(vars(group).values() for group in groups), strict=True)))


class Laws:
    """Which of a model's disturbances have which scales. Those in `priors` have their df or drift drawn too."""

    def __init__(self, model: Model, priors: Mapping[str, Prior] | None = None) -> None:
        self.model_name, self.names = model.name, disturbances(model)
        self.sizes = ShockSizes(model, self.names)
        self.heavy = np.array([self.names.index(name) for name in heavy_tailed(model)], dtype=int)
        self.drifting = np.array([self.names.index(name) for name in drifting(model)], dtype=int)
        self.df_keys = [f"df {name}" for name in heavy_tailed(model)]
        self.drift_keys = [f"drift {name}" for name in drifting(model)]
        self._places = {key: place for place, key in enumerate(model.params)}
        self._priors = dict(priors or {})
        for key in (*self.df_keys, *self.drift_keys):
            lowest = self._priors[key].support[0] if key in self._priors else model.params[key]
            if not (0 < lowest < np.inf or (lowest == 0 and key in self._priors)):
                what = "its prior reaches" if key in self._priors else "it is"
                raise ModelError(
                    f"{model.name}: '{key}' must be a finite number above 0, but {what} {lowest:g}."
                )
        self._turn = _turns(self.sizes)

    def calm(self, values: np.ndarray, periods: int) -> Scales:
        """Scales of one, under the parameter `values` (chains, the model's params)."""
        df = values[:, [self._places[key] for key in self.df_keys], None]
        drift = values[:, [self._places[key] for key in self.drift_keys], None]
        return Scales(df, np.ones((*df.shape[:2], periods)), drift, np.zeros((*drift.shape[:2], periods)))

    def from_prior(self, values: np.ndarray, periods: int, rng: np.random.Generator) -> Scales:
        """Scales for periods about which the data say nothing.

        The chains share out the quantiles of each multiplier and wave, so that a few give the right tails.
        """
        calm = self.calm(values, periods)
        multipliers = outliers.prior_multipliers(calm.df, _stratified(calm.multipliers.shape, rng))
        return replace(calm, multipliers=multipliers, waves=ndtri(_stratified(calm.waves.shape, rng)))

    def volatilities(self, scales: Scales) -> np.ndarray:
        """The drifting factor of each disturbance's size, (chains, periods, disturbances)."""
        return self._for_all(self.drifting, np.exp(volatility.walk(scales.waves, scales.drift)))

    def outliers(self, scales: Scales) -> np.ndarray:
        """The passing factor of each disturbance's size, (chains, periods, disturbances)."""
        return self._for_all(self.heavy, np.sqrt(scales.multipliers))

    def factors(self, scales: Scales) -> np.ndarray:
        """What multiplies each disturbance's standard deviation, (chains, periods, disturbances)."""
        return self.volatilities(scales) * self.outliers(scales)

    def _for_all(self, columns: np.ndarray, some: np.ndarray) -> np.ndarray:
        factors = np.ones((len(some), some.shape[2], len(self.names)))
        factors[..., columns] = some.transpose(0, 2, 1)
        return factors

    def precision(self, values: np.ndarray) -> np.ndarray | None:
        """The inverse of the disturbances' correlation matrix in each chain; None if they are independent."""
        if not self.sizes.pairs:
            return None
        correlation = self.sizes.correlation(values)
        if not np.linalg.eigvalsh(correlation).min() > 1e-10:
            raise ModelError(
                f"In {self.model_name} some shocks are perfectly correlated, so they cannot have heavy tails or "
                "volatilities of their own. Write them as one shock."
            )
        return np.linalg.inv(correlation)

    def drawn(
        self, scales: Scales, normals: np.ndarray, precision: np.ndarray | None, rng: np.random.Generator
    ) -> Scales:
        """New scales for the same disturbances, which are `normals` (chains, periods, disturbances) at the old."""
        normals = normals.transpose(0, 2, 1).copy()
        drawn = Scales(*(part.copy() for part in vars(scales).values()))
        with np.errstate(all="ignore"):  # a wild proposal overflows, and is refused
            for turn in range(self._turn.max() + 1):
                if len(own := np.flatnonzero(self._turn[self.heavy] == turn)):
                    self._draw_outliers(drawn, own, normals, precision, rng)
                if len(own := np.flatnonzero(self._turn[self.drifting] == turn)):
                    self._draw_volatilities(drawn, own, normals, precision, rng)
        return drawn

    def _draw_outliers(
        self,
        scales: Scales,
        own: np.ndarray,
        normals: np.ndarray,
        precision: np.ndarray | None,
        rng: np.random.Generator,
    ) -> None:
        """Draw the rows `own` of df and multipliers in place, and keep `normals` in step."""
        columns, df, multipliers = self.heavy[own], scales.df[:, own], scales.multipliers[:, own]
        sized = normals[:, columns] * np.sqrt(multipliers)
        likelihood = _size_likelihood(sized, columns, normals, precision)
        if log_prior := self.log_prior([self.df_keys[row] for row in own]):
            df = outliers.drawn_df(multipliers, df, likelihood, log_prior, rng)
        multipliers = outliers.drawn_multipliers(multipliers, df, likelihood, rng)
        scales.df[:, own], scales.multipliers[:, own] = df, multipliers
        normals[:, columns] = sized / np.sqrt(multipliers)

    def _draw_volatilities(
        self,
        scales: Scales,
        own: np.ndarray,
        normals: np.ndarray,
        precision: np.ndarray | None,
        rng: np.random.Generator,
    ) -> None:
        """Draw the rows `own` of drift and waves in place, and keep `normals` in step."""
        columns, drift, waves = self.drifting[own], scales.drift[:, own], scales.waves[:, own]
        sized = normals[:, columns] * np.exp(volatility.walk(waves, drift))
        likelihood = _size_likelihood(sized, columns, normals, precision)
        waves = volatility.drawn_waves(waves, drift, likelihood, rng)
        if log_prior := self.log_prior([self.drift_keys[row] for row in own]):
            waves, drift = volatility.drawn_drift(waves, drift, likelihood, log_prior, rng)
        scales.drift[:, own], scales.waves[:, own] = drift, waves
        if precision is not None:
            normals[:, columns] = sized / np.exp(volatility.walk(waves, drift))

    def log_prior(self, keys: list[str]) -> _LogPrior | None:
        """That of these parameters, if any of them is drawn."""
        priors = [self._priors.get(key) for key in keys]
        return _LogPrior(priors) if any(priors) else None


class _LogPrior:
    """The log prior of values (chains, rows, 1). It is NaN for a fixed one, so that no move of it is taken."""

    def __init__(self, priors: Sequence[Prior | None]) -> None:
        self.rows: dict[Prior, list[int]] = {}
        for row, prior in enumerate(priors):
            if prior is not None:
                self.rows.setdefault(prior, []).append(row)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        found = np.full(values.shape, np.nan)
        for prior, rows in self.rows.items():
            found[:, rows] = prior.log_density(values[:, rows])
        return found


def _stratified(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Uniform draws, with one in each of equal intervals along the first axis."""
    ranks = rng.uniform(size=shape).argsort(axis=0)
    return (ranks + rng.uniform(1e-9, 1 - 1e-9, shape)) / shape[0]


def _size_likelihood(
    sized: np.ndarray, columns: np.ndarray, normals: np.ndarray, precision: np.ndarray | None
) -> SizeLikelihood:
    """The likelihood of the scales by which `sized` is to be divided to give these columns of the normals."""
    if precision is None:
        return SizeLikelihood(sized**2, 0.0)
    own, others = precision[:, columns, columns, None], precision[:, columns].copy()
    others[:, np.arange(len(columns)), columns] = 0.0
    return SizeLikelihood(own * sized**2, sized * (others @ normals))


def _turns(sizes: ShockSizes) -> np.ndarray:
    """When each disturbance is drawn. Those that correlations link must take turns; the rest go together."""
    family = np.arange(sizes.count)
    for first, second, _ in sizes.pairs:
        family[family == family[second]] = family[first]
    return np.array([np.count_nonzero(family[:place] == own) for place, own in enumerate(family)])
