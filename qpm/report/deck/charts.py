"""PowerPoint's own charts, each with its numbers in a workbook behind it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator
from pptx.chart.data import CategoryChartData
from pptx.dml.color import RGBColor
from pptx.enum.chart import (
    XL_CHART_TYPE,
    XL_LEGEND_POSITION,
    XL_MARKER_STYLE,
    XL_TICK_LABEL_POSITION,
    XL_TICK_MARK,
)
from pptx.enum.dml import MSO_LINE, MSO_THEME_COLOR
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from qpm.report import style
from qpm.report.deck.slides import Panel, Series
from qpm.report.deck.template import Box
from qpm.report.deck.text import clean, letters_across, lines_needed, write
from qpm.report.xlsx import written_workbook

_POINTS_A_LABEL = 62  # the room that a date takes under the axis
_ANY_ANGLE = "-60000000"
# What a plot of stacked areas or bars says before its series, and after them.
_PLOTS = {
    "area": ('<c:grouping val="stacked"/><c:varyColors val="0"/>', ""),
    "bar": (
        '<c:barDir val="col"/><c:grouping val="stacked"/><c:varyColors val="0"/>',
        '<c:gapWidth val="20"/><c:overlap val="100"/>',
    ),
}


class _Numbers(CategoryChartData):
    """A panel's numbers. python-pptx's own workbook would take a name that starts with "=" for a formula."""

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self.categories = panel.dates
        self._rows: list[Any] = [[None, *(series.name for series in panel.series)]]
        self._rows += zip(panel.dates, *(series.values for series in panel.series), strict=True)
        for series in panel.series:
            self.add_series(clean(series.name), series.values)

    @property
    def xlsx_blob(self) -> bytes:
        return written_workbook({"Sheet1": (self._rows, 1)})


def add_charts(
    slide: Any, room: Box, panels: Sequence[Panel], colors: tuple[str, ...], font: str | None
) -> None:
    """Draw panels side by side, with their plots at the same height."""
    width = room.width // len(panels)
    above = Pt(22 + 17 * max(lines_needed(panel.title, int(0.7 * width), 14) for panel in panels))
    below = Pt(52 + 15 * max(_legend_rows(panel, width) for panel in panels))
    top, bottom = min(above / room.height, 0.25), min(below / room.height, 0.45)
    left, right = min(Pt(62) / width, 0.3), Pt(20) / width
    for place, panel in enumerate(panels):
        chart = _chart(slide, room._replace(left=room.left + place * width, width=width), panel, colors, font)
        _place_plot(chart, x=left, y=top, w=1 - left - right, h=1 - top - bottom)


def _legend_rows(panel: Panel, width: int) -> int:
    letters = [len(series.name) + 9 for series in panel.series if series.in_legend]  # with the key
    return math.ceil(len(letters) / max(1, letters_across(width, 10) // max(letters, default=1)))


def _place_plot(chart: Any, **shares: float) -> None:
    """Give the plot's place and size, as shares of the chart's."""
    (area,) = chart._chartSpace.xpath(".//c:plotArea")
    for usual in area.xpath("c:layout"):
        area.remove(usual)
    modes = '<c:layoutTarget val="inner"/><c:xMode val="edge"/><c:yMode val="edge"/>'
    sizes = "".join(f'<c:{key} val="{share:.4f}"/>' for key, share in shares.items())
    area.insert(
        0, parse_xml(f"<c:layout {nsdecls('c')}><c:manualLayout>{modes}{sizes}</c:manualLayout></c:layout>")
    )


def _chart(slide: Any, box: Box, panel: Panel, colors: tuple[str, ...], font: str | None) -> Any:
    frame = slide.shapes.add_chart(XL_CHART_TYPE.LINE, *box, _Numbers(panel))
    frame.name = clean(panel.title)
    chart = frame.chart
    chart.font.size, chart.font.name = Pt(11), font
    chart.font.color.theme_color = MSO_THEME_COLOR.TEXT_1
    write(chart.chart_title.text_frame.paragraphs[0], panel.title, 14, bold=True, font=font)
    if panel.unit:
        write(chart.value_axis.axis_title.text_frame.paragraphs[0], panel.unit, 11, bold=False, font=font)
    for series, drawn in zip(panel.series, chart.plots[0].series, strict=True):
        _paint(drawn, series, colors)
    _scale(chart, panel, box)
    _legend(chart, panel)
    for kind in _PLOTS:
        _stack(chart, panel, kind)
    return chart


def rgb(color: str) -> RGBColor:
    """A colour such as "#1f5c99", for python-pptx."""
    return RGBColor.from_string(color[1:])


def _paint(drawn: Any, series: Series, colors: tuple[str, ...]) -> None:
    def fill(part: Any) -> None:
        part.solid()
        if series.color == style.INK:
            part.fore_color.theme_color = MSO_THEME_COLOR.TEXT_1
        else:
            part.fore_color.rgb = rgb(to_hex(style.in_palette(series.color, colors)[0]))

    line = drawn.format.line
    drawn.smooth = False
    if series.kind in _PLOTS:
        fill(drawn.format.fill) if series.color else drawn.format.fill.background()
        line.fill.background()
    elif series.kind == "dots":
        line.fill.background()
        drawn.marker.style, drawn.marker.size = XL_MARKER_STYLE.CIRCLE, 6
        fill(drawn.marker.format.fill)
        drawn.marker.format.line.fill.background()
        # LibreOffice takes a marker's colour from its series.
        fill(drawn.format.fill)
    else:
        fill(line.fill)
        line.width = Pt(series.width)
        line.dash_style = MSO_LINE.SOLID if series.kind == "line" else MSO_LINE.DASH


def _scale(chart: Any, panel: Panel, box: Box) -> None:
    dates, values = chart.category_axis, chart.value_axis
    dates.tick_label_position, dates.major_tick_mark = XL_TICK_LABEL_POSITION.LOW, XL_TICK_MARK.NONE
    dates.format.line.color.rgb = rgb(style.GREY)
    room = max(2, int(box.width / Pt(_POINTS_A_LABEL)) - 1)
    step = math.ceil(len(panel.dates) / room / panel.per_year) * panel.per_year
    (last,) = dates._element.xpath("c:noMultiLvlLbl")
    last.addprevious(_element("tickLblSkip", step if len(panel.dates) > room else 1))
    dates.tick_labels.font.size = Pt(11)
    # PowerPoint writes the dates that are left level. LibreOffice ignores the skip, and must be free to turn them.
    dates._element.xpath("c:txPr/a:bodyPr")[0].set("rot", _ANY_ANGLE)
    # Left to itself, a chart with areas would reach down to zero, and flatten a level such as the CPI.
    ticks = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(*_range(panel))
    values.minimum_scale, values.maximum_scale = round(float(ticks[0]), 12), round(float(ticks[-1]), 12)
    values.major_unit = unit = float(f"{ticks[1] - ticks[0]:.3g}")
    decimals = max(0, -math.floor(math.log10(unit)))
    values.tick_labels.number_format = "#,##0" + f".{'0' * decimals}" * bool(decimals)
    values.major_tick_mark = XL_TICK_MARK.NONE
    values.format.line.fill.background()
    values.major_gridlines.format.line.color.rgb = rgb("#e4e8ec")
    has_bars = any(series.kind == "bar" for series in panel.series)
    for stated in values._element.xpath("c:crossBetween"):
        values._element.remove(stated)
    (crosses,) = values._element.xpath("c:crosses")
    crosses.addnext(_element("crossBetween", "between" if has_bars else "midCat"))


def _range(panel: Panel) -> tuple[float, float]:
    """The lowest and highest point that is drawn."""

    def table(*kinds: str) -> np.ndarray:
        chosen = [series.values for series in panel.series if series.kind in kinds]
        return np.array(chosen, dtype=float).reshape(len(chosen), len(panel.dates))

    heights = [table("line", "dashes", "dots"), table("area").cumsum(axis=0)]
    if len(bars := np.nan_to_num(table("bar"))):
        heights += [bars.clip(min=0).sum(axis=0), bars.clip(max=0).sum(axis=0)]
    drawn = np.concatenate([part.ravel() for part in heights])
    drawn = drawn[np.isfinite(drawn)]
    low, high = (drawn.min(), drawn.max()) if len(drawn) else (0.0, 0.0)
    return (low - 1, high + 1) if high - low < 1e-9 * max(1, abs(high)) else (low, high)


def _legend(chart: Any, panel: Panel) -> None:
    chart.has_legend = True
    chart.legend.position, chart.legend.include_in_layout = XL_LEGEND_POSITION.BOTTOM, False
    chart.legend.font.size = Pt(10)
    (position,) = chart.legend._element.xpath("c:legendPos")
    for place, series in reversed(list(enumerate(panel.series))):
        if not series.in_legend:
            entry = f'<c:legendEntry {nsdecls("c")}><c:idx val="{place}"/><c:delete val="1"/></c:legendEntry>'
            position.addnext(parse_xml(entry))


def _stack(chart: Any, panel: Panel, kind: str) -> None:
    """Move the series of this kind into a plot of their own, behind the lines and on the same axes.

    python-pptx makes charts of one kind only. A panel lists its areas or bars before its lines.
    """
    count = sum(series.kind == kind for series in panel.series)
    if not count:
        return
    (lines,) = chart._chartSpace.xpath(".//c:lineChart")
    axes = "".join(f'<c:axId val="{axis}"/>' for axis in lines.xpath("c:axId/@val"))
    before, after = _PLOTS[kind]
    plot = parse_xml(f"<c:{kind}Chart {nsdecls('c')}>{before}{after}{axes}</c:{kind}Chart>")
    for series in lines.xpath("c:ser")[:count]:
        for only_of_lines in series.xpath("c:marker | c:smooth"):
            series.remove(only_of_lines)
        if kind == "bar":
            series.xpath("c:spPr")[0].addnext(_element("invertIfNegative", 0))
        plot.insert_element_before(series, "c:gapWidth", "c:axId")
    lines.addprevious(plot)


def _element(name: str, value: object) -> Any:
    return parse_xml(f'<c:{name} {nsdecls("c")} val="{value}"/>')
