"""The loss to be expected under any solution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kalman.start import lyapunov
from qpm.language.symbols import Term
from qpm.solver.long_run import long_run
from qpm.solver.moments import orthogonal_impact
from qpm.solver.optimal.loss import Quadratic
from qpm.solver.solution import Solution


class _Process(NamedTuple):
    """s_t = intercept + transition s_{t-1} + impact u_t, and the terms of a loss are offset + design s_t."""

    intercept: np.ndarray
    transition: np.ndarray
    impact: np.ndarray
    offset: np.ndarray
    design: np.ndarray


def unconditional_loss(solution: Solution, loss: Quadratic) -> float:
    """The mean loss of a period in the long run: infinite if the loss follows a unit root."""
    process = _process(solution, loss.terms)
    settled = long_run(process.intercept, process.transition, process.impact)
    seen = loss.matrix[:, :-1] @ process.design
    if settled.wanders(seen).any() or settled.drifts(seen).any():
        return math.inf
    mean = np.append(process.offset + process.design @ settled.mean, 1.0)
    variance = process.design @ settled.autocovariances()[0] @ process.design.T
    return float(mean @ loss.matrix @ mean + np.sum(loss.matrix[:-1, :-1] * variance))


def discounted_loss(solution: Solution, loss: Quadratic, discount: float, fresh: Sequence[int] = ()) -> float:
    """(1 - discount) E sum discount^t loss_t, from the steady state with the states in `fresh` at zero."""
    if discount == 1:
        return unconditional_loss(solution, loss)
    process = _process(solution, loss.terms)
    start = long_run(process.intercept, process.transition, process.impact).mean
    start[list(fresh)] = 0.0
    transition = np.block([[process.transition, process.intercept[:, None]], [0 * start, 1.0]])
    first = transition @ np.append(start, 1.0)
    impact = np.pad(process.impact, ((0, 1), (0, 0)))
    squares = lyapunov(
        math.sqrt(discount) * transition, (1 - discount) * np.outer(first, first) + impact @ impact.T
    )
    design = np.block([[process.design, process.offset[:, None]], [0 * start, 1.0]])
    return float(np.sum(loss.matrix * (design @ squares @ design.T)))


def variability(solution: Solution, used: Sequence[Term], combinations: np.ndarray) -> np.ndarray:
    """The unconditional standard deviation of each row of `combinations @ used`."""
    process = _process(solution, used)
    settled = long_run(process.intercept, process.transition, process.impact)
    rows = combinations @ process.design
    variance = np.maximum(np.sum(rows @ settled.autocovariances()[0] * rows, axis=1), 0.0)
    return np.where(settled.wanders(rows), math.inf, np.sqrt(variance))


def _process(solution: Solution, used: Sequence[Term]) -> _Process:
    """The solution with states added for the lags in `used`."""
    count = len(solution.variables)
    lags = sorted({Term(name, -lag) for name, shift in used for lag in range(1, 1 - (shift or 0))})
    place = {Term(name, 0): solution.variables.index(name) for name, _ in used}
    place |= {lag: count + order for order, lag in enumerate(lags)}
    wider = np.eye(count + len(lags), count)
    transition = wider @ solution.transition @ wider.T
    for name, shift in lags:
        transition[place[Term(name, shift)], place[Term(name, (shift or 0) + 1)]] = 1.0
    intercept = wider @ solution.intercept
    offset, design = np.zeros(len(used)), np.zeros((len(used), len(transition)))
    for row, (name, shift) in enumerate(used):
        design[row, place[Term(name, min(shift or 0, 0))]] = 1.0
        for _ in range(shift or 0):
            offset[row] += design[row] @ intercept
            design[row] = design[row] @ transition
    return _Process(intercept, transition, wider @ orthogonal_impact(solution), offset, design)
