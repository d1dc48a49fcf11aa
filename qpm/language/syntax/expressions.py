"""Syntax trees to numbers and symbolic expressions."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, NamedTuple

from lark import Token

from qpm.errors import ModelError, suggestion
from qpm.language import limits
from qpm.language.symbols import Expression, symbol, term
from qpm.language.syntax import arithmetic
from qpm.language.syntax.arithmetic import FUNCTIONS, OPERATORS, Value
from qpm.language.syntax.parsing import Node, parse
from qpm.language.syntax.text import Passage

if TYPE_CHECKING:
    from qpm.language.model import Model


def parse_expression(text: str, model: Model) -> Expression:
    """An expression in a model's parameters, and in its variables and shocks with any leads and lags."""
    passage = Passage.of(text, "In the expression")
    builder = SymbolicBuilder(passage, {*model.variables, *model.shocks}, model.params)
    return builder.expression(parse(passage, "expression"))


def shifted(value: Value, by: int | None, dated: Collection[str]) -> Value:
    """The value with every name in `dated` moved `by` periods, or at its steady state if `by` is None."""
    if isinstance(value, float) or by == 0:
        return value
    moved = {}
    for found in value.free_symbols:
        name, shift = term(found)
        if name in dated and shift is not None:
            moved[found] = symbol(name, None if by is None else shift + by)
    return arithmetic.settled(value.xreplace(moved))


class Builder:
    """Works out the arithmetic of a syntax tree. Subclasses say what names stand for."""

    def __init__(self, passage: Passage) -> None:
        self.passage = passage
        self.depth = 0
        self.deepest = 0
        self.operations = 0

    def name(self, name: Token) -> Value:
        raise NotImplementedError

    def call(self, name: Token, arguments: list[Node]) -> Value:
        if name.lower() not in FUNCTIONS:
            return self.unknown_function(name)
        function, counts = FUNCTIONS[name.lower()]
        if len(arguments) not in counts:
            takes = " or ".join(map(str, counts))
            raise self.passage.error(f"{name} takes {takes} argument(s), not {len(arguments)}.", name)
        return function(*map(self.build, arguments))

    def unknown_function(self, name: Token) -> Value:
        raise self.passage.error(f"'{name}' is not a known function.{suggestion(name, FUNCTIONS)}", name)

    def expectation(self, name: Token, horizon: Node, argument: Node) -> Value:
        raise self.passage.error(f"an operator such as * is missing after '{name}(...)'.", name)

    def build(self, node: Node) -> Value:
        self.spend(1, 0)
        if isinstance(node, Token):
            return float(re.sub("[dD]", "e", node)) if node.type.endswith("NUMBER") else self.name(node)
        self.depth += 1
        try:
            return self._combine(node.data, node.children)
        finally:
            self.depth -= 1

    def spend(self, operations: int, depth: int) -> None:
        """Count work against the limits."""
        self.operations += operations
        self.deepest = max(self.deepest, self.depth + depth)
        if self.deepest > 2 * limits.NESTING:  # a bracket holds a sum of products
            raise self.passage.error(f"this nests deeper than the limit of {limits.NESTING}.")
        if self.operations > limits.OPERATIONS:
            raise self.passage.error(
                f"written out in full, this passes the limit of {limits.OPERATIONS:,} operations."
            )

    def _combine(self, kind: str, parts: list[Node]) -> Value:
        if kind == "call":
            return self.call(parts[0], parts[1:])
        if kind == "expectation":
            return self.expectation(*parts)
        if kind == "signed":
            return _signed(parts[0], self.build(parts[1]))
        if kind in ("power", "comparison"):  # chains of these nest to the left
            self.spend(0, len(parts) // 2)
        result = self.build(parts[0])
        rest = []
        for sign, operand in zip(parts[1::2], parts[2::2], strict=True):
            if kind == "sum":
                rest.append(_signed(sign, self.build(operand)))
            else:
                result = OPERATORS[sign](result, self.build(operand))
        return arithmetic.with_log_ratio(arithmetic.add(result, *rest)) if rest else result


def _signed(sign: str, value: Value) -> Value:
    return arithmetic.negate(value) if sign == "-" else value


class Local(NamedTuple):
    """What a name stands for that the model does not keep, and what it costs to write it out."""

    value: Value
    operations: int = 1
    depth: int = 1


class SymbolicBuilder(Builder):
    """Names stand for symbols. The `dated` ones take leads and lags; the `fixed` ones do not change."""

    def __init__(
        self,
        passage: Passage,
        dated: Collection[str],
        fixed: Collection[str],
        local: Mapping[str, Local] | None = None,
        spent: int = 0,
    ) -> None:
        super().__init__(passage)
        self.dated = dated
        self.fixed = fixed
        self.local = local or {}
        self.operations = spent

    def as_local(self, node: Node) -> Local:
        before = self.operations
        return Local(self.build(node), self.operations - before, self.deepest)

    def expression(self, node: Node) -> Expression:
        value = self.build(node)
        if isinstance(value, float) and not math.isfinite(value):
            raise self.passage.error("this holds a number that is not finite, such as 1/0 or log(-1).")
        return arithmetic.lifted(value)

    def knows(self, name: str) -> bool:
        return name in self.dated or name in self.fixed or name in self.local

    def name(self, name: Token) -> Value:
        if local := self.local.get(name):
            self.spend(local.operations, local.depth)
            return local.value
        if not self.knows(name):
            raise self.undeclared(name)
        return symbol(str(name))

    def undeclared(self, name: Token) -> ModelError:
        hint = suggestion(name, [*self.dated, *self.fixed, *self.local])
        return self.passage.error(f"'{name}' is not a declared variable, shock or parameter.{hint}", name)

    def unknown_function(self, name: Token) -> Value:
        hint = suggestion(name, [*self.dated, *self.fixed, *FUNCTIONS])
        raise self.passage.error(f"'{name}' is neither a declared name nor a known function.{hint}", name)

    def call(self, name: Token, arguments: list[Node]) -> Value:
        if self.knows(name):
            return self.shifted(self.name(name), self.periods(name, arguments))
        if name.lower() == "steady_state" and len(arguments) == 1:
            return self.shifted(self.build(arguments[0]), None)
        if name.lower() == "diff" and len(arguments) == 1:
            value = self.repeated(arguments[0], 2)
            return arithmetic.add(value, arithmetic.negate(self.shifted(value, -1)))
        return super().call(name, arguments)

    def repeated(self, node: Node, times: int) -> Value:
        """The value of a part that will be written out several times."""
        local = self.as_local(node)
        self.spend(local.operations * (times - 1), 0)
        return local.value

    def shifted(self, value: Value, by: int | None) -> Value:
        return shifted(value, by, self.dated)

    def periods(self, name: Token, arguments: list[Node]) -> int:
        """The lead or lag written after a name."""
        shift = self.build(arguments[0]) if len(arguments) == 1 else None
        if not isinstance(shift, float) or not shift.is_integer():
            raise self.passage.error(
                f"a lead or lag is a whole number, as in {name}(-1). For a product, write {name}*(...).", name
            )
        if abs(shift) > limits.SHIFT:
            raise self.passage.error(f"this lead or lag is beyond the limit of {limits.SHIFT} periods.", name)
        return int(shift)
