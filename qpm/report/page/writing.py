"""From a document to the text of its page."""

import base64
import re
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup, escape

from qpm.report.blocks import Table
from qpm.report.cells import Cell, number_text, rows_of
from qpm.report.document import Document
from qpm.report.look.house import House
from qpm.report.names import long_name
from qpm.report.style import palette
from qpm.report.words import RIGHT_TO_LEFT, SIGNED_NUMBER, paragraphs, starts_right_to_left, with_minus_signs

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
    house: House | None = None,
) -> str:
    """The page's text. `names` gives the long names that tables show in place of symbols."""
    house = house or House()
    folder = resources.files("qpm.report.page")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["signed"] = with_minus_signs
    environment.filters["ours"] = _left_to_right
    environment.filters["theirs"] = _either_way
    return environment.from_string((folder / "page.html").read_text(encoding="utf-8")).render(
        style=(folder / "page.css").read_text(encoding="utf-8"),
        accent=palette(house.colors)[0],
        font=house.font,
        logo=house.logo and base64.b64encode(house.logo).decode(),
        document=document,
        commentary=paragraphs(document.commentary),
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


def _isolated(text: str, pattern: re.Pattern[str], direction: str) -> Markup:
    pieces, last = [], 0
    for found in pattern.finditer(text):
        pieces += [
            escape(text[last : found.start()]),
            Markup('<bdi dir="{}">{}</bdi>').format(direction, found[0]),
        ]
        last = found.end()
    return Markup().join([*pieces, text[last:]])


def _left_to_right(text: str) -> Markup:
    """A sentence of ours. A right-to-left name in it must not draw the next number into its run: "5.8-"."""
    return _isolated(text, RIGHT_TO_LEFT, "rtl")


def _either_way(text: str) -> Markup:
    """The user's own words, which run in the direction of their first letter."""
    return _isolated(text, SIGNED_NUMBER, "ltr") if starts_right_to_left(text) else _left_to_right(text)


def _shown(cell: Cell, names: Mapping[str, str], digits: int) -> dict[str, str]:
    if isinstance(cell, str):
        name = long_name(cell, names)
        return {"text": name, "symbol": cell if name != cell else ""}
    return {"text": number_text(cell, digits), "symbol": ""}
