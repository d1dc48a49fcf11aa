import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qpm

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1" / "judgment.toml"
FIX = '[[fix]]\nvariable = "i"\n'


def test_a_file_of_format_1_opens_and_means_the_same_as_its_mapping(israel, sample):
    outlook = qpm.forecast(israel, sample, judgment=FORMAT_1, draws=0)
    assert_allclose(outlook.mean["i"][:3], [2.25, 2.25, 2.0])
    assert_allclose(outlook.shocks["e_oil"][1:3], [40, 20])
    assert_allclose(outlook.floor.level["i"][3:5], [0.1, -0.5])
    assert outlook.history.variables.at["2019Q4", "y_gap"] == pytest.approx(1)
    assert outlook.judgment["note"].iloc[0].startswith("The committee")
    mapping = tomllib.loads(FORMAT_1.read_text(encoding="utf-8"))
    assert_allclose(qpm.forecast(israel, sample, judgment=mapping, draws=0).mean, outlook.mean)


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")]
)
def test_files_as_windows_saves_them(small, data, tmp_path, encoding, newline):
    path = tmp_path / "שיקול דעת.toml"
    path.write_text(
        FIX + 'start = 2020-03-31\nvalues = 4\nnote = "ריבית"\n', encoding=encoding, newline=newline
    )
    assert qpm.forecast(small, data, judgment=path, draws=0).mean.at["2020Q1", "i"] == pytest.approx(4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2", "format 2, which is for a newer qpm"),
        ("[[fixes]]", "Did you mean 'fix'"),
        (FIX + 'start = "2020Q1"\nvalue = 1', r":4: .*Did you mean 'values'"),
        (FIX + "values = 1", r":1: `start` is missing"),
        (FIX + 'start = "2020Q1"\nvalues = "1"', r":4: .*without quotes"),
        (FIX + 'start = "2020Q1"\nvalues = nan', "not a usable number"),
        (FIX + 'start = "2020Q1"\nvalues = []', "no numbers"),
        (FIX + 'start = "2020"\nvalues = 1', "annual, but the data are quarterly"),
        (FIX + 'start = "2020-01"\nvalues = [1, 2, 3]', "monthly, but the data are quarterly"),
        (FIX + 'start = "2020Q1"\nend = "2020Q4"\nvalues = [1, 2]', "4 periods, but there are 2 values"),
        (FIX + 'start = "2020Q3"\nend = "2020Q1"\nvalues = 1', "from `start` to `end`"),
        (FIX + 'start = "2020Q1"\nvalues = {2020Q1 = 1}', "has its own dates"),
        (FIX + 'values = {2020Q1 = 1, "2020-Q1" = 2}', "2020Q1 is given twice"),
        (FIX + "values = {2020Q1 = 1}\nstderr = -1", "cannot be negative"),
        (FIX + "values = {2020Q1 = 1}\nstderr = [1, 2]", "1 values, but 2 standard errors"),
        (FIX + 'values = {2020Q1 = 1}\nknown = "2020Q2"', "cannot learn in 2020Q2 what happens in 2020Q1"),
        (FIX + 'values = {2020Q1 = 1}\nshocks = ["e_ii"]', "no shock 'e_ii'. Did you mean 'e_i'"),
        (FIX + "values = {2020Q1 = 1}\nshocks = []", "`shocks` is empty"),
        (FIX + 'values = {2020Q1 = 1}\nshocks = "e_i"\nas_data = true', "takes no `shocks`"),
        (FIX + "values = {2250Q1 = 1}", "600 periods ahead|not a date"),
        (
            FIX + 'values = {2020Q1 = 1}\n[[fix]]\nvariable = "e_y"\nvalues = {2020Q1 = 1}',
            r":4: .*It is a shock",
        ),
    ],
)
def test_faults_are_named_with_their_line(small, data, tmp_path, text, message):
    path = tmp_path / "judgment.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(qpm.InputError, match=message):
        qpm.forecast(small, data, judgment=path, draws=0)


DATES = st.sampled_from(["2019Q4", "2020Q1", "2020Q2", "2021", "", 3, None])
NUMBERS = st.sampled_from([0, 0.5, -1, 1e300, float("-inf"), [1, 2], [[1]], {"2020Q2": 1}, {}, "1", True])
ITEMS = st.fixed_dictionaries(
    {"variable": st.sampled_from(["i", "y", "target"]), "values": NUMBERS, "start": DATES},
    optional={
        "end": DATES,
        "known": DATES,
        "stderr": NUMBERS,
        "shocks": st.sampled_from(["e_i", 1]),
        "revises": st.booleans(),
    },
)


@pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
@given(st.lists(st.tuples(st.sampled_from(["fix", "floor"]), ITEMS), min_size=4, max_size=4))
def test_any_mapping_gives_a_finite_forecast_or_a_clear_error(small, data, items):
    for kind, item in items:
        try:
            outlook = qpm.forecast(small, data, judgment={kind: [item]}, draws=2)
        except qpm.InputError as error:
            assert str(error)
        else:
            assert outlook.mean.notna().all(axis=None)
