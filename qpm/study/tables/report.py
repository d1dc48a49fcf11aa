"""The `[report]` table."""

from typing import Self

from pydantic import model_validator

from qpm.errors import InputError
from qpm.settings.table import Date, File, StudyTable
from qpm.settings.toml_file import read_text


class ReportSettings(StudyTable):
    """The dates that figures show, other titles, the user's commentary, and which files to write."""

    start: Date | None = None
    end: Date | None = None
    titles: dict[str, str] = {}
    commentary: str = ""
    commentary_file: File | None = None
    deck: bool = True
    databank: bool | None = None  # by default, for an IRIS model

    def full_commentary(self) -> str:
        """The commentary in the study, then that in its file."""
        more = read_text(self.commentary_file) if self.commentary_file else ""
        return f"{self.commentary}\n\n{more}".strip()

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if self.start is None and self.end is None:
            return self
        from qpm.report.look.date_axis import edge_of

        try:
            if edge_of(self.start, last=False) >= edge_of(self.end, last=True):
                raise ValueError(f"start ({self.start}) is after end ({self.end})")
        except InputError as error:
            raise ValueError(str(error)) from None
        return self
