"""Symbolic expressions as Dynare text."""

import symengine

from qpm.errors import ModelError
from qpm.language.symbols import Expression, term

RELATIONS = {"StrictLessThan": "<", "LessThan": "<=", "Equality": "==", "Unequality": "!="}
# What Dynare 5 lacks, in terms of what it has.
SPELT_OUT = {
    "erfc": "(1 - erf({0}))",
    "sinh": "((exp({0}) - exp(-({0})))/2)",
    "cosh": "((exp({0}) + exp(-({0})))/2)",
    "tanh": "(1 - 2/(exp(2*({0})) + 1))",
}
SUM, PRODUCT, POWER, ATOM = range(4)


def number_text(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return {"inf": "Inf", "-inf": "-Inf", "nan": "NaN"}.get(
        text := repr(float(value)), text.removesuffix(".0")
    )


def expression_text(expression: Expression, within: int = SUM) -> str:
    """The expression, in brackets if it binds less tightly than `within`."""
    text, binding = _written(expression)
    return text if binding >= within else f"({text})"


def _written(expression: Expression) -> tuple[str, int]:
    kind, parts = type(expression).__name__, expression.args
    if expression.is_Symbol:
        name, shift = term(expression)
        return (f"STEADY_STATE({name})" if shift is None else expression.name), ATOM
    if not expression.free_symbols:
        return number_text(float(expression)), SUM if float(expression) < 0 else ATOM
    if expression.is_Add:
        first, *rest = sorted(map(expression_text, parts), key=lambda text: (text[0] == "-", text))
        return first + "".join(f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in rest), SUM
    if expression.is_Mul:
        return _product(list(parts))
    if expression.is_Pow and parts[0] == symengine.E:
        return f"exp({expression_text(parts[1])})", ATOM
    if expression.is_Pow:
        return "^".join(expression_text(part, ATOM) for part in parts), POWER
    if kind == "Piecewise":
        condition = parts[1]
        sign = RELATIONS[type(condition).__name__]
        return f"({expression_text(condition.args[0])} {sign} {expression_text(condition.args[1])})", ATOM
    return _call(kind.lower(), sorted(map(expression_text, parts))), ATOM


def _product(factors: list[Expression]) -> tuple[str, int]:
    negative = factors[0].is_Number and float(factors[0]) < 0
    if negative:
        factors[0] = -factors[0]
    below = [factor.args[0] for factor in factors if factor.is_Pow and factor.args[1] == -1]
    above = [factor for factor in factors if factor != 1 and not (factor.is_Pow and factor.args[1] == -1)]
    text = "*".join(_in_order(above)) or "1"
    text += "".join(f"/{factor}" for factor in _in_order(below))
    return (f"-{text}", SUM) if negative else (text, PRODUCT)


def _in_order(factors: list[Expression]) -> list[str]:
    """Numbers first, then by the alphabet, so that the same model is always written the same."""
    texts = [expression_text(factor, POWER) for factor in factors]
    return sorted(texts, key=lambda text: (not text[0].isdigit(), text))


def _call(function: str, arguments: list[str]) -> str:
    if function in ("max", "min"):
        first, *rest = arguments
        return f"{function}({first}, {_call(function, rest)})" if rest else first
    if function in SPELT_OUT:
        return SPELT_OUT[function].format(*arguments)
    if function not in ("log", "abs", "sign", "erf", "sin", "cos", "tan", "asin", "acos", "atan"):
        raise ModelError(f"The function {function} cannot be written for Dynare.")
    return f"{function}({arguments[0]})"
