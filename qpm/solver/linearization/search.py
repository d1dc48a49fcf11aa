"""The search for a steady state from a file's guesses."""

from functools import partial

import numpy as np

from qpm.language.model import Model
from qpm.solver.linearization.blocks import triangular_blocks
from qpm.solver.linearization.derivatives import ACCEPTED, Derivatives
from qpm.solver.linearization.growth import growth_name
from qpm.solver.linearization.known_states import followed, is_a_draw
from qpm.solver.linearization.root_finding import RESIDUAL_TOLERANCE, find_root, largest_residual

_LONG_SEARCH = 300_000  # steps of a tape, which take about as long in Python as loading the compiled one


def rates_of_growth(derivatives: Derivatives, point: np.ndarray) -> np.ndarray:
    """Each of the model's variables' change per period, in a point or points."""
    rates, names = np.zeros_like(point[..., derivatives.levels]), derivatives.inputs[derivatives.levels]
    first = len(derivatives.inputs) - len(derivatives.growing)
    rates[..., [names.index(name) for name in derivatives.growing]] = point[..., first:]
    return rates


def static_system(derivatives: Derivatives, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The steady state's residuals and their Jacobian in its unknowns, for one point or a batch."""
    values, count = derivatives.static(point), derivatives.static_count
    return values[..., :count], _added_up(derivatives, values[..., count:])


def _added_up(derivatives: Derivatives, entries: np.ndarray) -> np.ndarray:
    matrix = np.zeros((*entries.shape[:-1], derivatives.static_count, len(derivatives.unknowns)))
    with np.errstate(invalid="ignore"):  # infinite slopes at a bad guess
        np.add.at(matrix, (..., derivatives.static_rows, derivatives.static_columns), entries)  # type: ignore
    return matrix


class Search:
    """Finds the unknowns at which the steady state's equations hold."""

    def __init__(self, derivatives: Derivatives, point: np.ndarray) -> None:
        self.derivatives, self.point, self.steps = derivatives, point.copy(), 0
        rates = {growth_name(name) for name in derivatives.growing}
        self.is_rate = np.array(
            [derivatives.inputs[place] in rates for place in derivatives.unknowns], dtype=bool
        )

    def evaluate(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self.point[self.derivatives.unknowns] = unknowns
        self.steps += len(self.derivatives.static.steps)
        if self.steps < _LONG_SEARCH:
            return static_system(self.derivatives, self.point)
        residuals, jacobians = static_system(self.derivatives, self.point[None])  # a batch runs compiled
        return residuals[0], jacobians[0]

    def misses(self, unknowns: np.ndarray) -> np.ndarray:
        """The residuals. On a growing path they are those of a later date, if they are zero at the first."""
        derivatives, residuals = self.derivatives, self.evaluate(unknowns)[0]
        if derivatives.growing and np.abs(residuals).max() <= ACCEPTED:
            later, count = self.point.copy(), len(self.point[derivatives.levels])
            later[derivatives.levels] += 2 * rates_of_growth(derivatives, later)
            residuals[:count] = derivatives.static(later)[:count]
        return residuals

    def error(self, unknowns: np.ndarray) -> float:
        return float(np.nan_to_num(np.abs(self.misses(unknowns)), nan=np.inf, posinf=np.inf).max(initial=0.0))

    def with_best_growth(self, guess: np.ndarray) -> np.ndarray:
        """The levels as they are given, with the rates of growth that fit them best."""
        found, rates = guess.copy(), np.flatnonzero(self.is_rate)
        if len(rates):
            rows = np.arange(self.derivatives.static_count)
            with np.errstate(all="ignore"):
                found[rates] = find_root(partial(self._block, guess, rows, rates), guess[rates])
        return found

    def solve(self, guess: np.ndarray) -> np.ndarray:
        """Block by block, then all at once; then both again with other numbers for zeros, and further out."""
        if self.error(guess) <= RESIDUAL_TOLERANCE:
            return guess
        blank = (guess == 0) & ~self.is_rate
        filled = [np.where(blank, fill, guess) for fill in (1.0, 0.5, -1.0) if blank.any()]
        found = [guess]
        with np.errstate(all="ignore"):
            for start in (guess, *filled, 1.5 * np.where(blank, 1.0, guess)):
                for method in (self._by_blocks, partial(find_root, self.evaluate)):
                    found.append(method(start))
                    if self.error(found[-1]) <= 1e3 * RESIDUAL_TOLERANCE:
                        return found[-1]
        return min(found, key=self.error)

    def _by_blocks(self, guess: np.ndarray) -> np.ndarray:
        """As in Dynare. A level that its own equation leaves free, such as a random walk's, stays at its guess."""
        pattern = _added_up(self.derivatives, np.ones(len(self.derivatives.static_rows)))
        try:
            blocks = triangular_blocks(np.minimum(pattern, 1.0))
        except ValueError:  # the equations cannot be matched with the variables
            return guess
        unknowns = guess.copy()
        for rows, columns in reversed(blocks):
            block = partial(self._block, unknowns, rows, columns)
            unknowns[columns] = find_root(block, unknowns[columns])
            if not largest_residual(block, unknowns[columns]) <= 1e3 * RESIDUAL_TOLERANCE:
                return guess
        return unknowns

    def _block(
        self, unknowns: np.ndarray, rows: np.ndarray, columns: np.ndarray, trial: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        unknowns = unknowns.copy()
        unknowns[columns] = trial
        residuals, jacobian = self.evaluate(unknowns)
        return residuals[rows], jacobian[np.ix_(rows, columns)]


def searched_or_followed(model: Model, search: Search, point: np.ndarray) -> np.ndarray:
    """A draw follows a known steady state, as in estimation. Any other model does if its own search fails."""
    derivatives = search.derivatives
    guess = point[derivatives.unknowns]
    follows_first = is_a_draw(model) and search.error(guess) > ACCEPTED
    found = followed(model, derivatives, point, _searched) if follows_first else None
    if found is None:
        found = search.solve(guess)
        if not follows_first and not search.error(found) <= ACCEPTED:
            other = followed(model, derivatives, point, _searched)
            return found if other is None else other
    return found


def _searched(derivatives: Derivatives, guess: np.ndarray) -> np.ndarray | None:
    """The point with a steady state in place of its guesses, if one is found."""
    search, point = Search(derivatives, guess), guess.copy()
    point[derivatives.unknowns] = found = search.solve(guess[derivatives.unknowns])
    return point if search.error(found) <= ACCEPTED else None
