"""One forecast round: its inputs and its mean path."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from qpm.analysis.forecasting import databank, indirect
from qpm.analysis.forecasting.plan import Plan, floor_conflict, make_plan, no_equilibrium
from qpm.analysis.forecasting.projection import Paths, Projector, Scene
from qpm.analysis.forecasting.reporting.judged import added, figure
from qpm.analysis.forecasting.reporting.series import Reporting
from qpm.analysis.history.information import InformationSet, Sample, gather
from qpm.analysis.history.splits import Path, smoothed_path
from qpm.analysis.judgment.checks import about_the_past, check_names
from qpm.analysis.judgment.dating import MOST_PERIODS
from qpm.analysis.judgment.entry import Entry, Label, consecutive, listed, position
from qpm.data.dates import periods_per_year
from qpm.errors import InputError
from qpm.notices import without_notices
from qpm.solver.solution import Solution
from qpm.solver.tails import is_normal

METHODS = ("linear", "nonlinear")


@dataclass(frozen=True, eq=False)
class Round:
    """All that a mean path depends on. The sample ends in the period before `first`.

    A round from a databank has an empty sample, and the variables and shocks before `first` as `initial`.
    Where shocks are not normal, a variant of a round borrows the outliers and volatilities of the one it is `like`.
    """

    solution: Solution
    sample: Sample
    first: Label
    horizon: int
    judgment: tuple[Entry, ...]
    floor_treatment: str
    _: KW_ONLY
    reporting: Reporting = field(default_factory=Reporting)
    method: str = "linear"
    initial: pd.DataFrame | None = None
    like: InformationSet | None = None

    @cached_property
    def resolved(self) -> tuple[Entry, ...]:
        """The judgment with whole values in place of add-ons to the forecast without them."""
        self.check_names(self.judgment)
        plain = tuple(entry for entry in self.judgment if not entry.add_to)
        if len(plain) == len(self.judgment):
            return self.judgment
        return on_baseline(self.judgment, replace(self, judgment=plain))

    def check_names(self, entries: Sequence[Entry]) -> None:
        check_names(entries, self.solution.model, reported=self.reporting.formulas)

    @cached_property
    def plan(self) -> Plan:
        return make_plan(
            self.resolved, self.first, self.horizon, year=self.year, reported=self.reporting.formulas
        )

    @cached_property
    def observed_judgment(self) -> tuple[Entry, ...]:
        """What the smoother sees of the judgment."""
        future = self.plan.observations
        return (
            about_the_past(self.resolved, self.sample.data, self.solution.model, before=self.first) + future
        )

    @cached_property
    def _extended(self) -> Sample:
        index = consecutive(self.first - self.origin, self.origin + len(self.plan.index))
        return replace(self.sample, data=self.sample.data.reindex(index))

    @property
    def origin(self) -> int:
        """How many periods the sample has."""
        return len(self.sample.data)

    @property
    def past(self) -> int:
        """How many periods of history are shown: the sample's, or the databank's."""
        return self.origin if self.initial is None else len(self.initial)

    @property
    def year(self) -> int:
        """How many periods make a year: by the dates, or else as the model says, or else four."""
        return periods_per_year(getattr(self.first, "freqstr", None) or self.solution.model.frequency or "Q")

    @property
    def names(self) -> list[str]:
        """The variables, then the reporting series."""
        return [*self.solution.model.variables, *self.reporting.formulas]

    def evidence(self, solution: Solution) -> InformationSet:
        """The past and, still empty, the future, so that the smoother draws them together."""
        evidence = self.started(gather(solution, self._extended, self.observed_judgment))
        return evidence if self.like is None else with_factors_of(self.like, evidence)

    def started(self, evidence: InformationSet) -> InformationSet:
        """The information set with the databank's values, if there is one, as its start."""
        if self.initial is None:
            return evidence
        start = evidence.space.start
        start = replace(start, mean=databank.last_state(evidence.solution, self.initial, start.mean))
        return replace(evidence, space=replace(evidence.space, start=start))

    @cached_property
    def data(self) -> np.ndarray:
        """(past, variables): what the data or the databank give, and NaN elsewhere."""
        given = self.sample.data if self.initial is None else self.initial
        return given.reindex(columns=list(self.solution.model.variables)).to_numpy(dtype=float)

    def shown(self, solution: Solution, values: np.ndarray) -> np.ndarray:
        """All the `names` (past + future, names, paths), from the variables (origin + future, variables, paths).

        Where a series is observed, its history is the data.
        """
        count, future = values.shape[1], values[self.origin :]
        whole = np.empty((self.past + len(future), len(self.names), values.shape[2]))
        whole[: self.past, :count] = np.nan if self.initial is not None else values[: self.origin]
        given = np.isfinite(self.data)
        whole[: self.past, :count][given] = self.data[given][:, None]
        whole[self.past :, :count] = future
        if self.reporting.formulas:
            index = consecutive(self.first - self.past, len(whole))
            whole[:, count:] = self.reporting.evaluate(solution, whole[:, :count], index, self.past)
        return whole


