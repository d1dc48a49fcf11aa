"""Linear systems of a group of draws, by Gaussian elimination that skips zeros."""

from kalman.simd.algebra import copy, find_nonzeros
from kalman.simd.compiling import helper
from kalman.simd.groups import Group, indices, mark, rewind, zeros
from kalman.simd.lanes import Lanes, anywhere, logarithm, magnitude, spread, where
from kalman.simd.matrices import Indices, Matrix
from kalman.simd.panels import PANEL, get_panel, put_panel, times

PIVOT = 16.0  # rows change places only for a pivot this many times larger, which keeps their zeros


@helper
def eliminate(group: Group, system: Matrix) -> None:
    """Turn [square matrix | right-hand sides] into [its factors | solutions]."""
    size, place = system.rows, mark(group)
    pattern = indices(group, size, size + 1)
    for k in range(size):
        for i in range(k + 1, size):
            swap = magnitude(system[i, k]) > PIVOT * magnitude(system[k, k])
            if anywhere(swap):
                for j in range(system.columns):
                    upper, lower = system[k, j], system[i, j]
                    system[k, j], system[i, j] = where(swap, lower, upper), where(swap, upper, lower)
        inverse = system[k, k] = 1.0 / system[k, k]
        rest = system[k:, k + 1 : size]
        find_nonzeros(pattern, rest[:1])
        for i in range(1, rest.rows):
            if anywhere(system[k + i, k]):
                weight = system[k + i, k] = system[k + i, k] * inverse
                for n in range(pattern[0, 0]):
                    j = pattern[0, 1 + n]
                    rest[i, j] -= weight * rest[0, j]
    find_nonzeros(pattern, system[:, :size])
    _substitute(system, pattern, system[:, size:])
    rewind(group, place)


@helper
def inverted(group: Group, square: Matrix) -> tuple[Matrix, Lanes]:
    """The inverse, and the log of the determinant's magnitude."""
    size, total = square.rows, spread(group, 0.0)
    system = zeros(group, size, 2 * size)
    copy(system, square)
    for k in range(size):
        system[k, size + k] = 1.0
    eliminate(group, system)
    for k in range(size):
        total -= logarithm(magnitude(system[k, k]))
    return system[:, size:], total


@helper
def _substitute(factors: Matrix, pattern: Indices, sides: Matrix) -> None:
    """Solve with the factors L and U, whose diagonal holds the inverses of U's."""
    for j in range(0, sides.columns, PANEL):
        for i in range(sides.rows):
            total = get_panel(sides, i, j)
            for n in range(pattern[i, 0]):
                k = pattern[i, 1 + n]
                if k >= i:
                    break
                total -= times(factors[i, k], get_panel(sides, k, j))
            put_panel(sides, i, j, total)
        for i in range(sides.rows - 1, -1, -1):
            total = get_panel(sides, i, j)
            for n in range(pattern[i, 0], 0, -1):
                k = pattern[i, n]
                if k <= i:
                    break
                total -= times(factors[i, k], get_panel(sides, k, j))
            put_panel(sides, i, j, times(factors[i, i], total))
