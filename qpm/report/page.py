"""The report as one HTML page that needs no other file and no network."""

import base64
import re
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

import jinja2

from qpm.report.blocks import Table
from qpm.report.cells import Cell, rows_of
from qpm.report.document import Document
from qpm.report.names import long_name

_MOST_ROWS = 120


def page(
    document: Document,
    images: Mapping[str, bytes],
    about: Mapping[str, str],
    *,
    names: Mapping[str, str],
    notices: Sequence[str],
    record: Mapping[str, Any],
    simulated: bool,
) -> str:
    """The page's text. `names` gives the long names that tables show in place of symbols."""
    folder = resources.files("qpm.report")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["signed"] = _with_minus_signs
    return environment.from_string((folder / "page.html").read_text(encoding="utf-8")).render(
        style=(folder / "page.css").read_text(encoding="utf-8"),
        document=document,
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        layout=lambda table: _layout(table, names),
        about=about,
        notices=notices,
        record=record,
        simulated=simulated,
    )


def _layout(table: Table, names: Mapping[str, str]) -> dict[str, Any]:
    (header, *rows), labels = rows_of(table.frame)
    header[:labels] = ["" if text == "name" else _capitalized(str(text)) for text in header[:labels]]
    numeric = [
        place >= labels and any(isinstance(row[place], int | float) for row in rows)
        for place in range(len(header))
    ]

    def cells(row: list[Cell], named: int) -> list[dict[str, Any]]:
        return [
            {"number": numeric[place]} | _shown(cell, names if place < named else {}, table.digits)
            for place, cell in enumerate(row)
        ]

    return {
        "header": cells(header, len(header)),
        "rows": [cells(row, labels) for row in rows[:_MOST_ROWS]],
        "left_out": max(0, len(rows) - _MOST_ROWS),
    }


def _capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def _with_minus_signs(text: str) -> str:
    """A hyphen before a number would be printed short, and could end a line."""
    return re.sub(r"(?<![\w)])-(?=\d)", "−", text)


def _shown(cell: Cell, names: Mapping[str, str], digits: int) -> dict[str, str]:
    if isinstance(cell, str):
        name = long_name(cell, names)
        return {"text": name, "symbol": cell if name != cell else ""}
    return {"text": _number(cell, digits), "symbol": ""}


def _number(cell: float | None, digits: int) -> str:
    if cell is None or isinstance(cell, bool):
        return {None: "", True: "yes", False: "no"}[cell]
    if isinstance(cell, int):
        return f"{cell:,}" if abs(cell) >= 100_000 else str(cell)
    return (f"{cell:.3g}" if abs(cell) >= 1e9 else f"{cell:z.{digits}f}").replace("-", "−")
