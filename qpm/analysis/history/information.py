"""What the smoother sees: the data, and judgment about the past as further observations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from kalman.representation import SingularError, Start, StateSpace, scaled
from kalman.simulation import normal
from qpm.analysis.judgment.entry import Entry, listed, position
from qpm.analysis.uncertainty import batches
from qpm.errors import DataError, InputError
from qpm.inference.likelihood.binding import bind
from qpm.inference.likelihood.state_space import observed, offsets, state_space
from qpm.inference.tails.conditional import Factors, central_factors, factors_of_draws
from qpm.inference.tails.forms import Case
from qpm.language.model import Model
from qpm.notices import notify
from qpm.solver.solution import Solution
from qpm.solver.tails import drifting, is_normal

if TYPE_CHECKING:
    from qpm.inference.posterior.result import Posterior


@dataclass(frozen=True, eq=False)
class Sample:
    """The observed series and where they are split. One `at_rest` starts from the steady state, for certain.

    With `known_levels`, draws take the starting levels of unit roots to be their estimates.
    """

    data: pd.DataFrame
    splits: tuple = ()
    pinned: bool = False
    at_rest: bool = False
    known_levels: bool = False


def observed_data(model: Model, data: pd.DataFrame) -> pd.DataFrame:
    """The model's observables in `data`, in the units of the solution."""
    frame = observed(model, data).rename_axis("date")
    if not frame.notna().any(axis=None):
        raise DataError(f"The data hold no observation of {', '.join(model.observables)}.")
    if model.options.lik_init == 2:
        notify(
            "Under lik_init=2 the smoother's wide start is in the period before the data, so that the equations hold "
            "in the first. Dynare puts it in the first, and its early smoothed values differ."
        )
    frame.attrs = {**getattr(data, "attrs", {}), **frame.attrs}
    return frame


