"""Expressions evaluated on data, with realised values in place of expectations."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
import symengine

from qpm.errors import DataError, ModelError, suggestion
from qpm.language.model import Model
from qpm.language.symbols import Expression, Term, symbol, terms

Evaluation = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def dated_terms(expression: Expression, model: Model) -> list[Term]:
    """The series that an expression mentions, each with its lead or lag."""
    return [
        found for found in terms(expression) if found.name not in model.params and found.shift is not None
    ]


def series_matrix(wanted: Sequence[Term], data: pd.DataFrame) -> np.ndarray:
    """(T, len(wanted)): each series at its lead or lag, NaN beyond the ends of the data."""
    for name, _ in wanted:
        if name not in data:
            raise DataError(f"The data have no column '{name}'.{suggestion(name, map(str, data.columns))}")
    columns = [data[name].shift(-(shift or 0)).to_numpy(dtype=float) for name, shift in wanted]
    return np.array(columns).reshape(len(wanted), len(data)).T


def realised(expression: Expression, model: Model, data: pd.DataFrame) -> pd.Series:
    """The expression in each period, at the model's parameters."""
    values, _ = evaluation(expression, model, data, ())(np.empty(0))
    complete = np.isfinite(series_matrix(dated_terms(expression, model), data)).all(axis=1)
    if (undefined := complete & ~np.isfinite(values)).any():
        raise DataError(f"{expression} has no finite value in {data.index[undefined][0]}.")
    return pd.Series(np.where(complete, values, np.nan), data.index)


def constant(expression: Expression, model: Model) -> float:
    """An expression in parameters and steady-state values, as a number."""
    return float(evaluation(expression, model, pd.DataFrame(index=[0]), ())(np.empty(0))[0][0])


def evaluation(expression: Expression, model: Model, data: pd.DataFrame, free: Sequence[str]) -> Evaluation:
    """A function from the `free` parameters (k,) to the expression (T,) and its derivatives (T, k)."""
    expression = symengine.S.Zero + expression
    dated, held = dated_terms(expression, model), _held(expression, model, free)
    arguments = [*map(symbol, free), *(symbol(*found) for found in (*held, *dated)), symbol("(unused)")]
    given = np.column_stack([np.tile([*held.values()], (len(data), 1)), series_matrix(dated, data)])
    slopes = [expression.diff(symbol(name)) for name in free]
    smooth = not any(slope.atoms(symengine.Derivative) for slope in slopes)
    function = symengine.Lambdify(arguments, [expression, *slopes * smooth], backend="lambda", cse=True)

    def outputs(point: np.ndarray) -> np.ndarray:
        inputs = np.column_stack([np.tile(point, (len(data), 1)), given, np.zeros(len(data))])
        return np.asarray(function(np.ascontiguousarray(inputs))).reshape(len(data), -1)

    def evaluate(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = outputs(point)
        if smooth:
            return found[:, 0], found[:, 1:]
        steps = np.diag(1e-6 * (1 + np.abs(point)))  # abs, max and min have no symbolic derivative
        changes = [(outputs(point + step) - outputs(point - step)) / (2 * step.sum()) for step in steps]
        return found[:, 0], np.hstack(changes)

    return evaluate


def _held(expression: Expression, model: Model, free: Sequence[str]) -> Mapping[Term, float]:
    """The numbers that stand for the other parameters and for steady-state values."""
    held = {}
    for found in terms(expression):
        if found.name in model.params and found.name not in free:
            held[found] = model.params[found.name]
        elif found.shift is None:
            held[found] = steady_state(model).get(found.name, 0.0)
    for found, value in held.items():
        if np.isnan(value):
            raise ModelError(f"{symbol(*found)} has no value in {model.name}.")
    return held


def steady_state(model: Model) -> pd.Series:
    """Each variable's steady state, NaN where it drifts."""
    from qpm.solver.solve import solve

    return solve(model).steady_state
