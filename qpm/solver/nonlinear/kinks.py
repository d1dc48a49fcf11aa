"""What linearising leaves out, and whether a linear path reaches it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from qpm.errors import ModelError
from qpm.language.completeness import listed
from qpm.language.model import Equation, Model
from qpm.language.symbols import Expression, symbol, terms
from qpm.notices import notify, without_notices
from qpm.solver.linearization.branches import dated_tape, margins, terms_of, without_kinks
from qpm.solver.linearization.steady_state import SteadyPath, steady_path

if TYPE_CHECKING:
    import pandas as pd

_BEYOND = 1e-8  # how far past a kink a path must go
_MISSED = 1e-4  # and by how much it must miss a smooth equation that the file wants to hold exactly
_MOST_NAMED = 3


@dataclass(frozen=True)
class Kink:
    """A place where the linear model parts from the true one: where one of `margins` changes sign.

    Without margins it is a smooth equation that the file marks as nonlinear. A path on which `residual` is
    zero all the same, as when a floor holds it there, has not gone wrong.
    """

    label: str
    margins: tuple[Expression, ...]
    residual: Expression | None = None


@lru_cache(maxsize=32)
def kinks_of(model: Model) -> tuple[Kink, ...]:
    """Every max, min, abs, sign or comparison of variables, every constraint, and what `=#` marks."""
    moving = {*model.variables, *model.shocks}

    def moves(expression: Expression) -> bool:
        return any(name in moving and shift is not None for name, shift in terms(expression))

    def of_equation(equation: Equation) -> Iterator[Kink]:
        residual = without_kinks(equation.residual)
        if bent := tuple(filter(moves, margins(residual))):
            yield Kink(f"the kink in {equation.label}", bent, residual)
        elif equation.exact and any(moves(residual.diff(found)) for found in residual.free_symbols):
            yield Kink(f"the bend in {equation.label}", (), residual)
        if bound := equation.bound:
            ends = tuple(
                symbol(bound.variable) - end for end in (bound.lower, bound.upper) if end is not None
            )
            yield Kink(f"the bound on {bound.variable} in {equation.label}", ends)

    found = [kink for equation in model.equations for kink in of_equation(equation)]
    found += [Kink(f"the constraint '{one.name}'", tuple(margins(one.bind))) for one in model.constraints]
    return tuple(found)


def notice_kinks(
    model: Model,
    values: pd.DataFrame,
    shocks: pd.DataFrame | None = None,
    *,
    what: str,
    first: Any = None,
    last: Any = None,
) -> None:
    """Give a notice if a linear path crosses a kink between the dates `first` and `last`.

    `values` holds the model's variables by date, and `shocks` any that struck. `what` names the path.
    """
    if not kinks_of(model) or not len(values):
        return
    path = values.reindex(columns=list(model.variables)).to_numpy(dtype=float)
    struck = np.zeros((len(values), len(model.shocks)))
    if shocks is not None:
        struck = (
            shocks.reindex(index=values.index, columns=list(model.shocks)).fillna(0.0).to_numpy(dtype=float)
        )
    judged = np.zeros(len(values), dtype=bool)
    judged[values.index.slice_indexer(first, last)] = True
    parts = []
    for kink, crossed in _crossings(model, path[..., None], struck[..., None]):
        if len(dates := values.index[crossed[:, 0] & judged]):
            others = f" and {len(dates) - 1} more period{'s' * (len(dates) > 2)}" if len(dates) > 1 else ""
            parts.append(
                f"{kink.label} in {'period ' * isinstance(dates[0], int | np.integer)}{dates[0]}{others}"
            )
    _notify(what, parts)


def notice_kinks_in_draws(model: Model, draws: np.ndarray) -> None:
    """Give a notice of the share of a linear fan's `draws`, (period, variable, draw), that cross each kink."""
    if not kinks_of(model) or not draws.size:
        return
    unknown = np.zeros((len(draws), len(model.shocks), draws.shape[2]))
    parts = [
        f"{kink.label} in {share:.1%} of its draws"
        for kink, crossed in _crossings(model, draws[:, : len(model.variables)], unknown)
        if kink.margins and (share := crossed.any(axis=0).mean())
    ]
    _notify(
        "The fan", parts, remedy="For draws that respect it, use method 'nonlinear' with fan 'simulated'."
    )


