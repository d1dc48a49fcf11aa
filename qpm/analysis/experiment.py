"""The response to a path of shocks, which may be known in advance, or to a permanent change."""

from __future__ import annotations

import html
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd

from kalman.propagation import propagate, simulate
from qpm.checks import whole_number
from qpm.errors import InputError, suggestion
from qpm.language.completeness import listed
from qpm.language.model import Model, SteadyPlan
from qpm.solver.nonlinear.foresight import Foresight, Outlook, is_exact, resting_state
from qpm.solver.nonlinear.kinks import notice_kinks_in_deviations
from qpm.solver.solution import Solution
from qpm.solver.solve import solve

LONGEST = 10_000
METHODS = ("linear", "nonlinear")
_BEYOND = 12

Responder = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False, repr=False)
class Experiment:
    """Deviations from the steady state, and the shocks behind them; horizon 0 is the impact."""

    model: Model
    responses: pd.DataFrame
    shocks: pd.DataFrame
    method: str = "linear"

    def to_frame(self) -> pd.DataFrame:
        """The responses: a row for each horizon, and a column for each variable."""
        return self.responses

    @property
    def _title(self) -> str:
        kind = "Responses" if self.method == "linear" else "Nonlinear responses"
        return f"{kind} of {self.model.name} to {', '.join(self.shocks) or 'new parameters'}"

    def __repr__(self) -> str:
        return f"{self._title}\n{self.responses.head(5).T.round(3)}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self._title)}</p>{self.responses.head(8).T.round(3).to_html()}"


def experiment(
    model: Model | Solution,
    shocks: Mapping[str, float | Sequence[float]],
    *,
    announced: bool = False,
    scale: Mapping[str, float] | None = None,
    horizon: int = 12,
    method: Literal["linear", "nonlinear"] = "linear",
    params: Mapping[str, float] | None = None,
) -> Experiment:
    """Return the responses of `model`, for `horizon` periods, to `shocks`: for each, its first value or its path.

    With `announced`, the whole path is known in the first period; otherwise each value is a surprise.
    `scale={"i": 1}` multiplies all the shocks by whatever moves `i` by 1 on impact. `params` are new values,
    such as a new target, that hold for good from the first period; `shocks` may then be empty. The `method`
    "nonlinear" solves the model's own equations, with their kinks and constraints.
    """
    solution = model if isinstance(model, Solution) else solve(model)
    horizon = whole_number("horizon", horizon, 1, LONGEST)
    if method not in METHODS:
        raise InputError(f"method should be 'linear' or 'nonlinear', not {method!r}.")
    if params is not None and not isinstance(params, Mapping):
        raise InputError(
            f"params names parameters and their new values, such as {{'target': 2}}, not {params!r}."
        )
    path = _shock_paths(solution.model, shocks, may_be_empty=bool(params))
    struck = path.reindex(columns=list(solution.model.shocks), fill_value=0.0).to_numpy(dtype=float)
    changed = _with_new_params(solution, params) if params else solution
    exact = method == "linear" or (changed.model.planner is not None and is_exact(changed.model))
    # A linear path runs on a little, so that kinks which hold leads can be judged at its end.
    periods = horizon + (_BEYOND if exact else 0)
    respond = (_linear if exact else _nonlinear)(solution, changed, periods, announced=bool(announced))
    factor = _factor(solution, lambda factor: respond(factor * struck)[0], scale)
    names = list(solution.model.variables)
    responses = respond(factor * struck)[:, : len(names)]
    if method == "linear":
        whole = np.pad(factor * struck, ((0, periods), (0, 0)))[:periods]
        notice_kinks_in_deviations(solution.model, responses, whole, what="The experiment", last=horizon)
    frame = pd.DataFrame(responses[:horizon], pd.RangeIndex(horizon, name="horizon"), names)
    return Experiment(solution.model, frame, factor * path, method)


