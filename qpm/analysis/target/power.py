"""The smallest lasting move of the target that a model and its data would detect, by simulation.

Samples are drawn, with the data's own gaps and splits, in which the target never moves. The smoother is
linear, so the estimate after a move of any size is that sample's error plus a multiple of one response.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from kalman.propagation import propagate, simulate
from kalman.representation import StateSpace
from kalman.simulation import normal
from kalman.smoother import smooth
from kalman.start import unconditional
from qpm.analysis.history.information import InformationSet
from qpm.analysis.history.smoothing import History
from qpm.analysis.history.splits import drawn_paths
from qpm.analysis.uncertainty import captioned
from qpm.checks import whole_number
from qpm.data.dates import periods_per_year, position_label
from qpm.errors import InputError

POWER, COVERAGE = 0.8, 0.9
YEARS = 5  # of a lasting move, unless the user says otherwise
_SAMPLES = 400
_SIZES = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0)  # in percentage points


@dataclass(frozen=True, eq=False, repr=False)
class Power:
    """For each simulated sample, the `thresholds`: the least fall over the `dates` that it would show.

    A fall shows if the 90% band lies below the old target on at least half of its dates; a rise is alike.
    `point` is one percentage point in the target's units.
    """

    thresholds: np.ndarray
    dates: pd.Index
    point: float
    simulated: bool = False

    @property
    def smallest_move(self) -> float:
        """The smallest move that shows in four samples of five; infinite if none does."""
        return max(float(np.quantile(self.thresholds, POWER, method="higher")), 0.0)

    def probability(self, size: float) -> float:
        """The share of samples in which a move of this `size` shows."""
        return float(np.mean(self.thresholds < abs(size)))

    def to_frame(self) -> pd.DataFrame:
        """The probability that a move shows, by its size. That of no move is the rate of false alarms."""
        sizes = pd.Index([size * self.point for size in _SIZES], name="move")
        return pd.DataFrame({"probability": [self.probability(size) for size in sizes]}, sizes)

    def __str__(self) -> str:
        spell = f"from {self.dates[0]} to {self.dates[-1]}"
        if math.isinf(self.smallest_move):
            return f"No move of the target {spell}, however large, would show in these data."
        return (
            f"A move of the target that lasted {spell} would have to be {self.smallest_move:.2g} or more to show "
            "in four samples of five."
        )

    def __repr__(self) -> str:
        return f"{self}\n{self.to_frame().round(2)}"

    def _repr_html_(self) -> str:
        return captioned(str(self), self.to_frame())


def spell_of(index: pd.Index, end: object, periods: int | None) -> slice:
    """The rows of a move that lasts `periods` up to `end`: by default five years, or half the sample."""
    last = position_label(index, end, edge="end")
    if last not in index:
        raise InputError(f"end is {last}, but the data run from {index[0]} to {index[-1]}.")
    stop = int(index.get_loc(last)) + 1
    if periods is None:
        per_year = periods_per_year(index) if isinstance(index, pd.PeriodIndex) else 4
        periods = max(min(YEARS * per_year, stop // 2), 1)
    return slice(stop - whole_number("periods", periods, 1, stop), stop)


def power_of(history: History, target: str, shock: str, spell: slice, *, point: float, seed: int) -> Power:
    """The power to see a move of the variable `target`, which `shock` moves, at the history's parameters."""
    rng = np.random.default_rng(seed)
    evidence = history._evidence.components[0]  # under heavy tails, given one draw of the outliers
    row, column = evidence.solution.index(target), evidence.solution.model.shocks.index(shock)
    if history.draws is None:
        spread = drawn_paths(evidence, rng, _SAMPLES)[0][:, row].std(axis=1)
    else:
        spread = history.draws.sel(variable=target).to_numpy().std(axis=0)
    half_band = ndtri((1 + COVERAGE) / 2) * spread

    space, periods = evidence.space, len(evidence.index)
    states, observations = _samples_without(evidence, column, rng)
    errors = _estimates(evidence, observations)[:, row] - states[:, row]
    moved = space.design @ _after_unit_move(space, row, column, spell, periods)[..., None]
    response = _estimates(evidence, moved)[:, row]

    # A fall of m shows on a date if error - m response + half_band < 0.
    with np.errstate(divide="ignore", invalid="ignore"):
        least = np.where(response > 1e-9, (errors + half_band[:, None]) / response, np.inf)
    thresholds = np.quantile(least[spell], 0.5, axis=0, method="lower")
    return Power(thresholds, evidence.index[spell], point, bool(history.data.attrs.get("simulated")))


def _samples_without(
    evidence: InformationSet, column: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """States and observations (periods, ..., samples), as deviations, where one shock never occurs."""
    space, periods = evidence.space, len(evidence.index)
    impact = space.impact.copy()
    impact[:, column] = 0.0
    innovation = impact @ evidence.solution.covariance @ impact.T
    start = unconditional(space.transition, np.zeros(len(impact)), innovation)
    shocks = space.dated_stderr(periods)[..., None] * normal(rng, space.correlation, periods, _SAMPLES)
    states = simulate(space.transition, impact @ shocks, normal(rng, start.variance, 1, _SAMPLES)[0])
    errors = space.dated_noise_scales(periods)[..., None] * normal(rng, space.noise, periods, _SAMPLES)
    return states, space.design @ states + errors


def _after_unit_move(space: StateSpace, row: int, column: int, spell: slice, periods: int) -> np.ndarray:
    """The states (periods, n) when shocks hold the target one unit higher over the spell."""
    impact = space.impact[:, column]
    pushes, state = np.zeros((periods, len(impact))), np.zeros(len(impact))
    for period in range(spell.start, spell.stop):
        state = space.transition @ state
        pushes[period] = impact * (1 - state[row]) / impact[row]
        state += pushes[period]
    return propagate(space.transition, pushes)


def _estimates(evidence: InformationSet, observations: np.ndarray) -> np.ndarray:
    """The smoothed states (periods, n, samples) from deviations that have the gaps of the real data."""
    space, is_missing = evidence.space, np.isnan(evidence.observations)[..., None]
    if evidence.solution.model.options.prefilter:
        counts = np.maximum((~is_missing).sum(axis=0), 1)
        observations = observations - np.where(is_missing, 0.0, observations).sum(axis=0) / counts
    observations = np.where(is_missing, np.nan, observations)
    zero = np.zeros(len(space.transition))
    centred = replace(space, intercept=zero, shock_means=None, start=replace(space.start, mean=zero))
    # Each part of a split sample is smoothed on the data up to its end. Pinning its start is left out.
    parts, first = [], 0
    for last in (*evidence.split_rows, len(observations)):
        parts.append(smooth(centred.during(slice(last)), observations[:last], check=False).states[first:])
        first = last
    return np.concatenate(parts)