@dataclass(frozen=True, eq=False)
class InformationSet:
    """A state space and its observations (T, observables + rows of judgment).

    `offsets` (T, the model's variables) turns states into the values that users see: it holds the trends
    and means that the filter takes out of the data. `scales` (T, shocks + observables) are the factors on
    the sizes of shocks and errors that are not normal, once they have been drawn; `space` then has them.
    """

    solution: Solution
    sample: Sample
    judgment: tuple[Entry, ...]
    space: StateSpace
    observations: np.ndarray
    offsets: np.ndarray
    scales: np.ndarray | None = None

    @property
    def index(self) -> pd.Index:
        return self.sample.data.index

    @property
    def stderr(self) -> np.ndarray:
        """Each shock's standard deviation in each period, (T, shocks), at its median volatility if that drifts."""
        stderr = np.broadcast_to(self.space.stderr, (len(self.index), len(self.solution.stderr)))
        if self.scales is None and drifting(self.solution.model):
            return stderr * np.median(self.factors.volatilities[..., : stderr.shape[1]], axis=0)
        return stderr

    @property
    def shock_means(self) -> np.ndarray:
        """Each shock's mean in each period, (T, shocks)."""
        return self.space.dated_means(len(self.index))

    @cached_property
    def components(self) -> tuple[InformationSet, ...]:
        """Normal information sets of which this one is the mixture, with equal weights."""
        if self.scales is not None or is_normal(self.solution.model):
            return (self,)
        return tuple(self.given(scales) for scales in self.factors.product)

    @cached_property
    def factors(self) -> Factors:
        """Draws of the outliers and volatilities of a model whose shocks are not normal."""
        with self.explaining_contradiction(0):
            return central_factors(self.case, self.split_rows, self.sample.pinned)

    @property
    def case(self) -> Case:
        return Case(self.solution.model, self.space, self.observations)

    @property
    def split_rows(self) -> list[int]:
        return [position(self.index, date) for date in self.sample.splits]

    def given(self, scales: np.ndarray) -> InformationSet:
        """The normal information set in which shocks and errors have these factors on their sizes."""
        return replace(self, space=scaled(self.space, scales), scales=scales)

    def with_observations(self, observations: np.ndarray) -> InformationSet:
        """Other values in the same cells, under the same components."""
        other = replace(self, observations=observations)
        if self.components[0] is not self:
            vars(other)["components"] = tuple(one.with_observations(observations) for one in self.components)
        return other

    def values(self, states: np.ndarray) -> np.ndarray:
        """The model's variables in the first periods, from states (periods, n) or (periods, n, draws)."""
        apart = self.offsets[: len(states)]
        return states[:, : apart.shape[1]] + (apart if states.ndim == 2 else apart[..., None])

    def with_errors(
        self, values: np.ndarray, rng: np.random.Generator, *, first: int = 0, exact: np.ndarray | None = None
    ) -> np.ndarray:
        """Drawn `values` (periods, variables, draws) from row `first` on, as they would be published.

        An observed series gains its measurement error wherever it has no datum, but for the cells that are
        `exact` (periods, variables). Errors are drawn given those that the same period's data show.
        """
        model, rows = self.solution.model, slice(first, first + len(values))
        count = len(model.observables)
        noise = self.space.noise[:count, :count]
        if not noise.any():
            return values
        columns = [model.variables.index(name) for name in model.observables]
        data = self.sample.data.to_numpy(dtype=float)[rows]
        scales = self.space.dated_noise_scales(len(self.index))[rows, :count, None]
        errors = normal(rng, noise, len(values), values.shape[2])
        for row, seen in enumerate(~np.isnan(data)):
            if noise[np.ix_(~seen, seen)].any():
                shown = (data[row, :, None] - values[row, columns]) / scales[row]
                gain = noise[:, seen] @ np.linalg.pinv(noise[np.ix_(seen, seen)], hermitian=True)
                errors[row] += gain @ (shown - errors[row])[seen]
        wanted = np.isnan(data) if exact is None else np.isnan(data) & ~exact[:, columns]
        published = values.copy()
        published[:, columns] += scales * errors * wanted[..., None]
        return published

    @contextmanager
    def explaining_contradiction(self, first: int) -> Iterator[None]:
        """Name the observations that contradict, in a part of the sample that begins in row `first`."""
        try:
            yield
        except SingularError as failure:
            row, names = first + failure.period, self.sample.data.columns
            if exact := [entry for entry in self.judgment if not entry.stderr]:
                near = [entry for entry in exact if position(self.index, entry.date) == row] or exact
                raise InputError(
                    f"In {self.index[row]} the judgment contradicts what the data and the model already "
                    "determine. Remove it or give it a `stderr`; if only a shock without variance can move "
                    f"the variable, set that shock in its place:{listed(near)}"
                ) from None
            raise DataError(
                f"{self.solution.model.name} cannot produce the value of '{names[failure.series]}' in "
                f"{self.index[row]}: given the past and the series listed before it, no shock with a positive "
                "variance is left to move it. Observe fewer series, or add a shock or a measurement error."
            ) from None


def gather(solution: Solution, sample: Sample, judgment: Sequence[Entry] = ()) -> InformationSet:
    """Put a solution in state-space form, observing the sample and every entry of `judgment`."""
    model, data = solution.model, sample.data
    binding = bind(model, data, sample.splits)
    space, observations = state_space(solution, data, binding)
    apart = np.zeros((len(data), len(model.variables)))
    if sample.at_rest:
        space = replace(space, start=certain(space.start))
    else:
        columns = [model.variables.index(name) for name in data.columns]
        apart[:, columns] = offsets(solution, data, binding).to_numpy() * _has_mean(model, sample)
    evidence = InformationSet(solution, sample, tuple(judgment), space, observations, apart)
    evidence, observed_entries = _setting_dummies(evidence)
    return _observing(evidence, observed_entries) if observed_entries else evidence


def _has_mean(model: Model, sample: Sample) -> np.ndarray:
    """(T, observables). Under `prefilter`, a series has no mean to add before the first part that observes it."""
    data = sample.data
    if not model.options.prefilter:
        return np.ones(data.shape, dtype=bool)
    part = [sum(date >= split for split in sample.splits) for date in data.index]
    is_seen = data.notna().groupby(part).transform("any").cummax().to_numpy(dtype=bool)
    estimated = [name for name, _, _ in model.binding.means] if model.binding else []
    return np.asarray(is_seen | data.columns.isin(estimated))


