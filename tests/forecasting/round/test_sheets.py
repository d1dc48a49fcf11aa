import datetime as dt

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from openpyxl import Workbook, load_workbook

import qpm
from qpm.analysis.judgment.entries import read_judgment
from qpm.analysis.judgment.rolling import rolled

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
INDEX = pd.period_range("2020Q1", periods=12, freq="Q")
ROWS = [
    ["date", "i", "e_pi", "pi", "y"],
    ["shocks", "e_i", None, None, None],
    ["known", "2020Q1", None, None, None],
    ["add to", None, None, "previous", None],
    ["stderr", None, None, None, 0.5],
    ["note", "Hold", None, None, None],
    ["2019Q2", None, None, None, 1],
    ["2020Q1", 2.5, 0.3, None, None],
    ["2020Q2", 2.75, None, 0.1, None],
    [2021, None, None, None, -0.5],
]
TOML = """# The committee's view
[[fix]]
variable = "i"
start = "2020Q1"
values = [2.5, 2.75]
shocks = "e_i"
known = "2020Q1"  # at the January meeting

[[shock]]
shock = "e_pi"
values = { 2020Q1 = 0.3 }

[[fix]]
variable = "pi"
values = { 2020Q2 = 0.1 }
add_to = "previous"

[[fix]]
variable = "y"
values = { 2019Q2 = 1, 2021 = -0.5 }
stderr = [0.5, 0.5]
"""


def workbook(path, rows, **others):
    book = Workbook()
    book.active.title = "Judgment"
    for sheet, lines in (
        (book.active, rows),
        *((book.create_sheet(name), more) for name, more in others.items()),
    ):
        for line in lines:
            sheet.append(line)
    book.save(path)
    return path


