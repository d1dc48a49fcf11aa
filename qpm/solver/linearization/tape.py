"""Symbolic expressions as a list of arithmetic steps, run by one interpreter.

The interpreter is compiled once for all models, so a new or edited model compiles nothing and cannot
meet a stale cache.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from kalman.batched.tracing import Array, derived, value_of
from qpm.errors import ModelError
from qpm.language.symbols import Expression, term
from qpm.solver.linearization.operations import NAMES, backward, compiled, forward


@dataclass(frozen=True, eq=False)
class Tape:
    """A function from (inputs,) to (outputs,), or from (draws, inputs) to (draws, outputs). Draws may be traced."""

    steps: np.ndarray
    registers: np.ndarray  # starting values: the inputs' places first, then numbers
    outputs: np.ndarray
    inputs: int  # how many there are

    def constants(self) -> np.ndarray:
        """The outputs that are plain numbers, and NaN for the others."""
        numbers = self.registers.copy()
        numbers[: self.inputs] = numbers[self.steps[:, 1]] = np.nan
        return numbers[self.outputs]

    def __call__(self, inputs: Array) -> Array:
        count = inputs.shape[-1]
        registers = np.empty((len(inputs) if inputs.ndim == 2 else 1, len(self.registers)))
        registers[:] = self.registers
        registers[:, :count] = value_of(inputs)
        if inputs.ndim == 1:  # a single point is not worth loading the compiler
            with np.errstate(all="ignore"):
                forward(self.steps, registers)
            return registers[0, self.outputs]

        def pull(slope: np.ndarray) -> np.ndarray:
            # Several outputs may be one register.
            places = len(self.registers) * np.arange(len(slope))[:, None] + self.outputs
            slopes = np.bincount(places.ravel(), slope.ravel(), registers.size).reshape(registers.shape)
            compiled(backward)(self.steps, registers, slopes)
            return slopes[:, :count]

        if len(self.steps):
            compiled(forward)(self.steps, registers)
        return derived(registers.take(self.outputs, axis=1), (inputs, pull))


def compile_tape(
    inputs: Sequence[str], outputs: Sequence[Expression], assignments: Sequence[tuple[str, Expression]] = ()
) -> Tape:
    """The tape of `outputs`, after `assignments` in order. Every lead and lag of a name is that name."""
    writer = _Writer(inputs)
    for name, value in assignments:
        writer.assign(name, value)
    places = np.array([writer.place(output) for output in outputs], dtype=np.int64)
    return Tape(
        np.array(writer.steps, dtype=np.int64).reshape(-1, 4), np.array(writer.registers), places, len(inputs)
    )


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
        self.steps.append((NAMES.index(operation), len(self.registers) - 1, left, right))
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
        if operation not in NAMES:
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
