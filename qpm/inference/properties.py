"""Properties of a solved model, written as expressions: `peak(pi4, e_policy)`, `sd(y_gap)/sd(pi)`."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from lark import Token

from kalman.propagation import decay
from qpm.errors import suggestion
from qpm.language.syntax.arithmetic import FUNCTIONS, Value
from qpm.language.syntax.expressions import Builder
from qpm.language.syntax.parsing import Node, parse
from qpm.language.syntax.text import Passage
from qpm.solver.moments import Moments, autocovariances, moments, variance_decomposition
from qpm.solver.solution import Solution

USUAL_PERIODS = 40
LONGEST = 1000


def property_value(text: str, solution: Solution) -> float:
    """The expression, in the functions of `PROPERTIES` and the model's parameters, at a solution."""
    passage, tree = parsed(text)
    return float(_Evaluator(passage, solution).build(tree))


@lru_cache(maxsize=256)
def parsed(text: str) -> tuple[Passage, Node]:
    passage = Passage.of(text, "In the property")
    return passage, parse(passage, "expression")


def _path(solution: Solution, variable: int, shock: int, periods: int) -> np.ndarray:
    states = decay(solution.transition, solution.impact[:, shock], max(periods, 1))
    return np.array([state[variable] for state in states])


def _peak(solution: Solution, variable: int, shock: int, periods: int = USUAL_PERIODS) -> float:
    path = _path(solution, variable, shock, periods)
    return path[np.abs(path).argmax()]


def _peak_time(solution: Solution, variable: int, shock: int, periods: int = USUAL_PERIODS) -> float:
    return float(np.abs(_path(solution, variable, shock, periods)).argmax())


def _variance_share(solution: Solution, variable: int, shock: int, periods: int = 0) -> float:
    return variance_decomposition(solution, horizon=periods or math.inf).values[shock, 0, variable]


@lru_cache(maxsize=4)  # a model's restrictions ask about one solution many times
def _moments(solution: Solution) -> Moments:
    return moments(solution, lags=0)


def _correlation(solution: Solution, variable: int, other: int, lag: int = 0) -> float:
    """Of one variable with the other, `lag` periods earlier."""
    found = _moments(solution)
    at_once = found.correlation.iloc[variable, other]
    if lag == 0 or math.isnan(at_once):
        return float(at_once)
    return float(
        autocovariances(solution, lag)[lag, variable, other]
        / (found.sd.iloc[variable] * found.sd.iloc[other])
    )


# Each property: its arguments, of which those in brackets may be left out, and how it is computed.
PROPERTIES: dict[str, tuple[str, Callable[..., float]]] = {
    "response": ("variable, shock, periods", lambda it, name, shock, at: _path(it, name, shock, at + 1)[at]),
    "peak": ("variable, shock, [periods]", _peak),
    "peak_time": ("variable, shock, [periods]", _peak_time),
    "cumulative": ("variable, shock, periods", lambda it, *which: _path(it, *which)[: which[2]].sum()),
    "variance_share": ("variable, shock, [periods]", _variance_share),
    "sd": ("variable", lambda it, name: _moments(it).sd.iloc[name]),
    "correlation": ("variable, variable, [periods]", _correlation),
    "autocorrelation": (
        "variable, [periods]",
        lambda it, name, lag=1: _correlation(it, name, name, lag) if lag else 1.0,
    ),
    "stderr": ("shock", lambda it, shock: it.stderr[shock]),
    "steady_state": ("variable", lambda it, name: it.steady_state.iloc[name]),
}


class _Evaluator(Builder):
    def __init__(self, passage: Passage, solution: Solution) -> None:
        super().__init__(passage)
        self.solution, self.model = solution, solution.model

    def name(self, name: Token) -> Value:
        if name not in self.model.params:
            hint = suggestion(name, self.model.params)
            if name in (*self.model.variables, *self.model.shocks):
                hint = " Variables and shocks go inside a property, as in peak(variable, shock)."
            raise self.passage.error(f"'{name}' is not a parameter.{hint}", name)
        return float(self.model.params[name])

    def unknown_function(self, name: Token) -> Value:
        hint = suggestion(name, [*PROPERTIES, *FUNCTIONS]) or f" The properties: {', '.join(PROPERTIES)}."
        raise self.passage.error(f"'{name}' is not a known property.{hint}", name)

    def call(self, name: Token, arguments: list[Node]) -> Value:
        if name not in PROPERTIES:
            return super().call(name, arguments)
        usage, compute = PROPERTIES[name]
        kinds = usage.split(", ")
        if not len(kinds) - usage.count("[") <= len(arguments) <= len(kinds):
            raise self.passage.error(f"write this as {name}({usage}).", name)
        given = (self.argument(name, kind, node) for kind, node in zip(kinds, arguments, strict=False))
        return float(compute(self.solution, *given))

    def argument(self, function: Token, kind: str, node: Node) -> int:
        """A count of periods, or the place of a variable or a shock."""
        if "periods" in kind:
            count = self.build(node)
            if not (count.is_integer() and 0 <= count <= LONGEST):
                raise self.passage.error(f"periods are a whole number from 0 to {LONGEST}.", function)
            return int(count)
        known = self.model.variables if kind == "variable" else self.model.shocks
        if not isinstance(node, Token):
            raise self.passage.error(f"{function} takes the plain name of a {kind}.", function)
        if node not in known:
            raise self.passage.error(
                f"{self.model.name} has no {kind} '{node}'.{suggestion(node, known)}", node
            )
        return known.index(node)