def notice_kinks_in_responses(
    model: Model, responses: np.ndarray, impulses: np.ndarray | None = None
) -> None:
    """Give a notice if `responses`, (shock, horizon, variable), cross a kink.

    `impulses` has a row of all shocks' values for each response; by default each is one shock of 1.0.
    """
    if not kinks_of(model) or not responses.size:
        return
    struck = np.zeros((responses.shape[1], len(model.shocks), len(responses)))
    struck[0] = np.eye(len(model.shocks)) if impulses is None else impulses.T
    # A correlated shock moves those declared after it too, so each response is named for its first.
    names = np.array(model.shocks)[(struck[0] != 0).argmax(axis=0)]
    parts = [
        f"{kink.label} after {listed(names[crossed.any(axis=0)].tolist(), 4)}"
        for kink, crossed in _crossings_from_rest(model, responses.transpose(1, 2, 0), struck)
        if crossed.any()
    ]
    _notify(
        "A response", parts, remedy="An experiment with method 'nonlinear' solves the model's own equations."
    )


def notice_kinks_in_deviations(
    model: Model, deviations: np.ndarray, shocks: np.ndarray, *, what: str, last: int
) -> None:
    """Give a notice if `deviations` from the steady state, (horizon, variable), cross a kink before `last`."""
    found = _crossings_from_rest(model, deviations[..., None], shocks[..., None]) if kinks_of(model) else []
    _notify(
        what,
        [f"{kink.label} at horizon {crossed.argmax()}" for kink, crossed in found if crossed[:last].any()],
    )


def _crossings_from_rest(
    model: Model, deviations: np.ndarray, shocks: np.ndarray
) -> list[tuple[Kink, np.ndarray]]:
    """As `_crossings`, for paths that leave the steady state and are given as deviations from it."""
    if (rest := _rest(model)) is None:
        return []
    every = [part for kink in kinks_of(model) for part in (*kink.margins, kink.residual) if part is not None]
    before = max([0, *(-shift for _, shift in terms_of(every) if shift)])
    deviations, shocks = (np.pad(part, ((before, 0), (0, 0), (0, 0))) for part in (deviations, shocks))
    levels = np.array([rest.values[name] for name in model.variables])
    growth = np.array([rest.growth[name] for name in model.variables])
    steady = (np.log(levels) if model.log_responses else levels) + np.outer(range(len(deviations)), growth)
    return [
        (kink, crossed[before:])
        for kink, crossed in _crossings(model, steady[..., None] + deviations, shocks)
    ]


def _crossings(model: Model, values: np.ndarray, shocks: np.ndarray) -> Iterator[tuple[Kink, np.ndarray]]:
    """Each kink with where it is crossed, (period, path). Values and shocks are (period, name, path)."""
    if (rest := _rest(model)) is None:
        return
    values = np.exp(values) if model.log_responses else values
    series = dict(zip(model.variables, values.transpose(1, 0, 2), strict=True))
    series |= {name: rest.values[name] + shocks[:, place] for place, name in enumerate(model.shocks)}
    shape = values[:, 0].shape
    for kink in kinks_of(model):
        outputs = [*kink.margins, *([] if kink.residual is None else [kink.residual])]
        inputs = terms_of(outputs)
        tape = dated_tape(inputs, outputs)
        at_rest = np.array(
            [rest.values[name] + (shift or 0) * rest.growth.get(name, 0.0) for name, shift in inputs]
        )
        points = np.tile(at_rest, (*shape, 1))
        for column, (name, shift) in enumerate(inputs):
            if name in series and shift is not None:
                points[..., column] = _shifted(series[name], shift)
        found = tape(points.reshape(-1, len(inputs))).reshape(*shape, -1)
        if not kink.margins:
            yield kink, np.abs(found[..., 0]) > _MISSED
            continue
        count = len(kink.margins)
        side = np.sign(tape(at_rest)[:count].round(10))
        crossed = ((np.sign(found[..., :count]) != side) & (np.abs(found[..., :count]) > _BEYOND)).any(axis=2)
        yield kink, crossed if kink.residual is None else crossed & ~(np.abs(found[..., -1]) <= _BEYOND)


def _shifted(series: np.ndarray, shift: int) -> np.ndarray:
    """The series `shift` periods on; NaN, which crosses nothing, where that lies outside it."""
    padded = np.pad(series, ((abs(shift), abs(shift)), (0, 0)), constant_values=np.nan)
    return padded[abs(shift) + shift :][: len(series)]


@lru_cache(maxsize=8)
def _rest(model: Model) -> SteadyPath | None:
    try:
        with without_notices():
            return steady_path(model)
    except ModelError:  # a linear model may have a solution and no steady path, and then no side of a kink
        return None


def _notify(what: str, parts: list[str], remedy: str = "") -> None:
    if parts:
        remedy = (
            remedy or "Forecasts and experiments with method 'nonlinear' solve the model's own equations."
        )
        more = f"; and {len(parts) - _MOST_NAMED} more" if len(parts) > _MOST_NAMED else ""
        notify(
            f"{what} is of the linearised model, and crosses {'; '.join(parts[:_MOST_NAMED])}{more}. {remedy}"
        )
