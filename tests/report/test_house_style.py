import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.offsetbox import OffsetImage
from PIL import Image

import qpm
from qpm.report.drawing import bands, legend, line, panels, stacked_bars
from qpm.report.look.finishing import finish, show_dates
from qpm.report.look.house import House
from qpm.report.style import ACCENT, COLORS, INK, tint, to_png

DATES = pd.period_range("2000Q1", periods=80, freq="Q")
RISING = pd.Series(np.arange(80.0), DATES)


@pytest.fixture(scope="module")
def history():
    return qpm.smooth(qpm.load_model("us"), qpm.read_data("us"))


def test_colours_and_their_shades_become_the_houses():
    figure, (ax,) = panels()
    for color in (ACCENT, COLORS[1], COLORS[2], INK):
        line(ax, RISING, color=color, label=color)
    bands(ax, RISING, RISING + 1, color=tint(ACCENT, 0.2), alpha=1)
    legend(figure)
    finish(figure, simulated=False, house=House((COLORS[1], "#000080")))
    expected = [COLORS[1], "#000080", COLORS[2], INK]
    assert [to_hex(each.get_color()) for each in ax.lines] == expected
    assert [to_hex(each.get_markerfacecolor()) for each in figure.legends[0].get_lines()] == expected
    shade = ax.collections[0].get_facecolor()[0, :3]
    assert shade == pytest.approx(matplotlib.colors.to_rgb(tint(COLORS[1], 0.2)), abs=0.005)


def test_a_range_of_dates_rescales_both_axes():
    figure, (ax, bars) = panels(2)
    line(ax, RISING)
    stacked_bars(bars, RISING.to_frame())
    assert show_dates(figure, "2005Q1", 2009) == 2
    assert ax.get_xlim() == (2004.875, 2009.875)
    assert ax.get_ylim() == pytest.approx((20 - 0.95, 39 + 0.95))
    assert bars.get_ylim() == pytest.approx((-1.95, 40.95))


def test_plot_takes_dates_a_title_and_a_style_file(history, tmp_path):
    Image.new("RGB", (90, 30), "red").save(tmp_path / "logo.jpg")
    text = "[style]\ncolors = 'navy'\nfont = 'DejaVu Serif'\nlogo = 'logo.jpg'"
    (tmp_path / "bank.toml").write_text(text, encoding="utf-8")
    name = history.variables.columns[0]
    figure = qpm.plot(history, variables=name, start=2000, title="US$ 1 to $2", style=tmp_path / "bank.toml")
    assert to_png(figure).startswith(b"\x89PNG")
    assert (figure.get_suptitle(), figure.axes[0].get_xlim()[0]) == ("US$ 1 to $2", 1999.875)
    assert "#000080" in [to_hex(each.get_color()) for each in figure.axes[0].lines]
    assert {label.get_fontname() for label in figure.axes[0].get_xticklabels()} == {"DejaVu Serif"}
    assert figure.findobj(OffsetImage)[0].get_data().shape[:2] == (30, 90)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "soon"}, "'soon' is not a date"),
        ({"start": 2001, "end": "2000Q4"}, "is after end"),
        ({"start": 2100}, "no dates from start to end"),
        ({"style": {"colors": ["blau"]}}, "'blau' is not a colour"),
        ({"style": {"colours": []}}, "Did you mean 'colors'"),
        ({"style": {"logo": __file__}}, "Save it as a PNG"),
    ],
)
def test_bad_options(history, options, message):
    with pytest.raises(qpm.InputError, match=message):
        qpm.plot(history, variables=history.variables.columns[0], **options)


def test_a_missing_font_gets_a_notice(history):
    with pytest.warns(qpm.QpmWarning, match="'Bank Sans' is not installed"):
        qpm.plot(history, variables=history.variables.columns[0], style={"font": "Bank Sans"})


def test_a_label_that_starts_with_an_underscore_is_in_the_legend():
    figure, (ax,) = panels()
    line(ax, RISING, label="_low")
    line(ax, RISING)
    stacked_bars(ax, RISING.to_frame("_e"))
    ax.bar([2000], [1], label="_bar")
    legend(figure)
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["_low", "_e", "_bar"]
