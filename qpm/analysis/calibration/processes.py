"""The variables of a model that follow laws of their own, such as its trends."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qpm.inference.equation.identities import unknown_terms
from qpm.inference.equation.realised import constant, dated_terms
from qpm.language.model import Equation, Model
from qpm.language.symbols import Expression, symbol, terms
from qpm.solver.linearization.linear_form import linearize


@dataclass(frozen=True)
class Process:
    """A variable that moves with its own lags, shocks and other processes, whatever the economy does."""

    name: str
    equation: Equation
    root: float  # the largest of its own lags
    persistence: float  # the same, or that of a process that drives it if larger


def exogenous_processes(model: Model) -> dict[str, Process]:
    """The processes of a model, each after those that drive it."""
    found: dict[str, Process] = {}
    while True:
        before = len(found)
        for equation in model.equations:
            own = unknown_terms(equation.residual, model, found)
            if len({name for name, _ in own}) == 1 and (slopes := slopes_of(equation, own[0].name, model)):
                name, latest = own[0].name, max(slopes)
                polynomial = [slopes.get(shift, 0.0) for shift in range(latest, min(slopes) - 1, -1)]
                if latest == 0 and (len(slopes) > 1 or equation.left == symbol(name)):
                    root = np.abs(np.roots(polynomial)).max(initial=0.0)
                    driven = [found[it].persistence for it in names_in(equation, found)]
                    found[name] = Process(name, equation, root, max([root, *driven]))
        if len(found) == before:
            return found


def slopes_of(equation: Equation, name: str, model: Model) -> dict[int, float]:
    """The coefficient of a series at each lead and lag of `left - right`; nothing if it is not linear."""
    slopes = {}
    for shift, slope in symbolic_slopes(equation.residual, name).items():
        if dated_terms(slope, model):
            return {}
        slopes[shift] = constant(slope, model)
    return slopes


def symbolic_slopes(expression: Expression, name: str) -> dict[int, Expression]:
    """The derivative with respect to a series at each of its leads and lags."""
    shifts = [shift for found, shift in terms(expression) if found == name and shift is not None]
    return {shift: expression.diff(symbol(name, shift)) for shift in shifts}


def names_in(equation: Equation, among: Iterable[str]) -> list[str]:
    """Those of the names `among` that an equation mentions, in their own order."""
    present = {name for name, _ in terms(equation.residual)}
    return [name for name in among if name in present]


def size_parameter(model: Model, equation: Equation, shock: str) -> str:
    """What sets a shock's size: `stderr e`, or the parameter `s` of a model that writes `s*e` and nowhere else `s`."""
    own, loading = f"stderr {shock}", equation.residual.diff(symbol(shock))
    if not model.params[own] > 0 or any(it.name == own for it in model.estimated):
        return own
    scales = [it for it in loading.free_symbols if it.name in model.params and (loading / it).is_Number]
    rest = (other.residual.xreplace({symbol(shock): 0}) for other in model.equations)
    return scales[0].name if scales and not any(scales[0] in it.free_symbols for it in rest) else own


def is_level(model: Model, parameter: str) -> bool:
    """Whether a parameter multiplies no series, as an intercept or a steady state does not."""
    slopes = (equation.residual.diff(symbol(parameter)).expand() for equation in model.equations)
    return not any(dated_terms(slope, model) for slope in slopes)


def driving(processes: Mapping[str, Process], names: Iterable[str]) -> set[str]:
    """These variables, and the processes that drive those among them."""
    found = set(names)
    for name, process in reversed(list(processes.items())):
        if name in found:
            found.update(names_in(process.equation, processes))
    return found


def resting_levels(model: Model) -> pd.Series:
    """Each variable's steady state, NaN if it grows or drifts. The model need not have a stable solution.

    The path x_t = level + growth t solves the equations without shocks.
    """
    system = linearize(model)
    static = system.lead + system.current + system.lag
    matrix = np.block([[static, system.lead - system.lag], [np.zeros_like(static), static]])
    inverse = np.linalg.pinv(matrix, rcond=1e-11)
    free = np.abs(np.eye(matrix.shape[1]) - inverse @ matrix).max(axis=1) > 1e-7
    levels = np.where(free, np.nan, -inverse[:, : len(static)] @ system.constant)
    return pd.Series(levels[: len(model.variables)], list(model.variables))
