"""A run's results as users hold them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING

from qpm.study.found import Found
from qpm.study.results.display import Facts, as_html, as_text

if TYPE_CHECKING:
    import pandas as pd


@dataclass(eq=False, kw_only=True, repr=False)
class Results(Found):
    """What a study found: `posterior`, `history`, `forecast` and so on, or None where it did not ask.

    `findings` and `notices` are the sentences at the head of the report, `tables` its tables by the
    names of their CSV files, and `files` all that was written in `folder`.
    """

    title: str
    folder: Path
    files: tuple[Path, ...]
    findings: tuple[str, ...]
    notices: tuple[str, ...]
    tables: Mapping[str, pd.DataFrame]

    def _members(self) -> list[str]:
        return self._filled()

    def _facts(self) -> Facts:
        return {
            "Report": str(self.folder / "report.html"),
            "Holds": ", ".join(self._members()),
            "Findings": self.findings,
            "Notices": self.notices,
        }

    def __repr__(self) -> str:
        return as_text(self.title, self._facts())

    def _repr_html_(self) -> str:
        return as_html(self.title, self._facts())


MEMBERS = tuple(field.name for field in fields(Found))
