"""The house style of figures. It holds only inside `house_style()`, so users' own settings are left alone."""

import io
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgb, to_rgba_array
from matplotlib.figure import Figure

INK = "#1b2733"
GREY = "#8a939c"
ACCENT = "#1f5c99"
# Neighbours differ in lightness as well as hue, for colour-blind readers and grey printers.
COLORS = (
    *(ACCENT, "#e08a1e", "#2a9d78", "#c2413b", "#8e6bb8", "#7cbfe6"),
    *("#8c6239", "#e6c84f", "#dd8fb9", "#5c6f2a", "#4a4a7d", "#a5d6a7"),
)
PAGE_WIDTH = 9.0  # inches
_SAME_SHADE = 0.02  # for one that was rounded to a hexadecimal code, or chosen by eye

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


def settings_in_force() -> dict[Any, Any]:
    """The settings that differ from matplotlib's defaults, for another process to draw with."""
    usual, now = matplotlib.rcParamsDefault, matplotlib.rcParams
    # Reading "backend" would choose one, and import pyplot.
    return {key: now[key] for key in now if key != "backend" and now[key] != usual[key]}


def palette(colors: Sequence[str] = ()) -> tuple[str, ...]:
    """A bank's own colours, then ours for the places that they do not fill."""
    return (*colors, *COLORS[len(colors) :])


def in_palette(given: Any, colors: Sequence[str]) -> np.ndarray:
    """One colour or several as rows of RGBA, with `colors` in the place of ours, and shades for shades of the first."""
    ours, theirs = to_rgba_array(COLORS)[:, :3], to_rgba_array(colors)[:, :3]
    ink = 1 - ours[0]
    found = to_rgba_array(given).copy()
    for color in found[:, :3]:
        distances = np.abs(ours - color).max(axis=1)
        strength = (1 - color) @ ink / (ink @ ink)
        is_grey = np.ptp(color) < 0.05
        if distances.min() < 1e-3:
            color[:] = theirs[distances.argmin()]
        elif not is_grey and strength < 1 and np.abs(1 - strength * ink - color).max() < _SAME_SHADE:
            color[:] = 1 - strength * (1 - theirs[0])
    return found


def tint(color: str, strength: float) -> str:
    """A lighter shade: white at a `strength` of 0, and the colour itself at 1."""
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(color))
    return to_hex((red, green, blue))


class PageFigure(Figure):
    """A figure that notebooks show without pyplot."""

    def _repr_png_(self) -> bytes:
        return to_png(self)


def to_png(figure: Figure) -> bytes:
    """The figure as a PNG file's content. `savefig` would draw it twice."""
    image = io.BytesIO()
    FigureCanvasAgg(figure).print_png(image, pil_kwargs={"compress_level": 3})
    return image.getvalue()
