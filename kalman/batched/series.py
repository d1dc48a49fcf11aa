"""Geometric series of matrices for a group of draws, by doubling: each step squares the powers."""

import numpy as np

from kalman.simd.algebra import (
    ADD,
    LOWER,
    SET,
    TRANSPOSED,
    affine,
    copy,
    find_nonzeros,
    mirror,
    product,
    settle,
)
from kalman.simd.compiling import helper, lane_kernel
from kalman.simd.groups import Group, empty, indices, lane_count, open_group, packed, unpack
from kalman.simd.lanes import anywhere, spread, where
from kalman.simd.matrices import Matrix

MOST_DOUBLINGS = 27  # enough for any root that is not taken for a unit root
DIVERGED = 1e30
NAN = float("nan")


@lane_kernel
def stationary_moments(
    space: np.ndarray,
    transitions: np.ndarray,
    innovations: np.ndarray,
    intercepts: np.ndarray,
    moments: np.ndarray,
    doublings: np.ndarray,
) -> None:
    """Fill in `moments`, (draws, n + 1, n): the variance, and below it the mean. `intercepts` are rows.

    `doublings`, (draws, 1, 1), is how many it took: infinite for an explosive process, and NaN if undecided.
    """
    for first in range(0, len(moments), lane_count(space)):
        group = open_group(space, first)
        power, total, mean = packed(group, transitions), packed(group, innovations), packed(group, intercepts)
        size, alive, needed = power.rows, spread(group, 1.0), empty(group, 1, 1)
        both = empty(group, size + 1, size)
        work = empty(group, size, size)
        pattern = indices(group, size, size + 1)
        variance, last = both[:size], both[size:]
        needed[0, 0] = NAN
        for step in range(MOST_DOUBLINGS + 1):
            norm = settle(power, alive)
            find_nonzeros(pattern, power)
            mirror(variance, total)
            affine(last, mean, power, pattern, mean)
            # What the variance and the mean now lack is of the order of the norm's square.
            outcome = where(norm < 1e-9, step, where(norm > DIVERGED, np.inf, NAN))
            needed[0, 0] = where(alive, outcome, needed[0, 0])
            before, alive = alive, alive * (norm > 1e-9) * (norm < DIVERGED)
            if not anywhere(alive):
                break
            if anywhere(before - alive):
                settle(power, alive)
            copy(mean, last)
            product(work, work, power, pattern, variance, TRANSPOSED)
            product(total, total, power, pattern, work, ADD + LOWER)
            product(work, work, power, pattern, power, SET)
            power, work = work, power
        unpack(group, moments, both)
        unpack(group, doublings, needed)


@helper
def sum_series(group: Group, total: Matrix, left: Matrix, right: Matrix) -> None:
    """Turn `total` into X = total + left @ X @ right, or NaN if that diverges. `left` and `right` are spoilt."""
    rows, columns = total.rows, total.columns
    work = empty(group, rows, columns)
    spare_left = empty(group, rows, rows)
    spare_right = empty(group, columns, columns)
    pattern, alive = indices(group, rows + columns, rows + columns + 1), spread(group, 1.0)
    failed = alive
    for _ in range(MOST_DOUBLINGS):
        norm = settle(left, alive) * settle(right, alive)
        failed = where(alive, 1.0 - (norm < 1e-12), failed)
        before, alive = alive, alive * failed * (norm < DIVERGED)
        if not anywhere(alive):
            break
        if anywhere(before - alive):
            settle(left, alive)
        find_nonzeros(pattern, total)
        product(work, work, total, pattern, right, SET)
        find_nonzeros(pattern, left)
        product(total, total, left, pattern, work, ADD)
        product(spare_left, work, left, pattern, left, SET)
        find_nonzeros(pattern, right)
        product(spare_right, work, right, pattern, right, SET)
        left, spare_left, right, spare_right = spare_left, left, spare_right, right
    for i in range(rows if anywhere(failed) else 0):
        for j in range(columns):
            total[i, j] = where(failed, NAN, total[i, j])


@lane_kernel
def summed_series(
    space: np.ndarray, terms: np.ndarray, lefts: np.ndarray, rights: np.ndarray, sums: np.ndarray
) -> None:
    """`sum_series` for arrays of draws."""
    for first in range(0, len(sums), lane_count(space)):
        group = open_group(space, first)
        total = packed(group, terms)
        sum_series(group, total, packed(group, lefts), packed(group, rights))
        unpack(group, sums, total)
