"""The `model` block."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

from lark import Token

from qpm.errors import ModelError
from qpm.language.completeness import mentioned
from qpm.language.draft import PARAMETER, SHOCK, VARIABLE, Draft
from qpm.language.dynare.blocks.regimes import read_bound, with_regimes
from qpm.language.dynare.blocks.trends import Trends
from qpm.language.dynare.workspace import Workspace
from qpm.language.model import Bound, Equation, Source
from qpm.language.symbols import Expression, symbol, term
from qpm.language.syntax import arithmetic
from qpm.language.syntax.arithmetic import Value
from qpm.language.syntax.expressions import Local, SymbolicBuilder, shifted
from qpm.language.syntax.parsing import Node, parse, tags_of
from qpm.language.syntax.text import Passage, error_at

UNSUPPORTED_OPERATORS = re.compile(r"\b(pac_expectation|var_expectation|pac_target_nonstationary|adl)\s*\(")
TAG = r"""(?:\b(\w++)\s*+=\s*+)?['"]([^'"]*+)['"]"""
NEXT_BLOCK = re.compile(r"(shocks|initval|steady|check|steady_state_model|estimated_params)\s*$")


class Equations:
    """Reads equations into the draft."""

    def __init__(self, draft: Draft, workspace: Workspace) -> None:
        self.draft = draft
        self.workspace = workspace
        self.locals: dict[str, Local] = {}
        self.predetermined: set[str] = set()
        self.external_functions: set[str] = set()
        self.expectations: list[Equation] = []
        self.logarithms: dict[str, Source] = {}  # the variables whose LOG_ the file names
        self.trends = Trends(draft)

    def read(self, entries: Iterable[Passage]) -> None:
        for entry in list(map(self._declare_on_the_fly, entries)):
            operator = UNSUPPORTED_OPERATORS.search(entry.content)
            if operator and operator[1] not in self.draft.kinds:
                raise entry.error(f"the operator {operator[1]} is not supported.", operator.start())
            if NEXT_BLOCK.match(entry.content) and entry.content.strip() not in self.draft.kinds:
                raise entry.error("the model block needs its 'end;' before this.")
            bound = None
            if condition := re.search(r"⟂|_\|_", entry.content):
                bound = read_bound(entry.part(condition.end()), self.draft, self.expression)
                entry = entry.part(0, condition.start())
            tree = parse(entry, "model_entry")
            builder = _EquationBuilder(entry, self)
            if tree.data == "local":
                self._local(builder, *tree.children)
            else:
                self._equation(builder, bound, *tree.children)

    def _declare_on_the_fly(self, entry: Passage) -> Passage:
        """Declare the names marked `c|e`, `u|x` or `beta|p`, or tagged [endogenous='c']; blank the marks."""
        if "|" not in entry.content and "endogenous" not in entry.content:
            return entry
        for name in re.findall(r"[\[,]\s*endogenous\s*=\s*'(\w+)'", entry.content):
            self.draft.declare(name, VARIABLE, entry)
        for name, mark in re.findall(r"'[^']*'|\b(\w++)\|([exp])\b", entry.content):
            if name:
                self.draft.declare(name, {"e": VARIABLE, "x": SHOCK, "p": PARAMETER}[mark], entry)
        return replace(entry, content=re.sub(r"(?<=\w)\|[exp]\b", "  ", entry.content))

    def expression(self, passage: Passage) -> Expression:
        return _EquationBuilder(passage, self).expression(parse(passage, "expression"))

    def _local(self, builder: _EquationBuilder, name: Token, formula: Node) -> None:
        if name in self.draft.kinds or name in self.locals:
            kind = self.draft.kinds.get(name, "model-local variable")
            raise builder.passage.error(f"'{name}' is already a {kind}; choose another name.", name)
        self.locals[str(name)] = builder.as_local(formula)
        self.draft.operations += self.locals[name].operations // 10  # building it costs less than using it

    def _equation(
        self, builder: _EquationBuilder, bound: Bound | None, tags: Node, left: Node, right: Node
    ) -> None:
        sides = (
            builder.expression(left),
            arithmetic.lifted(0.0) if right is None else builder.expression(right),
        )
        self.draft.operations = builder.operations
        passage = builder.passage
        if tags.children:
            closing = re.match(r"""(\s*\[('[^']*'|"[^"]*"|[^]'"])*+\])+\s*""", passage.content)
            passage = passage.part(closing.end() if closing else 0)
        labels = tags_of(tags)
        if "mcp" in labels:
            condition = Passage.of(labels["mcp"], f"{passage.source}, in the tag mcp")
            bound = read_bound(condition, self.draft, self.expression)
        self.draft.equations.append(Equation(*sides, labels, passage.source, bound=bound))

    def expected(self, value: Value, horizon: int, passage: Passage) -> Value:
        """What was expected of the value `horizon` periods from now, by way of a new variable."""
        name = f"AUX_EXPECT_{len(self.expectations) + 1}"
        while name in self.draft.kinds:
            name += "_"
        self.draft.declare(name, VARIABLE, passage)
        ahead = arithmetic.lifted(shifted(value, -horizon, self.trends.dated))
        self.expectations.append(Equation(symbol(name), ahead, {}, passage.source))
        return symbol(name, horizon)

    def remove(self, selection: Passage, *, with_variables: bool) -> None:
        """Drop the equations whose tags `model_remove` or `model_replace` lists."""
        for choice in re.finditer(rf"\[(?:\s*{TAG}\s*,?)++\s*\]|{TAG}", selection.content):
            tags = {key or "name": value for key, value in re.findall(TAG, choice[0])}
            chosen = [one for one in self.draft.equations if tags.items() <= one.tags.items()]
            if not chosen:
                raise selection.error(f"no equation is tagged {choice[0]}.")
            self.draft.equations = [one for one in self.draft.equations if one not in chosen]
            for equation in chosen if with_variables else []:
                self._release(equation, selection)

    def _release(self, equation: Equation, passage: Passage) -> None:
        """The variable of a removed equation becomes a shock, or goes if nothing else holds it."""
        tagged = equation.tags.get("endogenous")
        names = ({tagged} if tagged else mentioned([equation.left])) & set(self.draft.names(VARIABLE))
        if len(names) != 1:
            raise passage.error(f"{equation.label} needs one variable on its left, or an 'endogenous' tag.")
        name = names.pop()
        if name in mentioned(other.residual for other in self.draft.equations):
            self.draft.kinds[name] = SHOCK
        else:
            del self.draft.kinds[name]
            self.draft.dated.remove(name)

    def check_names(self, passage: Passage) -> None:
        """After a change of declarations: parameters lose their dates, and no name may be left undeclared."""
        draft = self.draft
        gone = mentioned(one.residual for one in draft.equations) - draft.kinds.keys() - self.trends.dated
        if gone:
            raise passage.error(f"'{min(gone)}' is still in an equation.")

    def finish(self) -> None:
        draft = self.draft
        equations = [self._final(equation) for equation in draft.equations + self.expectations]
        static = [equation for equation in equations if "static" in equation.tags]
        dynamic = [equation for equation in equations if "dynamic" in equation.tags]
        if len(static) != len(dynamic):
            message = f"[static] and [dynamic] come in pairs, but there are {len(static)} and {len(dynamic)}."
            raise error_at((static + dynamic)[-1].source, message)
        paired = [
            replace(equation, steady=static.pop(0).residual) if "dynamic" in equation.tags else equation
            for equation in equations
            if "static" not in equation.tags
        ]
        draft.equations = with_regimes(paired, draft)
        bounded = [equation.source for equation in equations if equation.bound]
        if places := [constraint.source for constraint in draft.constraints] + bounded:
            draft.notices.append(
                f"{places[0]}: occasionally binding constraints hold in nonlinear paths only. The "
                "first-order solution, and so estimation, is that of the reference regime."
            )

    def _final(self, equation: Equation) -> Equation:
        left, right = (self._retimed(self.trends.removed(side)) for side in (equation.left, equation.right))
        return replace(equation, left=left, right=right)

    def _retimed(self, side: Expression) -> Expression:
        """Predetermined variables move a period back, and names that became parameters lose their dates."""
        side = arithmetic.lifted(shifted(side, -1, self.predetermined))
        stale = [found for found in side.free_symbols if term(found).name in self.draft.parameters]
        return side.xreplace({found: symbol(term(found).name) for found in stale if term(found).shift != 0})


class _EquationBuilder(SymbolicBuilder):
    def __init__(self, passage: Passage, equations: Equations) -> None:
        draft = equations.draft
        super().__init__(
            passage, equations.trends.dated, draft.parameters, equations.locals, draft.operations
        )
        self.equations = equations

    def undeclared(self, name: Token) -> ModelError:
        if where := self.equations.workspace.constant_sources.get(name):
            return self.passage.error(
                f"'{name}' is set at {where} but not declared, so it does not reach the model. "
                "Add it to 'parameters'.",
                name,
            )
        return super().undeclared(name)

    def unknown_function(self, name: Token) -> Value:
        if name in self.equations.external_functions:
            raise self.passage.error(
                f"'{name}' is an external_function, which needs MATLAB and is not supported. "
                "Write its formula into the model.",
                name,
            )
        return super().unknown_function(name)

    def expectation(self, name: Token, horizon: Node, argument: Node) -> Value:
        if name.lower() != "expectation":
            return super().expectation(name, horizon, argument)
        periods, value = self.periods(name, [horizon]), self.build(argument)
        return value if periods == 0 else self.equations.expected(value, periods, self.passage)
