"""Solve a model at many parameter values, from one solution nearby."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kalman.batched.tracing import Array, Traced, derived, value_of
from kalman.simd.workspace import WIDTH, as_input, run
from qpm.solver.batched.doubling import Choice, solve_lanes
from qpm.solver.batched.ordering import as_list, order
from qpm.solver.batched.points import SteadyPoints
from qpm.solver.batched.reverse import coefficient_slopes
from qpm.solver.batched.verdicts import DENSER, PASSED, UNDECIDED
from qpm.solver.linearization.linear_form import at_origin, centre_of
from qpm.solver.shocks import ShockSizes
from qpm.solver.solution import Solution

_FIRST_STEPS, _LAST_STEPS = 18, 30  # doublings from the reference's path, and from a generic one
_CHUNK_ENTRIES = 2e5  # of the rules of the draws that are solved at once, so that they stay in the cache


class Rules(NamedTuple):
    """The solutions of many draws. Those that have not PASSED hold rubbish."""

    verdicts: np.ndarray  # (draws,)
    points: Array  # (draws, inputs): the parameters, then the steady state
    chosen: Array  # (draws, rows, columns), of [forward | transition | impact | intercept]


class BatchSolver:
    """The fast solver. A draw that it leaves UNDECIDED is for `solve` to settle.

    `reference` is the model's solution at any parameters; it sets the order of elimination and the first
    guess, and has no bearing on the answers beyond rounding.
    """

    def __init__(self, reference: Solution, names: Sequence[str], points: SteadyPoints | None = None) -> None:
        self.reference, self.points = reference, points or SteadyPoints(reference.model, names)
        self.derivatives = derivatives = self.points.derivatives
        point, self._params = self.points.known, np.nan_to_num(list(reference.model.params.values()))
        self.ordering = order(reference, derivatives, derivatives.coefficients(at_origin(derivatives, point)))
        self._has_levels = (
            bool(reference.model.steady_state_model) or self.points.base[derivatives.levels].any()
        )
        entries = self.ordering.structure.size * self.ordering.structure.sides
        self.chunk = int(np.clip(_CHUNK_ENTRIES / entries, WIDTH, 256))

    def choice(self, rows: np.ndarray, states: np.ndarray, limits: np.ndarray) -> Choice:
        """The variables `rows` of [transition | impact | intercept], with its columns in the order of `states`."""
        ordering, ahead = self.ordering, len(self.ordering.led)
        column = {variable: ahead + place for place, variable in enumerate(ordering.lagged)}
        columns = [
            *(column[state] for state in states),
            *range(ahead + len(states), ordering.structure.sides),
        ]
        lists = as_list(ordering.position[rows]), as_list(columns)
        return Choice(*lists, np.array(limits, dtype=float, order="C"))

    def __call__(self, theta: Array, choice: Choice, alone: bool = False) -> Rules:
        """The rules at each row of `theta`, traced if that is. `alone` works in one lane, for a lone draw."""
        points, verdicts = self.points(theta)
        origins = points
        if self.derivatives.linear and self._has_levels:
            origins = derived(self._at_origin(value_of(points)), (points, self._at_origin))
        coefficients = self.derivatives.coefficients(origins)
        entries = (value_of(coefficients) * self.ordering.weights)[:, None]
        usable = (verdicts == PASSED) & np.isfinite(entries).all(axis=(1, 2))
        traced = isinstance(theta, Traced)
        if not usable.all():
            verdicts[~usable & (verdicts == PASSED)], entries[~usable] = UNDECIDED, 0.0

        chosen, wholes, found = self._double(
            entries, self.ordering.guess, _FIRST_STEPS, choice, traced, alone
        )
        # Zeros in the guess can hide a stable path from the doubling, so only a generic guess may reject.
        if len(again := (usable & (found != PASSED) & (found != DENSER)).nonzero()[0]):
            second = self._double(
                entries[again], self.ordering.generic_guess, _LAST_STEPS, choice, traced, alone
            )
            chosen[again], wholes[again if traced else again[:0]], found[again] = second

        def pull(slope: np.ndarray) -> np.ndarray:
            out = np.empty(entries.shape)
            run(
                coefficient_slopes,
                alone,
                self.ordering.structure,
                entries,
                wholes,
                choice,
                as_input(slope),
                out,
            )
            return out[:, 0] * self.ordering.weights

        return Rules(np.where(usable, found, verdicts), points, derived(chosen, (coefficients, pull)))

    def solutions(self, theta: np.ndarray) -> Iterator[Solution | None]:
        """Whole solutions, with None for each draw that is not plainly solved."""
        model, ordering, structure = self.reference.model, self.ordering, self.ordering.structure
        sizes, ahead = ShockSizes(model, model.shocks), len(ordering.led)
        lists = as_list(ordering.position), as_list(range(structure.sides))
        everything = Choice(*lists, np.full((structure.size, structure.sides), np.inf))
        for first in range(0, len(theta), self.chunk):
            with np.errstate(all="ignore"):
                verdicts, points, rules = self(theta[first : first + self.chunk], everything)
                centres = centre_of(model, self.derivatives, points)
            fine = (verdicts == PASSED) & sizes.possible(points) & np.isfinite(rules).all(axis=(1, 2))
            roots = np.linalg.eigvals(rules[fine][:, ordering.lagged, ahead : ahead + len(ordering.lagged)])
            fine[fine] = np.abs(roots).max(axis=1, initial=0.0) < structure.largest - 9e-7
            for draw, solved in enumerate(fine):
                yield self._solution(rules[draw], points[draw], sizes, centres[draw]) if solved else None

    def _at_origin(self, points: np.ndarray) -> np.ndarray:
        return at_origin(self.derivatives, points)

    def _solution(
        self, rules: np.ndarray, point: np.ndarray, sizes: ShockSizes, centre: np.ndarray
    ) -> Solution:
        model, lagged, led = self.reference.model, self.ordering.lagged, self.ordering.led
        transition, forward = np.zeros((2, len(rules), len(rules)))
        forward[:, led], transition[:, lagged], impact, intercept = np.split(
            rules, [len(led), len(led) + len(lagged), -1], axis=1
        )
        changed = np.flatnonzero(np.nan_to_num(point[: len(model.params)]) != self._params)
        return Solution(
            model=model.with_params({self.derivatives.inputs[place]: point[place] for place in changed}),
            variables=self.reference.variables,
            intercept=intercept[:, 0].copy(),
            transition=transition,
            impact=impact.copy(),
            forward=forward,
            stderr=sizes.stderr(point),
            correlation=sizes.correlation(point),
            centre=centre,
        )

    def _double(
        self, entries: np.ndarray, guess: np.ndarray, steps: int, choice: Choice, whole: bool, alone: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The chosen rules, the whole ones if asked for, and the verdicts."""
        structure, count = self.ordering.structure, len(entries)
        chosen, verdicts = np.empty((count, *choice.limits.shape)), np.empty((count, 1, 1))
        wholes = np.empty((count if whole else 0, structure.size, structure.sides))
        run(solve_lanes, alone, structure, entries, guess, steps, choice, chosen, wholes, verdicts)
        return chosen, wholes, verdicts[:, 0, 0]
