"""The frames that the near-term systems are given."""

from collections.abc import Mapping

import pandas as pd

from qpm.data.dates import FREQUENCIES, frequency_code
from qpm.data.transform import series_in, transform
from qpm.errors import DataError


def require_frequency(frame: pd.DataFrame, code: str, what: str) -> None:
    """Raise a `DataError` unless the frame is dated at this frequency."""
    found = FREQUENCIES[frequency_code(frame.index)] if isinstance(frame.index, pd.PeriodIndex) else "undated"
    if found != FREQUENCIES[code]:
        raise DataError(f"{what} must be {FREQUENCIES[code]}, but these are {found}.")


def worked_out(frame: pd.DataFrame, formulas: Mapping[str, str]) -> pd.DataFrame:
    """A column for each formula, on the frame's dates. Only the columns that they mention are read."""
    if not formulas:
        return frame[[]]
    mentioned = {name for formula in formulas.values() for name in series_in(formula)}
    needed = [name for name in frame if name in mentioned] or list(frame)
    return transform(frame[needed], formulas).reindex(index=frame.index, columns=list(formulas))
