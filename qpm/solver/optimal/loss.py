"""A quadratic loss, from its text to matrices."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from qpm.errors import InputError, ModelError
from qpm.language.model import Model
from qpm.language.symbols import Expression, Term, symbol, term, terms
from qpm.language.syntax.arithmetic import evaluated
from qpm.language.syntax.expressions import parse_expression
from qpm.solver.equilibrium import equilibrium
from qpm.solver.linearization.derivatives import differentiate
from qpm.solver.linearization.steady_state import linearization_point, with_derived_params


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The loss of one period, [v; 1]' matrix [v; 1], where v holds the `terms`. A lead is its forecast."""

    terms: tuple[Term, ...]
    matrix: np.ndarray  # (terms + 1, terms + 1), symmetric

    @property
    def curvature(self) -> tuple[bool, bool]:
        """Whether the loss bends up in some direction, and whether it bends down in some."""
        roots = np.linalg.eigvalsh(self.matrix[:-1, :-1])
        small = 1e-12 * np.abs(roots).max(initial=0.0)
        return bool((roots > small).any()), bool((roots < -small).any())

    @property
    def minimised(self) -> Quadratic:
        """The loss, if a file gave welfare in its place."""
        return self if self.curvature[0] else replace(self, matrix=-self.matrix)


def with_weights(model: Model, weights: Mapping[str, float] | None) -> Model:
    """The model with `weights` among its parameters, so that a loss or a rule may name them."""
    added = {}
    for name, value in (weights or {}).items():
        if name in model.variables or name in model.shocks:
            raise InputError(
                f"'{name}' is a variable or shock of {model.name}. Give the weight another name."
            )
        if not isinstance(value, int | float | np.number) or not math.isfinite(value):
            raise InputError(f"'{name}' must be a number, not {value!r}.")
        added[name] = float(value)
    return replace(model, params={**model.params, **added}) if added else model


def read_loss(text: str, model: Model) -> Expression:
    """Parse a loss, which must be quadratic in the model's variables."""
    if not isinstance(text, str):
        raise InputError(f"A loss is a text such as 'pi^2 + 0.5*y^2', not {text!r}.")
    loss = parse_expression(text, model)
    for name, _ in terms(loss):
        if name in model.shocks:
            raise ModelError(f"The loss holds the shock '{name}'. Set a variable equal to it, and use that.")
    if not is_quadratic(loss, model):
        raise ModelError(f"The loss '{text}' is not quadratic in the variables of {model.name}.")
    return loss


def is_quadratic(loss: Expression, model: Model) -> bool:
    return _derivatives(loss, model.variables) is not None


def quadratic(loss: Expression, model: Model) -> Quadratic:
    """The loss in numbers, in terms of the solution of `model`."""
    found = _derivatives(loss, model.variables)
    if found is None:
        raise ModelError(f"The loss of {model.name} is not quadratic in its variables.")
    used, entries = found
    values = dict(with_derived_params(model).params)
    if model.log_responses or any(shift is None for _, shift in terms(loss)):
        values |= _steady_state(model)
    matrix = np.zeros((len(used) + 1, len(used) + 1))
    for (row, column), entry in entries.items():
        matrix[row, column] = matrix[column, row] = evaluate(entry, values, "The loss")
    if model.log_responses:  # to first order, x = x(ss) (1 + log x - log x(ss))
        levels = np.array([values[name] for name, _ in used])
        change = np.diag([*levels, 1.0])
        change[:-1, -1] = levels * (1 - np.log(levels))
        matrix = change.T @ matrix @ change
    return Quadratic(used, matrix)


def evaluate(expression: Expression, values: Mapping[str, float], what: str) -> float:
    """The value of an expression in parameters and steady states."""
    number = evaluated(expression, values)
    if not math.isfinite(number):
        unset = [
            str(symbol(*found)) for found in terms(expression) if math.isnan(values.get(found.name, math.nan))
        ]
        cause = f"uses {unset[0]}, which has no value" if unset else f"is not a finite number: {expression}"
        raise ModelError(f"{what} {cause}.")
    return number


def _steady_state(model: Model) -> dict[str, float]:
    derivatives = differentiate(model)
    if derivatives.linear and len(model.equations) == len(model.variables):
        return equilibrium(model).steady_state.to_dict()
    return dict(zip(model.variables, linearization_point(model)[derivatives.levels], strict=True))


@lru_cache(maxsize=32)
def _derivatives(
    loss: Expression, variables: tuple[str, ...]
) -> tuple[tuple[Term, ...], dict[tuple[int, int], Expression]] | None:
    used = tuple(found for found in terms(loss) if found.name in variables and found.shift is not None)
    symbols = [symbol(*found) for found in used]
    origin = dict.fromkeys(symbols, 0)
    entries = {}
    for row, first in enumerate(symbols):
        slope = loss.diff(first) / 2
        for column in range(row + 1):
            entry = slope.diff(symbols[column])
            if any(term(found) in used for found in entry.free_symbols):
                return None
            if entry != 0:
                entries[row, column] = entry
        entries[row, len(used)] = slope.subs(origin)
    entries[len(used), len(used)] = loss.subs(origin)
    return used, entries
