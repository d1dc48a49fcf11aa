"""Whether a model has the values and the equations that solving it needs."""

import math
from collections import defaultdict
from collections.abc import Iterable

from qpm.errors import ModelError
from qpm.language.keys import listed as listed
from qpm.language.model import Model
from qpm.language.symbols import Expression, term


def mentioned(expressions: Iterable[Expression]) -> set[str]:
    """The names in these expressions, whatever their leads and lags."""
    return {term(found).name for expression in expressions for found in expression.free_symbols}


def in_equations(model: Model) -> set[str]:
    return mentioned(side for equation in model.equations for side in (equation.left, equation.right))


def needed_parameters(model: Model) -> list[str]:
    """The parameters that the solution reads, less those that `steady_state_model` works out."""
    needed: set[str] = set()
    assigned: set[str] = set()
    for name, expression in model.steady_state_model:
        needed |= mentioned([expression]) - assigned
        assigned.add(name)
    others = [equation.steady for equation in model.equations if equation.steady is not None]
    if model.planner:
        others += [model.planner.objective, model.planner.discount]
    others += model.observation_trends.values()
    needed |= (in_equations(model) | mentioned(others)) - assigned
    return [name for name in model.parameters if name in needed and name not in model.steady.freed]


def missing_parameters(model: Model) -> list[str]:
    if all(map(math.isfinite, model.params.values())):
        return []
    return [name for name in needed_parameters(model) if not math.isfinite(model.params[name])]


def missing_values_message(model: Model) -> str:
    """Which needed parameters have no value and why; empty if all have one."""
    by_cause = defaultdict(list)
    for name in missing_parameters(model):
        where = model.declarations.get(name)
        never = f"declared at {where} but never assigned" if where else "never assigned"
        by_cause[model.unknown_because.get(name, never)].append(name)
    if not by_cause:
        return ""
    lines = [f"  {listed(names, 200)}: {cause}" for cause, names in list(by_cause.items())[:5]]
    if rest := [name for names in list(by_cause.values())[5:] for name in names]:
        lines.append(f"  and also {listed(rest, 200)}")
    remedy = "Assign them in the file, or give them with params= or --params FILE."
    if model.language == "iris":
        remedy = "Give the script or table that assigns them, with params= or --params FILE."
    return "\n".join([f"{model.name} needs values for these parameters:", *lines, remedy])


def require_values(model: Model) -> None:
    if message := missing_values_message(model):
        raise ModelError(message)
