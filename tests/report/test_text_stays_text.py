import csv
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qpm.report.blocks import Chart, Finding, Heading, Table, Text, TextFile
from qpm.report.document import Document
from qpm.report.drawing import legend, line, panels, title
from qpm.report.file_names import is_output_path, safe_name
from qpm.report.look.finishing import rendered
from qpm.report.page import page
from qpm.report.sheets import csv_file, workbook

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", " =1"]
MARKUP = '"><script>x</script>{{ 7*7 }}'


def test_csv_cells_are_never_formulas_and_numbers_are_exact():
    frame = pd.DataFrame(
        {"=h": FORMULAS, "פער": [-1 / 3, np.nan, np.inf, -np.inf, 1e-300, 2]}, index=FORMULAS
    )
    header, *rows = csv.reader(io.StringIO(csv_file(frame).decode("utf-8-sig"), newline=""))
    assert header == ["name", "'=h", "פער"]
    assert [row[:2] for row in rows] == [[f"'{text}"] * 2 for text in FORMULAS]
    assert [row[2] for row in rows] == [repr(-1 / 3), "", "inf", "-inf", "1e-300", "2.0"]


def test_workbook_cells_are_never_formulas():
    frame = pd.DataFrame({"=h": [*FORMULAS, "bell\a"], "x": -0.5})
    tables = [Table("history", "=T", frame), Table("a" * 40, "", frame), Table("a" * 41, "", frame)]
    book = openpyxl.load_workbook(io.BytesIO(workbook(tables, {"Study": "=S"})))
    assert book.sheetnames == ["Contents", "history-2", "a" * 31, "a" * 29 + "-2"]
    assert all(cell.data_type != "f" for sheet in book for row in sheet.iter_rows() for cell in row)
    assert [cell.value for cell in book["history-2"][2]] == [0, "=1+1", -0.5]


def test_a_huge_table_is_left_to_its_csv_file():
    tables = [Table("wide", "", pd.DataFrame(np.zeros((1, 20_000))))]
    assert "tables/wide.csv" in openpyxl.load_workbook(io.BytesIO(workbook(tables, {})))["wide"]["A1"].value


def test_the_page_escapes_every_text():
    figure, _ = panels()
    frame = pd.DataFrame({MARKUP: [MARKUP]}, index=["x"])
    document = Document(MARKUP, MARKUP)
    blocks = [Chart(MARKUP, MARKUP, figure, note=MARKUP), Table(MARKUP, MARKUP, frame, note=MARKUP)]
    document.add(MARKUP, [Heading(MARKUP), Text(MARKUP), Finding(MARKUP), *blocks])
    record = {"command": "run", "seed": 1, "versions": {"qpm": "1"}, "inputs": {"<script>": "0"}}
    images = {chart.name: b"" for chart in document.charts()}
    text = page(
        document, images, {"a": MARKUP}, names={"x": MARKUP}, notices=[MARKUP], record=record, simulated=False
    )
    assert "<script" not in text
    assert len(re.findall(r"&lt;script&gt;x&lt;/script&gt;\{\{ 7\*7 }}", text)) >= 18


def test_dollars_in_figures_are_not_mathematics():
    broken = r"US$ \frac{ and NZ$"
    figure, (ax,) = panels()
    line(ax, pd.Series([1.0, 2.0]), label=broken)
    ax.set_xticks([0, 1], [broken, broken])
    title(ax, broken, broken)
    legend(figure)
    with pytest.raises(ValueError, match="frac"):
        figure.savefig(io.BytesIO())
    assert rendered(figure, {}, None, (None, None), False).startswith(b"\x89PNG")


@given(
    st.lists(st.text() | st.sampled_from(["../x", "C:\\x", "nul", "A", "a", ".", "report.html"]), max_size=6)
)
def test_any_name_gives_a_distinct_file_within_the_folder(names):
    taken = set()
    safe = [safe_name(name, taken) for name in names]
    assert len({name.lower() for name in safe}) == len(names)
    assert all(is_output_path(f"tables/{name}.csv") and name.lower() != "nul" for name in safe)
    document = Document("")
    document.add("", [TextFile(name, "") for name in names])
    assert all(is_output_path(file.name) and file.name != "report.html" for file in document.text_files())
