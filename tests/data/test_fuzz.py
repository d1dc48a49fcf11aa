"""Every input gives a result or a QpmError. QPM_FUZZ sets how many inputs each reader gets."""

import contextlib
import io
import os
import random
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import qpm
from qpm.data.formulas.functions import FUNCTIONS
from qpm.data.options import ReadOptions
from qpm.data.readers import grid, workbooks
from qpm.data.reading import read_content

COUNT = int(os.environ.get("QPM_FUZZ", 200))
TOKEN = re.compile(r"[\w.]+|\s|.")
ODD = [
    *",;\t\n\n\"' -./:%#()[]<>=*^\\\0\u200f", "", "", "0", "1", "4", "13", "1995", "2300", "1500", "35000", "199501",
    "1e308", "1e999", "nan", "inf", "²", "٣", "NA", "1995Q1", "0001-01-01", "29/02/01", "29-Feb-00", "1995.99", "Jan",
    "Q4", "1,5", "1.234", "date", "year", "quarter", "value", "name", "TIME_PERIOD", "OBS_VALUE", "end", "x",
]  # fmt: skip
TABLES = [
    "Title\n\ndate,x,y\nUnits,%,%\n1995Q1,1.5,2\n1995Q2,NA,3\n1995Q3,2.5,4\n1995Q4,1,5\nSource: us\n",
    "year;quarter;x\n1995;3;1,5\n;4;1.002,5\n1996;1;3\n;2;4\n",
    "name\t31/01/95\t28/02/95\t31/03/95\nx\t1\t2\t3\ny\t4\t..\t6\n",
    "Period,1995.1,,1995.2,,1995.3,\nx,,1,,2,p,3\ny,,4,,5,,6\n",
    "SERIES,TIME_PERIOD,OBS_VALUE,UNIT_MULT\na,1995-Q1,1,0\nb,1995-Q1,2,0\na,1995-Q2,3,0\n",
    "name,year,month,value\na,1995,1,1\na,1995,2,2\nb,1995,2,3\n",
    "date,x\n1995,\nQ1,1\nQ2,2\n1995 Q3,3\nQ4,4\n",
    "x,y\n1,2\n3,4\n5,6\n",
    '<?xml version="1.0"?><a><Series KEY="x"><Obs TIME_PERIOD="1995" OBS_VALUE="1"/></Series></a>',
]
SCRIPT = "d = [1 2; 3 4; 5 6];\nx = log(d(2:end, 1))';\ny = zeros(2, 1); y(1:2) = diff(d(:, 2)).^2;\nINIT__='1995Q1'"
OPTIONS = [
    *[{}] * 12, {"header": 1}, {"header": 3}, {"cells": "B2:C"}, {"cells": "Z9:A1"}, {"columns": ["x"]},
    {"dates": "A"}, {"dates": "date"}, {"dates": False}, {"frequency": "Q"}, {"frequency": "D"}, {"frequency": "Y"},
    {"dayfirst": True}, {"decimal": ","}, {"missing": [1, "x"]}, {"duplicates": "last"}, {"encoding": "hex"},
    {"columns": []},
]  # fmt: skip
ATOMS = [
    "x",
    "x",
    "x",
    "holes",
    "empty",
    "m",
    "a",
    "0",
    "1",
    "-1",
    "2.5",
    "1e308",
    "9999",
    "'last'",
    "'2001'",
    "''",
]

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")


def mutated(text, rng):
    tokens = TOKEN.findall(text)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(tokens) + 1)
        tokens[at : at + rng.choice([0, 1, 1, 1, 5])] = [rng.choice(rng.choice([ODD, ODD, tokens or ODD]))]
    return "".join(tokens)


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        content[rng.randrange(len(content))] = rng.choice([0, 1, 255, rng.randrange(256)])
    return bytes(content[: rng.choice([None, None, None, rng.randrange(len(content))])])


def repacked(book, change):
    """A workbook with `change` applied to the XML of its sheet."""
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()) if "worksheets" in name else old.read(name))
    return file.getvalue()


