"""The `[data]` table."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from qpm.settings.table import Date, File, StudyTable, or_bundled

if TYPE_CHECKING:
    import pandas as pd


class DataSource(StudyTable):
    """A data file, how to read it, and the periods to keep."""

    file: File
    sheet: str | None = None
    header: int | None = None
    start: Date | None = None
    end: Date | None = None

    @property
    def path(self) -> Path:
        return or_bundled(self.file, ".csv")

    def load(self) -> pd.DataFrame:
        from qpm.data.dates import between
        from qpm.data.reading import read_data

        options = self.model_dump(include={"sheet", "header"}, exclude_none=True)
        return between(read_data(self.path, **options), self.start, self.end)