class Central(NamedTuple):
    """The path without random shocks. `values` (the variables) and `path` (as shown) cover the whole plan."""

    values: pd.DataFrame
    path: pd.DataFrame
    evidence: InformationSet
    past: Path
    projector: Projector
    future: Paths
    steering: indirect.Steering | None

    def shocks(self, index: pd.Index) -> pd.DataFrame:
        """The shocks of the path, smoothed or planned, in the periods of `index`."""
        planned = self.future.expected[:, 0]
        values = np.concatenate([self.past.shocks[: len(self.values) - len(planned)], planned])
        return pd.DataFrame(values, self.values.index, list(self.evidence.solution.model.shocks)).loc[index]


def with_factors_of(other: InformationSet, evidence: InformationSet) -> InformationSet:
    """The information set under another's draws of outliers and volatilities, where they fit it.

    To draw them again would take seconds, and would put sampling noise in the difference between the two.
    """
    one, own = other.solution.model, evidence.solution.model
    if is_normal(one) or is_normal(own) or (one.shocks, one.observables) != (own.shocks, own.observables):
        return evidence
    rows = np.clip(
        np.arange(len(evidence.index)) + position(other.index, evidence.index[0]), 0, len(other.index) - 1
    )
    drawn = other.factors
    vars(evidence)["factors"] = replace(
        drawn, volatilities=drawn.volatilities[:, rows], outliers=drawn.outliers[:, rows]
    )
    return evidence


def projector_for(evidence: InformationSet, plan: Plan, method: str) -> Projector:
    if method == "linear":
        return Projector(evidence, plan)
    if plan.doubted:
        raise InputError(
            f"Partial `credibility` needs the linear method:{listed(item.entry for item in plan.doubted)}"
        )
    from qpm.analysis.nonlinear.projection import NonlinearProjector

    return NonlinearProjector(evidence, plan)


def central_path(round_: Round) -> Central:
    """Smooth the past, and project the future without random shocks."""
    evidence, plan = round_.evidence(round_.solution), round_.plan
    past = smoothed_path(evidence)
    projector = projector_for(evidence, plan, round_.method)
    states = past.states[..., None]
    scene = scene_of(round_, evidence, states, past.shocks[..., None], None)
    project = partial(projector.project, treatment=round_.floor_treatment, exhaustive=True)
    future, steering = project(scene), None
    _check_floor(round_, future)
    if plan.indirect:
        steering = replace(
            _steering(round_, evidence, scene, states), tolerance=indirect.TOLERANCES[round_.method]
        )
        future = steering.project(
            project, scene, figures_of(round_, evidence, states), targets_of(plan, 1, None)
        )
        if future.failed[0]:
            raise indirect.undeliverable(plan.indirect)
    values = joined(round_, evidence, states, future.states)
    shown = round_.shown(round_.solution, values)[..., 0]
    return Central(
        pd.DataFrame(values[..., 0], evidence.index, list(round_.solution.model.variables)),
        pd.DataFrame(shown, consecutive(round_.first - round_.past, len(shown)), round_.names),
        evidence,
        past,
        projector,
        future,
        steering,
    )


