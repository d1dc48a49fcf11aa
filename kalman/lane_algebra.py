"""Matrix algebra on a group of draws at once.

Entries that are zero in all lanes are skipped, so a block-triangular model costs little more than its
blocks. What a lane gets never depends on the other lanes, to the last bit.
"""

import numpy as np

from kalman.jit import kernel
from kalman.lanes import WIDTH, Lanes, anywhere, get, magnitude, put, spread, where
from kalman.panels import PANEL, get_panel, put_panel, times, zero_panel

SET, SET_TRANSPOSED, ADD, ADD_LOWER = range(4)  # what `product` does to its target
NEGLIGIBLE = 1e-24  # decaying entries end here, before they slow the processor as subnormal numbers
PIVOT = 16.0  # rows change places only for a pivot this many times larger, which keeps their zeros


@kernel
def lane_count(like: np.ndarray) -> int:
    return WIDTH if like.ndim == 3 else 1


@kernel
def matrix(like: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Zeros in the layout of `like`, starting on a cache line."""
    size = rows * columns * lane_count(like)
    store = np.zeros(size + WIDTH * (1 + PANEL))
    skip = (-np.int64(store.ctypes.data) // 8) % WIDTH
    return store[skip : skip + size].reshape((rows, columns) + like.shape[2:])  # noqa: RUF005


@kernel
def from_column(values: np.ndarray, start: int) -> np.ndarray:
    """A view of values[:-1, start:], whose rows run on into the next."""
    shorter, skip = values[:-1], start * lane_count(values)
    return values.reshape(-1)[skip : skip + shorter.size].reshape(shorter.shape)


@kernel
def pack(out: np.ndarray, draws: np.ndarray, first: int) -> None:
    """Fill the lanes from draws[first:], (draws, rows, columns); the last draw fills any spare ones."""
    width, target, source = lane_count(out), out.reshape(-1), draws.reshape(-1)
    size = draws.shape[1] * draws.shape[2]
    for lane in range(width):
        start = min(first + lane, len(draws) - 1) * size
        for k in range(size):
            target[np.uint64(k * width + lane)] = source[np.uint64(start + k)]


@kernel
def unpack(draws: np.ndarray, first: int, values: np.ndarray) -> None:
    """The reverse of `pack`."""
    width, target, source = lane_count(values), draws.reshape(-1), values.reshape(-1)
    size = draws.shape[1] * draws.shape[2]
    for lane in range(min(width, len(draws) - first)):
        for k in range(size):
            target[np.uint64((first + lane) * size + k)] = source[np.uint64(k * width + lane)]


@kernel
def copy_columns(out: np.ndarray, source: np.ndarray, start: int, stop: int) -> None:
    """out = source in these columns, and zero in its others."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            put(out, i, j, get(source, i, j) if start <= j < stop else spread(out, 0.0))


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
def product(out: np.ndarray, left: np.ndarray, pattern: np.ndarray, right: np.ndarray, mode: int) -> None:
    """left[:, the pattern's columns] @ right goes to `out`, as far as both reach."""
    width = len(out) if mode == SET_TRANSPOSED else len(left) if mode == ADD_LOWER else out.shape[1]
    width = min(width, right.shape[1])
    for j in range(0, width, PANEL):
        depth, count = _depth(right, j, min(j + PANEL, width)), width - j
        for i in range(j if mode == ADD_LOWER else 0, len(left)):
            total, start = get_panel(out, i, j) if mode >= ADD else zero_panel(out), pattern[i, 0]
            for n in range(pattern[i, 1]):
                column = pattern[i, np.uint64(2 + n)]
                if column - start >= depth:
                    break
                total += times(get(left, i, column), get_panel(right, column - start, j))
            if mode == SET_TRANSPOSED:
                put_panel(out, j, i, total, count, out.shape[1])
            else:
                put_panel(out, i, j, total, count, 1)


@kernel
def _depth(values: np.ndarray, start: int, stop: int) -> int:
    """The number of rows before those that are all zero in these columns."""
    for i in range(len(values) - 1, -1, -1):
        for j in range(start, stop):
            if anywhere(get(values, i, j)):
                return i + 1
    return 0


@kernel
def affine(
    out: np.ndarray, base: np.ndarray, left: np.ndarray, pattern: np.ndarray, right: np.ndarray
) -> None:
    """out = base + left @ right, for single columns and a pattern that starts at 0."""
    for i in range(len(out)):
        total = get(base, i, 0)
        for n in range(pattern[i, 1]):
            column = pattern[i, np.uint64(2 + n)]
            total += get(left, i, column) * get(right, column, 0)
        put(out, i, 0, total)


@kernel
def sandwich(
    out: np.ndarray, outer: np.ndarray, pattern: np.ndarray, inner: np.ndarray, work: np.ndarray
) -> None:
    """Add outer @ inner @ outer' to `out`, rightly in its lower triangle alone. `work` is shaped like outer'."""
    product(work, outer, pattern, inner, SET_TRANSPOSED)
    product(out, outer, pattern, work, ADD_LOWER)


@kernel
def mirror(out: np.ndarray, source: np.ndarray) -> None:
    """out = the symmetric matrix whose lower triangle is that of `source`."""
    for i in range(len(out)):
        for j in range(i + 1):
            value = get(source, i, j)
            put(out, i, j, value)
            put(out, j, i, value)


@kernel
def settle(values: np.ndarray, start: int, stop: int, alive: Lanes) -> Lanes:
    """In these columns, clear negligible entries and the lanes not alive; return the sum of magnitudes."""
    total = spread(values, 0.0)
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
    sides, used = width - size, np.empty(width, dtype=np.int64)
    for k in range(size):
        for i in range(k + 1, size):
            swap = magnitude(get(system, i, sides + k)) > PIVOT * magnitude(get(system, k, sides + k))
            if anywhere(swap):
                for j in range(width):
                    upper, lower = get(system, k, j), get(system, i, j)
                    put(system, k, j, where(swap, lower, upper))
                    put(system, i, j, where(swap, upper, lower))
        inverse, count = 1.0 / get(system, k, sides + k), 0
        for j in range(sides, width):
            used[count] = j
            count += j > sides + k and anywhere(get(system, k, j))
        put(system, k, sides + k, inverse)
        for i in range(k + 1, size):
            if anywhere(get(system, i, sides + k)):
                weight = get(system, i, sides + k) * inverse
                put(system, i, sides + k, weight)
                for n in range(count):
                    put(system, i, used[n], get(system, i, used[n]) - weight * get(system, k, used[n]))
    _substitute(system, nonzeros(system, sides, width))


@kernel
def _substitute(system: np.ndarray, pattern: np.ndarray) -> None:
    """Solve with the factors L and U, whose diagonal holds the inverses of U's."""
    size, sides = len(system), system.shape[1] - len(system)
    for j in range(0, sides, PANEL):
        for i in range(size):
            total = get_panel(system, i, j)
            for n in range(pattern[i, 1]):
                column = pattern[i, np.uint64(2 + n)]
                if column >= sides + i:
                    break
                total -= times(get(system, i, column), get_panel(system, column - sides, j))
            put_panel(system, i, j, total, sides - j, 1)
        for i in range(size - 1, -1, -1):
            total = get_panel(system, i, j)
            for n in range(pattern[i, 1] - 1, -1, -1):
                column = pattern[i, np.uint64(2 + n)]
                if column <= sides + i:
                    break
                total -= times(get(system, i, column), get_panel(system, column - sides, j))
            put_panel(system, i, j, times(get(system, i, sides + i), total), sides - j, 1)
