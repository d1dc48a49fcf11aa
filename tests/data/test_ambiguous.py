"""An ambiguous file gets its place and the option that settles it; nothing is left out in silence."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import qpm

# The file, what the message must say, the options that settle it, and the values of x with them.
AMBIGUOUS = [
    (
        "date,x\n1995Q1,1\n1995Q2,2\n1995Q2,3",
        r"row 4, column A.*row 3.*`duplicates`",
        {"duplicates": "last"},
        [1, 3],
    ),
    (
        "date,x\n1995Q1,1\n1995Q2,tbc\n1995Q3,3",
        r"row 3, column B.*'tbc'.*`missing`",
        {"missing": ["tbc"]},
        [1, None, 3],
    ),
    ("date,x\n1995Q1,tbc\n1995Q2,2\n1995Q3,3", r"row 2, column B.*'tbc'", {"missing": "tbc"}, [None, 2, 3]),
    ("date,x\n1995Q1,1\n1995Q2,2\n\n1995Q3,tbc", r"row 5, column B.*'tbc'", {"cells": "A1:B3"}, [1, 2]),
    ("date,x,y\n1995Q1,1,2\n1995Q2,2,3*", r"row 3, column C.*`columns`", {"columns": ["x"]}, [1, 2]),
    ("date;x\n1995Q1;1.234\n1995Q2;1.250", r"row 2, column B.*`decimal`", {"decimal": ","}, [1234, 1250]),
    ("date\tx\n1995Q1\t1,234\n1995Q2\t1,250", r"row 2, column B.*`decimal`", {"decimal": ","}, [1.234, 1.25]),
    (
        "date,x\n01/02/2020,1\n02/02/2020,2\n02/03/2020,3",
        r"row 2, column A.*`dayfirst`",
        {"dayfirst": True, "cells": "1:3"},
        [1, 2],
    ),
    ("date,x,x\n1995Q1,1,3\n1995Q2,2,4", r"row 1, column C.*column B.*`cells`", {"cells": "A:B"}, [1, 2]),
    ("date,x\nweek1,1\nweek2,2", r"row 2, column A.*`dates`", {"dates": False}, [1, 2]),
    ("a,y,b,x\n1995Q1,1,1996Q1,3\n1995Q2,2,1996Q2,4", r"row 2, column C.*`dates`", {"dates": "b"}, [3, 4]),
    (
        "date,x\n1995Q1,1\n1995Q2,2\n\ndate,y\n1996Q1,3\n1996Q2,4",
        r"row 5, column B: another table.*`cells`",
        {"cells": "1:3"},
        [1, 2],
    ),
]
REFUSED = [
    ("date,x\n1995Q1,1\n1995Q5,2\n1995Q3,3", r"row 3, column A: '1995Q5' is not a date"),
    ("date,x\n1995Q1,1\n1995Q2,2\n1995Q33,3", r"row 4, column A: '1995Q33' is not a date"),
    ("date,x\n1995Q1,1\n,2\n1995Q3,3", r"row 3, column A: the date is missing"),
    ("date,x\n1995 Q3,1\n1995 Q4,1\nQ1,2\n1996 Q2,3", r"row 4, column A: 'Q1' is not a date"),
    ("date,x\n31/03/1995,1\n06/30/1995,2\n30/09/1995,3", r"row 3, column A.*same order"),
    ("date,x,y\n1995Q1,1,234.5,2\n1995Q2,999.5,3", r"row 2, column D: there are more values than names"),
    ("date;x\n1995Q1;1,5\n1995Q2;2.5\n1995Q3;3,5", r"row 3, column B.*decimal mark"),
    ('date,x\n1995Q1,1.5\n1995Q2,"2,125"\n1995Q3,3.5', r"row 3, column B.*far above"),
    ('date,x\n1995Q1,"1,23,456"\n1995Q2,"1,24,456"', r"row 2, column B.*not a number"),
    ("date,x\n1995Q1,1\n1995Q2,1e999", r"row 3, column B.*infinite"),
    ('date,x\n1995Q1,"1\n1995Q2,2\n1995Q3,3', r"row 2: a quotation mark"),
    ("date x y\n1995Q1 1 2\n1995Q2 3\n1995Q3 4 5", r"row 3 has fewer values"),
    ("1995Q1,1\n1995Q2,2", r"no names"),
    ("SERIES,TIME_PERIOD,OBS_VALUE,UNIT_MULT\na,1995-Q1,1,0\na,1995-Q2,2,3", r"row 3, column D.*multiplier"),
    ("<html><body><table>", r"web page"),
    ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', r"not data"),
    ("PK\x03\x04 broken", r"cannot be opened as a workbook"),
    (" ", r"is empty"),
]
NOTICED = [
    ("date,x\n1995Q1,1\n1995Q3,3\n1995Q4,4\n", "skips 1995Q2", [1, None, 3, 4]),
    ("date,x\n1995Q1,1\n1995Q2,2\nAverage,1.5\n", "row 4 has numbers but no date", [1, 2]),
    ("date,x\n1995Q1,1\n1995Q2,2\n\n2024-01-15,saved\n", "row 5 has a date but no numbers", [1, 2]),
    ("date,x,\n1995Q1,1,7\n1995Q2,2,8\n", "column C has numbers but no name", [1, 2]),
    ("date,x,y\n1995Q1,1,low\n1995Q2,2,high\n", "'y' holds no numbers", [1, 2]),
    ("date,x\n1995Q1,1\n1995Q2,-999\n", r"`missing` = \[-999\]", [1, -999]),
    ("x,y\n1,2\n\n3,4\n", "row 3, which is empty", [1, None, 3]),
    ("date,x,Выпуск\n1995Q1,1,1\n1995Q2,2,2\n".encode("cp1251"), "row 1.*`encoding`", [1, 2]),
]


def values(series):
    return [None if np.isnan(value) else value for value in series]


@pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
@pytest.mark.parametrize(("text", "message", "options", "expected"), AMBIGUOUS)
def test_the_option_in_the_message_settles_it(read, text, message, options, expected):
    with pytest.raises(qpm.DataError, match=rf"data\.csv, {message}"):
        read(text + "\n")
    assert values(read(text + "\n", **options)["x"]) == expected


@pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
@pytest.mark.parametrize(("text", "message"), REFUSED)
def test_faults_are_located(read, text, message):
    with pytest.raises(qpm.DataError, match=rf"data\.csv.*{message}"):
        read(text + "\n")


@pytest.mark.parametrize(("content", "message", "expected"), NOTICED)
def test_whatever_is_left_out_is_reported(read, content, message, expected):
    with pytest.warns(qpm.QpmWarning, match=message):
        assert values(read(content)["x"]) == expected


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_several_sheets(read, saved, kind):
    def table(*cells):
        return [["date", "x"], ["1995Q1", cells[0]], ["1995Q2", cells[1]]]

    notes = {"Notes": [["Version", 3]]}
    assert values(read(saved(notes | {"New": table(1, 2)}, kind))["x"]) == [1, 2]
    book = saved(notes | {"New": table(1, 2), "Old": table(3, "?")}, kind)
    with pytest.raises(qpm.DataError, match=r"'New', 'Old'.*`sheet`"):
        read(book)
    with pytest.raises(qpm.DataError, match="sheet 'Old', row 3, column B"):
        read(book, sheet="old")
    with pytest.raises(qpm.DataError, match="Did you mean 'New'"):
        read(book, sheet="News")
    assert values(read(book, sheet=2)["x"]) == [1, 2]


def test_a_cell_shown_as_a_percentage_is_read_as_shown(read):
    from openpyxl import Workbook

    book = Workbook()
    for row in (["date", "x"], ["1995Q1", 0.025], ["1995Q2", 0.0725]):
        book.active.append(row)
    book.active["B2"].number_format = book.active["B3"].number_format = "0.00%"
    book.save(file := io.BytesIO())
    with pytest.warns(qpm.QpmWarning, match="2.5% is 2.5"):
        assert values(read(file.getvalue())["x"]) == [2.5, 7.25]


def test_the_header_can_be_named(read):
    text = "Date,Output growth\n,dy\n1995Q1,1\n1995Q2,2\n"
    found = [list(read(text, **options)) for options in ({}, {"header": 2}, {"columns": ["dy"]})]
    assert found == [["Output growth"], ["dy"], ["dy"]]


@pytest.mark.parametrize(
    "text", ["x,y\n1995.2,1\n2001.3,2\n2010.4,3\n", ",x\n1Y,1995.2\n2Y,2001.3\n3Y,2010.4\n"]
)
def test_values_that_look_like_years_stay_values(read, text):
    assert read(text)["x"].to_dict() == {1: 1995.2, 2: 2001.3, 3: 2010.4}


def test_faults_of_frames():
    index = pd.PeriodIndex(["1995Q1", "1995Q2", "1995Q2"], freq="Q")
    with pytest.raises(qpm.DataError, match="row 3: the date 1995Q2 is a duplicate"):
        qpm.read_data(pd.DataFrame({"x": [1.0, 2, 3]}, index))
    with pytest.raises(qpm.DataError, match="'x' is infinite in 1995Q2"):
        qpm.read_data(pd.DataFrame({"x": [1.0, np.inf]}, index[:2]))


def test_an_undated_frame_that_lost_a_row_is_reported():
    with pytest.warns(qpm.QpmWarning, match="taken in order"):
        qpm.read_data(pd.DataFrame({"x": [1.0, None, 3, 4], "y": 1.0}).dropna())


def test_a_script_does_arithmetic_as_matlab_does(read):
    script = """clear all; close all
    raw = [100 1; 110 2 % a comment
           121 ...
           4; 133.1 8];
    y = 100*log(raw(2:end, 1)./raw(1:end-1, 1)); x = -2^2 + diff(raw(:, 2))'.^2;
    x(2) = NaN; clear raw
    return
    y = 0*y;
    """
    data = read(script, "data.m")
    assert values(data["x"]) == [-3, None, 12]
    assert data["y"].tolist() == pytest.approx([100 * np.log(1.1)] * 3)


@pytest.mark.parametrize(
    "line", ["system('touch hacked')", "x = xlsread('a.xls')", "for i = 1:3", "x = x*x", "x = x(4)"]
)
def test_a_script_is_never_run(read, line):
    with pytest.raises(qpm.DataError, match=r"data\.m, line 2.*MATLAB code is not run"):
        read(f"x = [1 2 3];\n{line}\n", "data.m")


def test_vectors_of_unequal_length_are_never_aligned_by_guess(read):
    savemat(file := io.BytesIO(), {"x": np.ones(5), "y": np.ones(5), "z": np.ones(4)})
    with pytest.warns(qpm.QpmWarning, match="z left out"):
        assert list(read(file.getvalue(), "data.mat")) == ["x", "y"]
    with pytest.raises(qpm.DataError, match="x 5, z 4"):
        read(file.getvalue(), "data.mat", columns=["x", "z"])