def joined(round_: Round, evidence: InformationSet, past: np.ndarray, future: np.ndarray) -> np.ndarray:
    """The variables (periods, variables, paths), from the states of the past and of the future."""
    count = len(round_.solution.model.variables)
    before = np.broadcast_to(past[: round_.origin, :count], (round_.origin, count, future.shape[2]))
    return evidence.values(np.concatenate([before, future[:, :count]]))


def scene_of(
    round_: Round,
    evidence: InformationSet,
    states: np.ndarray,
    shocks: np.ndarray,
    rng: np.random.Generator | None,
) -> Scene:
    """From smoothed or drawn states and shocks (periods, ..., draws). Without `rng`, judgment has no noise."""
    plan, origin, solution, count = round_.plan, round_.origin, evidence.solution, states.shape[2]
    targets = np.empty((len(plan.conditions), count))
    for target, item in zip(targets, plan.conditions, strict=True):
        cell = origin + item.date, solution.index(item.entry.name)
        target[:] = (
            states[cell] if item.entry.as_data else _drawn(item.entry, count, rng) - evidence.offsets[cell]
        )
    settings = np.array([_drawn(item.entry, count, rng) for item in plan.settings]).reshape(-1, count)
    last = states[origin - 1] if origin else np.tile(evidence.space.start.mean[:, None], count)
    last = last[: len(solution.variables)].copy()
    last[list(getattr(solution, "fresh", ()))] = 0.0  # a new commitment honours no earlier promise
    return Scene(last, shocks[origin:], targets, settings)


def _drawn(entry: Entry, count: int, rng: np.random.Generator | None) -> np.ndarray:
    noise = np.zeros(count) if rng is None else rng.standard_normal(count)
    return np.asarray(entry.value + entry.stderr * noise)


def targets_of(plan: Plan, count: int, rng: np.random.Generator | None) -> np.ndarray:
    """The values (entries, draws) of the judgment on years and reporting series."""
    return np.array([_drawn(entry, count, rng) for entry in plan.indirect])


def figures_of(round_: Round, evidence: InformationSet, past: np.ndarray) -> indirect.Figures:
    """What future states make of the years and reporting series that are judged, after the states `past`."""

    def figures(future: np.ndarray) -> np.ndarray:
        shown = round_.shown(evidence.solution, joined(round_, evidence, past, future))
        index = consecutive(round_.first - round_.past, len(shown))
        return np.array(
            [figure(entry, round_.reporting, shown, index, round_.names) for entry in round_.plan.indirect]
        )

    return figures


def _steering(round_: Round, evidence: InformationSet, scene: Scene, past: np.ndarray) -> indirect.Steering:
    plan, solution = round_.plan, round_.solution
    linear = Projector(evidence, plan.without_floors())
    return indirect.steering(
        plan.indirect,
        plan.index,
        solution.model.shocks,
        evidence.stderr[round_.origin :],
        solution.correlation,
        partial(linear.project, treatment="auto"),
        scene,
        figures_of(round_, evidence, past),
    )


def on_baseline(entries: Sequence[Entry], baseline: Round) -> tuple[Entry, ...]:
    """The entries, with each add-on to the baseline laid on the mean path of that round."""
    dates = [entry.date for entry in entries if entry.add_to == "baseline"]
    if not dates:
        return tuple(entries)
    reach = min(position(consecutive(baseline.first, 1), max(dates)) + 1, MOST_PERIODS)
    with without_notices():
        central = central_path(replace(baseline, horizon=max(baseline.horizon, reach)))
    path = central.path.join(central.shocks(central.values.index))
    return added(entries, "baseline", path, baseline.reporting)


def _check_floor(round_: Round, future: Paths) -> None:
    if future.failed[0] and round_.floor_treatment == "anticipated":
        raise InputError(f"{no_equilibrium(round_.plan)} Use floor_treatment 'auto' or 'surprise'.")
    if future.failed[0]:
        raise InputError(floor_conflict(round_.plan))
