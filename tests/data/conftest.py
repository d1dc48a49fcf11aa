import csv
import datetime as dt
import io

import pytest

import qpm


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as a file, and read it."""

    def read(content, name="data.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode("utf-8"))
        return qpm.read_data(path, **options)

    return read


@pytest.fixture(scope="session")
def saved():
    """The bytes of rows as "xlsx", "xls" or text with a delimiter. A dictionary of rows gives several sheets."""

    def saved(rows, kind=",", encoding="utf-8"):
        if kind in ("xlsx", "xls"):
            file, sheets = io.BytesIO(), rows if isinstance(rows, dict) else {"Data": rows}
            (_new_book if kind == "xlsx" else _old_book)(sheets).save(file)
            return file.getvalue()
        text = io.StringIO(newline="")
        csv.writer(text, delimiter=kind).writerows(rows)
        return text.getvalue().encode(encoding)

    return saved


def _new_book(sheets):
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def _old_book(sheets):
    import xlwt

    book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for at, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(at, column, cell, *[as_date] * isinstance(cell, dt.date))
    return book


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run qpm in this process; give its exit status, output and errors."""
    from qpm.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as exit:
            main([str(argument) for argument in arguments])
        return exit.value.code, *capsys.readouterr()

    return run
