"""Dates and cells that would give a wrong series if they were taken as they stand."""

import datetime as dt
import io
import warnings

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import qpm
from qpm.data.for_model import check_frequency, with_blank_rows
from qpm.data.matching import match_columns

pytestmark = pytest.mark.filterwarnings("error::qpm.QpmWarning")
QUARTERS = pd.period_range("2015Q3", periods=22, freq="Q", name="date")
MONTHS = pd.period_range("2015-11", periods=40, freq="M", name="date")


def noticed(words):
    return pytest.warns(qpm.QpmWarning, match=words)


def counted(index):
    return pd.DataFrame({"x": np.arange(len(index), dtype=float) % 7 - 3}, index)


def rows_of(frame):
    return [["date", "x"], *zip(frame.index, frame["x"], strict=True)]


@pytest.mark.parametrize("periods", [QUARTERS, MONTHS])
@pytest.mark.parametrize("kind", ["frame", "xlsx", ","])
def test_swapped_days_and_months_are_put_back(read, saved, periods, kind):
    swapped = counted(pd.DatetimeIndex([dt.datetime(day.year, 1, day.month) for day in periods.start_time]))
    with noticed("day and month are swapped"):
        found = qpm.read_data(swapped) if kind == "frame" else read(saved(rows_of(swapped), kind))
    pd.testing.assert_frame_equal(found, counted(periods))
    assert qpm.read_data(swapped, frequency="daily").index.freqstr == "D"


def test_excel_swaps_only_the_days_that_could_be_months(read, saved):
    days = pd.date_range("2020-01-05", "2020-03-20")
    cells = [dt.datetime(2020, day.day, day.month) if day.day < 13 else f"{day:%d/%m/%Y}" for day in days]
    with noticed("swapped"):
        found = read(saved(rows_of(counted(pd.Index(cells, dtype=object))), "xlsx"))
    assert found["x"].tolist() == counted(days)["x"].tolist()
    assert len(qpm.read_data(counted(pd.date_range("2020-01-01", periods=12)))) == 12


@pytest.mark.parametrize("zone", ["Asia/Jerusalem", "Europe/London", "Asia/Kolkata", "Pacific/Auckland"])
@pytest.mark.parametrize("form", ["index", "text", "Z"])
def test_local_midnights_in_utc_keep_their_quarter(read, saved, zone, form):
    local = counted(QUARTERS.start_time.tz_localize(zone))
    utc = local.tz_convert("UTC")
    text = saved(rows_of(utc)).replace(b"+00:00", b"Z" if form == "Z" else b"+00:00")
    with noticed("local midnights written in UTC"):
        found = qpm.read_data(utc) if form == "index" else read(text)
    pd.testing.assert_frame_equal(found, counted(QUARTERS))
    pd.testing.assert_frame_equal(qpm.read_data(local), found)


def test_a_midnight_that_lost_its_zone(read, saved):
    naive = counted(QUARTERS.start_time.tz_localize("Asia/Jerusalem").tz_convert(None))
    with noticed("2015-06-30 is read as 2015-07-01"):
        assert read(saved(rows_of(naive), "xlsx")).index.equals(QUARTERS)


def test_fiscal_quarters(read):
    fiscal = counted(pd.period_range("2020Q1", periods=4, freq="Q-MAR"))  # from April 2019
    for frame in (fiscal, fiscal.reset_index(), fiscal.astype(object)):
        with noticed("fiscal periods .Q-MAR"):
            assert str(qpm.read_data(frame).index[0]) == "2019Q2"
    with noticed("quarters that end on days such as 2020-01-31"):
        read("date,x\n2020-01-31,1\n2020-04-30,2\n2020-07-31,3\n")
    with noticed("speaks of fiscal periods"):
        read("Fiscal year,Quarter,x\n2020,1,1\n2020,2,2\n2020,3,3\n")
    for label in ("FY2020 Q{}", "2019/20 Q{}", "Q{} FY20"):
        with pytest.raises(qpm.DataError, match="a fiscal period"):
            read("date,x\n" + "".join(f"{label.format(n)},{n}\n" for n in (1, 2, 3)))


def test_a_yearly_table_beside_a_quarterly_one(read):
    text = "date,x,,year,people\n" + "".join(
        f"{quarter},{n % 3},," + (f"{2015 + n},{50 + n}\n" if n < 6 else ",\n")
        for n, quarter in enumerate(QUARTERS)
    )
    with noticed("row 2, column D: an annual table starts here"):
        assert list(read(text)) == ["x"]
    with pytest.raises(qpm.DataError, match="an annual table"):
        read(text, columns=["x", "people"])
    assert list(read(text, columns=["x"])) == ["x"]
    assert read(text, cells="D1:E7").loc["2016", "people"] == 51


def test_yearly_rows_above_quarterly_ones():
    days = pd.date_range("2010", periods=5, freq="YE").append(QUARTERS.end_time.normalize())
    with noticed("From 2010Q4 it has one row a year"):
        qpm.read_data(counted(days))


