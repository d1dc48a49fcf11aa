"""A model's equation as a regression on the data at hand."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimation.regression.fit import Residual
from qpm.errors import DataError, InputError, suggestion
from qpm.inference.equation import identities
from qpm.inference.equation.error_process import error_laws, has_shock, quasi_difference
from qpm.inference.equation.realised import dated_terms, evaluation, realised, series_matrix
from qpm.language.model import Equation, Model
from qpm.language.symbols import Expression, Term, terms
from qpm.language.syntax.expressions import parse_expression


class AbsentSeriesError(DataError):
    """An equation or an instrument needs a series that neither the data nor an identity gives."""


@dataclass(frozen=True, eq=False)
class Specification:
    """`left - right` is the error. Both sides hold only parameters and columns of `data`."""

    model: Model
    data: pd.DataFrame
    equation: Equation
    left: Expression
    right: Expression
    defined: Mapping[str, Expression]
    error_law: Equation | None = None  # of an autoregressive error, whose innovation is then the residual

    @classmethod
    def of(cls, model: Model, data: pd.DataFrame, equation: Equation) -> Specification:
        defined = identities.definitions(model, data.columns, besides=equation)
        left, right = (
            identities.without_shocks(identities.substituted(side, defined, model), model, data.columns)
            for side in (equation.left, equation.right)
        )
        law, unknown = None, identities.unknown_terms(left - right, model, data.columns)
        if len(unknown) == 1 and not has_shock(equation, model):
            law = error_laws(model).get(unknown[0].name)
            if law and (error := quasi_difference(left - right, unknown[0].name, law, model)) is not None:
                right = left - identities.without_shocks(error, model, data.columns)
        for side in (left - right, left):
            _require_data(side, model, data, f"The equation {equation.label}")
        return cls(model, data, equation, left, right, defined, law)

    @property
    def error(self) -> Expression:
        return self.left - self.right

    @property
    def series(self) -> list[Term]:
        return dated_terms(self.error, self.model)

    @property
    def parameters(self) -> list[str]:
        """In the order of their declaration."""
        present = {name for name, _ in terms(self.error)}
        return [name for name in self.model.params if name in present]

    @property
    def longest_lead(self) -> int:
        return max([0, *(shift or 0 for _, shift in self.series)])

    @property
    def nearest_valid_lag(self) -> int:
        """Differencing out an error of order p brings in forecasts made p periods ago, and their errors."""
        if self.error_law is None or not self.longest_lead:
            return 1
        return max(1, *(-(shift or 0) for _, shift in dated_terms(self.error_law.residual, self.model)))

    @property
    def complete(self) -> np.ndarray:
        """(T,): whether every term of the equation is there."""
        return np.isfinite(series_matrix(self.series, self.data)).all(axis=1)

    def residual(self, free: Sequence[str], added: pd.DataFrame) -> Residual:
        """The error as a function of the `free` parameters and the coefficients of `added` regressors."""
        evaluate, regressors = evaluation(self.error, self.model, self.data, free), added.to_numpy(float)

        def residual(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            errors, slopes = evaluate(coefficients[: len(free)])
            return errors - regressors @ coefficients[len(free) :], np.hstack([slopes, -regressors])

        return residual

    def instrument(self, text: str) -> pd.Series:
        """An expression in the model's variables and the data's columns, in each period."""
        others = [name for name in map(str, self.data.columns) if name not in self.model.params]
        expression = parse_expression(text, replace(self.model, variables=(*self.model.variables, *others)))
        dated = dated_terms(expression, self.model)
        if not dated:
            raise InputError(f"The instrument '{text}' names no series. A constant is always included.")
        expression = identities.substituted(expression, self.defined, self.model)
        _require_data(expression, self.model, self.data, f"The instrument '{text}'")
        if any((shift or 0) > 0 for _, shift in dated_terms(expression, self.model)):
            raise InputError(
                f"The instrument '{text}' holds a future value, which expectations cannot rest on. Write "
                "lags with a minus, as in x(-1..-4). If it is known in advance, give it a column of its own."
            )
        return realised(expression, self.model, self.data)


def _require_data(expression: Expression, model: Model, data: pd.DataFrame, subject: str) -> None:
    absent = list(dict.fromkeys(name for name, _ in dated_terms(expression, model) if name not in data))
    if absent:
        spare = [str(name) for name in data.columns if name not in model.variables]
        raise AbsentSeriesError(
            f"{subject} needs {', '.join(map(repr, absent))}, which the data lack and no identity of "
            f"{model.name} gives.{suggestion(absent[0], spare)}"
        )
