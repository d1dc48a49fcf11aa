"""The operations that a tape can hold, their derivatives, and the loops that run a tape forward and backward.

All of it is plain Python that numba can also compile. A step is (operation, target, left, right), where the
last three are registers. An operation on one number takes no notice of `right`.
"""

# ruff: noqa: E701  (the tables at the end have a line for each operation)
import math
from collections.abc import Callable
from functools import cache

import numpy as np

# By symengine's names, the commonest first. "Gate" is its right number if the left is not zero, and else zero.
NAMES = (
    "Add", "Mul", "Divide", "Pow", "exp", "log", "Abs", "sign", "Max", "Min", "erf", "erfc",
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
    "StrictLessThan", "LessThan", "Equality", "Unequality", "Gate",
)  # fmt: skip
(
    ADD, MULTIPLY, DIVIDE, POWER, EXP, LOG, ABS, SIGN, MAX, MIN, ERF, ERFC,
    SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH, ASINH, ACOSH, ATANH,
    BELOW, AT_MOST, EQUAL, UNEQUAL, GATE,
) = range(len(NAMES))  # fmt: skip


def forward(steps: np.ndarray, registers: np.ndarray) -> None:
    """Run the steps on each row of registers."""
    for row in range(len(registers)):
        for step in range(len(steps)):
            a, b = registers[row, steps[step, 2]], registers[row, steps[step, 3]]
            registers[row, steps[step, 1]] = _value(steps[step, 0], a, b)


def backward(steps: np.ndarray, registers: np.ndarray, slopes: np.ndarray) -> None:
    """After `forward`, pass the slopes of the registers back to those that they were worked out from."""
    for row in range(len(registers)):
        for step in range(len(steps) - 1, -1, -1):
            target, left, right = steps[step, 1], steps[step, 2], steps[step, 3]
            slope = slopes[row, target]
            if slope != 0.0:  # a branch that is not taken may hold NaN
                a, b, value = registers[row, left], registers[row, right], registers[row, target]
                by_left, by_right = _derivatives(steps[step, 0], a, b, value)
                slopes[row, left] += slope * by_left if by_left != 0.0 else 0.0
                slopes[row, right] += slope * by_right if by_right != 0.0 else 0.0


@cache
def compiled(loop: Callable[..., None]) -> Callable[..., None]:
    """`forward` or `backward`, compiled."""
    from kalman.jit import inlined, kernel

    inlined(_value if loop is forward else _derivatives)
    return kernel(loop)


# fmt: off
def _value(operation: int, a: float, b: float) -> float:
    if operation == ADD:       return a + b
    if operation == MULTIPLY:  return a * b
    if operation == DIVIDE:    return a / b
    if operation == POWER:     return a**b
    if operation == EXP:       return np.exp(a)
    if operation == LOG:       return np.log(a)
    if operation == ABS:       return abs(a)
    if operation == SIGN:      return np.sign(a)
    if operation == MAX:       return np.maximum(a, b)
    if operation == MIN:       return np.minimum(a, b)
    if operation == ERF:       return math.erf(a)
    if operation == ERFC:      return math.erfc(a)
    if operation == SIN:       return np.sin(a)
    if operation == COS:       return np.cos(a)
    if operation == TAN:       return np.tan(a)
    if operation == ASIN:      return np.arcsin(a)
    if operation == ACOS:      return np.arccos(a)
    if operation == ATAN:      return np.arctan(a)
    if operation == SINH:      return np.sinh(a)
    if operation == COSH:      return np.cosh(a)
    if operation == TANH:      return np.tanh(a)
    if operation == ASINH:     return np.arcsinh(a)
    if operation == ACOSH:     return np.arccosh(a)
    if operation == ATANH:     return np.arctanh(a)
    if operation == BELOW:     return 1.0 if a < b else 0.0
    if operation == AT_MOST:   return 1.0 if a <= b else 0.0
    if operation == EQUAL:     return 1.0 if a == b else 0.0
    if operation == UNEQUAL:   return 1.0 if a != b else 0.0
    return b if a != 0.0 else 0.0


def _derivatives(operation: int, a: float, b: float, value: float) -> tuple[float, float]:
    """By the left number and by the right one."""
    if operation == ADD:       return 1.0, 1.0
    if operation == MULTIPLY:  return b, a
    if operation == DIVIDE:    return 1.0 / b, -value / b
    if operation == POWER:     return b * a ** (b - 1.0) if b else 0.0, value * np.log(a) if value else 0.0
    if operation == EXP:       return value, 0.0
    if operation == LOG:       return 1.0 / a, 0.0
    if operation == ABS:       return np.sign(a), 0.0
    if operation in (MAX, MIN): return (1.0, 0.0) if value == a else (0.0, 1.0)
    if operation == ERF:       return _ERF_SLOPE * np.exp(-a * a), 0.0
    if operation == ERFC:      return -_ERF_SLOPE * np.exp(-a * a), 0.0
    if operation == SIN:       return np.cos(a), 0.0
    if operation == COS:       return -np.sin(a), 0.0
    if operation == TAN:       return 1.0 + value * value, 0.0
    if operation == ASIN:      return 1.0 / np.cos(value), 0.0
    if operation == ACOS:      return -1.0 / np.sin(value), 0.0
    if operation == ATAN:      return 1.0 / (1.0 + a * a), 0.0
    if operation == SINH:      return np.cosh(a), 0.0
    if operation == COSH:      return np.sinh(a), 0.0
    if operation == TANH:      return 1.0 - value * value, 0.0
    if operation == ASINH:     return 1.0 / np.cosh(value), 0.0
    if operation == ACOSH:     return 1.0 / np.sinh(value), 0.0
    if operation == ATANH:     return 1.0 / (1.0 - a * a), 0.0
    if operation == GATE:      return 0.0, 1.0 if a != 0.0 else 0.0
    return 0.0, 0.0  # signs and comparisons are flat
# fmt: on


_ERF_SLOPE = 2 / math.sqrt(math.pi)
