"""Deep parameters that follow from the estimates, with standard errors by the delta method."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from estimation.regression import Fit
from qpm.errors import InputError
from qpm.inference.equation.realised import dated_terms, evaluation
from qpm.inference.equation.result import coefficient_table
from qpm.language.model import Model
from qpm.language.symbols import Expression, symbol
from qpm.language.syntax.expressions import parse_expression


def derived_table(formulas: Mapping[str, str], model: Model, free: Sequence[str], fit: Fit) -> pd.DataFrame:
    """Each formula f at the estimates of `free`, with variance f' V f. A formula may use those before it."""
    count = len(free)
    earlier: dict[str, Expression] = {}
    values, gradients = np.empty(len(formulas)), np.empty((len(formulas), count))
    for row, (name, text) in enumerate(formulas.items()):
        if name in free:
            raise InputError(f"The derived parameter '{name}' has the name of an estimated one.")
        named = replace(model, params={**model.params, **dict.fromkeys(earlier, np.nan)})
        expression = parse_expression(text, named).xreplace({symbol(it): earlier[it] for it in earlier})
        if series := dated_terms(expression, model):
            raise InputError(
                f"The derived parameter '{name}' uses '{series[0].name}', which is no parameter."
            )
        earlier[name] = expression
        value, gradient = evaluation(expression, model, pd.DataFrame(index=[0]), free)(
            fit.coefficients[:count]
        )
        values[row], gradients[row] = value[0], gradient[0]
    variances = np.einsum("ik,kl,il->i", gradients, fit.covariance[:count, :count], gradients)
    return coefficient_table(tuple(formulas), values, np.sqrt(np.maximum(variances, 0)), fit)
