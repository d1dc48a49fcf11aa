"""The model at an origin: its weights, its re-estimated equations and the sizes of its shocks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from qpm.analysis.history.smoothing import smooth
from qpm.data.dates import parse_period
from qpm.errors import DataError, SolutionError
from qpm.inference.equation.choosing import find_equation, tagged_equations
from qpm.inference.equation.estimate import estimate_equation
from qpm.inference.equation.result import EquationEstimate
from qpm.inference.equation.specification import Specification
from qpm.language.model import Model
from qpm.nearterm.cpi.inputs.information import Information
from qpm.nearterm.cpi.structure import own_shocks
from qpm.nearterm.cpi.system import CpiSystem
from qpm.notices import notify
from qpm.solver.solution import Solution
from qpm.solver.solve import solve

SHOCK_MONTHS, FEWEST_SHOCK_MONTHS = 120, 24
UNSOLVABLE = "with its estimates the model has no unique stable solution"


@dataclass(frozen=True, eq=False)
class Fitted:
    """`unused` gives, by equation, why the model file's coefficients were kept."""

    solution: Solution
    estimates: Mapping[str, EquationEstimate]
    unused: Mapping[str, str]


def fit_model(system: CpiSystem, model: Model, known: Information) -> Fitted:
    """Estimate each equation on what is known, and keep the estimates with which the model can be solved."""
    weights = {f"w_{name}": weight for name, weight in known.basket.weights.iloc[-1].items()}
    solution = solve(model.with_params({name: weights[name] for name in weights if name in model.params}))
    estimates, unused = _estimate_all(system, solution, known)
    if system.estimated:
        solution, rejected = _with_estimates(solution, estimates)
        unused |= dict.fromkeys(rejected, UNSOLVABLE)
    return Fitted(_with_measured_shocks(system, solution, known), estimates, unused)


def _estimate_all(
    system: CpiSystem, solution: Solution, known: Information
) -> tuple[dict[str, EquationEstimate], dict[str, str]]:
    """A driver that is never observed, such as a risk premium, is left in the residual.

    An equation with an `intercept` goes first, because the others may measure their gaps from that level.
    """
    model = solution.model
    drivers = {*system.load({}, {}).observables}
    latent = {name: solution.steady_state[name] for name in own_shocks(model) if name not in drivers}
    frame = known.frame.loc[: known.origin].assign(**latent)
    tagged = {name.casefold() for name in tagged_equations(model)}
    present = [name for name in system.equations if name.casefold() in tagged]
    intercepts = {name: find_equation(model, name).tags.get("intercept") for name in present}
    estimates, unused = {}, {}
    for name in sorted(present, key=lambda name: intercepts[name] is None):
        try:
            if chosen := _options(system, model, frame, name, system.equations[name]):
                estimates[name] = estimate_equation(model, frame, name, **chosen)
                if system.estimated and (level := intercepts[name]) and level in chosen["estimate"]:
                    model = model.with_params({level: estimates[name].params[level]})
        except DataError as failure:
            unused[name] = str(failure).rstrip(".")
    return {name: estimates[name] for name in present if name in estimates}, unused


def _options(
    system: CpiSystem, model: Model, frame: pd.DataFrame, name: str, options: Mapping[str, Any]
) -> dict[str, Any] | None:
    """Without the parameters of absent drivers. A sample that ends after the data moves back, whole."""
    equation, held = find_equation(model, name), options.get("fixed", ())
    remaining = Specification.of(model, frame, equation).parameters
    wanted = list(options.get("estimate") or [name for name in remaining if name not in held])
    if (intercept := equation.tags.get("intercept")) and intercept not in (*wanted, *held):
        wanted.append(intercept)
    free = [parameter for parameter in wanted if parameter in remaining and parameter not in system.fixed]
    start, end = (options.get(key) and parse_period(options[key], "M", edge=key) for key in ("start", "end"))
    early = max(0, (end - frame.index[-1]).n) if end else 0
    if start and start - early > frame.index[-1]:
        raise DataError(f"its sample starts in {start}, after the data")
    sample = {"start": start and str(start - early), "end": end and str(end - early)}
    if isinstance(held, Mapping):
        held = {parameter: value for parameter, value in held.items() if parameter not in system.fixed}
    return {**options, **sample, "estimate": free, "fixed": held} if free else None


def _with_estimates(
    solution: Solution, estimates: Mapping[str, EquationEstimate]
) -> tuple[Solution, list[str]]:
    """All at once if the model then solves; otherwise one at a time, passing over those that break it."""
    everything = {name: value for estimate in estimates.values() for name, value in estimate.params.items()}
    try:
        return solve(solution.model.with_params(everything)), []
    except SolutionError:
        rejected = []
    for name, estimate in estimates.items():
        try:
            solution = solve(estimate.apply(solution.model))
        except SolutionError:
            rejected.append(name)
    return solution, rejected


def _with_measured_shocks(system: CpiSystem, solution: Solution, known: Information) -> Solution:
    """Each shock's size is its root mean square over the last ten years in which every series is observed."""
    model = solution.model
    observed = known.frame[list(model.observables)]
    complete = observed.dropna().index[-SHOCK_MONTHS:]
    if len(complete) < FEWEST_SHOCK_MONTHS:
        notify(
            f"Only {len(complete)} months have data on every driver, too few to measure the shocks. "
            "The fan rests on the model file's sizes."
        )
        return solution
    smoothed = smooth(solution, observed.loc[complete[0] : complete[-1]]).shocks
    sizes = np.sqrt((smoothed.loc[complete] ** 2).mean())
    inferred = {*system.load({}, {}).observables} - {*model.observables}
    kept = {shock for name, shocks in own_shocks(model).items() if name in inferred for shock in shocks}
    measured = {
        f"stderr {shock}": max(size, 1e-3 * model.params[f"stderr {shock}"])  # a frozen price may yet move
        for shock, size in sizes.items()
        if shock not in kept and f"stderr {shock}" not in system.fixed
    }
    model = model.with_params(measured)
    return replace(
        solution, model=model, stderr=np.array([model.params[f"stderr {shock}"] for shock in model.shocks])
    )
