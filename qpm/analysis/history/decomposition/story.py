"""A path as the sum of what each of its sources adds, for any variable at any lead or lag."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from kalman.propagation import decay
from kalman.start import split_roots
from qpm.analysis.history.information import InformationSet
from qpm.analysis.history.splits import Path
from qpm.language.symbols import symbol, term
from qpm.solver.solution import Solution

INITIAL, STEADY, REVISION, NONLINEAR = "initial", "steady_state", "revision", "nonlinear"


@dataclass(frozen=True, eq=False)
class News:
    """Pushes in the forecast that the public may see coming: announced shocks, or what holds a floor.

    Each has the name of the source that it counts for.
    """

    sources: tuple[str, ...]
    impact: np.ndarray  # (n, leads, pushes): on the state, of one that is expected so many periods ahead
    expected: np.ndarray  # (periods from the origin, leads, pushes, draws)


@dataclass(frozen=True, eq=False)
class Story:
    """The sources of a path over the periods of `evidence`, with a last axis of draws.

    Rows `first` up to `last` are the result's own; `news` begins in `first`. Where the path is not the
    linear solution's, `actual` (rows up to `last`, the model's variables) has its values.
    """

    evidence: InformationSet
    path: Path
    first: int
    last: int
    news: tuple[News, ...] = ()
    actual: np.ndarray | None = None

    @property
    def solution(self) -> Solution:
        return self.evidence.solution

    @property
    def index(self) -> pd.Index:
        return self.evidence.index[: self.last]

    @property
    def draws(self) -> int:
        return int(self.path.initial.shape[1])

    @cached_property
    def sources(self) -> list[str]:
        """The shocks and other pushes, the initial state, the steady state, then revisions and the rest."""
        pushed = [*self.solution.model.shocks, *(source for news in self.news for source in news.sources)]
        is_revised = bool(self.evidence.sample.splits) or bool(self.path.revisions.any())
        rest = [REVISION] * is_revised + [NONLINEAR] * (self.actual is not None)
        return [*dict.fromkeys(pushed), INITIAL, STEADY, *rest]

    def parts(self, name: str, shift: int = 0) -> np.ndarray:
        """What each source adds to a state of the solution, (periods, sources, draws).

        A lead is the value that is expected in each period. A lag that reaches before the initial state is NaN.
        """
        if shift >= 0:
            return self._expected(self.solution.variables.index(name), shift)
        earlier = [self._before_the_sample(name, back) for back in range(-shift - 1, -1, -1)]
        return np.concatenate([earlier, self.parts(name)])[: self.last]

    def shock(self, name: str) -> np.ndarray:
        """The values that a shock takes, (periods, draws)."""
        values = self.path.shocks[: self.last, self.solution.model.shocks.index(name)].copy()
        for news in self.news:
            if name in news.sources:
                values[self.first :] += news.expected[: self.last - self.first, 0, news.sources.index(name)]
        return values

    def after(self, row: int) -> Story:
        """The same without the shocks, pushes and revisions up to this row."""

        def later(values: np.ndarray, first: int = 0) -> np.ndarray:
            kept = values.copy()
            kept[: max(row + 1 - first, 0)] = 0.0
            return kept

        path = replace(self.path, shocks=later(self.path.shocks), revisions=later(self.path.revisions))
        news = tuple(replace(each, expected=later(each.expected, self.first)) for each in self.news)
        story = replace(self, path=path, news=news)
        vars(story)["sources"] = self.sources
        return story

    @cached_property
    def steady_start(self) -> np.ndarray:
        """The steady path in the period before the first, (n, draws)."""
        solution = self.solution
        return steady_start(solution.transition, solution.intercept[:, None], self._initial)

    @property
    def _initial(self) -> np.ndarray:
        return self.path.initial[: len(self.solution.variables)]

    def _expected(self, row: int, lead: int) -> np.ndarray:
        solution, periods, place = self.solution, self.last, self.sources.index
        size, shocks = solution.impact.shape
        # powers[k] is the effect on this variable of the state k periods earlier.
        powers = np.array(list(decay(solution.transition.T, np.eye(size)[row], periods + lead + 1)))
        reach = powers[lead:]

        parts = np.zeros((periods, len(self.sources), self.draws))
        parts[:, :shocks] = _convolved(reach[:periods] @ solution.impact, self.path.shocks[:periods])
        parts[:, place(INITIAL)] = reach[1:] @ (self._initial - self.steady_start)
        drift = np.cumsum(powers[:-1] @ solution.intercept)[lead:]
        parts[:, place(STEADY)] = reach[1:] @ self.steady_start + drift[:, None]
        for date in np.flatnonzero(self.path.revisions[:periods, :size].any(axis=(1, 2))):
            parts[date:, place(REVISION)] += reach[1 : periods - date + 1] @ self.path.revisions[date, :size]
        for news in self.news:
            effects = _effects_of(news, powers, lead, periods - self.first)
            for column, source in enumerate(news.sources):
                parts[self.first :, place(source)] += effects[:, column]
        if self.actual is not None:
            parts[:, place(NONLINEAR)] = self._nonlinear(row, lead, parts)
        return parts

    def _nonlinear(self, row: int, lead: int, parts: np.ndarray) -> np.ndarray:
        """What the actual path has beyond the linear one, (periods, draws). The forecast foresees it."""
        assert self.actual is not None
        if row >= self.actual.shape[1]:
            return np.zeros((self.last, self.draws))
        if not lead:
            states = self.actual[:, row] - self.evidence.offsets[: self.last, row]
            return np.asarray(states[:, None] - parts.sum(axis=1))
        rest = self._expected(row, 0)[:, self.sources.index(NONLINEAR)]
        foreseen = rest[np.minimum(np.arange(self.last) + lead, self.last - 1)]
        foreseen[: self.first] = 0.0
        return foreseen

    def _before_the_sample(self, name: str, back: int) -> np.ndarray:
        """The parts (sources, draws) of a variable `back` periods before the initial state."""
        stem, shift = term(symbol(name))
        state = str(symbol(stem, (shift or 0) - back)) if back else name
        if state not in self.solution.variables:
            return np.full((len(self.sources), self.draws), np.nan)
        row, parts = self.solution.variables.index(state), np.zeros((len(self.sources), self.draws))
        parts[self.sources.index(STEADY)] = self.steady_start[row]
        parts[self.sources.index(INITIAL)] = self._initial[row] - self.steady_start[row]
        return parts


def steady_start(transition: np.ndarray, intercept: np.ndarray, initial: np.ndarray) -> np.ndarray:
    """The steady state or, with unit roots, the point of the balanced path to which `initial` converges."""
    right, left = split_roots(transition), split_roots(transition.T)
    lasting = right @ np.linalg.solve(left.T @ right, left.T)
    identity = np.eye(len(transition))
    fading = identity - lasting
    at_rest = np.linalg.solve(identity - transition @ fading, fading @ intercept)
    return np.asarray(at_rest + lasting @ initial)


def _convolved(responses: np.ndarray, pulses: np.ndarray) -> np.ndarray:
    """The effects (periods, k, draws) of pulses (periods, k, draws), given the response (periods, k) to each."""
    periods = np.arange(len(pulses))
    age = periods[:, None] - periods
    effects = np.zeros(pulses.shape)
    for column in np.flatnonzero(responses.any(axis=0) & pulses.any(axis=(0, 2))):
        effects[:, column] = np.tril(responses[:, column][age]) @ pulses[:, column]
    return effects


def _effects_of(news: News, powers: np.ndarray, lead: int, periods: int) -> np.ndarray:
    """On the value expected `lead` periods ahead, (periods, pushes, draws)."""
    expected = news.expected[:periods]
    effects = np.zeros(expected[:, 0].shape)
    for ahead in np.flatnonzero(expected.any(axis=(0, 2, 3))).tolist():
        # What has moved the state so far...
        effects += _convolved(powers[lead : lead + periods] @ news.impact[:, ahead], expected[:, ahead])
        # ...and what is expected to move it on the way to the lead, as the push draws nearer.
        for step in range(1, min(lead, ahead) + 1):
            effects += (powers[lead - step] @ news.impact[:, ahead - step])[:, None] * expected[:, ahead]
    return effects
