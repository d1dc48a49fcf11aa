"""Lay a model out for the doubling solver, from its solution at one set of parameters."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qpm.solver.batched.doubling import Structure
from qpm.solver.linearization.blocks import triangular_blocks
from qpm.solver.linearization.derivatives import Derivatives
from qpm.solver.pencil import balancing, largest_stable_root
from qpm.solver.solution import Solution


@dataclass(frozen=True, eq=False)
class Ordering:
    """Variables are numbered as in a `Solution`, but for those in `structure`."""

    structure: Structure
    position: np.ndarray  # of each variable in the solver's order, which is block triangular
    lagged: np.ndarray  # the variables that have a column in the transition, in its order
    led: np.ndarray  # and those that have one in `forward`
    units: np.ndarray  # of each variable, in which its coefficients are near one
    weights: np.ndarray  # what each coefficient is multiplied by: its equation's scale, and its sign
    guess: np.ndarray  # (1, led, lagged): the reference's stable path, with its zeros
    generic_guess: np.ndarray  # a path near that, with no zeros


def as_list(places: ArrayLike) -> np.ndarray:
    """Indices as kernels take them: a matrix of one row."""
    return np.array(places, dtype=np.int64).reshape(1, -1)


def order(reference: Solution, derivatives: Derivatives, coefficients: np.ndarray) -> Ordering:
    """`coefficients` are the reference's, at the rows and columns of `derivatives`."""
    size, shocks = len(derivatives.variables), len(reference.model.shocks)
    matrix = np.zeros((size, 3 * size + shocks + 1))
    matrix[derivatives.rows, derivatives.columns] = np.abs(coefficients)
    lead, current, lag = np.split(matrix[:, : 3 * size], 3, axis=1)
    scales, units = balancing(lead, current, lag)

    # Match each equation with a variable that has a large coefficient today, to serve as its pivot.
    timing, variable = np.divmod(derivatives.columns, size)
    is_lead, is_current, is_lag = timing == 0, timing == 1, timing == 2
    sizes = scales * units * (current + 1e-3 * (lead + lag))
    sizes[derivatives.rows[timing < 3], variable[timing < 3]] += 1e-12  # zero here, but not at every draw
    equations, variables = (np.concatenate(half) for half in zip(*triangular_blocks(sizes), strict=True))
    position = np.argsort(variables)
    lagged, led = (variables[np.isin(variables, variable[dated])] for dated in (is_lag, is_lead))

    # The columns of [lead | current | lag | shock | constant] that the system keeps, in its order.
    kept = np.concatenate([size + variables, led, 2 * size + lagged, np.arange(3 * size, matrix.shape[1])])
    column = np.zeros(matrix.shape[1], dtype=np.int64)
    column[kept] = np.arange(len(kept))
    places = np.column_stack([np.argsort(equations)[derivatives.rows], column[derivatives.columns]])
    timing_lists = as_list(position[lagged]), as_list(position[led])
    structure = Structure(
        places.astype(np.int64), *timing_lists, size, len(kept) - size, largest_stable_root(reference.model)
    )

    ratios, path = units[led, None] / units[lagged], reference.transition[np.ix_(led, lagged)]
    guess = np.array(np.where(np.abs(path) > 1e-10 * ratios, path, 0.0)[None], order="C")
    generic = guess + 0.01 * ratios * np.random.default_rng(0).standard_normal(guess.shape)
    weights = scales[derivatives.rows, 0] * np.where(is_current, 1.0, -1.0)
    return Ordering(structure, position, lagged, led, units, weights, guess, generic)
