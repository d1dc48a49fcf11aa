"""Which variables can grow along a balanced path.

Variables can grow in a direction v if moving every date of them by v leaves the model as it was. That is so
when each residual F is at most rescaled: F'v = cF at all points, with one number c for each equation. The
condition is linear in v, so a few arbitrary points give all such directions before any steady state is
known. It also makes the linearised model the same at every date of the path.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qpm.language.model import Model
from qpm.language.symbols import Expression, Term, symbol, terms
from qpm.solver.linearization.branches import dated_tape, margins, terms_of, without_kinks

_NEGLIGIBLE = 1e-11  # of an equation's largest slope
_INDEPENDENT = 1e-7
_POINTS = 16


@dataclass(frozen=True)
class Growth:
    """What the steady state needs to become a square system in levels and rates of growth."""

    growing: tuple[str, ...] = ()  # each has a change per period to be found
    anchors: tuple[str, ...] = ()  # one level in each direction is arbitrary, and stays at its guess
    repeated: tuple[
        int, ...
    ] = ()  # the equations that, by holding a period later too, tie the rates together


def growth_name(variable: str) -> str:
    """The name, in a point, of a variable's change per period."""
    return f"growth of {variable}"


def find_growth(model: Model, values: Mapping[str, float]) -> Growth:
    """The model's directions of growth. `values` holds its parameters, and guesses for all else."""
    forms = tuple((equation.residual, equation.steady) for equation in model.equations)
    probe = _probe(forms, model.variables)
    # Two points are enough to show that most models cannot grow.
    for count in (2, _POINTS):
        conditions = probe.conditions(values, count)
        directions = _null_space(np.vstack(conditions))
        if not directions.size:
            return Growth()
    grows = np.abs(directions).max(axis=1) > _INDEPENDENT
    fixed = model.steady.levels

    def preference(place: int) -> tuple[bool, ...]:
        name = model.variables[place]
        return name not in fixed, name not in model.initial_values, name not in probe.lagged

    anchors = _independent(directions, sorted(np.flatnonzero(grows), key=preference))
    # An equation's slopes on the path are some mix of its conditions, and any mix shows their rank.
    rng = np.random.default_rng(0)
    mixes = np.array([rng.uniform(1, 2, len(rows)) @ rows for rows in conditions[: len(forms)]])
    return Growth(
        growing=tuple(model.variables[place] for place in np.flatnonzero(grows)),
        anchors=tuple(model.variables[place] for place in anchors if model.variables[place] not in fixed),
        repeated=tuple(_independent(mixes[:, grows], range(len(forms)))),
    )


class _Probe:
    """Takes the slopes of the steady equations, the other dynamic ones and the kinks at arbitrary points."""

    def __init__(self, forms: Sequence[tuple[Expression, Expression]], variables: Sequence[str]) -> None:
        place = {name: index for index, name in enumerate(variables)}
        tested = [dynamic if steady is None else steady for dynamic, steady in forms]
        tested += [dynamic for dynamic, steady in forms if steady is not None]
        tested += [margin for form in tested for margin in margins(form)]
        tested = [without_kinks(form) for form in tested]
        slopes = [(row, t) for row, form in enumerate(tested) for t in terms(form) if t.name in place]
        # A steady-state value is one number at all dates, so it may grow only within a ratio that does not.
        for dynamic, _ in forms:
            if referred := [found for found in terms(dynamic) if found.shift is None and found.name in place]:
                slopes += [(len(tested), found) for found in referred]
                tested.append(without_kinks(dynamic))
        self.inputs: list[Term] = terms_of(tested)
        self.tape = dated_tape(self.inputs, [*tested, *(tested[row].diff(symbol(*t)) for row, t in slopes)])
        self.moving = np.array([name in place for name, _ in self.inputs], dtype=bool)
        self.count, self.size = len(tested), len(variables)
        self.rows = np.array([row for row, _ in slopes], dtype=np.int64)
        self.columns = np.array([place[found.name] for _, found in slopes], dtype=np.int64)
        self.lagged = {name for name, shift in self.inputs if shift and shift < 0}

    def conditions(self, values: Mapping[str, float], count: int) -> list[np.ndarray]:
        """For each expression, the orthonormal rows that a direction of growth must be orthogonal to."""
        centre = np.array([values[name] for name, _ in self.inputs])
        centre[self.moving & ((centre == 0) | ~np.isfinite(centre))] = 0.3
        spread = 0.2 * np.minimum(np.abs(centre), 5.0) * self.moving
        points = centre + spread * np.random.default_rng(0).uniform(-1, 1, (count, len(centre)))
        outputs = np.array([self.tape(point) for point in points])
        residuals, slopes = outputs[:, : self.count], outputs[:, self.count :]
        sizes = np.zeros(self.size)
        np.maximum.at(sizes, self.columns, np.where(np.isfinite(slopes), np.abs(slopes), 0.0).max(axis=0))
        # A variable in huge units has tiny slopes everywhere, which must not pass for none.
        units = np.where((sizes > 0) & (sizes < 1e-4), sizes, 1.0)
        return [
            self._rows(residuals[:, row], slopes[:, own] / units[self.columns[own]], self.columns[own], count)
            for row in range(self.count)
            for own in [self.rows == row]
        ]

    def _rows(self, residuals: np.ndarray, slopes: np.ndarray, columns: np.ndarray, count: int) -> np.ndarray:
        finite = np.isfinite(residuals) & np.isfinite(slopes).all(axis=1)
        if finite.sum() < 2:  # where nothing can be learnt in the end, nothing may grow
            return np.eye(self.size)[columns if count == _POINTS else []]
        scale = np.abs(slopes[finite]).max(axis=1, initial=0.0)
        scale[scale == 0] = 1.0
        residuals, slopes = residuals[finite] / scale, slopes[finite] / scale[:, None]
        held, where = np.unique(columns, return_inverse=True)
        summed = slopes @ np.eye(len(held))[where]  # all dates of a variable move together
        if np.ptp(slopes * scale[:, None], axis=0).any() and residuals.any():
            summed -= np.outer(residuals, residuals @ summed) / (residuals @ residuals)  # the best c
        _, strengths, basis = np.linalg.svd(summed, full_matrices=False)
        rows = np.zeros((int((strengths > _NEGLIGIBLE).sum()), self.size))
        rows[:, held] = basis[: len(rows)]
        return rows


_probe = lru_cache(maxsize=32)(_Probe)


def _null_space(matrix: np.ndarray) -> np.ndarray:
    square = np.pad(matrix, ((0, max(matrix.shape[1] - len(matrix), 0)), (0, 0)))
    _, strengths, basis = np.linalg.svd(square, full_matrices=False)
    return basis[strengths < 1e-10].T


def _independent(matrix: np.ndarray, order: Iterable[int]) -> list[int]:
    """The rows, taken in this order, that are no combination of those taken before."""
    taken, basis = [], np.zeros((0, matrix.shape[1]))
    for row in order:
        rest = matrix[row] - (basis @ matrix[row]) @ basis
        if np.linalg.norm(rest) > _INDEPENDENT:
            taken.append(int(row))
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
    return taken