def text_file(path, rows, delimiter=",", point="."):
    lines = [
        delimiter.join("" if cell is None else str(cell).replace(".", point) for cell in row) for row in rows
    ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def toml_file(path):
    path.write_text(TOML, encoding="utf-8")
    return path


def with_dates(convert):
    return [[convert(pd.Period(row[0])) if "Q" in str(row[0]) else row[0], *row[1:]] for row in ROWS]


FORMS = {
    "workbook": lambda folder: workbook(folder / "j.xlsx", ROWS, Workings=[["a", 1], ["b", 2]]),
    "dates across": lambda folder: workbook(folder / "j.xlsx", list(zip(*ROWS, strict=True))),
    "under a title": lambda folder: workbook(
        folder / "j.xlsx",
        [[None, "Round of January"], [], *([None, *row] for row in ROWS), [None, "# source", "x"]],
    ),
    "days": lambda folder: workbook(
        folder / "j.xlsx", with_dates(lambda date: dt.date(date.year, date.month, 28))
    ),
    "dates last, with remarks": lambda folder: text_file(
        folder / "j.csv", [["Source" if row is ROWS[0] else "staff", *row[::-1]] for row in ROWS]
    ),
    "csv": lambda folder: text_file(folder / "j.csv", ROWS),
    "continental": lambda folder: text_file(
        folder / "j.csv", with_dates(lambda date: date.start_time.strftime("%d/%m/%Y")), ";", ","
    ),
    "toml": lambda folder: toml_file(folder / "j.toml"),
}


@pytest.fixture
def expected(small, tmp_path):
    return set(read_judgment(toml_file(tmp_path / "expected.toml"), INDEX, model=small))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_means_the_same_and_rolls_alike(small, tmp_path, expected, form):
    path = FORMS[form](tmp_path)
    assert set(read_judgment(path, INDEX, model=small)) == expected
    content, lines = rolled(path, INDEX[1], since=INDEX[0])
    path.write_bytes(content)
    left = {
        (e.name, str(e.when), e.value, str(e.known), e.stderr)
        for e in read_judgment(path, INDEX, model=small)
    }
    assert left == {
        ("i", "2020Q2", 2.75, "2020Q2", 0),
        ("pi", "2020Q2", 0, "None", 0),
        ("y", "2019Q2", 1, "None", 0.5),
        ("y", "2021", -0.5, "None", 0.5),
    }
    assert [
        sum(words in line for line in lines) for words in ("dropped i = 2", "dropped e_pi", "set to 0")
    ] == [1] * 3
    assert form != "toml" or "# at the January meeting" in content.decode()


def test_a_data_frame_is_judgment(small, data, expected):
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    for form in (frame, frame.set_index("date"), frame.set_index("date").T):
        assert set(read_judgment(form, INDEX, model=small)) == expected
    plain = pd.DataFrame({"i": [2.0, None], "PI": [None, 1.0]}, INDEX[:2])
    outlook = qpm.forecast(small, data, judgment=plain, draws=0)
    assert_allclose([outlook.mean["i"].iloc[0], outlook.mean["pi"].iloc[1]], [2, 1])
    assert qpm.forecast(small, judgment=pd.Series({2: 1.5}, name="y"), draws=0).mean.at[
        2, "y"
    ] == pytest.approx(1.5)
    with pytest.raises(qpm.InputError, match="DataFrame, 'i' at 2020Q1: 'high' is not a number"):
        qpm.forecast(small, data, judgment=pd.DataFrame({"i": ["high"]}, INDEX[:1]))


@pytest.mark.parametrize(
    ("cell", "value", "message"),
    [("B8", "2.5x", "cell B8: '2.5x' is not a number"), ("B8", "#REF!", "cell B8: '#REF!' is not a number"),
     ("B8", "=1+1", "B8"), ("B1", "ii", "cell B8: .* no variable 'ii'. Did you mean 'i'"),
     ("B1", None, "cell B8: this value stands under no name"), ("B2", "e_ii", "cell B2: .*Did you mean 'e_i'"),
     ("B3", "soon", "cell B3: 'soon' is not a date"), ("B3", "2020Q2", "cell B8: the public cannot learn"),
     ("C2", "e_y", "cell C2: a shock takes no `shocks`"), ("D4", "last", "cell D4: `add_to` should be"),
     ("E5", -1, "cell E5: `stderr` cannot be negative"), ("A5", "sterr", "cell A5: .*Did you mean 'stderr'"),
     ("A9", "2020Q1", "cell B9: i in 2020Q1 is given twice"), ("A9", None, "cell B9: this value has no date"),
     ("A9", "2020-05", "cell A9: '2020-05' is monthly"), ("C10", 1, "cell C10: a shock has no value for the year"),
     ("B7", 99, "cell B7")],
)  # fmt: skip
def test_errors_name_the_cell(small, data, tmp_path, cell, value, message):
    book = load_workbook(workbook(tmp_path / "j.xlsx", ROWS))
    book.active[cell] = value
    book.save(tmp_path / "j.xlsx")
    with pytest.raises(qpm.InputError, match=f"(?s)j.xlsx, sheet 'Judgment'.*{message}"):
        qpm.forecast(small, data, judgment=tmp_path / "j.xlsx", draws=0)


def test_a_sheet_can_be_named(small, tmp_path):
    path = workbook(tmp_path / "j.xlsx", ROWS, Slump=[["date", "e_y"], ["2020Q1", -1]])
    assert [
        entry.cell[:2] for entry in read_judgment({"file": path, "sheet": "slump"}, INDEX, model=small)
    ] == [("shock", "e_y")]
    with pytest.raises(qpm.InputError, match=r"no sheet 'Slum'\. Did you mean 'Slump'"):
        read_judgment({"file": path, "sheet": "Slum"}, INDEX)


def test_the_template_is_empty_until_it_is_filled_in(small, data, tmp_path):
    base, path = qpm.forecast(small, data, draws=0), tmp_path / "judgment.xlsx"
    base.write_template(path, ["pi", "i"])
    with pytest.warns(qpm.QpmWarning, match="holds no values"):
        assert_allclose(qpm.forecast(small, data, judgment=path, draws=0).mean, base.mean)
    book = load_workbook(path)
    assert book["Baseline"]["C3"].value == pytest.approx(base.mean["i"].iloc[0])
    rows = {cell.value: cell.row for cell in book["Judgment"]["A"]}
    book["Judgment"].cell(rows["2020Q2"], 3, 0.5)
    book["Judgment"].cell(rows["add_to"], 3, "baseline")
    book["Judgment"].cell(rows["2021"], 2, 2.0)
    book.save(path)
    judged = qpm.forecast(small, data, judgment=path, draws=0)
    assert judged.mean.at["2020Q2", "i"] == pytest.approx(base.mean.at["2020Q2", "i"] + 0.5)
    assert judged.mean["pi"]["2021"].mean() == pytest.approx(2)
    with pytest.raises(qpm.InputError, match="no judgment is written over"):
        base.write_template(path)
