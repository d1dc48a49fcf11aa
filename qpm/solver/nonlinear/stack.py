"""A path as one system of equations over all its periods, with a sparse Jacobian."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qpm.solver.nonlinear.equations import PathEquations

# In the order of time the Jacobian is a band, and its factors stay within it. SuperLU's own order and its
# dense panels only cost time here.
_BANDED = {"permc_spec": "NATURAL", "relax": 1, "panel_size": 1}


class Limit(NamedTuple):
    """An equation that gives way while a variable is at a bound. Its residual over `scale` lifts the variable."""

    row: int
    column: int
    lower: np.ndarray | float  # one number, or one for each period
    upper: np.ndarray | float = np.inf
    scale: float = 1.0
    given: np.ndarray | float = 0.0  # a lift that is applied whatever the path


class Conditions(NamedTuple):
    """Values that the path must take. As many unknown amounts move the shocks, or excuse a miss."""

    periods: np.ndarray  # (conditions,), from 0
    columns: np.ndarray
    targets: np.ndarray
    shock_moves: np.ndarray  # (leads, shocks, conditions), for each unit of an amount
    error_moves: np.ndarray  # (conditions, conditions)
    labels: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Problem:
    """A path from `initial` under known `shocks`, which ends in x(T+1) = intercept + transition x(T).

    A `transition` of zero fixes the end. `first` is the date of the first period, for messages.
    """

    equations: PathEquations
    initial: np.ndarray  # (n,)
    shocks: np.ndarray  # (periods, shocks), their whole values
    intercept: np.ndarray
    transition: np.ndarray
    limits: tuple[Limit, ...] = ()
    conditions: Conditions | None = None
    first: Any = 1


class Residuals(NamedTuple):
    """The stacked system at one guess."""

    values: np.ndarray  # in the order of the unknowns
    sizes: np.ndarray  # what each residual is small against
    slopes: np.ndarray  # (periods, entries)
    lifts: np.ndarray  # (periods, limits)


class Stack:
    """The unknowns are the states from the initial one to the terminal one, then the conditions' amounts.

    Each period's equations hold only its neighbours' states, so the work of a step is linear in the horizon.
    """

    def __init__(self, problem: Problem, binding: np.ndarray) -> None:
        self.problem, self.binding = problem, binding
        equations = problem.equations
        self.periods, self.size = len(problem.shocks), equations.size
        self.cut = (self.periods + 2) * self.size
        self._on_states = np.flatnonzero(equations.columns < 3 * self.size)
        self._on_shocks = np.flatnonzero(equations.columns >= 3 * self.size)
        self._end = np.hstack([-problem.transition, np.eye(self.size)])
        # Adds up the entries of each equation.
        self._by_row = np.zeros((len(equations.rows), self.size))
        self._by_row[np.arange(len(equations.rows)), equations.rows] = 1.0
        self.singular = False  # whether the Jacobian that was last factored is
        self._pattern: tuple[np.ndarray, np.ndarray] | None = None

    def states(self, unknowns: np.ndarray) -> np.ndarray:
        return unknowns[: self.cut].reshape(-1, self.size)

    def table(self, unknowns: np.ndarray) -> np.ndarray:
        shocks, conditions = self.problem.shocks, self.problem.conditions
        if conditions:
            shocks = shocks.copy()
            shocks[: len(conditions.shock_moves)] += conditions.shock_moves @ unknowns[self.cut :]
        return self.problem.equations.table(self.states(unknowns), shocks, self.binding)

    def evaluate(self, unknowns: np.ndarray) -> Residuals:
        problem, states, table = self.problem, self.states(unknowns), self.table(unknowns)
        residuals, slopes = problem.equations(table)
        lifts = self._apply_limits(states[1:-1], residuals, slopes)

        # A residual is measured against its equation's terms, since levels may be huge or tiny. A slope that
        # explodes as its variable nears zero, as a log's does, must not make any residual look small.
        steep, values = np.abs(slopes), np.abs(table[:, problem.equations.columns])
        steep[~np.isfinite(steep)] = 0.0
        terms, at_least_one = (
            (steep * values) @ self._by_row,
            (steep * np.maximum(values, 1.0)) @ self._by_row,
        )
        sizes = np.minimum(at_least_one, np.maximum(terms, 1.0))
        sizes[sizes == 0] = 1.0

        last = states[-2:].ravel()
        parts = [states[0] - problem.initial, residuals.ravel(), self._end @ last - problem.intercept]
        scales = [np.abs(states[0]) + 1, sizes.ravel(), np.abs(self._end) @ np.abs(last) + 1]
        if conditions := problem.conditions:
            excused = conditions.error_moves @ unknowns[self.cut :]
            parts.append(states[conditions.periods + 1, conditions.columns] + excused - conditions.targets)
            scales.append(np.abs(conditions.targets) + 1)
        return Residuals(np.concatenate(parts), np.concatenate(scales), slopes, lifts)

    def _apply_limits(self, states: np.ndarray, residuals: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """Turn each limited equation, in place, into the middle one of x - upper, its lift, and x - lower."""
        equations, limits = self.problem.equations, self.problem.limits
        lifts = np.zeros((self.periods, len(limits)))
        for place, limit in enumerate(limits):
            lift, level = residuals[:, limit.row] / limit.scale - limit.given, states[:, limit.column]
            held = (level - limit.lower < lift) | (level - limit.upper > lift)
            residuals[:, limit.row] = np.clip(lift, level - limit.upper, level - limit.lower)
            entries = np.flatnonzero(equations.rows == limit.row)
            own = equations.columns[entries] == self.size + limit.column
            slopes[:, entries] = np.where(held[:, None], own, slopes[:, entries] / limit.scale)
            lifts[:, place] = np.where(held, lift, 0.0) + limit.given
        return lifts

    def factor(self, at: Residuals, damping: float = 0.0) -> Callable[[np.ndarray], np.ndarray] | None:
        """The function from residuals to Newton's step, or None where a slope is not finite.

        With `damping`, or where the Jacobian is singular, it is the step of Levenberg and Marquardt.
        """
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        size, rows = self.size, self.problem.equations.rows
        sizes = at.sizes[: self.cut].reshape(-1, size)
        ending = self._end / sizes[-1][:, None]
        within = at.slopes[:, self._on_states] / sizes[1:-1, rows[self._on_states]]
        entries = np.concatenate([1 / sizes[0], within.ravel(), ending[self._end != 0]])
        if not np.isfinite(entries).all():
            return None
        # The entries are stored row by row, which by columns is the transpose.
        transposed = csc_array((entries, *self._indices()), shape=(self.cut, self.cut))
        try:
            solve = (
                _damped(transposed, damping)
                if damping
                else partial(splu(transposed, **_BANDED).solve, trans="T")
            )
            self.singular = False
        except RuntimeError:
            solve, self.singular = _damped(transposed, 1e-7), True

        def on_states(residuals: np.ndarray) -> np.ndarray:
            return solve((residuals.T / sizes.ravel()).T)

        return self._bordered(on_states, at) if self.problem.conditions else on_states

    def _indices(self) -> tuple[np.ndarray, np.ndarray]:
        """Each entry's column, and where each row's entries start."""
        if self._pattern is None:
            equations, size = self.problem.equations, self.size
            timing, variable = np.divmod(equations.columns[self._on_states], size)
            within = (2 - timing) * size + variable + size * np.arange(self.periods)[:, None]
            columns = [np.arange(size), within.ravel(), self.periods * size + np.nonzero(self._end)[1]]
            per_row = np.bincount(equations.rows[self._on_states], minlength=size)
            counts = [
                np.zeros(1),
                np.ones(size),
                np.tile(per_row, self.periods),
                (self._end != 0).sum(axis=1),
            ]
            starts = np.cumsum(np.concatenate(counts))
            self._pattern = np.concatenate(columns).astype(np.int32), starts.astype(np.int32)
        return self._pattern

    def _bordered(
        self, on_states: Callable[[np.ndarray], np.ndarray], at: Residuals
    ) -> Callable[[np.ndarray], np.ndarray] | None:
        """Eliminate the states, which leaves a small system in the amounts."""
        conditions, equations = self.problem.conditions, self.problem.equations
        assert conditions is not None
        leads, _, count = conditions.shock_moves.shape
        moves = conditions.shock_moves[:, equations.columns[self._on_shocks] - 3 * self.size]
        border = np.zeros((self.periods + 2, self.size, count))
        border[1 : leads + 1] = self._by_row[self._on_shocks].T @ (
            at.slopes[:leads, self._on_shocks, None] * moves
        )
        effects = on_states(border.reshape(self.cut, count))
        cells = (conditions.periods + 1) * self.size + conditions.columns
        if not np.isfinite(effects).all():
            return None
        inverse = np.linalg.pinv(conditions.error_moves - effects[cells], rcond=1e-12)

        def step(residuals: np.ndarray) -> np.ndarray:
            alone = on_states(residuals[: self.cut])
            amounts = inverse @ (residuals[self.cut :] - alone[cells])
            return np.concatenate([alone - effects @ amounts, amounts])

        return step

    def undetermined(self, at: Residuals) -> list[str]:
        """The variables that the equations leave free somewhere on this path."""
        step = self.factor(at)
        if step is None or not self.singular:
            return []
        # A step towards a random change of the states recovers all of it but what the equations cannot see.
        change = np.random.default_rng(0).standard_normal((self.periods + 2, self.size))
        table = self.problem.equations.table(change, 0 * self.problem.shocks, 0 * self.binding)
        moved = (at.slopes * table[:, self.problem.equations.columns]) @ self._by_row
        extra = np.zeros(len(at.values) - self.cut)
        seen = step(np.concatenate([change[0], moved.ravel(), self._end @ change[-2:].ravel(), extra]))
        free = np.abs(change - self.states(seen))[1:-1].max(axis=0) > 1e-2
        return [
            name
            for name, is_free in zip(self.problem.equations.model.variables, free, strict=False)
            if is_free
        ]

    def worst(self, unknowns: np.ndarray, most: int = 5) -> list[str]:
        """The equations and conditions with the largest residuals, each at its worst date."""
        problem, residuals = self.problem, self.evaluate(unknowns).values
        own = residuals[self.size : self.cut - self.size].reshape(-1, self.size)
        periods = np.nan_to_num(np.abs(own), nan=np.inf, posinf=np.inf).argmax(axis=0)
        found = [
            (
                f"{problem.equations.model.equations[row].label} in {date_text(problem.first + int(period))}",
                own[period, row],
            )
            for row, period in enumerate(periods[: len(problem.equations.model.equations)])
        ]
        if problem.conditions:
            found += zip(problem.conditions.labels, residuals[self.cut :], strict=True)
        found.sort(key=lambda item: -abs(item[1]) if np.isfinite(item[1]) else -np.inf)
        return [
            f"{label} is off by {miss:.3g}" if np.isfinite(miss) else f"{label} cannot be evaluated"
            for place, (label, miss) in enumerate(found[:most])
            if not place or not abs(miss) < 1e-9
        ]


def _damped(transposed: Any, damping: float) -> Callable[[np.ndarray], np.ndarray]:
    """The step s that minimises |J s - r|^2 + |damping s|^2, and so leaves alone what J cannot see."""
    from scipy.sparse import bmat, identity
    from scipy.sparse.linalg import splu

    size = transposed.shape[0]
    ridge = damping * identity(size)
    factors = splu(bmat([[ridge, transposed.T], [transposed, -ridge]], format="csc"))
    return lambda residuals: factors.solve(np.concatenate([residuals, np.zeros_like(residuals)]))[size:]


def date_text(date: Any) -> str:
    """A date, or a period's number, as messages give it."""
    return f"period {date}" if isinstance(date, int | np.integer) else str(date)
