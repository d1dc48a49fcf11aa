"""Matrix algebra on a group of draws at once.

Entries that are zero in all lanes are skipped, so a block-triangular model costs little more than its
blocks. A *pattern* says where the others are: for each row their number, and then their columns.
What a lane gets never depends on the other lanes, to the last bit.
"""

from kalman.simd.compiling import helper, inlined_helper
from kalman.simd.groups import Group, empty, indices, mark, rewind, zeros
from kalman.simd.lanes import Lanes, anywhere, magnitude, spread, where
from kalman.simd.matrices import Indices, Matrix
from kalman.simd.panels import PANEL, get_panel, inner, put_panel, put_panel_down, times, zero_panel

SET, ADD, LOWER, TRANSPOSED = 0, 1, 2, 4  # modes of `product`, which can be added up
NEGLIGIBLE = 1e-24  # decaying entries end here, before they slow the processor as subnormal numbers


@helper
def copy(out: Matrix, source: Matrix) -> None:
    for i in range(source.rows):
        for j in range(source.columns):
            out[i, j] = source[i, j]


@helper
def transpose(out: Matrix, source: Matrix) -> None:
    for i in range(source.rows):
        for j in range(source.columns):
            out[j, i] = source[i, j]


@helper
def transposed(group: Group, source: Matrix) -> Matrix:
    out = empty(group, source.columns, source.rows)
    transpose(out, source)
    return out


@helper
def mirror(out: Matrix, source: Matrix) -> None:
    """out = the symmetric matrix whose lower triangle is that of `source`."""
    for i in range(source.rows):
        for j in range(i + 1):
            out[i, j] = out[j, i] = source[i, j]


@helper
def add_scaled(out: Matrix, weight: Lanes, source: Matrix) -> None:
    for i in range(source.rows):
        for j in range(source.columns):
            out[i, j] += weight * source[i, j]


@helper
def gather(out: Matrix, source: Matrix, rows: Indices, columns: Indices) -> None:
    """out = source in some rows and columns, each listed in one row of indices."""
    for i in range(rows.columns):
        row = rows[0, i]
        for j in range(columns.columns):
            out[i, j] = source[row, columns[0, j]]


@helper
def scatter(out: Matrix, source: Matrix, rows: Indices, columns: Indices) -> None:
    """The reverse of `gather`: add `source` to those places of `out`, and clear it."""
    for i in range(rows.columns):
        row = rows[0, i]
        for j in range(columns.columns):
            out[row, columns[0, j]] += source[i, j]
            source[i, j] = 0.0


@helper
def find_nonzeros(pattern: Indices, values: Matrix) -> None:
    """Write the pattern of `values`, which has one column more."""
    for i in range(values.rows):
        count = 0
        for k in range(values.columns):
            pattern[i, 1 + count] = k
            count += anywhere(values[i, k])
        pattern[i, 0] = count


@helper
def nonzeros(group: Group, values: Matrix) -> Indices:
    pattern = indices(group, values.rows, values.columns + 1)
    find_nonzeros(pattern, values)
    return pattern


@inlined_helper
def _depth(values: Matrix, column: int) -> int:
    """The number of rows before those that are all zero in the panel that starts at this column."""
    panel, depth = values[:, column : column + PANEL], values.rows
    while depth:
        for j in range(panel.columns):
            if anywhere(panel[depth - 1, j]):
                return depth
        depth -= 1
    return 0


@helper
def product(out: Matrix, base: Matrix, left: Matrix, pattern: Indices, right: Matrix, mode: int) -> None:
    """left @ right goes to `out`, which has its shape. Rows that `right` lacks count as zeros.

    `base` is added in mode ADD alone. With LOWER the result is right only in its lower triangle.
    """
    for j in range(0, right.columns, PANEL):
        depth = _depth(right, j)
        for i in range(j if mode & LOWER else 0, left.rows):
            total = get_panel(base, i, j) if mode & ADD else zero_panel(out)
            for n in range(pattern[i, 0]):
                k = pattern[i, 1 + n]
                if k >= depth:
                    break
                total += times(left[i, k], get_panel(right, k, j))
            if mode & TRANSPOSED:
                put_panel_down(out, j, i, total)
            else:
                put_panel(out, i, j, total)


@helper
def add_product(group: Group, out: Matrix, left: Matrix, right: Matrix) -> None:
    """out += left @ right, for a `left` that is used once."""
    place = mark(group)
    product(out, out, left, nonzeros(group, left), right, ADD)
    rewind(group, place)


@helper
def multiply(group: Group, left: Matrix, right: Matrix) -> Matrix:
    out = zeros(group, left.rows, right.columns)
    add_product(group, out, left, right)
    return out


@inlined_helper
def combine_rows(out: Matrix, weights: Matrix, rows: Matrix) -> None:
    """out = weights @ rows, for one row of weights with few zeros."""
    for j in range(0, rows.columns, PANEL):
        total = zero_panel(out)
        for k in range(rows.rows):
            total += times(weights[0, k], get_panel(rows, k, j))
        put_panel(out, 0, j, total)


@helper
def add_inner_products(out: Matrix, pattern: Indices, left: Matrix, right: Matrix) -> None:
    """out += left @ right', in the places of the pattern alone. Rows that `right` lacks count as zeros."""
    whole = left.columns - (left.columns & (PANEL - 1))
    for i in range(left.rows):
        count = pattern[i, 0]
        while count and pattern[i, count] >= right.rows:
            count -= 1
        for k in range(0, whole, PANEL):
            panel = get_panel(left, i, k)
            for n in range(count):
                j = pattern[i, 1 + n]
                out[i, j] += inner(panel, get_panel(right, j, k))
        for k in range(whole, left.columns):
            weight = left[i, k]
            for n in range(count):
                j = pattern[i, 1 + n]
                out[i, j] += weight * right[j, k]


@helper
def affine(out: Matrix, base: Matrix, left: Matrix, pattern: Indices, vector: Matrix) -> None:
    """out = base + left @ vector, where each vector is one row."""
    for i in range(left.rows):
        total = base[0, i]
        for n in range(pattern[i, 0]):
            k = pattern[i, 1 + n]
            total += left[i, k] * vector[0, k]
        out[0, i] = total


@inlined_helper
def dot(left: Matrix, right: Matrix) -> Lanes:
    """The sum of the products of all entries."""
    total = spread(left, 0.0)
    for i in range(left.rows):
        for j in range(left.columns):
            total += left[i, j] * right[i, j]
    return total


@helper
def settle(values: Matrix, alive: Lanes) -> Lanes:
    """Clear negligible entries and the lanes not alive; return the sum of the magnitudes."""
    total = spread(values, 0.0)
    for i in range(values.rows):
        row = spread(values, 0.0)
        for j in range(values.columns):
            value = where(alive, values[i, j], 0.0)
            size = magnitude(value)
            values[i, j] = where(size < NEGLIGIBLE, 0.0, value)
            row += size
        total += row
    return total
