"""IRIS's expressions: its brackets, its functions of time, and variables in logs."""

import re
from dataclasses import replace
from functools import reduce

import symengine
from lark import Token

from qpm.language.symbols import Expression
from qpm.language.syntax import arithmetic
from qpm.language.syntax.arithmetic import Value
from qpm.language.syntax.expressions import SymbolicBuilder
from qpm.language.syntax.parsing import Node
from qpm.language.syntax.text import Passage

EXACT = r"===|=[ \t]*#"  # signs that ask for an equation to hold exactly in nonlinear simulations
CHANGES = ("diff", "difflog", "dot", "roc", "pct")
WINDOWS = ("movsum", "movavg", "movprod", "movgeom")
SYNONYMS = {"maximum": "max", "minimum": "min"}


def in_round_brackets(passage: Passage) -> Passage:
    """The passage as the common grammar reads it: x{-1} as x(-1), &x as steady_state(x), `=#` as `=`."""
    text = re.sub(rf"{EXACT}|:=|\+=", lambda sign: "=".ljust(len(sign[0])), passage.content)
    text = re.sub(r"\{\s*t\s*(?=[-+}])", lambda found: "(0".ljust(len(found[0])), text)
    text = text.translate(str.maketrans("{}[]", "()()"))
    return replace(passage, content=re.sub(r"[&$](\w+)", r"steady_state(\1)", text))


def logarithm(value: Value) -> Value:
    """log(value), with log(exp(x)) as x, so that equations that are linear in logs stay linear."""
    if isinstance(value, float):
        return arithmetic.log(value)
    if value.is_Pow:
        base, exponent = value.args
        if base == symengine.E:
            return arithmetic.settled(exponent)
        if is_exponential(base):
            return arithmetic.multiply(arithmetic.settled(exponent), logarithm(base))
    if value.is_Mul and any(map(is_exponential, value.args)):
        rest = symengine.Mul(*(factor for factor in value.args if not is_exponential(factor)))
        logs = [logarithm(factor) for factor in value.args if is_exponential(factor)]
        return arithmetic.add(arithmetic.log(arithmetic.settled(rest)), *logs)
    return arithmetic.log(value)


def is_exponential(value: Expression) -> bool:
    """Whether the expression is a product of powers of exp(...), and so positive."""
    if value.is_Pow:
        return value.args[0] == symengine.E or is_exponential(value.args[0])
    return value.is_Mul and all(map(is_exponential, value.args))


class IrisBuilder(SymbolicBuilder):
    def call(self, name: Token, arguments: list[Node]) -> Value:
        word = name.replace("_", "")
        if self.knows(name):
            return super().call(name, arguments)
        if word in ("log", "ln") and len(arguments) == 1:
            return logarithm(self.build(arguments[0]))
        if word in CHANGES + WINDOWS and len(arguments) <= 2:
            periods = self.periods(name, arguments[1:]) if arguments[1:] else -1 if word in CHANGES else -4
            value = self.repeated(arguments[0], 2 if word in CHANGES else abs(periods))
            return (
                self._change(word, value, periods) if word in CHANGES else self._window(word, value, periods)
            )
        return super().call(name.update(value=SYNONYMS.get(name, name)), arguments)

    def _change(self, word: str, value: Value, periods: int) -> Value:
        if word == "difflog":
            value = logarithm(value)
        earlier = self.shifted(value, periods)
        if word in ("diff", "difflog"):
            return arithmetic.add(value, arithmetic.negate(earlier))
        ratio = arithmetic.divide(value, earlier)
        return arithmetic.multiply(100.0, arithmetic.add(ratio, -1.0)) if word == "pct" else ratio

    def _window(self, word: str, value: Value, periods: int) -> Value:
        if periods == 0:
            raise self.passage.error(f"{word} needs a window of at least one period.")
        values = [self.shifted(value, shift) for shift in range(0, periods, 1 if periods > 0 else -1)]
        if word in ("movsum", "movavg"):
            return arithmetic.divide(arithmetic.add(*values), float(len(values) if word == "movavg" else 1))
        product = reduce(arithmetic.multiply, values)
        return arithmetic.power(product, 1 / len(values)) if word == "movgeom" else product
