"""Matrix algebra in lanes against NumPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from kalman.batched.series import summed_series
from kalman.simd import workspace
from kalman.simd.algebra import ADD, LOWER, SET, TRANSPOSED, add_inner_products, nonzeros, product
from kalman.simd.compiling import lane_kernel
from kalman.simd.elimination import eliminate
from kalman.simd.groups import lane_count, open_group, packed, unpack
from kalman.simd.workspace import run

layouts = pytest.mark.parametrize("alone", [False, True], ids=["abreast", "alone"])
sizes = st.integers(1, 19)
DRAWS = 11  # the last group is not full
INNER, ELIMINATE = -1, -2


@lane_kernel
def apply(space, mode, targets, lefts, rights):
    for first in range(0, len(targets), lane_count(space)):
        group = open_group(space, first)
        out, left, right = packed(group, targets), packed(group, lefts), packed(group, rights)
        if mode == ELIMINATE:
            eliminate(group, out)
        elif mode == INNER:
            add_inner_products(out, nonzeros(group, out), left, right)
        else:
            product(out, out, left, nonzeros(group, left), right, mode)
        unpack(group, targets, out)


def applied(alone, mode, start, left, right):
    out = start.copy()
    run(apply, alone, mode, out, left, right.copy())
    return out


def sparse(rng, rows, columns):
    values = rng.standard_normal((DRAWS, rows, columns))
    return values * (rng.random((rows, columns)) < 0.6) * (rng.random(values.shape) < 0.9)


@layouts
@given(rows=sizes, inner=sizes, columns=sizes)
def test_products_match_numpy(alone, rows, inner, columns):
    rng = np.random.default_rng([rows, inner, columns])
    left, right, before = sparse(rng, rows, inner), sparse(rng, inner, columns), sparse(rng, rows, columns)
    both = left @ right
    assert_allclose(applied(alone, SET, before, left, right), both, atol=1e-12)
    assert_allclose(applied(alone, ADD, before, left, right), before + both, atol=1e-12)
    assert_allclose(applied(alone, TRANSPOSED, before.mT, left, right), both.mT, atol=1e-12)
    assert_allclose(np.tril(applied(alone, LOWER, before, left, right)), np.tril(both), atol=1e-12)
    sampled = applied(alone, INNER, before, left, right.mT)
    assert_allclose(sampled[before != 0], (before + both)[before != 0], atol=1e-12)


@layouts
@given(size=sizes, sides=sizes)
def test_elimination_matches_numpy_when_each_lane_needs_its_own_pivots(alone, size, sides):
    rng = np.random.default_rng([size, sides])
    square = np.array([rng.permutation(one + 6 * np.eye(size)) for one in sparse(rng, size, size)])
    right = sparse(rng, size, sides)
    system = applied(alone, ELIMINATE, np.concatenate([square, right], axis=2), right, right)
    assert_allclose(system[..., size:], np.linalg.solve(square, right), atol=1e-9)


def test_a_series_solves_its_equation_or_is_not_a_number():
    rng = np.random.default_rng(0)
    terms, left, right = sparse(rng, 9, 4), 0.1 * sparse(rng, 9, 9), np.tile(np.eye(4), (DRAWS, 1, 1))
    left[2] = 1.01 * np.eye(9)
    sums, settles = np.empty_like(terms), np.arange(DRAWS) != 2
    run(summed_series, False, terms, left, right, sums)
    assert_allclose(sums[settles], (terms + left @ sums @ right)[settles], atol=1e-12)
    assert np.isnan(sums[2]).all()


def test_a_workspace_that_is_too_small_grows(monkeypatch):
    monkeypatch.setattr(workspace._own, "space", workspace._aligned(256), raising=False)
    left = sparse(np.random.default_rng(0), 19, 19)
    assert_allclose(applied(False, SET, left, left, left), left @ left, atol=1e-12)