def _with_new_params(solution: Solution, params: Mapping[str, float]) -> Solution:
    """The solution after a permanent change. Parameters that were freed stay as they were found before it."""
    model = replace(solution.model, steady=SteadyPlan()) if solution.model.steady.freed else solution.model
    if overwritten := [
        name for name, _ in model.steady_state_model if name in params and name in model.params
    ]:
        raise InputError(f"steady_state_model works out {listed(overwritten)}, so a new value would be lost.")
    changed = solve(model.with_params(params))
    if changed.variables != solution.variables:
        raise InputError(f"These parameters change which states {model.name} has, so no path links the two.")
    return changed


def _linear(before: Solution, after: Solution, periods: int, *, announced: bool) -> Responder:
    """The function from shocks (leads, shocks) to deviations from the old steady path."""
    moved = (
        0.0 if after is before else _from_rest(before, after, periods) - _from_rest(before, before, periods)
    )

    def respond(shocks: np.ndarray) -> np.ndarray:
        pushes = np.zeros((max(periods, len(shocks)) + 1, len(after.variables)))
        pushes[: len(shocks)] = shocks @ after.impact.T
        for period in reversed(range(len(shocks)) if announced else ()):
            pushes[period] += after.forward @ pushes[period + 1]
        return propagate(after.transition, pushes[:periods]) + moved

    return respond


def _from_rest(before: Solution, after: Solution, periods: int) -> np.ndarray:
    return simulate(after.transition, np.tile(after.intercept, (periods, 1)), resting_state(before))


def _nonlinear(before: Solution, after: Solution, periods: int, *, announced: bool) -> Responder:
    """As `_linear`, on the model's own equations."""
    rest, old = resting_state(before), Foresight(before)
    new = old if after is before else Foresight(after)
    steady = old.unfold(Outlook(rest, np.zeros((1, len(before.model.shocks)))), periods, announced=True)[0]
    return lambda shocks: new.unfold(Outlook(rest, shocks), periods, announced=announced)[0] - steady


def _shock_paths(
    model: Model, shocks: Mapping[str, float | Sequence[float]], *, may_be_empty: bool
) -> pd.DataFrame:
    if not isinstance(shocks, Mapping) or not (shocks or may_be_empty):
        raise InputError(
            "An experiment needs shocks and their values, such as {'e_y': 1} or {'e_y': [1, 1]}."
        )
    paths = {}
    for name, given in shocks.items():
        if name not in model.shocks:
            raise InputError(f"{model.name} has no shock '{name}'.{suggestion(name, model.shocks)}")
        values = np.atleast_1d(given)
        if (
            values.dtype.kind not in "iuf"
            or values.ndim != 1
            or not values.size
            or not np.isfinite(values).all()
        ):
            raise InputError(f"The shock '{name}' takes a number or a list of numbers, not {given!r}.")
        paths[name] = pd.Series(values, dtype=float)
    return pd.DataFrame(paths).fillna(0.0).rename_axis("horizon")


def _factor(
    solution: Solution, impact: Callable[[float], np.ndarray], scale: Mapping[str, float] | None
) -> float:
    """What the shocks must be multiplied by, given their `impact` at any multiple."""
    if not scale:
        return 1.0
    if not isinstance(scale, Mapping) or len(scale) > 1 or not all(map(_is_number, scale.values())):
        raise InputError(
            f"scale names one variable and its move on impact, such as {{'i': 1}}, not {scale!r}."
        )
    ((name, wanted),) = scale.items()
    place, alone, moved = solution.index(name), impact(0.0), impact(1.0)
    if abs(moved[place] - alone[place]) <= 1e-10 * np.abs(moved - alone).max():
        raise InputError(f"These shocks do not move '{name}' on impact, so no scale makes it {wanted}.")
    # The secant method, whose first step is exact on a linear path.
    (old, old_miss), (factor, miss) = (0.0, alone[place] - wanted), (1.0, moved[place] - wanted)
    for _ in range(40):
        if miss == old_miss:
            break
        old, old_miss, factor = factor, miss, factor - miss * (factor - old) / (miss - old_miss)
        miss = impact(factor)[place] - wanted
        if abs(miss) <= 1e-9 * max(abs(wanted), abs(moved[place])):
            return float(factor)
    raise InputError(f"No scale of these shocks was found that moves '{name}' by {wanted} on impact.")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
