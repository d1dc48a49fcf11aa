"""The planner's first-order conditions, as a linear system with one lead and one lag.

With a loss x'Wx + 2w'x and multipliers m on the model's equations, the conditions are

    commitment:  W x + w + current' m            + discount lag' E m(+1) + lead' m(-1) / discount = 0
    discretion:  W x + w + (current + lead H)' m + discount lag' E m(+1)                          = 0

where H is the equilibrium law of motion. Written so, both regimes give an intercept and the response to
announced shocks as any other model does.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qpm.language.symbols import Term, symbol
from qpm.solver.linearization.linear_form import LinearSystem
from qpm.solver.optimal.loss import Quadratic
from qpm.solver.optimal.structure import Reach, reach_of_policy


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise the discounted sum of x' weights x + 2 slope' x, subject to `system`."""

    system: LinearSystem
    weights: np.ndarray
    slope: np.ndarray
    discount: float
    instruments: list[int]
    reach: Reach


def multiplier_name(row: int) -> str:
    return f"multiplier[{row + 1}]"


def without_rows(system: LinearSystem, rows: Iterable[int]) -> LinearSystem:
    dropped = list(rows)
    parts = ("lead", "current", "lag", "shock", "constant")
    return replace(system, **{part: np.delete(getattr(system, part), dropped, axis=0) for part in parts})


def holding(system: LinearSystem, used: Iterable[Term]) -> LinearSystem:
    """The system with an auxiliary variable for each lead and lag up to those in `used`."""
    for name, shift in used:
        sign = 1 if (shift or 0) > 0 else -1
        for step in range(sign, (shift or 0) + sign, sign):
            if str(symbol(name, step)) not in system.variables:
                nearer = system.variables.index(str(symbol(name, step - sign)))
                system = _grown(system, [str(symbol(name, step))], 1, copy_of=nearer)
                system.current[-1, -1] = 1.0
                (system.lead if sign > 0 else system.lag)[-1, nearer] = -1.0
    return system


def linear_problem(
    system: LinearSystem, loss: Quadratic, instruments: Sequence[str], discount: float
) -> Problem:
    """The problem for a system that holds the loss's terms. The largest weight is scaled to one."""
    select = np.zeros((len(loss.terms), len(system.variables)))
    for row, found in enumerate(loss.terms):
        select[row, system.variables.index(str(symbol(*found)))] = 1.0
    matrix = loss.matrix / np.abs(loss.matrix[:-1, :-1]).max()
    weights, slope = select.T @ matrix[:-1, :-1] @ select, matrix[-1, :-1] @ select
    places = [system.variables.index(name) for name in instruments]
    reach = reach_of_policy(system, places, np.flatnonzero(weights.any(axis=0) | (slope != 0)).tolist())
    return Problem(system, weights, slope, discount, places, reach)


def with_conditions(problem: Problem, motion: np.ndarray | None = None) -> LinearSystem:
    """The square system under commitment, or under discretion if the law of `motion` is given."""
    system, (rows, columns) = problem.system, problem.reach
    equations, count = system.current.shape
    block = np.ix_(rows, columns)
    full = _grown(system, [multiplier_name(row) for row in rows], len(columns))
    full.current[equations:, :count] = problem.weights[columns]
    full.constant[equations:] = problem.slope[columns]
    full.lead[equations:, count:] = problem.discount * system.lag[block].T
    if motion is None:
        full.current[equations:, count:] = system.current[block].T
        full.lag[equations:, count:] = system.lead[block].T / problem.discount
    else:
        full.current[equations:, count:] = (system.current + system.lead @ motion)[block].T
    return full


def _grown(
    system: LinearSystem, names: list[str], equations: int, copy_of: int | None = None
) -> LinearSystem:
    rows, columns = (0, equations), (0, len(names))
    centre = system.centre
    if centre is not None:
        centre = np.pad(centre, columns, constant_values=0.0 if copy_of is None else centre[copy_of])
    return replace(
        system,
        variables=(*system.variables, *names),
        lead=np.pad(system.lead, (rows, columns)),
        current=np.pad(system.current, (rows, columns)),
        lag=np.pad(system.lag, (rows, columns)),
        shock=np.pad(system.shock, (rows, (0, 0))),
        constant=np.pad(system.constant, rows),
        centre=centre,
    )
