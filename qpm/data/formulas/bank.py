"""Named series of several frequencies on common calendars."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from qpm.data.dates import FREQUENCIES, frequency_code
from qpm.data.matching import find_name
from qpm.data.reading import read_data
from qpm.errors import DataError, suggestion


def code_of(item: pd.Series | pd.DataFrame) -> str:
    """The frequency's letter, or "" without dates."""
    return frequency_code(item.index) if isinstance(item.index, pd.PeriodIndex) else ""


def conversion_advice(own: str, wanted: str) -> str:
    return f"{FREQUENCIES[own]}, not {FREQUENCIES[wanted]}. Convert it with {FREQUENCIES[wanted]}(...)."


def _clean(data: Any) -> pd.DataFrame:
    """A frame as `read_data` returns it, which most are already."""
    if isinstance(data, pd.DataFrame) and data.columns.is_unique and (data.dtypes == "float64").all():
        index = data.index
        if (
            isinstance(index, pd.PeriodIndex)
            and index.freqstr in ("Y-DEC", "Q-DEC", "M", "D")
            and index.is_unique
            and not index.hasnans
        ):
            return data
    return read_data(data)


class Bank:
    """The columns of some frames, and the series made from them.

    All series of one frequency share an index that covers the span of all the frames. A name found at several
    frequencies means the one at the bank's own.
    """

    def __init__(self, data: pd.DataFrame | Sequence[pd.DataFrame], frequency: str | None = None) -> None:
        frames = [_clean(item) for item in (data if isinstance(data, list | tuple) else [data])]
        if not frames or not all(len(frame) for frame in frames):
            raise DataError("There are no data to transform.")
        self.code = frequency_code(frequency) if frequency else code_of(frames[0])
        if any(bool(code_of(frame)) != bool(self.code) for frame in frames):
            raise DataError("Data without dates cannot be combined with dates or given a frequency.")
        self.frames = sorted(frames, key=lambda frame: code_of(frame) != self.code)
        self.made: dict[str, pd.Series] = {}
        self._calendars: dict[str, pd.Index] = {}

    @property
    def names(self) -> list[str]:
        columns = [name for frame in self.frames for name in frame.columns.tolist()]
        return list(dict.fromkeys([*columns, *self.made]))

    def calendar(self, code: str | None = None) -> pd.Index:
        code = self.code if code is None else code
        if not code:
            return max((frame.index for frame in self.frames), key=len)
        if code not in self._calendars:
            first = min(frame.index.min().asfreq(code, "start") for frame in self.frames)
            last = max(frame.index.max().asfreq(code, "end") for frame in self.frames)
            self._calendars[code] = pd.period_range(first, last, name="date")
        return self._calendars[code]

    def lookup(self, name: str) -> pd.Series:
        found = find_name(name, self.names)
        if found is None:
            raise DataError(f"there is no series '{name}'.{suggestion(name, self.names)}")
        if found in self.made:
            return self.made[found]
        first, *others = [
            f[found].reindex(self.calendar(code_of(f))) for f in self.frames if found in f.columns
        ]
        rivals = [other for other in others if code_of(first) != self.code or code_of(other) == self.code]
        if not all(first.equals(other) for other in rivals):
            raise DataError(f"more than one data file has a column '{found}'. Choose with `columns`.")
        return first
