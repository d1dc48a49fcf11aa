"""Stata, Parquet, OpenDocument and IRIS's databanks."""

import io
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import qpm
from qpm.data.databank import write_databank

DATA = pd.DataFrame(
    {"gdp": [101.1, np.nan, 103.3], "rate": [4.1, 4.25, 1 / 3]},
    pd.period_range("1999Q4", periods=3, freq="Q", name="date"),
)


@pytest.mark.parametrize("version", [114, 118])
def test_stata(read, version):
    table = DATA.astype({"gdp": "float32"}).to_timestamp().reset_index()
    table.to_stata(file := io.BytesIO(), convert_dates={"date": "tq"}, write_index=False, version=version)
    pd.testing.assert_frame_equal(read(file.getvalue(), "data.dta"), DATA, check_exact=True)
    with pytest.raises(qpm.DataError, match="cannot be read as a Stata file"):
        read(file.getvalue()[:200], "data.dta")


@pytest.mark.parametrize("table", [DATA, DATA.to_timestamp(), DATA.to_timestamp().reset_index()])
def test_parquet(read, table):
    pytest.importorskip("pyarrow")
    pd.testing.assert_frame_equal(read(table.to_parquet(), "data.parquet"), DATA, check_exact=True)


def test_parquet_without_its_package(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(qpm.DataError, match=r'pip install "qpm-toolkit\[parquet\]"'):
        read(b"PAR1....PAR1", "data.parquet")


def ods(*rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    table = f'<table:table table:name="Data">{"".join(rows)}</table:table>'
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f"<d {spaces}><office:spreadsheet>{table}</office:spreadsheet></d>")
    return file.getvalue()


def row(*cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{"".join(cells)}</table:table-row>'


def cell(kind, value="", times=1):
    key = "date-value" if kind == "date" else "value"
    return (
        f'<table:table-cell office:value-type="{kind}" office:{key}="{value}" '
        f'table:number-columns-repeated="{times}"><text:p>{value}</text:p></table:table-cell>'
    )


def test_open_document(read):
    header = row(*(cell("string", name) for name in ("date", "a", "b", "rate")), cell("", times=16000))
    first = row(cell("date", "2020-03-31"), cell("float", 1.5, times=2), cell("percentage", 0.0425))
    second = row(cell("date", "2020-06-30"), cell(""), cell("float", 3), cell("percentage", 0.05))
    with pytest.warns(qpm.QpmWarning, match="percentages in rate"):
        data = read(ods(row(times=2), header, first, second, row(cell("", times=1024), times=10**6)), "a.ods")
    np.testing.assert_array_equal(data.loc["2020Q1":"2020Q2"], [[1.5, 1.5, 4.25], [np.nan, 3, 5]])
    with pytest.raises(qpm.DataError, match="limit"):
        read(ods(row(cell("float", 1, times=10**4), times=10**6)), "a.ods")


@pytest.mark.parametrize(
    ("index", "first"),
    [
        (DATA.index, "1999Q4"),
        (pd.period_range("1999-12", periods=3, freq="M", name="date"), "1999M12"),
        (pd.period_range("1999", periods=3, freq="Y", name="date"), "1999Y"),
        (pd.period_range("1999-12-31", periods=3, freq="D", name="date"), "1999-12-31"),
        (pd.RangeIndex(1, 4), "1"),
    ],
)
def test_a_written_databank_reads_back_exactly(tmp_path, index, first):
    write_databank(
        DATA.set_axis(index), tmp_path / "db.csv", comments={"gdp": 'Real "GDP", level', "rate": "=1"}
    )
    assert (tmp_path / "db.csv").read_text().splitlines()[:4] == [
        '"Variables ->","gdp","rate"',
        '"Comments ->","Real \'GDP\', level"," =1"',
        '"Class[Size] ->","tseries[3-by-1]","tseries[3-by-1]"',
        f'"{first}",101.1,4.1',
    ]
    pd.testing.assert_frame_equal(qpm.read_data(tmp_path / "db.csv"), DATA.set_axis(index), check_exact=True)


def test_names_become_matlabs(tmp_path):
    with pytest.warns(qpm.QpmWarning, match="'real gdp' as real_gdp_2, '5%' as x5"):
        write_databank(
            DATA.set_axis(["real gdp", "real_gdp"], axis=1).assign(**{"5%": 1}), tmp_path / "db.csv"
        )
    assert qpm.read_data(tmp_path / "db.csv")["real_gdp"].iloc[0] == 4.1


def test_constants_in_a_databank_are_not_series(read):
    text = (
        "Variables ->,x,,beta,m,,y\nClass[Size] ->,Series[2-by-2],,double[1-by-1],double[1-by-2],,tseries[2][1]\n"
        "2020Q1,1,2,0.99,7,8,3\n2020Q2,4,5,,,,6\n"
    )
    with pytest.warns(qpm.QpmWarning) as given:
        assert read(text).to_dict("list") == {"x": [1, 4], "x[2]": [2, 5], "y": [3, 6]}
    assert "left out: beta, m" in str(given[0].message)
    assert "several columns for x" in str(given[1].message)
    with pytest.raises(qpm.DataError, match="'beta' is a constant"):
        read("A title\n\n" + text, columns=["beta"])


def test_a_databank_with_blocks_of_two_frequencies(read):
    text = (
        "__quarterly__,gdp,,__monthly__,cpi,,__eof__\n,Real GDP,,,Prices,,__eof__\n"
        "2020Q1,1,,2019M11,5,,__eof__\n2020Q2,2,,2019M12,6,,__eof__\n,,,2020M01,7,,__eof__\n"
    )
    assert read(text, frequency="quarterly")["gdp"].rename(str).to_dict() == {"2020Q1": 1, "2020Q2": 2}
    assert read(text, columns=["cpi"]).loc["2020-01", "cpi"] == 7
    with pytest.raises(qpm.DataError, match="has quarterly and monthly series"):
        read(text)
