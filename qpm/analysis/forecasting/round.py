"""One forecast round: its inputs, its mean path and its draws."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from qpm.analysis import uncertainty
from qpm.analysis.evidence import Evidence, Sample, gather
from qpm.analysis.forecasting.plan import Plan, make_plan
from qpm.analysis.forecasting.projection import Paths, Projector, Scene
from qpm.analysis.judgment.checks import about_the_past, check_names
from qpm.analysis.judgment.entry import Entry, Label, consecutive, listed
from qpm.analysis.splits import Path, drawn_paths, smoothed_path
from qpm.errors import InputError, notify
from qpm.solver.solution import Solution

if TYPE_CHECKING:
    from qpm.inference.posterior import Posterior


@dataclass(frozen=True, eq=False)
class Round:
    """All that a mean path depends on. The sample ends in the period before `first`."""

    solution: Solution
    sample: Sample
    first: Label
    horizon: int
    judgment: tuple[Entry, ...]
    floor_treatment: str

    @cached_property
    def plan(self) -> Plan:
        check_names(self.judgment, self.solution.model)
        return make_plan(self.judgment, self.first, self.horizon)

    @cached_property
    def _observed_judgment(self) -> tuple[Entry, ...]:
        future = self.plan.observations
        return (
            about_the_past(self.judgment, self.sample.data, self.solution.model, before=self.first) + future
        )

    @cached_property
    def _extended(self) -> Sample:
        index = consecutive(self.first - self.origin, self.origin + len(self.plan.index))
        return replace(self.sample, data=self.sample.data.reindex(index))

    @property
    def origin(self) -> int:
        """How many periods are history."""
        return len(self.sample.data)

    def evidence(self, solution: Solution) -> Evidence:
        """The past and, still empty, the future, so that the smoother draws them together."""
        return gather(solution, self._extended, self._observed_judgment)


class Central(NamedTuple):
    """The path without random shocks. `values` holds the past and the whole plan."""

    values: pd.DataFrame
    evidence: Evidence
    past: Path
    projector: Projector
    future: Paths


class Fan(NamedTuple):
    """Batches of paths (period, variable, draws), and the share whose floor surprises hold."""

    paths: list[np.ndarray]
    surprise_share: float


def central_path(round_: Round) -> Central:
    evidence, plan = round_.evidence(round_.solution), round_.plan
    past = smoothed_path(evidence)
    projector = Projector(evidence, plan)
    scene = _scene(round_, evidence, past.states[..., None], past.shocks[..., None], None)
    future = projector.project(scene, round_.floor_treatment, exhaustive=True)
    if future.failed[0] and round_.floor_treatment == "anticipated":
        raise InputError(f"{_no_equilibrium(plan)} Use floor_treatment 'auto' or 'surprise'.")
    if future.failed[0]:
        raise InputError(
            f"The floor cannot be held together with the conditions:{_floor_and_conditions(plan)}"
        )
    size = len(round_.solution.variables)
    states = np.concatenate([past.states[: round_.origin, :size], future.states[..., 0]])
    values = pd.DataFrame(evidence.values(states), evidence.index, list(round_.solution.model.variables))
    return Central(values, evidence, past, projector, future)


def draw_fan(round_: Round, central: Central, posterior: Posterior | None, draws: int, seed: int) -> Fan:
    """Joint draws of parameters, of the past and of the future, to the end of the forecast."""
    rng, origin = np.random.default_rng(seed), round_.origin
    paths, surprised, lost = [], 0, 0
    for solution, count in uncertainty.batches(round_.solution, posterior, draws, seed):
        evidence, projector = central.evidence, central.projector
        if solution is not round_.solution:
            evidence = round_.evidence(solution)
            projector = Projector(evidence, round_.plan)
        states, shocks = drawn_paths(evidence, rng, count)
        scene = _scene(round_, evidence, states, shocks, rng)
        future = projector.project(scene, round_.floor_treatment)
        surprised, lost = surprised + (future.surprised & ~future.failed).sum(), lost + future.failed.sum()
        states[origin:, : len(solution.variables)] = future.states
        paths.append(evidence.values(states[: origin + round_.horizon])[..., ~future.failed])
    _report_lost(round_, lost, draws)
    return Fan(paths, float(surprised / max(draws - lost, 1)))


def _scene(
    round_: Round, evidence: Evidence, states: np.ndarray, shocks: np.ndarray, rng: np.random.Generator | None
) -> Scene:
    """From smoothed or drawn states and shocks (periods, ..., draws). Without `rng`, judgment has no noise."""
    plan, origin, solution, count = round_.plan, round_.origin, evidence.solution, states.shape[2]

    def drawn(entry: Entry) -> np.ndarray:
        noise = np.zeros(count) if rng is None else rng.standard_normal(count)
        return np.asarray(entry.value + entry.stderr * noise)

    targets = np.empty((len(plan.conditions), count))
    for target, item in zip(targets, plan.conditions, strict=True):
        cell = origin + item.date, solution.index(item.entry.name)
        target[:] = states[cell] if item.entry.as_data else drawn(item.entry) - evidence.offsets[cell]
    settings = np.array([drawn(item.entry) for item in plan.settings]).reshape(-1, count)
    last = states[origin - 1] if origin else np.tile(evidence.space.start.mean[:, None], count)
    last = last[: len(solution.variables)].copy()
    last[list(getattr(solution, "fresh", ()))] = 0.0  # a new commitment honours no earlier promise
    return Scene(last, shocks[origin:], targets, settings)


def _no_equilibrium(plan: Plan) -> str:
    return (
        f"No equilibrium was found in which the public foresees the floor on {', '.join(plan.floored)} and "
        f"leaves it within {plan.spell} periods."
    )


def _floor_and_conditions(plan: Plan) -> str:
    return listed([*plan.floors, *(item.entry for item in plan.conditions)])


def _report_lost(round_: Round, lost: int, draws: int) -> None:
    if not lost:
        return
    cause = f"The floor cannot be held together with the conditions:{_floor_and_conditions(round_.plan)}"
    if round_.floor_treatment == "anticipated":
        cause = _no_equilibrium(round_.plan)
    if lost == draws:
        raise InputError(f"Every draw fails. {cause}")
    notify(
        f"The fan leaves out {lost:,} of {draws:,} draws ({lost / draws:.1%}), so it understates the risks. {cause}"
    )


def report_surprises(round_: Round, central: Central, share: float | None) -> None:
    """Tell the user where the floor is held by surprises without their having asked."""
    where = ["the mean path"] * int(central.future.surprised[0]) + (
        [f"{share:.1%} of the draws"] if share else []
    )
    if where and round_.floor_treatment == "auto":
        notify(
            f"In {' and '.join(where)}, surprise policy shocks hold the floor if it is reached. "
            + _no_equilibrium(round_.plan)
        )
