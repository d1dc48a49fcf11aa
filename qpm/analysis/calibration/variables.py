"""The columns of the data that are variables of the model, in the model's own levels."""

import numpy as np
import pandas as pd

from qpm.data.matching import match_columns
from qpm.data.reading import read_data
from qpm.errors import DataError
from qpm.inference.likelihood.state_space import observed, state_space
from qpm.language.model import Model
from qpm.solver.solve import solved


def model_variables(model: Model, data: pd.DataFrame) -> pd.DataFrame:
    """The observables as the likelihood sees them, and any other variable that has a column."""
    data = match_columns(read_data(data), model.variables)
    found = data[[name for name in model.variables if name in data]].copy()
    if model.observables:
        frame, options = observed(model, data), model.options
        if model.observation_trends or options.prefilter or options.loglinear:
            values = state_space(solved(model), frame)[1]
            frame = pd.DataFrame(np.exp(values) if options.loglinear else values, frame.index, frame.columns)
        found[frame.columns] = frame
    if found.columns.empty:
        raise DataError(f"No column of the data is named after a variable of {model.name}.")
    return found
