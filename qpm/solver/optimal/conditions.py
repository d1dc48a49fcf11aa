"""The planner's first-order conditions, as a linear system with one lead and one lag.

With a loss x'Wx + 2w'x and multipliers m on the model's equations, the conditions are

    commitment:  W x + w + current' m            + discount lag' E m(+1) + lead' m(-1) / discount = 0
    discretion:  W x + w + (current + lead H)' m + discount lag' E m(+1)                          = 0

where H is the equilibrium law of motion. Written so, both regimes give an intercept and the response to
announced shocks as any other model does.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from qpm.language.symbols import Term, symbol
from qpm.solver.linear_form import LinearSystem
from qpm.solver.optimal.loss import Quadratic
from qpm.solver.optimal.structure import Reach


def multiplier_name(row: int) -> str:
    return f"multiplier[{row + 1}]"


def without_rows(system: LinearSystem, rows: Iterable[int]) -> LinearSystem:
    dropped = list(rows)
    parts = ("lead", "current", "lag", "shock", "constant")
    return replace(system, **{part: np.delete(getattr(system, part), dropped, axis=0) for part in parts})


def holding(system: LinearSystem, used: Iterable[Term]) -> LinearSystem:
    """The system with an auxiliary variable for each lead and lag in `used`, and for those on the way to it."""
    for name, shift in used:
        sign = 1 if (shift or 0) > 0 else -1
        for step in range(sign, (shift or 0) + sign, sign):
            if str(symbol(name, step)) not in system.variables:
                nearer = system.variables.index(str(symbol(name, step - sign)))
                system = _grown(system, [str(symbol(name, step))], 1, copy_of=nearer)
                system.current[-1, -1] = 1.0
                (system.lead if sign > 0 else system.lag)[-1, nearer] = -1.0
    return system


def weights_on(system: LinearSystem, loss: Quadratic) -> tuple[np.ndarray, np.ndarray]:
    """W and w, scaled so that the largest weight is one."""
    select = np.zeros((len(loss.terms), len(system.variables)))
    for row, found in enumerate(loss.terms):
        select[row, system.variables.index(str(symbol(*found)))] = 1.0
    matrix = loss.matrix / np.abs(loss.matrix[:-1, :-1]).max()
    return select.T @ matrix[:-1, :-1] @ select, matrix[-1, :-1] @ select


def with_conditions(
    system: LinearSystem,
    reach: Reach,
    weights: tuple[np.ndarray, np.ndarray],
    discount: float,
    motion: np.ndarray | None = None,
) -> LinearSystem:
    """The square system under commitment, or under discretion if the law of `motion` is given."""
    equations, count = system.current.shape
    block = np.ix_(*reach)
    full = _grown(system, [multiplier_name(row) for row in reach.rows], len(reach.columns))
    full.current[equations:, :count], full.constant[equations:] = (part[reach.columns] for part in weights)
    full.lead[equations:, count:] = discount * system.lag[block].T
    if motion is None:
        full.current[equations:, count:] = system.current[block].T
        full.lag[equations:, count:] = system.lead[block].T / discount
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
