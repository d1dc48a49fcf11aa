"""Each verdict of the forecast's section, both ways."""

import pytest

import qpm
from qpm.report.blocks import Finding, Text
from qpm.study.sections.outlook import forecast as section
from qpm.study.sections.outlook._forecast_alternatives import change_in_words, scenario_in_words
from qpm.study.tables.forecast import Probability

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")


@pytest.fixture(scope="module")
def model(load_text):
    text = "var x (long_name='Growth', units='% annualised') i; varexo e;"
    return load_text(text + "model(linear); x = 0.5*x(-1) + e; i = x; end; shocks; var e = 1; end; varobs x;")


def shock(value, note=""):
    return {"shock": [{"shock": "e", "values": {"2020Q2": value}, "note": note}]}


def run(model, **options):
    return qpm.forecast(model, **{"start": "2020Q1", "horizon": 8, "draws": 0, **options})


def words(blocks):
    return " ".join(block.text for block in blocks if isinstance(block, Finding | Text))


@pytest.mark.parametrize(("size", "verdict"), [(1.9, "are not unusual"), (2.0, "are unusual")])
def test_judgment_is_unusual_below_five_percent(model, size, verdict):
    assert verdict in words(section._judgment(run(model, judgment=shock(size))))


@pytest.mark.parametrize(
    ("size", "expected"),
    [(2, "Growth is up to 2.0 higher than in the baseline, in 2020Q2, and ends 2021Q4 at 0.0 against 0.0"),
     (-2, "Growth is up to 2.0 lower"), (0, "the series shown are as in the baseline")],
)  # fmt: skip
def test_a_scenario_is_named_and_lies_higher_or_lower(model, size, expected):
    compared = run(model).scenarios({"Jolt": shock(size)})
    assert scenario_in_words(compared, "Jolt", ["x"]).startswith(f"In the scenario 'Jolt', {expected}")


@pytest.mark.parametrize(
    ("treatment", "size", "expected"),
    [("auto", -1, "stays above its floor"), ("auto", -5, "in 2 of 8 quarters from 2020Q2, foreseen by the public"),
     ("surprise", -5, "held by surprise policy shocks")],
)  # fmt: skip
def test_the_floor_binds_or_does_not(model, monkeypatch, treatment, size, expected):
    monkeypatch.setattr(section, "floor_figure", lambda floor: None)
    outlook = run(model, judgment=shock(size), floor={"i": -2}, floor_treatment=treatment)
    assert expected in words(section._floor(outlook, outlook.floor, "quarter"))


@pytest.mark.parametrize(
    ("edges", "expected"),
    [({"lower": 9}, "at least 9 in 2020Q4 has a probability of 0%"),
     ({"upper": 9}, "at most 9 in 2020Q4 has a probability of 100%")],
)  # fmt: skip
def test_a_probability_names_its_side(model, edges, expected):
    assert expected in words(
        section._probabilities(run(model, draws=20), [Probability(variable="x", **edges)])
    )


def test_findings_give_the_year_ahead_the_calendar_and_the_end(model, data):
    calm = (0 * data[["i"]]).set_axis(["x"], axis=1)
    said = words(section._findings(qpm.forecast(model, calm, judgment=shock(4), horizon=8, draws=0), ["x"]))
    assert "Forecast for 2020Q4: Growth 1.0% annualised." in said
    assert "Growth 1.1% in 2020 and 0.9% in 2021" in said
    assert "At the end of the horizon, in 2021Q4: Growth 0.06" in said


@pytest.mark.parametrize(
    ("last", "size", "expected"),
    [(0, 0, "is unchanged at 0.0."),
     (8, -1, "from 0.0 to 1.0; the largest cause is new data (2.0), above all Growth (2.0)."),
     (8, -3, "to -1.0; the largest cause is judgment (-3.0), above all Strike (e in 2020Q2) (-3.0).")],
)  # fmt: skip
def test_the_largest_cause_of_a_change_is_named(model, data, last, size, expected):
    calm = (0 * data[["i"]]).set_axis(["x"], axis=1)
    old = qpm.forecast(model, calm[:-1], draws=0)
    calm.iloc[-1] = last
    new = qpm.forecast(model, calm, judgment=shock(size, "Strike"), draws=0)
    assert change_in_words(new.changes_since(old), "x", new.mean.index[1]).endswith(expected)
