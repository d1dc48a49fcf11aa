"""What a section of a report is made of. All text is plain text: it is never read as markup."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Heading:
    """A heading within a section."""

    text: str


@dataclass(frozen=True)
class Text:
    """A paragraph."""

    text: str


@dataclass(frozen=True)
class Finding:
    """A sentence for the summary at the top of the report."""

    text: str


@dataclass(frozen=True, eq=False)
class Table:
    """`tables/<name>.csv`, a sheet of the workbook and, if `show`, a table on the page."""

    name: str
    title: str
    frame: pd.DataFrame
    _: KW_ONLY
    note: str = ""
    digits: int = 2
    show: bool = True


@dataclass(frozen=True, eq=False)
class Chart:
    """`figures/<name>.png`, and a figure on the page."""

    name: str
    title: str
    figure: Figure
    _: KW_ONLY
    note: str = ""


@dataclass(frozen=True)
class TextFile:
    """A file beside the report."""

    name: str
    text: str


Block = Heading | Text | Finding | Table | Chart | TextFile
