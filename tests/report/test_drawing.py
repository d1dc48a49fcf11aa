import matplotlib
import numpy as np
import pandas as pd
import pytest

import qpm
from qpm.report.drawing import line, panels, stacked_bars, years


def words(figure):
    return [text.get_text().replace("\n", " ") for text in figure.findobj(matplotlib.text.Text)]


def test_periods_lie_at_their_dates():
    assert years(pd.period_range("2020Q2", periods=2, freq="Q")).tolist() == [2020.25, 2020.5]
    assert years([pd.Period("2020-07")]).tolist() == [2020.5]
    assert years(pd.RangeIndex(1, 3)).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("start", "count", "shown"), [("1992Q1", 128, "2000"), ("2019Q3", 6, "2020Q2"), ("2020-01", 6, "2020-03")]
)
def test_the_axis_shows_dates(start, count, shown):
    _, (ax,) = panels()
    line(ax, pd.Series(1.0, pd.period_range(pd.Period(start), periods=count)))
    assert shown in [text.get_text() for text in ax.get_xticklabels()]


def test_bars_stack_away_from_zero():
    _, (ax,) = panels()
    stacked_bars(ax, pd.DataFrame({"a": [1.0], "b": [-2.0], "c": [3.0], "d": [-1.0]}))
    spans = [sorted(set(bars.get_paths()[0].vertices[:, 1])) for bars in ax.collections]
    assert spans == [[0, 1], [-2, 0], [1, 4], [-3, -2]]


def test_plot_draws_responses_under_long_names_and_leaves_settings_alone(israel):
    before = dict(matplotlib.rcParams)
    responses = qpm.solve(israel).irf(8).sel(shock="e_policy")
    figure = qpm.plot(responses, variables=["y_gap"])
    assert np.array_equal(figure.axes[0].lines[-1].get_ydata(), responses.sel(variable="y_gap"))
    assert "Output gap" in words(figure)
    assert "simulated data" not in words(figure)
    assert dict(matplotlib.rcParams) == before


def test_plot_says_when_data_are_simulated(israel):
    assert "simulated data" in words(qpm.plot(qpm.smooth(israel, qpm.read_data("israel"))))


def test_plot_explains_what_it_cannot_draw(israel):
    with pytest.raises(qpm.InputError, match="no figure for a str"):
        qpm.plot("history")
    with pytest.raises(qpm.InputError, match=r"Did you mean 'variables'\?"):
        qpm.plot(qpm.irf(israel), variable="pi")
    with pytest.raises(qpm.InputError, match=r"Did you mean 'y_gap'\?"):
        qpm.plot(qpm.irf(israel), variables="ygap")
