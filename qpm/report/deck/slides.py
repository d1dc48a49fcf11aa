"""What a deck is made of: plain text and numbers, which the second process can turn into a file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from qpm.report.look.house import House
from qpm.report.words import Paragraph

Kind = Literal["line", "dashes", "dots", "area", "bar"]


@dataclass(frozen=True)
class Series:
    """A value, or None, for each date. Areas and bars are stacked, in the order in which they come.

    `color` is in qpm's own palette, which the writer maps to the house's. An area without one is not seen.
    """

    name: str
    values: Sequence[float | None]
    kind: Kind
    color: str
    width: float = 1.25  # of a line, in points
    in_legend: bool = True


@dataclass(frozen=True)
class Panel:
    """One chart. `per_year` is the number of dates in a year, or 1 for periods without dates."""

    title: str
    unit: str
    dates: Sequence[str]
    per_year: int
    series: Sequence[Series]


@dataclass(frozen=True)
class ChartSlide:
    """Panels side by side, spread evenly over as few slides as will hold them."""

    title: str
    panels: Sequence[Panel]
    note: str = ""


@dataclass(frozen=True)
class Row:
    """A table's row. A `minor` one belongs to the row above it, and is set in a lighter type."""

    cells: Sequence[str]
    minor: bool = False


@dataclass(frozen=True)
class TableSlide:
    """A table whose first `labels` columns hold words. It runs on over more slides if it must."""

    title: str
    header: Sequence[str]
    rows: Sequence[Row]
    labels: int = 1
    note: str = ""


@dataclass(frozen=True)
class TextSlide:
    """Paragraphs, which run on over more slides if they must. Only the user's own may run right to left."""

    title: str
    paragraphs: Sequence[Paragraph]
    is_users: bool = False


Slide = ChartSlide | TableSlide | TextSlide


@dataclass(frozen=True)
class Deck:
    """A title slide and the `slides`. `warning` stands on each of them."""

    title: str
    subtitle: Sequence[str]
    slides: Sequence[Slide]
    house: House
    template: bytes | None = None
    warning: str = ""
