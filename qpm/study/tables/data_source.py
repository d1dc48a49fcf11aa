"""The `[data]` table."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from qpm.errors import InputError
from qpm.settings.table import Date, File, StudyTable, or_bundled

if TYPE_CHECKING:
    import pandas as pd

FURTHEST = 400  # periods by which single values may lengthen the data


class DataFile(StudyTable):
    """A data file, and the options of `read_data` that it needs."""

    file: File
    sheet: str | int | None = None
    header: int | None = None
    cells: str | None = None
    columns: list[str] | None = None
    dates: str | bool | None = None
    frequency: Literal["annual", "quarterly", "monthly", "daily"] | None = None
    dayfirst: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    missing: list[str | float] | None = None
    duplicates: Literal["first", "last"] | None = None

    @property
    def path(self) -> Path:
        return or_bundled(self.file, ".csv")

    @property
    def reading(self) -> dict[str, Any]:
        """The options given."""
        return self.model_dump(include=set(DataFile.model_fields) - {"file"}, exclude_none=True)

    def read(self) -> pd.DataFrame:
        from qpm.data.reading import read_data

        return read_data(self.path, **self.reading)


class DataSource(DataFile):
    """A data file, further files, the series to make from them all, single values, and the periods to keep."""

    more: list[DataFile] = []
    series: dict[str, str | dict[str, float]] = {}
    values: dict[str, dict[str, float]] = {}
    start: Date | None = None
    end: Date | None = None

    def load(self) -> pd.DataFrame:
        from qpm.data.dates import between
        from qpm.data.formulas.transform import transform

        data = self.read()
        if self.series or self.more:
            data = transform([data, *(file.read() for file in self.more)], self.series)
        if self.values:
            data = _with_values(data, self.values)
        return between(data, self.start, self.end)


def _with_values(data: pd.DataFrame, values: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    """The data with these single cells set. A new series is missing elsewhere, and the dates grow to hold them."""
    import pandas as pd

    from qpm.data.dates import position_label

    cells: dict[tuple[Any, str], float] = {}
    for name, dated in values.items():
        for date, value in dated.items():
            try:
                cells[position_label(data.index, date), name] = value
            except InputError as error:
                raise InputError(f"In [data.values], {name}: {error}") from None
    dates = [data.index[0], data.index[-1], *(date for date, _ in cells)]
    first, last = min(dates), max(dates)
    is_dated = isinstance(data.index, pd.PeriodIndex)
    if (last.ordinal - first.ordinal if is_dated else last - first) > len(data) + FURTHEST:
        raise InputError(f"[data.values] has a date more than {FURTHEST} periods away from the data.")
    index = pd.period_range(first, last) if is_dated else pd.RangeIndex(first, last + 1)
    wider = data.reindex(
        index=index.rename(data.index.name), columns=list(dict.fromkeys([*data.columns, *values]))
    )
    for (date, name), value in cells.items():
        wider.loc[date, name] = value
    return wider
