import numpy as np
import pytest
import scipy.special
import symengine
from numpy.testing import assert_allclose

from kalman.batched.tracing import Traced, pull_back
from qpm.language.symbols import symbol
from qpm.solver.linearization.tape import compile_tape

A, B = symbol("a"), symbol("b")
POINTS = np.array([[0.3, 0.7], [0.9, -2.0], [0.5, 0.5]])
FUNCTIONS = [
    "exp",
    "log",
    "sqrt",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
    "asinh",
    "atanh",
]
CASES = [
    *((getattr(symengine, name)(A), getattr(np, name)(POINTS[:, 0])) for name in FUNCTIONS),
    (symengine.acosh(A + 1), np.arccosh(POINTS[:, 0] + 1)),
    (
        symengine.erf(B) + 2 * symengine.erfc(A),
        scipy.special.erf(POINTS[:, 1]) + 2 * scipy.special.erfc(POINTS[:, 0]),
    ),
    (A**B / (B - 3), POINTS[:, 0] ** POINTS[:, 1] / (POINTS[:, 1] - 3)),
    (symengine.Abs(B) + symengine.sign(B), [1.7, 1.0, 1.5]),
    (symengine.Max(A, B, 0.6) - symengine.Min(A, B), [0.4, 2.9, 0.1]),
    (symengine.Piecewise((1, A < B), (2, symengine.Eq(A, B)), (3, True)), [1, 3, 2]),
    (symengine.Piecewise((symengine.log(B), B >= 0.5), (4, True)), [np.log(0.7), 4, np.log(0.5)]),
]


@pytest.mark.parametrize(("expression", "expected"), CASES, ids=[str(case[0]) for case in CASES])
def test_compiled_and_plain_tapes_match_numpy(expression, expected):
    tape = compile_tape(["a", "b"], [expression])
    assert_allclose(tape(POINTS)[:, 0], expected, rtol=1e-13)
    assert_allclose([tape(point)[0] for point in POINTS], expected, rtol=1e-13)


@pytest.mark.parametrize("expression", [case[0] for case in CASES], ids=str)
def test_slopes_match_differences(expression):
    tape, points = compile_tape(["a", "b"], [expression, expression]), Traced(POINTS[:2])
    pull_back([(tape(points), np.tile([0.25, 0.75], (2, 1)))])
    rises = [tape(POINTS[:2] + step)[:, 0] - tape(POINTS[:2] - step)[:, 0] for step in 1e-6 * np.eye(2)]
    assert_allclose(points.slope, np.transpose(rises) / 2e-6, rtol=1e-7, atol=1e-9)


def test_assignments_hold_from_their_place_on():
    tape = compile_tape(["a"], [A, B], [("b", A * A), ("a", A * A + B), ("b", B + A * A)])
    assert_allclose(tape(np.array([2.0])), [8, 68])
