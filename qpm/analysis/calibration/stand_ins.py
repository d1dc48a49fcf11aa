"""HP trends and gaps in place of the series that an equation needs and the data lack."""

import pandas as pd

from qpm.analysis.calibration.detrending import detrend
from qpm.inference.equation.error_process import error_laws
from qpm.inference.equation.identities import definitions
from qpm.language.model import Equation, Model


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
