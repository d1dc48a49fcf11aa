"""The response to a path of shocks, which may be known in advance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qpm.analysis.uncertainty import whole_number
from qpm.errors import InputError, suggestion
from qpm.language.model import Model
from qpm.solver.solution import Solution
from qpm.solver.solve import solve

LONGEST = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Experiment:
    """Deviations from the steady state, and the shocks behind them; horizon 0 is the impact."""

    model: Model
    responses: pd.DataFrame
    shocks: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        return self.responses

    def __repr__(self) -> str:
        return (
            f"Responses of {self.model.name} to {', '.join(self.shocks)}\n{self.responses.head(5).T.round(3)}"
        )


def experiment(
    model: Model | Solution,
    shocks: Mapping[str, float | Sequence[float]],
    *,
    announced: bool = False,
    scale: Mapping[str, float] | None = None,
    horizon: int = 12,
) -> Experiment:
    """The responses to `shocks`: for each, its value in the first period or its path from then on.

    With `announced`, the whole path is known in the first period; otherwise each value is a surprise.
    `scale={"i": 1}` multiplies all the shocks by whatever moves `i` by 1 on impact.
    """
    solution = model if isinstance(model, Solution) else solve(model)
    horizon = whole_number("horizon", horizon, 1, LONGEST)
    path = _shock_paths(solution.model, shocks)
    pushes = np.zeros((max(horizon, len(path)) + 1, len(solution.variables)))
    pushes[: len(path)] = (
        path.to_numpy() @ solution.impact[:, [solution.model.shocks.index(s) for s in path]].T
    )
    for period in reversed(range(len(path)) if announced else ()):
        pushes[period] += solution.forward @ pushes[period + 1]
    states = pushes[:horizon]
    for period in range(1, horizon):
        states[period] += solution.transition @ states[period - 1]
    factor = _factor(solution, states[0], scale)
    names = list(solution.model.variables)
    responses = pd.DataFrame(factor * states[:, : len(names)], pd.RangeIndex(horizon, name="horizon"), names)
    return Experiment(solution.model, responses, factor * path)


def _shock_paths(model: Model, shocks: Mapping[str, float | Sequence[float]]) -> pd.DataFrame:
    if not isinstance(shocks, Mapping) or not shocks:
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


def _factor(solution: Solution, impact: np.ndarray, scale: Mapping[str, float] | None) -> float:
    if not scale:
        return 1.0
    if not isinstance(scale, Mapping) or len(scale) > 1:
        raise InputError(
            f"scale names one variable and its move on impact, such as {{'i': 1}}, not {scale!r}."
        )
    ((name, wanted),) = scale.items()
    moved = impact[solution.index(name)]
    if abs(moved) <= 1e-10 * np.abs(impact).max():
        raise InputError(f"These shocks do not move '{name}' on impact, so no scale makes it {wanted}.")
    return wanted / moved
