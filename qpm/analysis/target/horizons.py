"""The model's expectation of inflation, averaged over horizons, as an expression for an equation.

Written with leads, ten years ahead would cost the solver 40 auxiliary variables. While the model's own
parameters are held, its solution does the same work exactly. The state y, less the target's gap, follows

    E y(t+j) = c + A E y(t+j-1) + persistence^(j-1) r,    where r = E y(t+1) - c - A y(t).

Neither c nor A depends on the target's parameters, and r, the pull of the gap, needs one lead only.
"""

from __future__ import annotations

import numpy as np
import symengine

from kalman.propagation import decay
from qpm.analysis.target.drift import Drift
from qpm.language.symbols import Expression, symbol, term
from qpm.solver.solution import Solution

_ROUNDING = 1e-14  # of a coefficient, as a share of the largest beside it


def by_leads(inflation: str, horizons: range, *, logs: bool) -> Expression:
    """The mean of inflation's leads, or of their logs. It holds at any parameters."""
    leads = [symbol(inflation, ahead) for ahead in horizons]
    return symengine.Add(*(map(symengine.log, leads) if logs else leads)) / len(leads)


def by_solution(solution: Solution, drift: Drift, inflation: str, horizons: range) -> Expression:
    """The same without further leads. It holds at any parameters of the target, with the others as they are."""
    gap, transition = solution.index(drift.gap), solution.transition.copy()
    transition[gap], transition[:, gap] = 0.0, 0.0

    # effects[k] is what a unit of each state adds to inflation k periods later.
    own = np.eye(len(transition))[solution.index(inflation)]
    effects = np.array(list(decay(transition.T, own, horizons[-1] + 1)))
    # weights[j] is what a push to each state in period t+1+j adds to the mean over the horizons.
    weights = np.zeros((horizons[-1], len(transition)))
    for ahead in horizons:
        weights[:ahead] += effects[:ahead][::-1] / len(horizons)

    states = [term(symbol(name)) for name in solution.variables]
    now = [symbol(*state) for state in states]
    powers = [symbol(drift.persistence) ** power for power in range(len(weights))]
    parts = [_weighted(effects[list(horizons)].mean(axis=0), now), weights.sum(axis=0) @ solution.intercept]
    pulled = _significant(solution.impact[:, solution.model.shocks.index(drift.shock)])
    for row in np.flatnonzero(pulled & weights.any(axis=0)):
        name, shift = states[row]
        pull = (
            symbol(name, (shift or 0) + 1) - float(solution.intercept[row]) - _weighted(transition[row], now)
        )
        parts.append(_weighted(weights[:, row], powers) * pull)
    return symengine.Add(*map(symengine.sympify, parts))


def _significant(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.abs(values) > _ROUNDING * np.abs(values).max(initial=0.0))


def _weighted(weights: np.ndarray, items: list[Expression]) -> Expression:
    return symengine.Add(*(float(weights[at]) * items[at] for at in np.flatnonzero(_significant(weights))))
