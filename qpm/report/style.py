"""The house style of figures. It holds only inside `house_style()`, so users' own settings are left alone."""

import io
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

INK = "#1b2733"
GREY = "#8a939c"
ACCENT = "#1f5c99"
# Neighbours differ in lightness as well as hue, for colour-blind readers and grey printers.
COLORS = (
    *(ACCENT, "#e08a1e", "#2a9d78", "#c2413b", "#8e6bb8", "#7cbfe6"),
    *("#8c6239", "#e6c84f", "#dd8fb9", "#5c6f2a", "#4a4a7d", "#a5d6a7"),
)
PAGE_WIDTH = 9.0  # inches
SIMULATED = "simulated data"

_SETTINGS: Any = {
    "figure.dpi": 130,
    "figure.facecolor": "white",
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.06,
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.labelsize": 8,
    "axes.labelcolor": "#4b5661",
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.xmargin": 0.01,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
}


def house_style() -> AbstractContextManager[None]:
    """Draw in the house style within a `with` block."""
    return matplotlib.rc_context(_SETTINGS)


class PageFigure(Figure):
    """A figure that notebooks show without pyplot."""

    def _repr_png_(self) -> bytes:
        return to_png(self)


def finish(figure: Figure, *, simulated: bool) -> Figure:
    """Keep every label plain text, and say so if the figure rests on simulated data."""
    for text in figure.findobj(Text):
        if not text.get_text().startswith(r"$\mathdefault"):
            text.set_parse_math(False)
    if simulated and all(text.get_text() != SIMULATED for text in figure.texts):
        figure.suptitle(SIMULATED, x=0.995, ha="right", fontsize=8.5, style="italic", color=COLORS[3])
    return figure


def to_png(figure: Figure) -> bytes:
    """The figure as a PNG file's content. `savefig` would draw it twice."""
    image = io.BytesIO()
    FigureCanvasAgg(figure).print_png(image, pil_kwargs={"compress_level": 3})
    return image.getvalue()
