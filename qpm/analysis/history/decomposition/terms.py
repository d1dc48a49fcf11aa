"""Linear formulas in the variables, and a variable's equation, as sums of dated terms."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import NamedTuple

import symengine

from qpm.analysis.history.decomposition.groups import variable_index
from qpm.errors import InputError, suggestion
from qpm.language.completeness import listed
from qpm.language.model import Model
from qpm.language.symbols import Term, symbol, term, terms
from qpm.language.syntax.expressions import parse_expression
from qpm.solver.linearization.linear_form import linearize

CONSTANT = "constant"


class LinearForm(NamedTuple):
    """The sum of `constant` and of each term times its weight."""

    weights: dict[Term, float]
    constant: float = 0.0


def term_name(found: Term) -> str:
    """As in "pi(+1)"."""
    return str(symbol(*found))


def linear_formula(text: str, model: Model, *, check_values: bool = True) -> LinearForm:
    """A variable, or a formula such as "i - pi(+1)" whose coefficients are numbers and parameters.

    Without `check_values` only its form counts, since its parameters may be yet to be estimated.
    """
    if not isinstance(text, str) or text.isidentifier() or text in model.variables:
        return LinearForm({Term(model.variables[variable_index(model, text)], 0): 1.0})
    expression = parse_expression(_round_brackets(text), model)
    named = [found for found in terms(expression) if found.name not in model.params]
    if others := [found for found in named if found.name in model.shocks or found.shift is None]:
        raise InputError(
            f"The formula '{text}' may hold variables, parameters and numbers, but not {term_name(others[0])}."
        )
    if not named:
        raise InputError(f"The formula '{text}' holds no variable of {model.name}.")
    used = [found.name for found in terms(expression) if found.name in model.params]
    values = {name: model.params[name] if check_values else 0.5 for name in used}
    expression = expression.xreplace({symbol(name): symengine.Float(value) for name, value in values.items()})
    slopes = {found: expression.diff(symbol(*found)).expand() for found in named}
    has_branches = bool(expression.atoms(symengine.Piecewise))
    if curved := [term_name(found) for found, slope in slopes.items() if has_branches or slope.free_symbols]:
        raise InputError(f"The formula '{text}' is not linear in {listed(curved)}, so no parts add up to it.")
    constant = expression.xreplace({symbol(*found): 0 for found in named})
    try:
        form = LinearForm({found: float(slope) for found, slope in slopes.items()}, float(constant))
    except (TypeError, RuntimeError):  # symengine's words for an infinite or complex number
        form = LinearForm({}, math.nan)
    if not all(map(math.isfinite, [*form.weights.values(), form.constant])):
        raise InputError(f"A coefficient of the formula '{text}' is not a finite number.")
    return form


def find_equation(model: Model, variable: str, equation: str | int | None = None) -> int:
    """The row of the equation that is named or numbered from 1, or else of the variable's own."""
    if isinstance(variable, str) and not variable.isidentifier() and variable not in model.variables:
        raise InputError(f"Only a variable has an equation, and '{variable}' is a formula.")
    variable_index(model, variable)
    own = symbol(variable)
    holding = [row for row, each in enumerate(model.equations) if own in each.residual.free_symbols]
    if equation is not None:
        row = _named_equation(model, equation)
        if row not in holding:
            raise InputError(
                f"Equation {model.equations[row].label} does not determine '{variable}': its present value is "
                f"not in it.{_choices(model, holding)}"
            )
        return row
    alone = [row for row in holding if model.equations[row].left == own]
    on_the_left = [row for row in holding if model.equations[row].left.free_symbols & {own}]
    leading = [row for row in on_the_left if _left_names(model, row) == {variable}]
    rows = alone or leading or on_the_left or holding
    # Of several, the behavioural equation is the one with a shock.
    shocked = [
        row for row in rows if any(t.name in model.shocks for t in terms(model.equations[row].residual))
    ]
    if len(rows) == 1 or (len(shocked) == 1 and (alone or leading)):
        return (shocked or rows)[0]
    raise InputError(f"No one equation of {model.name} determines '{variable}'.{_choices(model, holding)}")


