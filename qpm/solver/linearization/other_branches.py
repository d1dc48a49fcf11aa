"""The steady states of a model with max or min: there can be one on each branch."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, islice, product

import numpy as np
import symengine

from qpm.errors import ModelError
from qpm.language.completeness import mentioned
from qpm.language.model import Model
from qpm.language.symbols import Expression
from qpm.notices import without_notices
from qpm.solver.linearization.derivatives import ACCEPTED, differentiate, guesses
from qpm.solver.linearization.steady_state import SteadyPath, steady_path

_MOST_TRIED = 24


def steady_states(model: Model) -> Iterator[tuple[Model, SteadyPath]]:
    """Each steady state that holding kinks to a branch leads to, with the model whose guesses are that state."""
    if not differentiate(model).searches:
        return
    seen: list[SteadyPath] = []
    for choice in islice(_choices(model), _MOST_TRIED):
        try:
            with without_notices():
                found = steady_path(_held(model, choice))
        except ModelError:
            continue
        levels = {name: found.values[name] for name in model.variables}
        candidate = replace(
            model,
            params={**model.params, **{name: found.values[name] for name in model.steady.freed}},
            initial_values={**model.initial_values, **levels},
            initial_growth=found.growth,
        )
        if _holds(candidate) and all(differences(model, found, earlier) for earlier in seen):
            seen.append(found)
            yield candidate, found


def differences(model: Model, one: SteadyPath, other: SteadyPath) -> list[str]:
    """The variables that differ between two steady states, those in a kink first. Growing levels are arbitrary."""
    in_kinks, growing = mentioned(_kinks(model)), differentiate(model).growing
    names = [name for name in model.variables if name not in growing]
    apart = [name for name in names if not np.isclose(one.values[name], other.values[name], atol=1e-6)]
    return sorted(apart, key=lambda name: name not in in_kinks)


def _kinks(model: Model) -> list[Expression]:
    forms = [
        equation.residual if equation.steady is None else equation.steady for equation in model.equations
    ]
    found = {kink for form in forms for kink in form.atoms(symengine.Max, symengine.Min, symengine.Abs)}
    return sorted((kink for kink in found if mentioned([kink]) & set(model.variables)), key=str)


def _choices(model: Model) -> Iterator[dict[Expression, Expression]]:
    """A branch for one kink, then for each of two, and so on."""
    kinks = _kinks(model)
    for count in range(1, len(kinks) + 1):
        for chosen in combinations(kinks, count):
            branches = [(k.args[0], -k.args[0]) if isinstance(k, symengine.Abs) else k.args for k in chosen]
            yield from (dict(zip(chosen, taken, strict=True)) for taken in product(*branches))


def _held(model: Model, choice: dict[Expression, Expression]) -> Model:
    """The model whose steady state keeps to these branches."""
    equations = []
    for equation in model.equations:
        form = equation.residual if equation.steady is None else equation.steady
        held = form.xreplace(choice)
        equations.append(equation if held == form else replace(equation, steady=held))
    return replace(model, equations=tuple(equations))


def _holds(model: Model) -> bool:
    derivatives = differentiate(model)
    residuals = derivatives.static(derivatives.assigned(guesses(model, derivatives.inputs)))
    return bool(np.abs(residuals[: derivatives.static_count]).max() <= ACCEPTED)
