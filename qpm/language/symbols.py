"""How a model's names stand in symbolic expressions.

A parameter, or a variable or shock in the current period, is the symbol of its name. Leads and lags are
the symbols `x(+1)` and `x(-2)`, and a steady-state value is `x(ss)`. No declared name holds a bracket,
so these never clash.
"""

from typing import Any, NamedTuple

import symengine

Expression = Any  # a symengine expression; the library has no type stubs


class Term(NamedTuple):
    """What a symbol stands for. `shift` is None for a steady-state value."""

    name: str
    shift: int | None


def symbol(name: str, shift: int | None = 0) -> Expression:
    """The symbol of `name`, `shift` periods ahead, or of its steady state if `shift` is None."""
    if shift is None:
        return symengine.Symbol(f"{name}(ss)")
    return symengine.Symbol(f"{name}({shift:+d})" if shift else name)


def term(of: Expression) -> Term:
    """The inverse of `symbol`."""
    name, bracket, shift = of.name.partition("(")
    if not bracket:
        return Term(name, 0)
    return Term(name, None if shift == "ss)" else int(shift[:-1]))


def terms(expression: Expression) -> list[Term]:
    """Everything that an expression mentions, in a fixed order."""
    return [term(found) for found in sorted(expression.free_symbols, key=str)]
