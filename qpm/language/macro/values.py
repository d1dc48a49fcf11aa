"""The values of the macro language: truth values, reals, strings, tuples and arrays (as lists)."""

import itertools
import math
import operator
from collections.abc import Callable
from numbers import Real
from statistics import NormalDist
from typing import Any

from qpm.language import limits
from qpm.language.syntax import arithmetic

MacroValue = Any


class MacroError(Exception):
    """A fault in a macro expression. The expander adds the place."""


def converted(value: object) -> MacroValue:
    """A Python value as the macro language holds it."""
    if isinstance(value, bool | str):
        return value
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, list | range):
        return [converted(item) for item in value]
    if isinstance(value, tuple):
        return tuple(converted(item) for item in value)
    raise MacroError(f"{value!r} is not a number, a string, true, false or a list of these.")


def written(value: MacroValue) -> str:
    """The text that @{value} stands for."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, str):
        return value
    items = ", ".join(map(written, value))
    return f"[{items}]" if isinstance(value, list) else f"({items})"


def size(value: MacroValue) -> int:
    """How many characters and elements a value holds in all."""
    if isinstance(value, list | tuple):
        return 1 + sum(map(size, value))
    return 1 + len(value) if isinstance(value, str) else 1


def truth(value: MacroValue) -> bool:
    if not isinstance(value, bool | float):
        raise MacroError(f"a condition must be a number, true or false, not {written(value)[:40]}.")
    return bool(value)


def check_length(length: float) -> None:
    if not length <= limits.MACRO_LENGTH:
        raise MacroError(f"this array or string is longer than the limit of {limits.MACRO_LENGTH:,}.")


def span(start: float, step: float, stop: float) -> list[float]:
    steps = (stop - start) / step if step else -1
    check_length(steps)
    return [start + step * count for count in range(math.floor(steps + 1e-10) + 1)]


def element(sequence: MacroValue, positions: list[MacroValue]) -> MacroValue:
    """sequence[positions], counted from 1."""
    flat = [one for given in positions for one in (given if isinstance(given, list) else [given])]
    for position in flat:
        if position != int(position) or not 1 <= position <= len(sequence):
            raise MacroError(f"index {written(position)} is outside 1 to {len(sequence)}.")
    picked = [sequence[int(position) - 1] for position in flat]
    if isinstance(sequence, str):
        return "".join(picked)
    return picked[0] if len(picked) == 1 else picked


def _pairs(left: list[MacroValue], right: list[MacroValue]) -> list[MacroValue]:
    check_length(len(left) * size(right) + len(right) * size(left))
    return [_as_tuple(one) + _as_tuple(other) for one, other in itertools.product(left, right)]


def _as_tuple(value: MacroValue) -> tuple[MacroValue, ...]:
    return value if isinstance(value, tuple) else (value,)


def _power(base: MacroValue, exponent: float) -> MacroValue:
    if not isinstance(base, list):
        return math.pow(base, exponent)
    if exponent > limits.MACRO_NESTING:
        raise MacroError(f"the power of an array is beyond the limit of {limits.MACRO_NESTING}.")
    result = base
    for _ in range(int(exponent) - 1):
        result = _pairs(result, base)
    return result


def _kept(left: list[MacroValue], right: list[MacroValue], *, shared: bool) -> list[MacroValue]:
    if not (isinstance(left, list) and isinstance(right, list)):
        raise TypeError
    present = set(map(repr, right))
    return [item for item in left if (repr(item) in present) == shared]


def _cast(kind: Callable[[MacroValue], MacroValue]) -> Callable[[MacroValue], MacroValue]:
    return lambda value: kind(value[0] if isinstance(value, list | tuple) and len(value) == 1 else value)


OPERATORS: dict[str, Callable[[MacroValue, MacroValue], MacroValue]] = {
    "+": operator.add,
    "-": lambda left, right: _kept(left, right, shared=False) if isinstance(left, list) else left - right,
    "*": lambda left, right: _pairs(left, right) if isinstance(left, list) else (left + 0.0) * (right + 0.0),
    "/": lambda left, right: arithmetic.divide(left + 0.0, right + 0.0),
    "^": _power,
    "|": lambda left, right: left + _kept(right, left, shared=False),
    "&": lambda left, right: _kept(right, left, shared=True),
    "==": operator.eq, "!=": operator.ne,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip

CASTS: dict[str, Callable[[MacroValue], MacroValue]] = {
    "bool": _cast(lambda value: value == "true" if value in ("true", "false") else bool(float(value))),
    "real": _cast(float),
    "string": written,
    "tuple": lambda value: tuple(value) if isinstance(value, list | tuple) else (value,),
    "array": lambda value: list(value) if isinstance(value, list | tuple) else [value],
}

FUNCTIONS: dict[str, Callable[..., MacroValue]] = {
    "length": len, "isempty": lambda value: len(value) == 0, "sum": math.fsum,
    "isboolean": lambda value: isinstance(value, bool), "isreal": lambda value: isinstance(value, float),
    "isstring": lambda value: isinstance(value, str), "istuple": lambda value: isinstance(value, tuple),
    "isarray": lambda value: isinstance(value, list),
    "min": min, "max": max, "mod": math.fmod, "abs": abs,
    **dict.fromkeys(("ln", "log"), lambda value: arithmetic.log(value + 0.0)),
    "sign": lambda value: (value > 0) - (value < 0),
    "round": lambda value: math.copysign(math.floor(abs(value) + 0.5), value),
    "normpdf": lambda value, mean=0.0, sd=1.0: NormalDist(mean, sd).pdf(value),
    "normcdf": lambda value, mean=0.0, sd=1.0: NormalDist(mean, sd).cdf(value),
    **{
        name: getattr(math, name)
        for name in (
            "exp", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "sqrt", "cbrt", "floor", "ceil",
            "trunc", "erf", "erfc", "gamma", "lgamma",
        )
    },
}  # fmt: skip
