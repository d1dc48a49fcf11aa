"""Symbolic expressions as a list of arithmetic steps, run by one interpreter.

The interpreter is compiled once for all models, so a new or edited model compiles nothing and cannot
meet a stale cache.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, reduce

import numpy as np

from qpm.errors import ModelError
from qpm.language.symbols import Expression, term

_CODES = {
    name: code
    for code, name in enumerate(
        [
            "Add",
            "Mul",
            "Divide",
            "Pow",
            "exp",
            "log",
            "Abs",
            "sign",
            "Max",
            "Min",
            "erf",
            "erfc",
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
            "acosh",
            "atanh",
            "StrictLessThan",
            "LessThan",
            "Equality",
            "Unequality",
            "Gate",
        ]
    )
}


def _interpret(steps: np.ndarray, registers: np.ndarray) -> None:
    """Run steps (code, target, left, right), with the codes of `_CODES`, on each row of registers."""
    for row in range(len(registers)):
        for step in range(len(steps)):
            code, a, b = steps[step, 0], registers[row, steps[step, 2]], registers[row, steps[step, 3]]
            # fmt: off
            registers[row, steps[step, 1]] = (
                a + b if code == 0 else a * b if code == 1 else a / b if code == 2 else
                a**b if code == 3 else np.exp(a) if code == 4 else np.log(a) if code == 5 else
                abs(a) if code == 6 else np.sign(a) if code == 7 else
                np.maximum(a, b) if code == 8 else np.minimum(a, b) if code == 9 else
                math.erf(a) if code == 10 else math.erfc(a) if code == 11 else
                np.sin(a) if code == 12 else np.cos(a) if code == 13 else np.tan(a) if code == 14 else
                np.arcsin(a) if code == 15 else np.arccos(a) if code == 16 else
                np.arctan(a) if code == 17 else np.sinh(a) if code == 18 else
                np.cosh(a) if code == 19 else np.tanh(a) if code == 20 else
                np.arcsinh(a) if code == 21 else np.arccosh(a) if code == 22 else
                np.arctanh(a) if code == 23 else 1.0 * (a < b) if code == 24 else
                1.0 * (a <= b) if code == 25 else 1.0 * (a == b) if code == 26 else
                1.0 * (a != b) if code == 27 else (b if a != 0.0 else 0.0)
            )
            # fmt: on


@cache
def _compiled() -> Callable[[np.ndarray, np.ndarray], None]:
    from kalman.jit import kernel

    return kernel(_interpret)


@dataclass(frozen=True, eq=False)
class Tape:
    """A function from (inputs,) to (outputs,), or from (draws, inputs) to (draws, outputs)."""

    steps: np.ndarray
    registers: np.ndarray  # starting values: the inputs' places first, then numbers
    outputs: np.ndarray

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        registers = np.empty((len(inputs) if inputs.ndim == 2 else 1, len(self.registers)))
        registers[:] = self.registers
        registers[:, : inputs.shape[-1]] = inputs
        if inputs.ndim == 2:
            _compiled()(self.steps, registers)
            return registers.take(self.outputs, axis=1)
        with np.errstate(all="ignore"):  # a single point is not worth loading the compiler
            _interpret(self.steps, registers)
        return registers[0, self.outputs]


def compile_tape(
    inputs: Sequence[str], outputs: Sequence[Expression], assignments: Sequence[tuple[str, Expression]] = ()
) -> Tape:
    """The tape of `outputs`, after `assignments` in order. Every lead and lag of a name is that name."""
    writer = _Writer(inputs)
    for name, value in assignments:
        writer.assign(name, value)
    places = np.array([writer.place(output) for output in outputs], dtype=np.int64)
    return Tape(np.array(writer.steps, dtype=np.int64).reshape(-1, 4), np.array(writer.registers), places)


class _Writer:
    def __init__(self, inputs: Sequence[str]) -> None:
        self.names = {name: place for place, name in enumerate(inputs)}
        self.registers = [0.0] * len(inputs)
        self.steps: list[tuple[int, int, int, int]] = []
        self.known: dict[Expression, int] = {}
        self.numbers: dict[float, int] = {}

    def assign(self, name: str, value: Expression) -> None:
        self.names[name] = self.place(value)
        self.known.clear()

    def place(self, expression: Expression) -> int:
        if expression not in self.known:
            self.known[expression] = self._write(expression)
        return self.known[expression]

    def _number(self, value: float) -> int:
        if value not in self.numbers:
            self.numbers[value] = len(self.registers)
            self.registers.append(value)
        return self.numbers[value]

    def _step(self, operation: str, left: int, right: int = 0) -> int:
        self.registers.append(0.0)
        self.steps.append((_CODES[operation], len(self.registers) - 1, left, right))
        return len(self.registers) - 1

    def _write(self, expression: Expression) -> int:
        kind, parts = type(expression).__name__, expression.args
        if kind == "Symbol":
            name = term(expression).name
            if name not in self.names:
                raise ModelError(f"'{name}' is used before it has a value.")
            return self.names[name]
        if not parts:
            return self._number(_value(expression))
        if kind == "Pow" and str(parts[0]) == "E":
            return self._step("exp", self.place(parts[1]))
        if kind == "Pow" and parts[1] == -1:
            return self._step("Divide", self._number(1.0), self.place(parts[0]))
        if kind == "Piecewise":
            return self._choice([self.place(part) for part in parts])
        if kind == "Not":
            return self._step("Equality", self.place(parts[0]), self._number(0.0))
        operation = {"And": "Min", "Or": "Max"}.get(kind, kind)
        if operation not in _CODES:
            raise ModelError(f"The function in '{expression}' cannot be evaluated.")
        places = [self.place(part) for part in parts]
        if len(places) == 1:
            return self._step(operation, places[0])
        return reduce(lambda left, right: self._step(operation, left, right), places)

    def _choice(self, places: list[int]) -> int:
        """The first of the pairs (value, condition) whose condition holds."""
        result = self._number(math.nan)
        for value, condition in reversed(list(zip(places[::2], places[1::2], strict=True))):
            otherwise = self._step("Gate", self._step("Equality", condition, self._number(0.0)), result)
            result = self._step("Add", self._step("Gate", condition, value), otherwise)
        return result


def _value(number: Expression) -> float:
    if type(number).__name__ in ("BooleanTrue", "BooleanFalse"):
        return float(bool(number))
    try:
        return float(number)
    except (TypeError, RuntimeError, OverflowError):  # complex, or the result of a division by zero
        return math.nan
