"""Outliers and volatilities as users see them, and heavy tails in a study and in an evaluation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import qpm
from qpm.report.blocks import Finding
from qpm.study.sections.past import heavy_tails, stochastic_volatility

TEXT = """
var x; varexo e (long_name='Demand');
model(linear); x = e; end;
shocks; var e; stderr 2; end;
varobs x;
"""
LEVEL = """
var x y; varexo e u;
model(linear); x = x(-1) + e; y = x + u; end;
shocks; var e; stderr 0.5; var u; stderr 1; end;
varobs y;
"""
pytestmark = pytest.mark.usefixtures("few_scales")


def dated(**series):
    frame = pd.DataFrame(series, dtype=float)
    return frame.set_axis(pd.period_range("2019Q1", periods=len(frame), freq="Q", name="date"))


def finding(blocks):
    return next(block.text for block in blocks if isinstance(block, Finding))


@pytest.fixture(scope="module")
def model(load_text):
    return load_text(TEXT)


def test_outliers_are_in_units_of_their_dates_usual_size(model):
    scaled = qpm.heavy_tails(qpm.scale_shocks(model, 10.0, start="2019Q3"), df=4)
    found = qpm.volatilities(scaled, dated(x=[1, -14, 30, 7, np.nan, 0]))
    assert_allclose(found.standardized["e"].iloc[:4], [0.5, -7, 1.5, 3.5])
    assert found.outlier_probability["e"].iloc[4] == pytest.approx(2 * stats.t.sf(3, 4), abs=0.04)
    assert finding(heavy_tails.blocks(found)).endswith("Demand in 2019Q2 (-7.0); Demand in 2019Q4 (+3.5).")
    assert_allclose(qpm.plot(found).axes[0].collections[0].get_offsets(), [[2019.75, 0]])
    assert "2019Q2" in repr(found) and "<table" in found._repr_html_()
    calm = replace(found, outlier_probability=0 * found.outlier_probability)
    assert finding(heavy_tails.blocks(calm)) == "No shock was more likely an outlier than not."
    with pytest.raises(qpm.InputError, match="no stochastic volatility"):
        qpm.plot(found, kind="volatility")
    with pytest.raises(qpm.InputError, match="are normal"):
        qpm.volatilities(model, dated(x=[1]))


@pytest.mark.parametrize(("last", "verdict"), [(20, "rose"), (0.2, "fell")])
def test_the_path_of_a_volatility_follows_the_data(model, last, verdict):
    sizes = np.geomspace(2, last, 24)
    found = qpm.volatilities(
        qpm.stochastic_volatility(model, drift=0.3), dated(x=sizes * np.tile([1, -1], 12))
    )
    lower, upper = found.bands()
    assert ((lower["e"] < sizes) & (sizes < upper["e"])).all()
    assert f"Demand: it {verdict} from" in finding(stochastic_volatility.blocks(found))
    assert_allclose(qpm.plot(found).axes[0].lines[0].get_ydata(), found.stderr["e"])


def test_an_origin_judges_its_outliers_without_later_data(load_text):
    model = qpm.heavy_tails(load_text(LEVEL), df=3)
    passing, lasting = (
        qpm.evaluate(model, dated(y=[0, 1, 0, 9, later, later]), start="2019Q4", horizon=1, draws=20)
        for later in (0, 9)
    )
    assert_array_equal(passing.paths.loc["2019Q4"], lasting.paths.loc["2019Q4"])
    forecasts = [each.paths.loc["2020Q1", "y"].iloc[0] for each in (passing, lasting)]
    assert forecasts == pytest.approx([0.3, 8.5], abs=1)


def run(folder, tables):
    (folder / "level.mod").write_text(LEVEL, encoding="utf-8")
    dated(y=[0, 1, 0, 1, -30, 0]).to_csv(folder / "level.csv")
    (folder / "study.toml").write_text(f'model = "level.mod"\ndata = "level.csv"\n{tables}', encoding="utf-8")
    return qpm.run(folder, out=folder / "out", workers=1)


def test_a_study_sets_heavy_tails_beside_the_split(tmp_path):
    history = '[history]\nsplit = "2020Q1"\ncompare = ["x"]\ndraws = 0\n'
    history += "decompose = []\nby_series = []\nreal_time = []\n"
    results = run(tmp_path, f'[heavy_tails]\nshocks = ["u"]\ndf = 3\napply = false\n{history}')
    level = results.treatments.before_split().loc["x"]
    assert level["Whole sample"] < -3
    assert level["Whole sample, heavy tails"] == pytest.approx(level["Split"], abs=0.5)
    assert "df u" not in results.history.solution.model.params


def test_a_study_reports_outliers_and_volatilities(tmp_path):
    results = run(tmp_path, '[heavy_tails]\ndf = 3\n[stochastic_volatility]\nshocks = ["e"]\ndrift = 0.1\n')
    assert results.volatilities.outliers.index[0] == (pd.Period("2020Q1"), "u")
    assert {"outliers.png", "volatilities.png"} <= {
        file.name for file in (tmp_path / "out" / "figures").iterdir()
    }


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("[heavy_tails]\napply = false", "give every df"),
        ('[stochastic_volatility]\nshocks = ["v"]', "'v'"),
    ],
)
def test_a_study_refuses_what_it_cannot_do(tmp_path, table, message):
    with pytest.raises(qpm.InputError, match=message):
        run(tmp_path, table)