def drawn_information(
    evidence: InformationSet, posterior: Posterior | None, draws: int, seed: int
) -> Iterator[tuple[InformationSet, int]]:
    """The same data and judgment under drawn parameters, each with the number of paths to draw under it."""
    if draws and not is_normal(evidence.solution.model):
        yield from _with_drawn_scales(evidence, posterior, draws, seed)
        return
    for solution, count in batches(evidence.solution, posterior, draws, seed):
        is_same = solution is evidence.solution
        yield (evidence if is_same else gather(solution, evidence.sample, evidence.judgment)), count


def drawn_factors(
    evidence: InformationSet, posterior: Posterior | None, draws: int, seed: int
) -> tuple[list[InformationSet], Factors]:
    """Information sets under drawn parameters, and a draw of the outliers and volatilities for each."""
    if posterior is None:
        return [evidence] * len(evidence.factors.outliers), evidence.factors
    solutions = [solution for solution, _ in batches(evidence.solution, posterior, draws, seed)]
    drawn = [gather(solution, evidence.sample, evidence.judgment) for solution in solutions]
    cases = [each.case for each in drawn]
    return drawn, factors_of_draws(cases, evidence.split_rows, evidence.sample.pinned, evidence.factors, seed)


def _with_drawn_scales(
    evidence: InformationSet, posterior: Posterior | None, draws: int, seed: int
) -> Iterator[tuple[InformationSet, int]]:
    drawn, factors = drawn_factors(evidence, posterior, draws, seed)
    chosen, scales = np.random.default_rng(seed).permutation(len(drawn))[:draws], factors.product
    for place, at in enumerate(chosen):
        yield drawn[at].given(scales[at]), len(range(place, draws, len(chosen)))


def certain(start: Start) -> Start:
    """A start at this one's mean, without doubt."""
    return Start(start.mean, np.zeros_like(start.variance), start.diffuse[:, :0])


def _setting_dummies(evidence: InformationSet) -> tuple[InformationSet, list[Entry]]:
    """Give judged shocks without variance their values, and return the rest of the judgment.

    No observation can move such a shock, so the judgment takes the place of its distribution.
    """
    usual = evidence.space.dated_stderr(len(evidence.index))
    stderr, means, rest = usual.copy(), evidence.shock_means.copy(), []
    for entry in evidence.judgment:
        if entry.kind == "shock":
            cell = position(evidence.index, entry.date), evidence.solution.model.shocks.index(entry.name)
            if not usual[cell]:
                means[cell], stderr[cell] = entry.value, entry.stderr
                continue
        rest.append(entry)
    if len(rest) < len(evidence.judgment):
        evidence = replace(evidence, space=replace(evidence.space, stderr=stderr, shock_means=means))
    return evidence, rest


def _observing(evidence: InformationSet, entries: Sequence[Entry]) -> InformationSet:
    """Add one observed series for each name and standard error that the entries use."""
    solution, space = evidence.solution, evidence.space
    size = len(space.transition)
    if any(entry.kind == "shock" for entry in entries):
        space = _with_shocks_as_states(space)
    columns: dict[tuple[int, float, int], np.ndarray] = {}
    for entry in entries:
        row = position(evidence.index, entry.date)
        if entry.kind == "shock":
            state, value = size + solution.model.shocks.index(entry.name), entry.value
        else:
            state = solution.variables.index(entry.name)
            value = entry.value - evidence.offsets[row, state]
        repeats = sum(key[:2] == (state, entry.stderr) and np.isfinite(columns[key][row]) for key in columns)
        columns.setdefault((state, entry.stderr, repeats), np.full(len(evidence.index), np.nan))[row] = value
    states, stderrs, _ = zip(*columns, strict=True)
    design = np.vstack([space.design, np.eye(len(space.transition))[list(states)]])
    space = replace(space, design=design, noise=block_diag(space.noise, np.diag(np.square(stderrs))))
    return replace(
        evidence, space=space, observations=np.column_stack([evidence.observations, *columns.values()])
    )


def _with_shocks_as_states(space: StateSpace) -> StateSpace:
    count, start = space.impact.shape[1], space.start
    return replace(
        space,
        transition=np.pad(space.transition, (0, count)),
        intercept=np.pad(space.intercept, (0, count)),
        impact=np.vstack([space.impact, np.eye(count)]),
        design=np.pad(space.design, ((0, 0), (0, count))),
        start=Start(
            np.pad(start.mean, (0, count)),
            np.pad(start.variance, (0, count)),
            np.pad(start.diffuse, ((0, count), (0, 0))),
        ),
    )
