"""Data scripts in MATLAB's language. The expected values are what Octave gives for the same lines."""

import datetime as dt

import numpy as np
import pytest
from openpyxl import Workbook
from scipy.io import savemat

import qpm
from qpm.data.readers.matlab.m_script import run_script

START = "a = [1 2 3; 4 5 6]; v = [10; 20; 30; 40];\n"
CASES = {
    "x = reshape([1 2 ...\n 3 4 5 6], 3, 2)';": [[1, 2, 3], [4, 5, 6]],
    "x = reshape(a, [], 2);": [[1, 5], [4, 3], [2, 6]],
    "x = reshape(a, [1 6]);": [[1, 4, 2, 5, 3, 6]],
    "x = [NaN; diff(v)]';": [[np.nan, 10, 10, 10]],
    "x = [a(1, 1) -a(2, 1), a(1, 2) - 1 a(:, 3)'];": [[1, -4, 1, 3, 6]],
    "x = [[1 2] [3 4]; v'];": [[1, 2, 3, 4], [10, 20, 30, 40]],
    "x = v([1 end])';": [[10, 40]],
    "x = demean(v(v >= 20 & v ~= 30))';": [[-10, 10]],
    "x = a(:, ~(mean(a) > 3))';": [[1, 4]],
    "x = a(find(a > 3))';": [[4, 5, 6]],
    "x = mean(a, 2)' + sum(v > 10) * 2^-1;": [[3.5, 6.5]],
    "x = detrend([1; 3; 2])';": [[-0.5, 1, -0.5]],
    "x = detrend(a, 0);": [[-1.5] * 3, [1.5] * 3],
    "x = a - repmat(a(1, :), size(a, 1), 1);": [[0, 0, 0], [3, 3, 3]],
    "x = nan(size(v')); x(2:3) = 7; x(1) = [];": [[7, 7, np.nan]],
    "x = a; x(1, :) = []; x(2, 2) = 1;": [[4, 5, 6], [0, 1, 0]],
    "x(:, 2) = v(1:2);": [[0, 10], [0, 20]],
    "y = v; y(1) = 0; x = v(1:2)';": [[10, 20]],
    "[r, c] = size(a); for k = 2:c\n x(k) = k*r;\n end": [[0, 4, 6]],
    "if v(1) > 10, error('100% wrong; stop'); elseif v(1) == 10, x = 1; else\n x = 2; end": [[1]],
    "n = {'p', 'q', 'r'}; x = a(:, strcmp('q', n))'; save it x": [[2, 5]],
}


@pytest.mark.parametrize("lines", CASES)
def test_arithmetic(lines):
    values, _ = run_script(START + lines, "data.m")
    np.testing.assert_allclose(values["x"], np.array(CASES[lines], dtype=float), atol=1e-12, strict=True)


@pytest.mark.parametrize(
    "line",
    [
        "load raw.dat",
        "load raw.dat -ascii",
        "load('RAW.DAT'); raw = RAW",
        "raw = load('sub\\table.txt')",
        "name = ['raw' '.dat']; raw = load(name)",
        "raw = csvread('raw.csv', 1, 1)",
        "raw = dlmread('raw.csv', ',', 1, 1)",
        "raw = xlsread('raw.csv')",
        "load stored",
        "s = load('stored.mat', 'raw'); raw = s.raw",
        "other",
    ],
)
def test_files_beside_the_script(read, tmp_path, line):
    (tmp_path / "sub").mkdir()
    for name in ("raw.dat", "sub/table.txt"):
        (tmp_path / name).write_bytes(b"% levels\r\n 1.0e+00\t2\r\n\r\n3, NaN\r\n5 6 % last\r\n")
    (tmp_path / "raw.csv").write_text("date,a,b\nQ1,1,2\nQ2,3,NaN\nQ3,5,6\n")
    (tmp_path / "other.m").write_text("load raw.dat\nreturn\nraw = 0")
    savemat(tmp_path / "stored.mat", {"raw": np.array([[1, 2], [3, np.nan], [5, 6]])})
    data = read(f"{line};\nx = raw(:, 1); y = raw(:, 2);", "data.m")
    np.testing.assert_array_equal(data[["x", "y"]], [[1, 2], [3, np.nan], [5, 6]])
    assert data.attrs["files"]


@pytest.fixture
def book(tmp_path):
    book = Workbook()
    book.active.append([7, 8])
    sheet = book.create_sheet("Data 1")
    for row in [["A title"], [], ["date", "gdp", "rate"]]:
        sheet.append(row)
    for month, row in zip((1, 4, 7), [[100, 0.04], ["n/a", 0.05], [104, 0.06]], strict=True):
        sheet.append([dt.datetime(2020, month, 1), *row])
        sheet.cell(sheet.max_row, 3).number_format = "0%"
    book.save(tmp_path / "book.xlsx")


@pytest.mark.parametrize(
    "line",
    [
        "x = xlsread('book.xlsx', 'Data 1', 'B1:C99');",
        "x = xlsread('book', 2, 'B:C');",
        "[x, names] = xlsread('book.xlsx', 2, 'B3:C6'); x = [x(:, strcmp(names(1, :), 'gdp')) x(:, 2)];",
    ],
)
def test_xlsread_trims_text_and_keeps_stored_fractions(read, book, line):
    data = read(f"{line}\ngdp = x(:, 1); rate = x(:, 2);", "data.m", columns=["gdp", "rate"])
    np.testing.assert_allclose(data, [[100, 0.04], [np.nan, 0.05], [104, 0.06]])


def test_xlsread_says_that_dates_are_no_column(read, book):
    with pytest.warns(qpm.QpmWarning, match="numbers start in row 4, column B"):
        assert read("x = xlsread('book', 2); y = x(:, 1);", "data.m")["y"].iloc[0] == 100


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x = reshape(v, 3, 2)", "4 values cannot be reshaped to 3 by 2"),
        ("load rwa.dat", "no file 'rwa.dat' beside the script .did you mean 'raw.dat'"),
        ("load ../raw.dat", "not in the script's folder"),
        ("x = load('C:\\data\\raw.dat')", "not in the script's folder"),
        ("load raw.dat", r"raw\.dat, row 2 has 1 values, and the first 2"),
        ("x = xlsread('book.xlsx', 'Other')", "no such sheet, but 'Sheet', 'Data 1'"),
        ("x = xlsread('book.xlsx', 'H1:H9')", "no numbers in H1:H9"),
        ("if v(1) == 10, error('Wrong'); end", "an error of its own"),
        ("a(1:2, 1:3) = a'", "differ in size"),
        ("x = log(v, v)", "not plain arithmetic"),
        ("for k = 1:1e6, end", "limit"),
        ("data", "limit|not plain"),
    ],
)
def test_faults_are_located(read, tmp_path, book, line, message):
    (tmp_path / "raw.dat").write_text("1 2\n3\n")
    with pytest.raises(qpm.DataError, match=message):
        read(START + line, "data.m")