@pytest.mark.parametrize("kind", ["csv", "m", "mat", "xlsx", "xls"])
def test_files(saved, kind):
    rng, results = random.Random(kind), 0
    rows = [["date", "x"], *([day.date(), 1.5] for day in pd.date_range("1995", periods=4, freq="QS"))]
    savemat(
        mat := io.BytesIO(),
        {"x": np.ones(3), "db": {"year": np.arange(1995, 1998), "z": 1j}, "INIT__": "1995Q1"},
    )
    book = saved(rows, kind if kind == "xls" else "xlsx")
    make = {
        "csv": lambda: mutated(rng.choice(TABLES), rng).encode(
            rng.choice(["utf-8", "utf-16", "cp1255"]), "replace"
        ),
        "m": lambda: mutated(SCRIPT, rng).encode(),
        "mat": lambda: damaged(mat.getvalue(), rng),
        "xlsx": lambda: (
            repacked(book, lambda xml: mutated(xml, rng)) if rng.random() < 0.8 else damaged(book, rng)
        ),
        "xls": lambda: damaged(book, rng),
    }[kind]
    for _ in range(COUNT * (5 if kind == "csv" else 1)):
        content, options = make(), ReadOptions(**rng.choice(OPTIONS))
        with contextlib.suppress(qpm.QpmError):
            data = read_content(content, f"data.{kind}", options)
            assert data.size and data.columns.is_unique and data.index.is_unique, content
            assert (data.dtypes == "float64").all() and not np.isinf(data.to_numpy()).any(), content
            results += 1
    assert results


def formula(rng, depth):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(ATOMS)
    if rng.random() < 0.3:
        return f"({formula(rng, depth - 1)} {rng.choice('+-*/^')} {formula(rng, depth - 1)})"
    arguments = [formula(rng, depth - 1), *rng.choices(ATOMS, k=rng.choice([0, 0, 0, 1, 1, 2, 3]))]
    return f"{rng.choice([*FUNCTIONS, 'x'])}({', '.join(arguments)})"


def test_formulas():
    rng, results = random.Random(0), 0
    x = pd.Series(np.linspace(1, 2, 16), pd.period_range("2000Q1", periods=16, freq="Q"))
    quarters = pd.DataFrame({"x": x, "holes": x.where(x.index.quarter > 1) - 1.5, "empty": np.nan})
    others = [
        pd.DataFrame({name: [1.0, 2]}, pd.period_range("2000", periods=2, freq=code))
        for name, code in ("mM", "aY")
    ]
    for _ in range(2 * COUNT):
        text = formula(rng, 2) if rng.random() < 0.8 else mutated(formula(rng, 2), rng)
        data = [quarters, *others] if rng.random() < 0.8 else quarters.reset_index(drop=True)
        with contextlib.suppress(qpm.QpmError):
            made = qpm.transform(data, {"made": text})["made"]
            assert made.dtype == "float64" and not np.isinf(made).any(), text
            results += 1
    assert results


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("data.csv", "date,x\n" + "," * 6_000_000),
        ("data.csv", "," * 3000 + "\n" * 3000 + "1"),
        (
            "data.csv",
            "date"
            + "".join(f",x{n}" for n in range(30))
            + "".join(f"\n{day}" + ",1" * 30 for day in ("1500-01-01", "1500-01-02", "2300-01-01")),
        ),
        ("data.m", "x = zeros(1e5, 1e5);"),
        ("data.m", "x = 1:1e12;"),
        ("data.csv", "date,x\n" + "," * 200_000),
        ("data.m", "x = ones(1, 3000) + ones(3000, 1);"),
        ("data.m", "x = ones(4e6, 1);" * 20),
        ("data.m", "clc;" * 30_000),
    ],
    ids=range(9),
)
def test_files_beyond_the_limits_are_refused(read, name, text):
    with pytest.raises(qpm.DataError, match="limit"):
        read(text, name)


def test_packed_files_are_measured_before_they_are_read(read, saved, monkeypatch):
    book = saved([["date", "x"], ["1995Q1", 1], ["1995Q2", 2]], "xlsx")
    savemat(mat := io.BytesIO(), {"x": np.zeros(6)}, do_compression=True)
    monkeypatch.setattr(grid, "MAX_CELLS", 5)
    for content in (book, mat.getvalue()):
        with pytest.raises(qpm.DataError, match="limit of 5 cells"):
            read(content)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED", 1000)
    with pytest.raises(qpm.DataError, match="unpacks to more"):
        read(book)


@pytest.mark.parametrize(
    "text", ["abs(" * 200 + "x" + ")" * 200, "-" * 5000 + "x", "x+" * 20_000 + "x"], ids=range(3)
)
def test_formulas_beyond_the_limits_are_refused(text):
    with pytest.raises(qpm.DataError, match="limit"):
        qpm.transform(pd.DataFrame({"x": [1.0, 2.0]}), {"y": text})
