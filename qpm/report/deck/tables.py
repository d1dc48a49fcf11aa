"""PowerPoint's own tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from matplotlib.colors import to_rgb
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from qpm.report.deck.charts import rgb
from qpm.report.deck.slides import Row, TableSlide
from qpm.report.deck.template import Box
from qpm.report.deck.text import LETTER_WIDTH, LINE_HEIGHT, lines_needed, write
from qpm.report.style import INK

_NO_STYLE = "{2D5ABB26-0587-4C30-8999-92F81FD0307C}"  # PowerPoint's "No Style, No Grid"
_SIZES = (16, 14, 12, 11)  # points, of which the largest that fits is used
_DIGIT_WIDTH = 0.78  # of the type's size, in a wide bold font
_PADDING = Pt(3)
_SIDES = Pt(14.4)  # a cell's margins, left and right together


def most_numbers(table: TableSlide, box: Box) -> int:
    """How many columns of numbers leave enough of the box for the words."""
    return int(0.66 * box.width) // _number_width(table, 12)


def _number_width(table: TableSlide, size: int) -> int:
    """What the longest number, or heading of numbers, needs to stay on one line."""
    rows = (table.header, *(row.cells for row in table.rows))
    longest = max((len(text) for cells in rows for text in cells[table.labels :]), default=1)
    return longest * Pt(size * _DIGIT_WIDTH) + _SIDES


def with_columns(table: TableSlide, places: Sequence[int]) -> TableSlide:
    """The table with these columns only."""
    rows = [replace(row, cells=[row.cells[place] for place in places]) for row in table.rows]
    return replace(table, header=[table.header[place] for place in places], rows=rows)


def pages(table: TableSlide, box: Box) -> Iterator[tuple[Sequence[Row], int]]:
    """The rows for each slide, and the size of their type. A minor row stays with the row above it."""
    header = Row(table.header)

    def fits(rows: Sequence[Row], size: int) -> bool:
        widths = _widths(table, box, size)
        return sum(_height(row, widths, size) for row in (header, *rows)) <= box.height

    count = len(table.header) - table.labels
    sizes = [size for size in _SIZES if count * _number_width(table, size) <= 0.75 * box.width]
    size = next((size for size in sizes if fits(table.rows, size)), 12)
    groups: list[list[Row]] = []
    for row in table.rows:
        groups[-1].append(row) if row.minor and groups else groups.append([row])
    page: list[Row] = []
    for group in groups:
        for rows in [group] if fits(group, size) else [[row] for row in group]:
            if page and not fits([*page, *rows], size):
                yield page, size
                page = []
            page += rows
    yield page, size


def add_table(
    slide: Any, box: Box, table: TableSlide, rows: Sequence[Row], size: int, accent: str, font: str | None
) -> None:
    """Draw the header and these rows at the top of the box."""
    rows, widths = [Row(table.header), *rows], _widths(table, box, size)
    grid = slide.shapes.add_table(len(rows), len(widths), *box).table
    grid.horz_banding = False
    grid._tbl.xpath("a:tblPr/a:tableStyleId")[0].text = _NO_STYLE
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = width
    heights = [_height(row, widths, size) for row in rows]
    air = max(0, min(Pt(8), (box.height - sum(heights)) // len(rows)))
    on_accent = "#ffffff" if sum(to_rgb(accent)) < 1.9 else INK
    for number, (row, drawn) in enumerate(zip(rows, grid.rows, strict=True)):
        drawn.height = heights[number] + air
        ends_group = number + 1 == len(rows) or not rows[number + 1].minor
        for place, (text, cell) in enumerate(zip(row.cells, drawn.cells, strict=True)):
            cell.vertical_anchor, cell.margin_top, cell.margin_bottom = MSO_ANCHOR.MIDDLE, _PADDING, _PADDING
            paragraph = cell.text_frame.paragraphs[0]
            paragraph.alignment = PP_ALIGN.LEFT if place < table.labels else PP_ALIGN.RIGHT
            # An empty cell would keep the usual size of type, and make its row higher.
            look = write(paragraph, text or " ", size - row.minor, bold=number == 0, font=font)
            if number == 0:
                cell.fill.solid()
                cell.fill.fore_color.rgb, look.color.rgb = rgb(accent), rgb(on_accent)
            elif row.minor:
                look.italic, look.color.rgb = True, rgb("#66717c")
            if row.minor and place == 0:
                cell.margin_left = _SIDES
            if number and ends_group:
                cell._tc.get_or_add_tcPr().insert(0, _rule())


def _rule() -> Any:
    return parse_xml(
        f'<a:lnB {nsdecls("a")} w="6350"><a:solidFill><a:srgbClr val="C9CED4"/></a:solidFill></a:lnB>'
    )


def _widths(table: TableSlide, box: Box, size: int) -> list[int]:
    """Columns of numbers get the width that they need, and any that words leave. Words share the rest."""
    columns = zip(table.header, *(row.cells for row in table.rows), strict=True)
    needs = [min(max(map(len, column)), 44) * Pt(size) for column in columns]
    shares = [LETTER_WIDTH] * table.labels + [_DIGIT_WIDTH] * (len(needs) - table.labels)
    needs = [int(need * share) + _SIDES for need, share in zip(needs, shares, strict=True)]
    words, count = needs[: table.labels], len(needs) - table.labels
    if not count:
        return [box.width * need // sum(words) for need in words]
    number = max(*needs[table.labels :], (box.width - sum(words)) // count)
    number = min(number, int(0.75 * box.width) // count)
    return [(box.width - count * number) * need // sum(words) for need in words] + [number] * count


def _height(row: Row, widths: Sequence[int], size: int) -> int:
    lines = max(
        lines_needed(text, width - _SIDES, size) for text, width in zip(row.cells, widths, strict=True)
    )
    return Pt(lines * size * LINE_HEIGHT) + 2 * _PADDING
