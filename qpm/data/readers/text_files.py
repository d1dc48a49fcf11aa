"""Delimited text as a grid: its encoding and delimiter are found from the bytes."""

import codecs
import csv
import io
import re
from itertools import islice

from qpm.data.readers.grid import Grid, check_size
from qpm.data.readers.numbers import is_number
from qpm.data.stamps import stamp, tidy
from qpm.errors import DataError
from qpm.notices import notify

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# An undefined byte, a run of Western accents, or Hebrew points that open a word: signs of another code page.
_GARBLED = re.compile("\ufffd|[\xa1-\xff]{4}|(?<![\u05b0-\u05f4])[\u05b0-\u05c7]")


def decode(content: bytes, source: str, encoding: str | None = None) -> str:
    """The text of a file in UTF-8, UTF-16, Windows-1255, Windows-1252 or the `encoding` named."""
    try:
        if encoding:
            text = content.decode(encoding)
        else:
            text = content.decode(guess := _encoding(content), errors="replace")
            if odd := _GARBLED.search(text):
                line = text.count("\n", 0, odd.start()) + 1
                notify(
                    f"{source}, row {line} has odd letters when read as {guess}. Name the right `encoding`."
                )
    except (LookupError, ValueError) as failure:
        raise DataError(f"{source} cannot be read with `encoding` '{encoding}': {failure}.") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise DataError(f"{source} is not text, a workbook or a MATLAB file: row {line} has a zero byte.")
    return re.sub(r"\r\r\n|\r\n?", "\n", text)


def _encoding(content: bytes) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    start = content[:4000]
    if start.count(0) > len(start) / 8:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    as_utf8 = content.decode("utf-8", errors="replace")
    faults = as_utf8.count("\ufffd")
    if not faults or len(content) - len(as_utf8) > faults:  # at most a stray byte in UTF-8
        return "utf-8"
    # Hebrew letters make whole words; Western accents stand among ASCII letters.
    hebrew = len(re.findall(rb"[\xe0-\xfa](?=[\xe0-\xfa])|[\xfd\xfe\xa4]", content))
    western = len(re.findall(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xfc][A-Za-z]", content))
    return "cp1255" if hebrew > western else "cp1252"


def text_grid(text: str, source: str) -> Grid:
    """Split at tabs, semicolons, commas, bars or spaces, whichever leaves the most dates and numbers."""
    hint = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    delimiter = hint[1] if hint and hint[1] != '"' else _delimiter(text)
    check_size(source, text.count("\n") + text.count(delimiter) * (delimiter != " "))
    rows, numbers, line = [], [], 0
    reader = _reader(text, delimiter)
    try:
        for fields in reader:
            if reader.line_num > line + 1 and _swallows_rows(fields, delimiter):
                raise csv.Error("a quotation mark is not closed")
            rows.append([tidy(field) for field in fields])
            numbers.append(line + 1)
            line = reader.line_num
    except csv.Error as failure:
        raise DataError(f"{source}, row {line + 1}: {failure}.") from None
    if len(rows) > 2 and not text.endswith("\n") and 1 < len(rows[-1]) < len(rows[-2]) and stamp(rows[-1][0]):
        notify(f"{source} ends in the middle of row {numbers[-1]}. Was it cut short?")
    skip = 1 if hint else 0
    return Grid.of(source, rows[skip:], numbers[skip:], delimiter)


def _reader(text: str, delimiter: str) -> "csv._reader":  # type: ignore[name-defined]
    lines = io.StringIO(text)
    trimmed = (line.strip() + "\n" for line in lines) if delimiter == " " else lines
    return csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True)


def _swallows_rows(fields: list[str], delimiter: str) -> bool:
    inner = [line.split(delimiter) for field in fields for line in field.split("\n")[1:]]
    return any(
        len(parts) > 1 and (stamp(parts[0]) or is_number(parts[0].strip())) and is_number(parts[1].strip())
        for parts in inner
    )


def _delimiter(text: str) -> str:
    sample = text[:300_000]
    lines = sample.strip().split("\n")
    if "," not in lines[0] and all(is_number(line.strip()) or not line.strip() for line in lines[1:]):
        return ";" if "," in sample else ","  # a single column, whose commas are decimal
    present = [delimiter for delimiter in "\t;,| " if delimiter in sample] or [","]
    scores = {delimiter: _recognised(sample, delimiter) for delimiter in present}
    if " " in scores and any(score for delimiter, score in scores.items() if delimiter != " "):
        scores[" "] = scores[" "] // 2  # spaces cannot mark an empty cell, so they come last
    return max(scores, key=scores.__getitem__)


def _recognised(sample: str, delimiter: str) -> int:
    """How many characters lie in cells that are dates or numbers."""
    try:
        rows = list(islice(_reader(sample, delimiter), 200))
    except csv.Error:
        return 0
    cells = [tidy(cell) for row in rows if len(row) > 1 or delimiter == "," for cell in row[:400]]
    return sum(len(cell) for cell in cells if is_number(cell) or stamp(cell))
