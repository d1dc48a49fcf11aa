"""What is done to any figure once it is drawn: the bank's colours and font, a range of dates, a heading."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnnotationBbox, OffsetImage
from matplotlib.patches import Patch
from matplotlib.text import Text

from qpm.report.look.date_axis import DateLabels, edge_of, put_ticks
from qpm.report.style import COLORS, INK, in_palette, palette, to_png

if TYPE_CHECKING:
    from qpm.report.look.house import House

SIMULATED = "simulated data"
_LOGO_HEIGHT = 24  # points


def rendered(
    figure: Figure,
    settings: dict[Any, Any],
    house: House | None,
    dates: tuple[str | None, str | None],
    simulated: bool,
) -> bytes:
    """A report's figure as a PNG file's content, under matplotlib's `settings`."""
    with matplotlib.rc_context(settings):
        show_dates(figure, *dates)
        return to_png(finish(figure, simulated=simulated, house=house))


def finish(
    figure: Figure, *, simulated: bool, house: House | None = None, title: str = "", logo: bytes | None = None
) -> Figure:
    """Head a figure, give it the house's colours and font, and keep every label plain text."""
    if house and house.colors:
        _recolor(figure, palette(house.colors))
    _head(figure, title, logo, simulated and all(text.get_text() != SIMULATED for text in figure.texts))
    for text in figure.findobj(Text):
        if not text.get_text().startswith(r"$\mathdefault"):
            text.set_parse_math(False)
        if house and house.font and house.has_font:
            text.set_fontfamily(
                [house.font, "DejaVu Sans"]
            )  # the second has the letters that the first lacks
    return figure


def _head(figure: Figure, title: str, logo: bytes | None, simulated: bool) -> None:
    """A strip above the panels: the title on the left, and the stamp and the logo on the right."""
    stamp: dict[str, Any] = {"ha": "right", "fontsize": 8.5, "style": "italic", "color": COLORS[3]}
    if not (title or logo):
        if simulated:
            figure.suptitle(SIMULATED, x=0.995, **stamp)
        return
    lines = textwrap.fill(title, 60 if logo or simulated else 80, max_lines=3)
    strip = (_LOGO_HEIGHT + 6 + 15 * lines.count("\n")) / 72  # inches
    figure.set_figheight(figure.get_figheight() + strip)
    share, right = strip / figure.get_figheight(), 0.995
    engine: Any = figure.get_layout_engine()
    engine.set(rect=(0, 0, 1, 1 - share))
    middle = 1 - share / 2
    figure.suptitle(lines, x=0.008, y=middle, ha="left", va="center", size=12.5, weight="bold", color=INK)
    figure.texts[-1].set_in_layout(False)
    if logo:
        pixels = matplotlib.image.imread(io.BytesIO(logo))
        zoom = min(_LOGO_HEIGHT / pixels.shape[0], 4 * _LOGO_HEIGHT / pixels.shape[1])
        place: dict[str, Any] = {"xycoords": "figure fraction", "box_alignment": (1, 0.5), "frameon": False}
        figure.add_artist(AnnotationBbox(OffsetImage(pixels, zoom=zoom), (right, middle), pad=0, **place))
        right -= (zoom * pixels.shape[1] + 8) / 72 / figure.get_figwidth()
    if simulated:
        figure.text(right, middle, SIMULATED, va="center", **stamp)


def _recolor(figure: Figure, colors: Sequence[str]) -> None:
    """Draw everything in these colours in place of ours."""
    # Each colour is read before any is set, because a marker's follows its line's.
    changes = [
        (artist, part, in_palette(getattr(artist, f"get_{part}")(), colors))
        for artist in figure.findobj()
        for part in _colored_parts(artist)
    ]
    for artist, part, found in changes:
        if len(found):
            getattr(artist, f"set_{part}")(found if isinstance(artist, Collection) else tuple(found[0]))


def _colored_parts(artist: object) -> tuple[str, ...]:
    if isinstance(artist, Line2D):
        return "color", "markerfacecolor", "markeredgecolor"
    if isinstance(artist, Patch) or (isinstance(artist, Collection) and artist.get_array() is None):
        return "facecolor", "edgecolor"
    return ("color",) if isinstance(artist, Text) else ()


def show_dates(figure: Figure, start: Any, end: Any) -> int:
    """Cut each panel that runs over dates to those from `start` to `end`. Returns how many reach into them."""
    if start is None and end is None:
        return 0
    first, last = edge_of(start, last=False), edge_of(end, last=True)
    shown = []
    for ax in figure.axes:
        labels = ax.xaxis.get_major_formatter()
        if not isinstance(labels, DateLabels):
            continue
        period = 1 / labels.per_year
        left, right = ax.get_xlim()
        # A period is drawn at its start, and its bar reaches half a period to either side.
        left, right = max(left, first - period / 2), min(right, last - period / 2)
        if left < right:
            ax.set_xlim(left, right)
            put_ticks(ax, right - left, labels.per_year)
            shown.append(ax)
    for ax in shown:
        _fit_height(ax)
    return len(shown)


def _fit_height(ax: Axes) -> None:
    """Scale the vertical axis to what is left in view, as if the rest had never been drawn."""
    if not ax.get_autoscaley_on():
        return
    heights = np.concatenate([_heights(each) for each in ax.get_shared_y_axes().get_siblings(ax)])
    if len(heights) and np.ptp(heights) > 0:
        margin = 0.05 * np.ptp(heights)
        ax.set_ylim(heights.min() - margin, heights.max() + margin)


def _heights(ax: Axes) -> np.ndarray:
    drawn: list[Any] = [line.get_xydata() for line in ax.lines if line.get_transform() == ax.transData]
    for shapes in ax.collections:
        if shapes.get_transform() == ax.transData:
            drawn += [path.vertices for path in shapes.get_paths()]
        else:
            drawn.append(np.asarray(shapes.get_offsets()))
    drawn += [bar.get_corners() for bar in ax.patches if hasattr(bar, "get_corners")]
    across, up = np.concatenate([np.empty((0, 2)), *drawn]).T
    left, right = ax.get_xlim()
    return up[(across >= left) & (across <= right) & np.isfinite(up)]
