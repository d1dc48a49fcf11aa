"""The operators and functions of the model language, on numbers and on symbols.

Numbers stay floats until they meet a symbol, so that no input can start exact arithmetic on huge integers.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import symengine

from qpm.language.symbols import Expression, term

Value = Any  # a float, or an Expression that holds a symbol


def lifted(value: Value) -> Expression:
    """The value as a symbolic expression."""
    if not isinstance(value, float):
        return value
    whole = value.is_integer() and abs(value) < 1e6
    return symengine.Integer(int(value)) if whole else symengine.RealDouble(float(value))


def settled(expression: Expression) -> Value:
    """The expression, as a float if its symbols have cancelled."""
    if not expression.is_Number:
        return expression
    try:
        return float(expression)
    except (RuntimeError, TypeError, OverflowError):
        return math.nan


def _either(numeric: Callable[..., Any], symbolic: Callable[..., Expression]) -> Callable[..., Value]:
    def apply(*values: Value) -> Value:
        if all(isinstance(value, float) for value in values):
            with np.errstate(all="ignore"):
                return float(numeric(*values))
        if not all(math.isfinite(value) for value in values if isinstance(value, float)):
            return math.nan
        return settled(symbolic(*map(lifted, values)))

    return apply


def _symbolic_power(base: Expression, exponent: Expression) -> Expression:
    if base.is_Number:
        return symengine.RealDouble(float(base)) ** exponent
    if base.is_Mul and base.args[0].is_Rational and abs(base.args[0]) != 1:
        base = base * 1.0
    return base**exponent


def _comparison(numeric: Callable[..., Any], relation: Callable[..., Expression]) -> Callable[..., Value]:
    return _either(
        lambda left, right: math.nan if math.isnan(left) or math.isnan(right) else numeric(left, right),
        lambda left, right: symengine.Piecewise((1, relation(left, right)), (0, True)),
    )


add = _either(lambda *terms: sum(terms), symengine.Add)
multiply = _either(operator.mul, operator.mul)
divide = _either(np.divide, lambda top, bottom: symengine.nan if bottom == 0 else top / bottom)
negate = _either(operator.neg, operator.neg)
power = _either(np.power, _symbolic_power)
exp = _either(np.exp, symengine.exp)
log = _either(np.log, symengine.log)
erf = _either(math.erf, symengine.erf)
erfc = _either(math.erfc, symengine.erfc)
sign = _either(np.sign, symengine.sign)
absolute = _either(abs, symengine.Abs)


def with_log_ratio(total: Value) -> Value:
    """A sum with log(a) - log(b) as log(a/b). Files count on MATLAB giving that when both are negative."""
    parts = () if isinstance(total, float) or not total.is_Add else total.args
    added = [part for part in parts if isinstance(part, symengine.log)]
    taken = [-part for part in parts if added and isinstance(-part, symengine.log)]
    if len(added) != 1 or len(taken) != 1:
        return total
    return add(total - added[0] + taken[0], log(divide(added[0].args[0], taken[0].args[0])))


def _standardised(value: Value, mean: Value, sd: Value) -> Value:
    return divide(add(value, negate(mean)), sd)


def _normcdf(value: Value, mean: Value = 0.0, sd: Value = 1.0) -> Value:
    return multiply(0.5, erfc(divide(_standardised(value, mean, sd), -math.sqrt(2))))


def _normpdf(value: Value, mean: Value = 0.0, sd: Value = 1.0) -> Value:
    height = exp(multiply(-0.5, power(_standardised(value, mean, sd), 2.0)))
    return divide(height, multiply(sd, math.sqrt(2 * math.pi)))


def _root_of_square_plus(value: Value, constant: float) -> Value:
    return power(add(power(value, 2.0), constant), 0.5)


OPERATORS: dict[str, Callable[..., Value]] = {
    "*": multiply, ".*": multiply, "/": divide, "./": divide, "^": power, ".^": power,
    "<": _comparison(operator.lt, symengine.Lt), "<=": _comparison(operator.le, symengine.Le),
    ">": _comparison(operator.gt, symengine.Gt), ">=": _comparison(operator.ge, symengine.Ge),
    "==": _comparison(operator.eq, symengine.Eq), "!=": _comparison(operator.ne, symengine.Ne),
    "~=": _comparison(operator.ne, symengine.Ne),
}  # fmt: skip

# Each function, with the numbers of arguments that it takes.
FUNCTIONS: dict[str, tuple[Callable[..., Value], Sequence[int]]] = {
    "exp": (exp, [1]),
    "log": (log, [1]),
    "ln": (log, [1]),
    "log10": (lambda value: divide(log(value), math.log(10)), [1]),
    "sqrt": (lambda value: power(value, 0.5), [1]),
    "cbrt": (_either(np.cbrt, lambda value: multiply(sign(value), power(absolute(value), 1 / 3))), [1]),
    "abs": (absolute, [1]),
    "sign": (sign, [1]),
    "erf": (erf, [1]),
    "erfc": (erfc, [1]),
    "max": (_either(np.maximum, symengine.Max), [2]),
    "min": (_either(np.minimum, symengine.Min), [2]),
    "normcdf": (_normcdf, [1, 3]),
    "normpdf": (_normpdf, [1, 3]),
    "logncdf": (lambda value, *moments: _normcdf(log(value), *moments), [1, 3]),
    "lognpdf": (lambda value, *moments: divide(_normpdf(log(value), *moments), value), [1, 3]),
    "asinh": (lambda value: log(add(value, _root_of_square_plus(value, 1.0))), [1]),
    "acosh": (lambda value: log(add(value, _root_of_square_plus(value, -1.0))), [1]),
    "atanh": (lambda value: multiply(0.5, log(divide(add(1.0, value), add(1.0, negate(value))))), [1]),
    **{
        name: (_either(getattr(np, name), getattr(symengine, name)), [1])
        for name in ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
    },
}


def evaluated(expression: Expression, values: Mapping[str, float]) -> float:
    """The expression at these values of its symbols' names; NaN if one is absent or it is not real."""
    given = {found: values.get(term(found).name, math.nan) for found in expression.free_symbols}
    if not all(map(math.isfinite, given.values())):
        return math.nan
    try:
        return float(expression.xreplace({found: symengine.RealDouble(given[found]) for found in given}))
    except (RuntimeError, TypeError):
        return math.nan