def test_the_models_frequency():
    with pytest.raises(qpm.DataError, match=r"gap is quarterly, but the data are monthly.*quarterly\(x\)"):
        check_frequency(counted(MONTHS), "quarterly", "gap")
    sparse = counted(MONTHS)[MONTHS.month % 3 == 0].reindex(MONTHS)
    with noticed("only one value in each quarter for 'x', from 2015Q4"):
        check_frequency(sparse, None, "gap")
    with noticed("the same value throughout each year for 'x', from 2016"):
        check_frequency(pd.DataFrame({"x": QUARTERS.year * 0.1}, QUARTERS), "quarterly", "gap")
    with noticed("data are daily"):
        check_frequency(counted(pd.period_range("2020-01-01", periods=9)), None, "gap")
    check_frequency(sparse, "monthly", "gap")
    check_frequency(counted(QUARTERS).assign(target=2.0), "quarterly", "gap")
    check_frequency(counted(range(1, 9)), "quarterly", "gap")


def workbook(cells, percent=()):
    book = Workbook()
    for row in [["date", "x", "i"], *([f"2023Q{n}", n, cell] for n, cell in enumerate(cells, 1))]:
        book.active.append(row)
    for row in percent:
        book.active.cell(row + 1, 3).number_format = "0.00%"
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("cells", [[4, 4.5, "=C3+0.25", "=C4"], ["=B2", "=B3"]])
def test_formulas_without_a_stored_value(read, cells):
    with noticed("column C: the formula has no stored value.*'i' lacks 2"):
        read(workbook(cells))
    with pytest.raises(qpm.DataError, match="no stored value"):
        read(workbook(cells), columns=["i"])
    assert list(read(workbook(cells), columns=["x"])) == ["x"]


@pytest.mark.parametrize("stored", [0, 8])
def test_zeros_that_a_program_stores_for_formulas(read, stored):
    import xlsxwriter

    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([["date", "i"], ["2023Q1", 4], ["2023Q2"]]):
            sheet.write_row(at, 0, row)
        sheet.write_formula("B3", "=2*B2", None, stored)
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        np.testing.assert_array_equal(read(file.getvalue())["i"], [4, stored or np.nan])
    assert len(given) == (not stored)


@pytest.mark.parametrize(
    ("cells", "percent", "expected"),
    [
        ([0.04, 0.045, 0.0475, 0.05], [1, 2, 3], [4, 4.5, 4.75, 5]),
        ([0.04, 0.045, 0.0475, 5], [1, 2, 3], [4, 4.5, 4.75, 5]),
        ([0.04, 0.045, 0.0475, 0.05], [2], [0.04, 0.045, 0.0475, 0.05]),
        ([4, 0.045, 4.75, 5], [2], [4, 4.5, 4.75, 5]),
        (["4%", 0.045, "4.75%", "5%"], [], [4, 4.5, 4.75, 5]),
    ],
)
def test_one_cell_in_another_format(read, cells, percent, expected):
    with noticed(r"row \d, column C: this cell of 'i' .* % format"):
        assert read(workbook(cells, percent))["i"].tolist() == expected


@pytest.mark.parametrize("kind", ["xlsx", ","])
def test_blank_first_rows_count_when_rows_are_counted(read, saved, kind):
    data = read(saved([["x"], [], [], [1.5], [2.5]], kind))
    assert data["x"].to_dict() == {1: 1.5, 2: 2.5}
    with noticed("2 blank rows"):
        assert with_blank_rows(data, "data")["x"].dropna().to_dict() == {3: 1.5, 4: 2.5}


@pytest.mark.parametrize("code", [-999, -99, 9999])
def test_a_code_for_no_value_in_a_frame(code):
    frame = counted(QUARTERS)
    frame.iloc[2] = code
    for use in (qpm.read_data, lambda data: qpm.transform(data, {"y": "2*x"})):
        with noticed(f"'x' holds {code} in 2016Q1"):
            use(frame)
    assert qpm.read_data(frame, missing=[code])["x"].isna().sum() == 1
    qpm.read_data(frame.where(frame == code, 400 * frame + 8 * code / 9))  # one value among its like


def test_a_rebased_index_is_noticed_and_a_crash_is_not():
    level = pd.Series(100 * np.exp(np.random.default_rng(0).normal(0.005, 0.003, 22).cumsum()), QUARTERS)
    late = QUARTERS.year >= 2019
    for factor in (100 / level["2019Q1"], 1000):
        with noticed("'cpi' from .* in 2019Q1. If the series was rebased"):
            qpm.read_data(level.mask(late, factor * level).to_frame("cpi"))
    qpm.read_data(level.mask(QUARTERS == "2020Q2", 0.7 * level).to_frame("gdp"))


def test_a_header_in_another_case_is_not_another_declared_variable(read):
    text = "date,Y,PI\n2020Q1,1,2\n2020Q2,3,4\n"
    for data in (read(text), read(text, columns=["y", "pi"])):
        assert list(match_columns(data, ["y", "pi"], declared=["y", "pi"])) == ["y", "pi"]
        with pytest.raises(qpm.DataError, match="They have 'Y', which differs only in case"):
            match_columns(data, ["y", "pi"], declared=["y", "Y", "pi"])


@pytest.mark.parametrize("formulas", [{"x": "diff(q)"}, {"q": "diff(q)"}, {"x": "monthly(q)", "q": "2*q"}])
def test_a_formula_of_another_frequency_never_vanishes(formulas):
    with pytest.raises(qpm.DataError, match="is quarterly, not monthly"):
        qpm.transform([counted(MONTHS), counted(QUARTERS).set_axis(["q"], axis=1)], formulas)
