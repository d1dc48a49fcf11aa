"""Draws of the scales given the data, at given parameters. Smoothing and forecasting average over them.

In a split sample each part's scales are drawn given the data up to its end and the scales drawn for the parts
before it, so later data change no earlier outlier or volatility.
"""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from threadpoolctl import threadpool_limits

from kalman.filter import run_filter
from kalman.representation import scaled
from qpm.inference.tails.forms import Case, disturbances_of
from qpm.inference.tails.scales import Laws, Scales
from qpm.inference.tails.sweeps import sweeps_of

FEW_DRAWS, MANY_DRAWS = 128, 512  # of the scales at one set of parameters; many where they are cheap
CHEAP = 20_000  # periods times states squared
DRAWS_A_CHAIN, THINNING = 8, 4  # rounds of sweeps between draws
BURN_IN = 50  # rounds from constant scales
ADJUSTMENT = 20  # rounds from the scales of the central parameters to those of a draw
_REMEMBERED = 4
_recent: dict[bytes, Factors] = {}  # a forecast round asks for the same draws many times


@dataclass(frozen=True, eq=False)
class Factors:
    """Draws (draws, periods, disturbances) of the two factors on the sizes, and each part's last `scales`."""

    volatilities: np.ndarray
    outliers: np.ndarray
    scales: tuple[Scales, ...]

    @property
    def product(self) -> np.ndarray:
        return self.volatilities * self.outliers


def central_factors(case: Case, splits: Sequence[int], pinned: bool) -> Factors:
    """Draws at one set of parameters. `splits` are the rows in which a new part begins. They need no seed."""
    inputs = dict(case.model.params), case.model.options.presample, case.space, case.observations
    key = hashlib.sha256(pickle.dumps((inputs, list(splits), pinned))).digest()
    factors = _recent.get(key)
    if factors is None:
        periods = splits[0] if splits else _observed_periods(case)
        count = MANY_DRAWS if periods * len(case.space.transition) ** 2 < CHEAP else FEW_DRAWS
        _recent[key] = factors = _drawn([case] * count, splits, pinned, None, seed=0)
        for old in list(_recent)[:-_REMEMBERED]:
            _recent.pop(old, None)
    return factors


def factors_of_draws(
    cases: Sequence[Case], splits: Sequence[int], pinned: bool, central: Factors, seed: int
) -> Factors:
    """One draw for each case, which are the same data under drawn parameters."""
    return _drawn(cases, splits, pinned, central, seed)


def _observed_periods(case: Case) -> int:
    return int(np.flatnonzero(~np.isnan(case.observations).all(axis=1)).max(initial=-1)) + 1


def _drawn(
    cases: Sequence[Case], splits: Sequence[int], pinned: bool, central: Factors | None, seed: int
) -> Factors:
    model, periods = cases[0].model, len(cases[0].observations)
    laws, values = Laws(model), np.array([list(case.model.params.values()) for case in cases])
    presample = min(model.options.presample, periods)  # it only starts the filter, and is normal
    edges = [0, *splits, max(_observed_periods(cases[0]), *splits, presample, 0)]
    volatilities, outliers = np.ones((2, len(cases), periods, len(laws.names)))
    parts, drawn = [_during(case, 0, edges[1]) for case in cases[: None if central else 1]], []
    with threadpool_limits(1, user_api="blas"):
        for number, (first, last) in enumerate(pairwise(edges)):
            rng, skipped = np.random.default_rng([seed, number]), min(max(presample - first, 0), last - first)
            scales = laws.calm(values, last - first - skipped)
            if first:
                parts = _following(
                    cases, parts, edges[number - 1 : number + 2], volatilities, outliers, pinned
                )
            if central is not None:
                earlier = central.scales[number].select(np.arange(len(cases)) % len(central.outliers))
                scales = replace(scales, multipliers=earlier.multipliers, waves=earlier.waves)
            if first + skipped < last:
                level = volatilities[:, first - 1 : first] if first else np.ones((len(cases), 1, 1))
                scales = _sampled(laws, values, parts, scales, level, ADJUSTMENT if central else BURN_IN, rng)
                volatilities[:, first:last] = level
                volatilities[:, first + skipped : last] *= laws.volatilities(scales)
                outliers[:, first + skipped : last] = laws.outliers(scales)
            drawn.append(scales)
    if (end := edges[-1]) < periods:
        future = laws.from_prior(values, periods - end, np.random.default_rng([seed, len(edges)]))
        volatilities[:, end:] = laws.volatilities(future) * (volatilities[:, end - 1 : end] if end else 1.0)
        outliers[:, end:] = laws.outliers(future)
    return Factors(volatilities, outliers, tuple(drawn))


def _during(case: Case, first: int, last: int) -> Case:
    return Case(case.model, case.space.during(slice(first, last)), case.observations[first:last])


def _following(
    cases: Sequence[Case],
    parts: list[Case],
    edges: list[int],
    volatilities: np.ndarray,
    outliers: np.ndarray,
    pinned: bool,
) -> list[Case]:
    """Each draw's next part, which starts where the filter ends under that draw's scales of the last `parts`."""
    before, first, last = edges
    following = []
    for draw, case in enumerate(cases):
        part, factors = parts[draw % len(parts)], (volatilities[draw] * outliers[draw])[before:first]
        start = run_filter(scaled(part.space, factors), part.observations, allow_redundant=True).end
        start = replace(start, variance=np.zeros_like(start.variance)) if pinned else start
        part = _during(case, first, last)
        following.append(replace(part, space=replace(part.space, start=start)))
    return following


def _sampled(
    laws: Laws,
    values: np.ndarray,
    parts: list[Case],
    scales: Scales,
    level: np.ndarray,
    burn_in: int,
    rng: np.random.Generator,
) -> Scales:
    """A draw for each of `scales`, which are the starts, with volatilities that go on from `level`.

    A chain gives several draws if all have the same part.
    """
    each = DRAWS_A_CHAIN if len(parts) == 1 and len(values) > 1 else 1
    chains = slice(len(values) // each)
    form, scales = disturbances_of(parts if each == 1 else parts * chains.stop), scales.select(chains)
    skipped = len(parts[0].observations) - scales.waves.shape[2]
    sweeps = sweeps_of(laws, form, values[chains], skipped, rng, level[chains])
    kept = []
    for rounds in (burn_in, *[THINNING] * (each - 1)):
        for _ in range(rounds):
            scales = sweeps.round(scales, rng)
        kept.append(scales)
    return Scales.joined(kept)
