"""Working out macro expressions, within a budget of steps."""

import re
from collections import ChainMap
from collections.abc import Callable, Iterator, MutableMapping
from functools import cache, lru_cache
from pathlib import Path

from lark import Lark, Token, UnexpectedInput

from qpm.errors import suggestion
from qpm.language import limits
from qpm.language.macro import values
from qpm.language.macro.values import MacroError, MacroValue, truth
from qpm.language.syntax.parsing import Node

CONSTANTS = {"true": True, "false": False, "inf": float("inf"), "nan": float("nan")}


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", start=["expression", "define", "loop"])


@lru_cache(maxsize=4096)
def parse_macro(text: str, rule: str) -> Node:
    if len(text) > limits.STATEMENT_CHARACTERS:
        raise MacroError(f"this is longer than the limit of {limits.STATEMENT_CHARACTERS:,} characters.")
    try:
        return _parser().parse(text, start=rule)
    except UnexpectedInput as failure:
        if getattr(getattr(failure, "token", None), "type", "") == "$END":
            raise MacroError("this macro expression is incomplete.") from None
        found = text[failure.pos_in_stream or 0]
        hints = {";": " A directive takes no semicolon.", "'": " Strings take double quotes.",
                 "=": " To compare, write ==."}  # fmt: skip
        raise MacroError(f"unexpected '{found}' in a macro expression.{hints.get(found, '')}") from None


class Environment:
    """The macro variables and functions in force."""

    def __init__(self) -> None:
        self.globals: dict[str, MacroValue] = {}
        self.variables: MutableMapping[str, MacroValue] = self.globals
        self.functions: dict[str, tuple[list[str], Node]] = {}
        self.steps = 0
        self.depth = 0

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > limits.MACRO_STEPS:
            raise MacroError(f"the macros take more than the limit of {limits.MACRO_STEPS:,} steps.")

    def defines(self, name: str) -> bool:
        return name in self.variables or name in self.functions

    def value(self, node: Node) -> MacroValue:
        self.depth += 1
        try:
            if self.depth > 2 * limits.MACRO_NESTING:
                raise MacroError("this macro expression nests too deeply. Does a function call itself?")
            result = self._leaf(node) if isinstance(node, Token) else self._branch(node)
        except (TypeError, ValueError, ArithmeticError) as failure:
            cause = "the types of its parts do not fit" if isinstance(failure, TypeError) else failure
            raise MacroError(f"this macro expression has no value: {cause}.") from None
        finally:
            self.depth -= 1
        size = values.size(result)
        values.check_length(size)
        self.spend(1 + size // 4)
        return float(result) if type(result) is int else result

    def passes(self, loop: Node) -> Iterator[MacroValue]:
        """Bind the loop's variables to each of its items in turn."""
        return self._passes(*loop.children)

    def _passes(self, target: Node, source: Node, condition: Node) -> Iterator[MacroValue]:
        items = self.value(source)
        if not isinstance(items, list):
            raise MacroError('a loop runs over an array, such as 1:3 or ["a", "b"].')
        several = getattr(target, "data", "") == "tuple"
        names = [target.children[0], *target.children[1].children] if several else [target]
        if any(getattr(name, "type", "") != "NAME" for name in names):
            raise MacroError("a loop's variable must be a name, or names in brackets.")
        for item in items:
            if several and not (isinstance(item, tuple) and len(item) == len(names)):
                raise MacroError(f"{values.written(item)[:40]} is not a tuple of {len(names)} values.")
            self.spend(1)
            self.variables.update(zip(map(str, names), item if several else [item], strict=True))
            if condition is None or truth(self.value(condition)):
                yield item

    def _leaf(self, token: Token) -> MacroValue:
        if token.type == "NUMBER":
            return float(re.sub("[dD]", "e", token))
        if token.type == "STRING":
            return str(token[1:-1])
        if token in self.variables:
            return self.variables[token]
        if token.lower() in CONSTANTS:
            return CONSTANTS[token.lower()]
        hint = suggestion(token, self.variables) or " Set it with @#define, or with defines=."
        raise MacroError(f"the macro variable '{token}' is not defined.{hint}")

    def _branch(self, node: Node) -> MacroValue:
        value = self.value
        match node.data, node.children:
            case "either", [left, right]:
                return truth(value(left)) or truth(value(right))
            case "both", [left, right]:
                return truth(value(left)) and truth(value(right))
            case "binary", [left, sign, right]:
                return values.OPERATORS[sign](value(left), value(right))
            case "membership", [item, collection]:
                return value(item) in value(collection)
            case "span", [start, stop, None]:
                return values.span(value(start), 1.0, value(stop))
            case "span", [start, step, stop]:
                return values.span(value(start), value(step), value(stop))
            case "unary", ["!", operand]:
                return not truth(value(operand))
            case "unary", [sign, operand]:
                return -value(operand) if sign == "-" else +value(operand)
            case "cast", [kind, operand]:
                return values.CASTS[kind.strip("() \t")](value(operand))
            case "index", [sequence, positions]:
                return values.element(value(sequence), value(positions))
            case "call", [name, arguments]:
                return self._call(name, arguments)
            case "tuple", [first, rest]:
                return (value(first), *value(rest))
            case "array", [items]:
                # Files for Dynare 4 write a range as [1:3].
                one_span = [getattr(item, "data", "") for item in items.children] == ["span"]
                return value(items.children[0] if one_span else items)
            case "comprehension", [result, loop]:
                return [value(result) for _ in self.passes(loop)]
            case "selection", [membership, condition] if getattr(membership, "data", "") == "membership":
                return list(self._passes(membership.children[0], membership.children[1], condition))
            case "items", items:
                return [value(item) for item in items]
        raise MacroError("a selection reads [x in array when condition].")

    def _call(self, name: str, arguments: Node) -> MacroValue:
        if name == "defined" and len(arguments.children) == 1:
            return self.defines(str(arguments.children[0]))
        given = self.value(arguments)
        if name in self.functions:
            return self._apply(name, given)
        function: Callable[..., MacroValue] | None = values.FUNCTIONS.get(name.lower())
        if function is None:
            hint = suggestion(name, [*values.FUNCTIONS, *self.functions])
            raise MacroError(f"'{name}' is not a macro function.{hint}")
        return function(*given)

    def _apply(self, name: str, given: list[MacroValue]) -> MacroValue:
        names, body = self.functions[name]
        if len(names) != len(given):
            raise MacroError(f"{name} takes {len(names)} argument(s), not {len(given)}.")
        outer = self.variables
        self.variables = ChainMap(dict(zip(names, given, strict=True)), self.globals)
        try:
            return self.value(body)
        finally:
            self.variables = outer
