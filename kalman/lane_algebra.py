"""Matrix algebra on eight draws at once.

Entries that are zero in all lanes are skipped, so a block-triangular model costs little more than its
blocks. What a lane gets never depends on the other lanes, to the last bit.
"""

import numpy as np

from kalman.jit import kernel
from kalman.lanes import WIDTH, Lanes, anywhere, get, magnitude, put, spread, where

NEGLIGIBLE = 1e-24  # decaying entries end here, before they slow the processor as subnormal numbers
PIVOT = 16.0  # rows change places only for a pivot this many times larger, which keeps their zeros


@kernel
def matrix(rows: int, columns: int) -> np.ndarray:
    """Zeros, with each entry on a cache line of its own."""
    size = rows * columns * WIDTH
    store = np.zeros(size + WIDTH)
    skip = (-np.int64(store.ctypes.data) // 8) % WIDTH
    return store[skip : skip + size].reshape((rows, columns, WIDTH))


@kernel
def pack(out: np.ndarray, draws: np.ndarray, first: int) -> None:
    """Fill the lanes from draws[first:], (draws, rows, columns); the last draw fills any spare ones."""
    for lane in range(WIDTH):
        draw = min(first + lane, len(draws) - 1)
        for i in range(draws.shape[1]):
            for j in range(draws.shape[2]):
                out[i, j, lane] = draws[draw, i, j]


@kernel
def unpack(draws: np.ndarray, first: int, source: np.ndarray) -> None:
    """The reverse of `pack`, from the top left of `source`."""
    for lane in range(min(WIDTH, len(draws) - first)):
        for i in range(draws.shape[1]):
            for j in range(draws.shape[2]):
                draws[first + lane, i, j] = source[i, j, lane]


@kernel
def copy_columns(out: np.ndarray, source: np.ndarray, start: int, stop: int) -> None:
    """out = source in these columns, and zero in its others."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            put(out, i, j, get(source, i, j) if start <= j < stop else spread(0.0))


@kernel
def transpose(out: np.ndarray, source: np.ndarray) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            put(out, i, j, get(source, j, i))


@kernel
def nonzeros(left: np.ndarray, start: int, stop: int) -> np.ndarray:
    """The pattern of left[:, start:stop]: for each row `start`, a count, and that many columns."""
    pattern = np.empty((len(left), stop - start + 2), dtype=np.int64)
    for i in range(len(left)):
        count = 0
        for k in range(start, stop):
            pattern[i, 2 + count] = k
            count += anywhere(get(left, i, k))
        pattern[i, 0], pattern[i, 1] = start, count
    return pattern


@kernel
def product(
    out: np.ndarray, left: np.ndarray, pattern: np.ndarray, right: np.ndarray, add: bool, lower: bool
) -> None:
    """out = left[:, the pattern's columns] @ right, in the columns that both have.

    With `add` the product is added to `out`. With `lower` only the lower triangle is touched.
    """
    zero = spread(0.0)
    for i in range(len(out)):
        last = i if lower else min(out.shape[1], right.shape[1]) - 1
        start = pattern[i, 0]
        for j in range(0, last + 1, 4):
            j1, j2, j3 = min(j + 1, last), min(j + 2, last), min(j + 3, last)
            a = b = c = d = zero
            if add:
                a, b, c, d = get(out, i, j), get(out, i, j1), get(out, i, j2), get(out, i, j3)
            for n in range(pattern[i, 1]):
                column = pattern[i, 2 + n]
                weight, k = get(left, i, column), column - start
                a += weight * get(right, k, j)
                b += weight * get(right, k, j1)
                c += weight * get(right, k, j2)
                d += weight * get(right, k, j3)
            put(out, i, j, a)
            put(out, i, j1, b)
            put(out, i, j2, c)
            put(out, i, j3, d)


@kernel
def sandwich(
    out: np.ndarray,
    outer: np.ndarray,
    pattern: np.ndarray,
    inner: np.ndarray,
    work: np.ndarray,
    turned: np.ndarray,
) -> None:
    """Add outer @ inner @ outer' to the lower triangle of `out`, with scratch shaped like outer and outer'."""
    product(work, outer, pattern, inner, False, False)
    transpose(turned, work)
    product(out, outer, pattern, turned, True, True)


@kernel
def mirror(out: np.ndarray, source: np.ndarray, start: int) -> None:
    """out = the symmetric matrix whose lower triangle is that of source[start:, start:]."""
    for i in range(len(out)):
        for j in range(i + 1):
            value = get(source, start + i, start + j)
            put(out, i, j, value)
            put(out, j, i, value)


@kernel
def settle(values: np.ndarray, start: int, stop: int, alive: Lanes) -> Lanes:
    """In these columns, clear negligible entries and the lanes not alive; return the sum of magnitudes."""
    total = spread(0.0)
    for i in range(len(values)):
        for j in range(start, stop):
            value = where(alive, get(values, i, j), 0.0)
            size = magnitude(value)
            put(values, i, j, where(size < NEGLIGIBLE, 0.0, value))
            total += size
    return total


@kernel
def eliminate(system: np.ndarray) -> None:
    """Turn [right-hand sides | square matrix] into [solutions | rubbish], by Gaussian elimination."""
    size, width = system.shape[0], system.shape[1]
    sides = width - size
    for k in range(size):
        for i in range(k + 1, size):
            swap = magnitude(get(system, i, sides + k)) > PIVOT * magnitude(get(system, k, sides + k))
            if anywhere(swap):
                for j in range(width):
                    upper, lower = get(system, k, j), get(system, i, j)
                    put(system, k, j, where(swap, lower, upper))
                    put(system, i, j, where(swap, upper, lower))
        inverse = 1.0 / get(system, k, sides + k)
        for j in range(width):
            put(system, k, j, get(system, k, j) * inverse)
        for i in range(k + 1, size):
            weight = get(system, i, sides + k)
            if anywhere(weight):
                for j in range(sides):
                    put(system, i, j, get(system, i, j) - weight * get(system, k, j))
                for j in range(sides + k + 1, width):
                    put(system, i, j, get(system, i, j) - weight * get(system, k, j))
    for i in range(size - 2, -1, -1):
        for k in range(i + 1, size):
            weight = get(system, i, sides + k)
            if anywhere(weight):
                for j in range(sides):
                    put(system, i, j, get(system, i, j) - weight * get(system, k, j))
