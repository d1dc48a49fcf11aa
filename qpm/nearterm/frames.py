"""Checks on the frames that the near-term systems are given."""

import pandas as pd

from qpm.data.dates import FREQUENCIES, frequency_code
from qpm.errors import DataError


def require_frequency(frame: pd.DataFrame, code: str, what: str) -> None:
    """Raise a `DataError` unless the frame is dated at this frequency."""
    found = FREQUENCIES[frequency_code(frame.index)] if isinstance(frame.index, pd.PeriodIndex) else "undated"
    if found != FREQUENCIES[code]:
        raise DataError(f"{what} must be {FREQUENCIES[code]}, but these are {found}.")
