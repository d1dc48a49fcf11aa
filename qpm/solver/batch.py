"""Solve a model at many parameter values, from one solution nearby."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kalman.lanes import ABREAST
from qpm.solver.blocks import triangular_blocks
from qpm.solver.derivatives import differentiate
from qpm.solver.doubling import SOLVED, UNDECIDED, solve_lanes
from qpm.solver.linear_form import at_origin, centre_of, linearize
from qpm.solver.pencil import balancing
from qpm.solver.root_finding import SOLVED as AT_REST
from qpm.solver.shocks import ShockSizes
from qpm.solver.solution import Solution
from qpm.solver.steady_state import ACCEPTED, free_levels, given_point, static_system, steady_point


@dataclass(frozen=True, eq=False)
class Rules:
    """The solutions of many draws, in some rows. Those whose verdict is not SOLVED hold rubbish."""

    verdicts: np.ndarray  # (draws,)
    points: np.ndarray  # (draws, inputs): the parameters, then the steady state
    feed: np.ndarray  # (draws, rows, lagged): the transition's columns that are not zero
    forward: np.ndarray  # (draws, rows, led)
    impact: np.ndarray  # (draws, rows, shocks)
    intercept: np.ndarray  # (draws, rows, 1)

    def select(self, draws: np.ndarray) -> "Rules":
        return Rules(*(part[draws] for part in vars(self).values()))


class BatchSolver:
    """The fast solver. A draw that it leaves UNDECIDED is for `solve` to settle.

    `reference` is the model's solution at any parameters; it sets the order of elimination and the first
    guess, and has no bearing on the answers beyond rounding.
    """

    def __init__(self, reference: Solution, names: Sequence[str]) -> None:
        self.reference, model = reference, reference.model
        self.derivatives = derivatives = differentiate(model)
        self.varied = np.array([derivatives.inputs.index(name) for name in names], dtype=np.int64)
        assigned = {name for name, _ in model.steady_state_model}
        self.searches = not derivatives.linear and not assigned >= set(model.variables)
        self.base, (point, drift) = given_point(model), steady_point(model)
        if self.searches:
            self.base[derivatives.levels] = point[derivatives.levels]
        # Where the steady state is one of many, only `solve` is sure to choose the same one at every draw.
        self.declines = bool(drift.any() or (self.searches and free_levels(derivatives, point).any()))

        size = len(derivatives.variables)
        system = linearize(model)
        scale, columns = balancing(system.lead, system.current, system.lag)
        part, variable = np.divmod(derivatives.columns, size)
        weights = np.zeros((size, size))
        weights[derivatives.rows[part < 3], variable[part < 3]] = 1e-12
        weights += (
            scale * columns * (np.abs(system.current) + 1e-3 * (np.abs(system.lead) + np.abs(system.lag)))
        )
        equations, order = (np.concatenate(half) for half in zip(*triangular_blocks(weights), strict=True))
        self.position = np.argsort(order)
        self.lagged, self.led = (order[np.isin(order, variable[part == which])] for which in (2, 0))
        self.timing = self.position[self.lagged], self.position[self.led]

        self.sides = len(self.lagged) + len(self.led) + len(model.shocks) + 1
        self.chunk = int(np.clip(4e6 / (size * self.sides), 8, 128))  # draws that fit in some 30 MB
        target = np.zeros(3 * size + len(model.shocks) + 1, dtype=np.int64)
        outside = np.concatenate([2 * size + self.lagged, self.led, np.arange(3 * size, len(target))])
        target[outside], target[size + order] = np.arange(self.sides), self.sides + np.arange(size)
        self.places = np.column_stack([np.argsort(equations)[derivatives.rows], target[derivatives.columns]])
        self.weights = scale[derivatives.rows, 0] * np.where(part == 1, 1.0, -1.0)

        units = columns[self.led, None] / columns[self.lagged]
        guess = reference.transition[np.ix_(self.led, self.lagged)]
        self.guess = np.where(np.abs(guess) > 1e-10 * units, guess, 0.0)
        self.generic_guess = self.guess + 0.01 * units * np.random.default_rng(0).standard_normal(guess.shape)

    def __call__(self, theta: np.ndarray, rows: np.ndarray, layout: np.ndarray = ABREAST) -> Rules:
        """The rules of the variables `rows` at each row of `theta`."""
        points, usable = self._points(theta)
        values = self.derivatives.coefficients(at_origin(self.derivatives, points)) * self.weights
        usable &= np.isfinite(values).all(axis=1)
        values[~usable] = 0.0
        rules, verdicts = self._double(values, self.guess, 18, rows, layout)
        # Zeros in the guess can hide a stable path from the doubling, so only a generic guess may reject.
        again = np.flatnonzero(usable & (verdicts != SOLVED))
        if len(again):
            rules[again], verdicts[again] = self._double(values[again], self.generic_guess, 30, rows, layout)
        verdicts[~usable] = UNDECIDED
        states, both = len(self.lagged), len(self.lagged) + len(self.led)
        return Rules(
            verdicts,
            points,
            rules[..., :states],
            rules[..., states:both],
            rules[..., both:-1],
            rules[..., -1:],
        )

    def solutions(self, theta: np.ndarray) -> Iterator[Solution | None]:
        """Whole solutions, with None for each draw that is not plainly solved."""
        model = self.reference.model
        sizes = ShockSizes(model, model.shocks)
        for first in range(0, len(theta), self.chunk):
            with np.errstate(all="ignore"):
                rules = self(theta[first : first + self.chunk], np.arange(len(self.position)))
                centres = centre_of(model, self.derivatives, rules.points)
            fine = (rules.verdicts == SOLVED) & sizes.possible(rules.points)
            fine &= np.isfinite(rules.intercept).all(axis=(1, 2))
            moduli = np.abs(np.linalg.eigvals(rules.feed[fine][:, self.lagged]))
            fine[fine] = moduli.max(axis=1, initial=0.0) < 1 + 1e-7
            for draw, solved in enumerate(fine):
                yield self._solution(rules, draw, sizes, centres[draw]) if solved else None

    def _solution(self, rules: Rules, draw: int, sizes: ShockSizes, centre: np.ndarray) -> Solution:
        model, point, size = self.reference.model, rules.points[draw], len(self.position)
        transition, forward = np.zeros((size, size)), np.zeros((size, size))
        transition[:, self.lagged], forward[:, self.led] = rules.feed[draw], rules.forward[draw]
        changed = np.flatnonzero((np.nan_to_num(point) != np.nan_to_num(self.base))[: len(model.params)])
        return Solution(
            model=model.with_params({self.derivatives.inputs[place]: point[place] for place in changed}),
            variables=self.reference.variables,
            intercept=rules.intercept[draw, :, 0].copy(),
            transition=transition,
            impact=rules.impact[draw].copy(),
            forward=forward,
            stderr=sizes.stderr(point),
            correlation=sizes.correlation(point),
            centre=centre,
        )

    def _double(
        self, values: np.ndarray, guess: np.ndarray, steps: int, rows: np.ndarray, layout: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        rules, verdicts = np.empty((len(values), len(rows), self.sides)), np.empty((len(values), 1, 1))
        entries, size = values.reshape(len(values), 1, -1), len(self.position)
        solve_lanes(
            layout,
            entries,
            self.places,
            size,
            *self.timing,
            guess,
            steps,
            self.position[rows],
            rules,
            verdicts,
        )
        return rules, verdicts[:, 0, 0]

    def _points(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each draw's parameters and steady state, and whether that is one."""
        derivatives = self.derivatives
        points = np.repeat(self.base[None], len(theta), axis=0)
        points[:, self.varied] = theta
        if self.reference.model.steady_state_model:
            points = derivatives.assigned(points)
        if derivatives.linear or self.declines or self.reference.model.nocheck:
            return points, np.full(len(theta), not self.declines)
        count = len(self.reference.model.equations)
        resting = np.abs(derivatives.static(points)[:, :count]).max(axis=1) <= (
            AT_REST if self.searches else ACCEPTED
        )
        for _ in range(12 * self.searches):
            moving = np.flatnonzero(~resting & np.isfinite(points[:, derivatives.levels]).all(axis=1))
            if not len(moving):
                break
            residuals, jacobians = static_system(derivatives, points[moving])
            resting[moving] = np.abs(residuals).max(axis=1) <= AT_REST
            points[moving, derivatives.levels] -= _newton_steps(jacobians, residuals)
        return points, resting


def _newton_steps(jacobians: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Least-norm steps; NaN where the derivatives are not finite."""
    steps = np.full(residuals.shape, np.nan)
    finite = np.isfinite(jacobians).all(axis=(1, 2))
    steps[finite] = (np.linalg.pinv(jacobians[finite], rcond=1e-13) @ residuals[finite, :, None])[..., 0]
    return steps
