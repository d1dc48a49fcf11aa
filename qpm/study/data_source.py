"""The `[data]` table."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from qpm.settings.table import Date, File, StudyTable, or_bundled

if TYPE_CHECKING:
    import pandas as pd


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
    """A data file, further files, the series to make from them all, and the periods to keep."""

    more: list[DataFile] = []
    series: dict[str, str | dict[str, float]] = {}
    start: Date | None = None
    end: Date | None = None

    def load(self) -> pd.DataFrame:
        from qpm.data.dates import between
        from qpm.data.transform import transform

        data = self.read()
        if self.series or self.more:
            data = transform([data, *(file.read() for file in self.more)], self.series)
        return between(data, self.start, self.end)
