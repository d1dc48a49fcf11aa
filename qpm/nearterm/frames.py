"""The frames that the near-term systems are given, and those that show their results."""

from collections.abc import Mapping
from html import escape

import pandas as pd

from qpm.data.dates import FREQUENCIES, frequency_code
from qpm.data.formulas.transform import series_in, transform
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


class Tabular:
    """A result that prints, and shows in a notebook, as a title over a table."""

    def _shown(self) -> tuple[str, pd.DataFrame]:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, table = self._shown()
        return f"{title}\n{table.to_string(float_format='{:.2f}'.format, na_rep='')}"

    def _repr_html_(self) -> str:
        title, table = self._shown()
        return f"<p>{escape(title)}</p>{table.to_html(float_format='{:.2f}'.format, na_rep='')}"
