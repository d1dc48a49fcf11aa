"""The observables, saved in each format and form, read back to the last bit."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import qpm
from qpm.data.options import ReadOptions
from qpm.data.readers import axis
from qpm.data.readers.numbers import is_number
from qpm.data.reading import read_content

pytestmark = pytest.mark.filterwarnings("error::qpm.QpmWarning")

DATES = {
    "1995Q1": str,
    "1995q1": lambda p: str(p).lower(),
    "1995-Q1": lambda p: f"{p.year}-Q{p.quarter}",
    "Q1 1995": lambda p: f"Q{p.quarter} {p.year}",
    "Q1-1995": lambda p: f"Q{p.quarter}-{p.year}",
    "95Q1": lambda p: str(p)[2:],
    "1995:1": lambda p: f"{p.year}:{p.quarter}",
    "1995.1": lambda p: float(f"{p.year}.{p.quarter}"),
    "1995.25": lambda p: p.year + (p.quarter - 1) / 4,
    "1995 and 1995.25": lambda p: f"{p.year + (p.quarter - 1) / 4:g}",
    "1995-IV": lambda p: f"{p.year}-{['I', 'II', 'III', 'IV'][p.quarter - 1]}",
    "Jan-95": lambda p: f"{p.start_time:%b-%y}",
    "Mar-95": lambda p: f"{p.end_time:%b-%y}",
    "1995-01-01": lambda p: f"{p.start_time:%Y-%m-%d}",
    "1995-03-31": lambda p: f"{p.end_time:%Y-%m-%d}",
    "01/04/1995": lambda p: f"{p.start_time:%d/%m/%Y}",
    "04/01/1995": lambda p: f"{p.start_time:%m/%d/%Y}",
    "31.03.95": lambda p: f"{p.end_time:%d.%m.%y}",
    "3/31/1995": lambda p: f"{p.end_time.month}/{p.end_time.day}/{p.year}",
    "Excel's date": lambda p: p.end_time.date(),
    "Excel's count of days": lambda p: (p.end_time.date() - dt.date(1899, 12, 30)).days,
    "Excel's dates among text": lambda p: p.end_time.date() if p.quarter % 2 else f"{p.end_time:%d/%m/%Y}",
}


@pytest.fixture(scope="module", params=["bundled", "real"])
def data(request):
    frame = qpm.read_data("israel") if request.param == "bundled" else request.getfixturevalue("observables")
    frame = frame.copy()
    frame.iloc[0, 1] = frame.iloc[17, 2] = frame.iloc[-1, 0] = np.nan
    return frame


def rows_of(data, date=str, number=float, missing=""):
    values = [
        [missing if np.isnan(value) else number(value) for value in row] for row in data.to_numpy().tolist()
    ]
    return [["date", *data.columns], *([date(p), *row] for p, row in zip(data.index, values, strict=True))]


def same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_exact=True, check_names=False)


def with_commas(value):
    return repr(value).replace(".", ",")


def turned(rows):
    return [list(row) for row in zip(*rows, strict=True)]


def annotated(rows):
    above = [["Quarterly data, 1992-2023"], ["Updated", "2024-01-15"], []]
    return [
        *above,
        rows[0],
        ["Units", *["% a year"] * (len(rows[0]) - 1)],
        *rows[1:],
        [],
        ["Source: CBS, 2024"],
    ]


LAYOUTS = {
    "plain": list,
    "title, units and notes": annotated,
    "empty rows and columns": lambda rows: (
        [[], *(["", row[0], "", *row[1:]] for row in rows[:3]), []]
        + [["", row[0], "", *row[1:]] for row in rows[3:]]
    ),
    "newest first": lambda rows: [rows[0], *rows[:0:-1]],
    "dates across the top": turned,
    "dates across, under a title": lambda rows: [["Table 3"], [], *turned(rows)],
    "dates across, names on the right": lambda rows: [row[::-1] for row in turned(rows)],
    "dates on the right": lambda rows: [[*row[1:], row[0]] for row in rows],
    "no header for the dates": lambda rows: [["", *rows[0][1:]], *rows[1:]],
}


@pytest.mark.parametrize("kind", [",", "\t", ";", "xlsx", "xls"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, saved, data, layout, kind):
    data = data.round(6).iloc[:24] if "xls" in kind else data  # a workbook keeps 15 digits
    number = with_commas if kind == ";" else float
    same(read(saved(LAYOUTS[layout](rows_of(data, number=number)), kind)), data)


@pytest.mark.parametrize("kind", [",", "xlsx"])
@pytest.mark.parametrize("form", DATES)
def test_dates(read, saved, data, form, kind):
    data = data.round(6).iloc[20:44, :2]
    same(read(saved(rows_of(data, DATES[form]), kind)), data)


@pytest.mark.parametrize(
    "form", ["%YM%m", "%Y-%m", "%b-%y", "%B %Y", "%Y.%m", "%Y%m", "%d/%m/%Y", "%m/%d/%Y"]
)
def test_monthly_dates(read, saved, data, form):
    data = data.set_axis(pd.period_range("1995-01", periods=len(data), freq="M"))
    same(read(saved(rows_of(data, lambda p: p.start_time.strftime(form)))), data)


@pytest.mark.parametrize("year_once", [False, True])
@pytest.mark.parametrize(
    "quarters", [[1, 2, 3, 4], ["Q1", "Q2", "Q3", "Q4"], ["I", "II", "III", "IV"], "אבגד"]
)
def test_year_and_quarter_columns(read, saved, data, quarters, year_once):
    rows = [["Year", "Quarter", *data.columns]] + [
        ["" if year_once and p.quarter > 1 else p.year, quarters[p.quarter - 1], *values]
        for p, *values in rows_of(data, lambda p: p)[1:]
    ]
    same(read(saved(rows)), data)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1255", "cp1252"]
)
def test_encodings(read, saved, data, encoding):
    names = ["Inflación", "Bénéfice"] if encoding == "cp1252" else ["תוצר לנפש", "אינפלציה"]
    marked = names if encoding == "cp1252" else [f"\u200f{name}\u200e " for name in names]
    data = data.iloc[:, :2]
    same(read(saved(rows_of(data.set_axis(marked, axis=1)), "\t", encoding)), data.set_axis(names, axis=1))


@pytest.mark.parametrize("mark", ["NA", "..", ".", "#N/A", "", " ", "NaN", "n/a", ":", "-"])
def test_marks_of_missing_values(read, saved, data, mark):
    same(read(saved(rows_of(data, missing=mark))), data)


@pytest.mark.parametrize(
    ("delimiter", "number"),
    [
        (",", "{:,.2f}".format),
        (",", "{:.2f}%".format),
        (";", lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,"))),
        (";", lambda x: f"{x:,.2f} %".translate(str.maketrans(",.", "\xa0,"))),
        ("\t", lambda x: f"{x:,.2f}".replace(",", "'").replace("-", "−")),
        (",", lambda x: f"({-x:.2f})" if x < 0 else f"{x:.2f}"),
    ],
)
def test_separators_and_signs(read, saved, data, delimiter, number):
    data = (1000 * data).map(lambda value: float(f"{value:.2f}"))
    same(read(saved(rows_of(data, number=number), delimiter)), data)


def test_headers_match_whatever_their_case_and_spaces(read, saved, data):
    shouted = data.rename(columns=lambda name: f" {name.upper().replace('_', ' ')} ")
    same(read(saved(rows_of(shouted)), columns=list(data.columns)), data)


def test_years_of_daily_data_cost_a_few_looks_at_each_cell(read, saved, monkeypatch):
    looks = []
    monkeypatch.setattr(axis, "is_number", lambda cell: looks.append(cell) or is_number(cell))
    days = pd.DataFrame({"x": 1.5, "y": 2.5}, pd.period_range("1995-01-01", periods=1000, freq="D"))
    same(read(saved(rows_of(days))), days)
    assert len(looks) < 20 * days.size


def test_iris_databank(read, saved, data):
    header, *rows = rows_of(data, missing="NaN")
    size = [f"tseries[{len(data)}-by-1]"] * data.shape[1]
    comments = [f"The series {name}" for name in data]
    top = [["Variables ->", *header[1:]], ["Class[Size] ->", *size], ["Comments ->", *comments]]
    same(read(saved([*top, *rows])), data)


def test_sdmx_csv_in_any_order(read, saved, data):
    rows = [
        ["X:QPM(1.0)", "Q", name, f"{p.year}-Q{p.quarter}", value, "A"]
        for (p, name), value in data.stack().dropna().sample(frac=1, random_state=0).items()
    ]
    header = ["DATAFLOW", "FREQ", "MEASURE", "TIME_PERIOD", "OBS_VALUE", "OBS_STATUS"]
    with pytest.warns(qpm.QpmWarning, match="series 'i' skips"):
        same(read(saved([header, *rows]))[data.columns], data)


@pytest.mark.parametrize("shape", ["row", "column"])
def test_mat_files(read, data, shape):
    series = {name: column.to_numpy() for name, column in data.items()}
    savemat(undated := io.BytesIO(), series, oned_as=shape)
    same(read(undated.getvalue(), "data.mat"), data.set_axis(pd.RangeIndex(1, len(data) + 1)))
    savemat(
        dated := io.BytesIO(), series | {"INIT__": str(data.index[0])}, oned_as=shape, do_compression=True
    )
    same(read(dated.getvalue(), "data.mat"), data)


def test_mat_file_of_version_7_3(read, data):
    import h5py

    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as book:
        book.update({name: column.to_numpy()[None] for name, column in data.items()})
    content = b"MATLAB 7.3 MAT-file".ljust(126) + b"IM" + file.getvalue()[128:]
    same(read(content, "data.mat", columns=list(data)), data.set_axis(pd.RangeIndex(1, len(data) + 1)))


def test_m_files(read, data):
    vectors = [f"{name} = [{'; '.join(map(repr, column.tolist()))}];" for name, column in data.items()]
    same(read("\n".join(["% Data", f"INIT__ = '{data.index[0]}';", *vectors]), "data.m"), data)


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data,
        lambda data: data[::-1],
        lambda data: data.to_timestamp(),
        lambda data: data.to_timestamp(how="end").tz_localize("Asia/Jerusalem"),
        lambda data: data.reset_index(),
        lambda data: data.set_axis(data.index.astype(str)),
        lambda data: data.astype("Float64"),
        lambda data: data.astype(object),
    ],
)
def test_frames(data, change):
    same(qpm.read_data(change(data)), data)


@settings(max_examples=100, phases=[Phase.generate])
@given(
    seed=st.integers(0, 10**6),
    start=st.integers(-40, 160),
    form=st.sampled_from(list(DATES)),
    layout=st.sampled_from(list(LAYOUTS)),
    delimiter=st.sampled_from(",;\t"),
    level=st.sampled_from([0, 100, 2000, 35_000, 200_000]),  # some look like years or like Excel's dates
)
def test_any_mixture_of_forms_with_a_skipped_quarter(saved, seed, start, form, layout, delimiter, level):
    rng = np.random.default_rng(seed)
    index = pd.period_range(pd.Period(ordinal=start, freq="Q"), periods=rng.integers(12, 30))
    data = pd.DataFrame(rng.normal(level, 5, (len(index), 3)).round(4), index, ["y", "pi", "i"])
    data = data.mask(rng.random(data.shape) < 0.1).drop(index[rng.integers(1, len(index) - 1)])
    rows = rows_of(data, DATES[form], with_commas if delimiter == ";" else float)
    with pytest.warns(qpm.QpmWarning, match="skips"):
        found = read_content(saved(LAYOUTS[layout](rows), delimiter), "data.csv", ReadOptions())
    same(found[data.columns], data.reindex(index))
