import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from kalman import lane_algebra as algebra
from kalman.lanes import ABREAST, ALONE

layouts = pytest.mark.parametrize("layout", [ABREAST, ALONE], ids=["abreast", "alone"])
sizes = st.integers(1, 19)


def packed(layout, draws):
    values = algebra.matrix(layout, *draws.shape[1:])
    algebra.pack(values, draws, 0)
    return values


def unpacked(values):
    draws = np.empty((algebra.lane_count(values), *values.shape[:2]))
    algebra.unpack(draws, 0, values)
    return draws


def sparse(rng, layout, rows, columns):
    values = rng.standard_normal((algebra.lane_count(layout), rows, columns))
    return values * (rng.random((rows, columns)) < 0.6) * (rng.random(values.shape) < 0.9)


@layouts
@given(rows=sizes, inner=sizes, columns=sizes)
def test_products_match_numpy(layout, rows, inner, columns):
    rng = np.random.default_rng([rows, inner, columns])
    left, right = sparse(rng, layout, rows, inner), sparse(rng, layout, inner, columns)
    before = sparse(rng, layout, rows, columns)
    operands = packed(layout, left), algebra.nonzeros(packed(layout, left), 0, inner), packed(layout, right)
    for mode, start, expected in [
        (algebra.SET, before, left @ right),
        (algebra.ADD, before, before + left @ right),
        (algebra.SET_TRANSPOSED, before.mT.copy(), (left @ right).mT),
    ]:
        out = packed(layout, start)
        algebra.product(out, *operands, mode)
        assert_allclose(unpacked(out), expected, atol=1e-12)


@layouts
@given(size=sizes, sides=sizes)
def test_elimination_matches_numpy_when_each_lane_needs_its_own_pivots(layout, size, sides):
    rng = np.random.default_rng([size, sides])
    square = np.array([rng.permutation(one + 6 * np.eye(size)) for one in sparse(rng, layout, size, size)])
    right = sparse(rng, layout, size, sides)
    system = packed(layout, np.concatenate([right, square], axis=2))
    algebra.eliminate(system)
    assert_allclose(unpacked(system)[..., :sides], np.linalg.solve(square, right), atol=1e-9)
