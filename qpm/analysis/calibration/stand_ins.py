"""HP trends and gaps in place of the series that an equation needs and the data lack."""

import pandas as pd

from qpm.analysis.calibration.detrending import detrend
from qpm.data.dates import between
from qpm.data.matching import match_columns
from qpm.data.reading import read_data
from qpm.inference.equation.choosing import find_equation
from qpm.inference.equation.error_process import error_laws
from qpm.inference.equation.identities import definitions
from qpm.language.model import Equation, Model


def with_stand_ins(
    model: Model, data: pd.DataFrame, equation: str, *, start: object = None, end: object = None
) -> pd.DataFrame:
    """Return `data` with HP trends and gaps for the series that `estimate_equation` needs and they lack.

    `equation` is one of `model`'s, by its name tag or the variable on its left. The filter sees only the dates
    from `start` to `end`, and the new columns are missing outside them.
    """
    data = match_columns(read_data(data), model.variables)
    joined = data.join(stand_ins(model, between(data, start, end), find_equation(model, equation)))
    joined.attrs = dict(data.attrs)
    return joined


def stand_ins(model: Model, data: pd.DataFrame, equation: Equation) -> pd.DataFrame:
    """The fewest built series from which the identities give the rest.

    A series such as `i - pi(+1)` gets no column, so that its lag is seen to hold today's inflation.
    """
    built = detrend(model, data)
    errors = built.held.intersection(error_laws(model))
    candidates = [*built.series, *(name for name in built.origins if name in built.held), *built.origins]
    known = list(data.columns)
    defined = definitions(model, known, besides=equation)
    for name in dict.fromkeys(candidates):
        if name not in {*known, *defined, *errors}:
            known.append(name)
            defined = definitions(model, known, besides=equation)
    return built.variables[known[len(data.columns) :]]