def _left_names(model: Model, row: int) -> set[str]:
    return {found.name for found in terms(model.equations[row].left)} & set(model.variables)


def _named_equation(model: Model, equation: str | int) -> int:
    if isinstance(equation, Integral) and not isinstance(equation, bool):
        if not 1 <= int(equation) <= len(model.equations):
            raise InputError(f"{model.name} has equations 1 to {len(model.equations)}, and no {equation}.")
        return int(equation) - 1
    names = [each.tags.get("name", "") for each in model.equations]
    if not equation or names.count(str(equation)) != 1:
        hint = suggestion(str(equation), filter(None, names)) if equation not in names else ""
        raise InputError(
            f"{model.name} has no one equation called '{equation}'.{hint} Its number will do too."
        )
    return names.index(str(equation))


def _choices(model: Model, rows: Sequence[int]) -> str:
    lines = "".join(f"\n  {row + 1}: {model.equations[row].label}" for row in rows[:8])
    return f" Give `equation`, by its name or number:{lines}" if rows else ""


def solved_for(model: Model, variable: str, row: int) -> LinearForm:
    """An equation, to first order, with the variable alone on the left: the terms on the right."""
    system, coefficients = linearize(model), {}
    for step, block in ((1, system.lead), (0, system.current), (-1, system.lag)):
        for name, coefficient in zip(system.variables, block[row], strict=True):
            if coefficient:
                stem, shift = term(symbol(name))
                coefficients[Term(stem, (shift or 0) + step)] = coefficient
    for name, coefficient in zip(model.shocks, system.shock[row], strict=True):
        coefficients[Term(name, 0)] = coefficient
    own = coefficients.get(Term(variable, 0), 0.0)
    if not own:
        raise InputError(
            f"Equation {model.equations[row].label} does not determine '{variable}': at these parameters its "
            "coefficient there is zero."
        )
    weights = {found: -coefficients.get(found, 0.0) / own for found in equation_terms(model, variable, row)}
    return LinearForm(weights, -system.constant[row] / own)


def equation_terms(model: Model, variable: str, row: int) -> list[Term]:
    """The other terms of an equation: the variable's leads and lags, other variables, then shocks."""
    order = list(dict.fromkeys([variable, *model.variables, *model.shocks]))
    written = [t for t in terms(model.equations[row].residual) if t.name in order and t.shift is not None]
    written.remove(Term(variable, 0))
    return sorted(written, key=lambda found: (order.index(found.name), -(found.shift or 0)))


def term_groups(groups: Mapping[str, list[str]], names: Sequence[str]) -> dict[str, list[str]]:
    """Groups of an equation's terms, spelt as `names` are. A bare name takes its dates that are left."""
    spelt = {label: [_spelt(member) for member in members] for label, members in groups.items()}
    dated = {member for members in spelt.values() for member in members if "(" in member}

    def meant(member: str) -> list[str]:
        if member.endswith("(+0)"):
            return [member.removesuffix("(+0)")]
        same = [name for name in names if name.partition("(")[0] == member]
        return [name for name in same if name not in dated and f"{name}(+0)" not in dated] or [member]

    found = {
        label: [name for member in members for name in meant(member)] for label, members in spelt.items()
    }
    for label, members in found.items():
        if unknown := [name for name in members if name not in names]:
            raise InputError(
                f"Group '{label}' names '{unknown[0]}', which is no term of the equation. "
                f"Its terms are {listed(list(names), 30)}."
            )
    return found


def _spelt(member: str) -> str:
    text = _round_brackets(str(member)).replace(" ", "")
    return re.sub(r"\(([+-]?\d+)\)$", lambda shift: f"({int(shift[1]):+d})", text)


def _round_brackets(text: str) -> str:
    """IRIS writes pi{+1}."""
    return text.replace("{", "(").replace("}", ")")
