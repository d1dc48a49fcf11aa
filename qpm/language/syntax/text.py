"""Model text that remembers where each line came from, so that errors can point at it."""

from __future__ import annotations

import codecs
import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from qpm.errors import ModelError
from qpm.files import read_bytes
from qpm.language import limits
from qpm.language.model import Source

EXCERPT_WIDTH = 100
# What word processors and web pages put in place of plain characters, each replaced by one character.
LOOKALIKES = str.maketrans(
    dict.fromkeys("\xa0\u2007\u2009\u202f\u200b\u200e\u200f\ufeff\x1a\f\v", " ") | {"\u2212": "-"}
)


def read_lines(path: Path) -> list[Source]:
    """The lines of a model file, in whichever encoding it was saved."""
    text = decode(read_bytes(path, limit=limits.FILE_BYTES, error=ModelError))
    if "\0" in text:
        raise ModelError(f"{path} is not a text file. Save the model as plain text.")
    return split_lines(text, str(path))


def split_lines(text: str, file: str) -> list[Source]:
    if len(text) > limits.EXPANDED_CHARACTERS:
        raise ModelError(f"{file} is longer than the limit of {limits.EXPANDED_CHARACTERS:,} characters.")
    lines = re.split(r"\r*\n|\r", text.translate(LOOKALIKES))
    return [Source(file, number, line) for number, line in enumerate(lines, 1)]


def decode(content: bytes) -> str:
    """Decode as Unicode, or else as Windows' Hebrew or Western code page. Only labels depend on which."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", errors="replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    for encoding, high_bytes in (("utf-16-le", content[1::2]), ("utf-16-be", content[::2])):
        if high_bytes.count(0) > len(content) / 4:
            return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Hebrew words are whole runs of these bytes; Western accents stand alone among plain letters.
        runs = re.findall(rb"[\xe0-\xfa]+", content)
        hebrew = 2 * sum(len(run) > 1 for run in runs) > len(runs)
        return content.removeprefix(codecs.BOM_UTF8).decode("cp1255" if hebrew else "cp1252", "replace")


def error_at(source: Source, message: str, column: int | None = None, width: int = 1) -> ModelError:
    """An error with its file and line, the line itself, and a mark under the place at fault."""
    line = source.text.replace("\t", " ").rstrip()
    start = len(line) - len(line.lstrip())
    if column is not None and column > start + EXCERPT_WIDTH - 20:
        start = column - EXCERPT_WIDTH // 2
    excerpt = "".join(char if char.isprintable() else "?" for char in line[start : start + EXCERPT_WIDTH])
    parts = [f"{source if source.line else source.file}: {message}"]
    if excerpt:
        parts.append(f"    {excerpt}")
        if column is not None:
            parts.append("    " + " " * (column - start) + "^" * min(width, 40))
    return ModelError("\n".join(parts))


class Text:
    """Lines joined into one string."""

    def __init__(self, lines: Sequence[Source]) -> None:
        self.lines = lines
        self.content = "\n".join(line.text for line in lines)
        self._starts = [0]
        for line in lines[:-1]:
            self._starts.append(self._starts[-1] + len(line.text) + 1)

    def locate(self, offset: int) -> tuple[Source, int]:
        """The line and column of a position in `content`."""
        row = bisect_right(self._starts, offset) - 1
        return self.lines[row], offset - self._starts[row]


@dataclass(frozen=True)
class Passage:
    """A stretch of a `Text`, with blanks in place of its comments."""

    text: Text
    offset: int
    content: str

    @classmethod
    def of(cls, content: str, label: str) -> Passage:
        """A passage that stands alone, which errors call by `label`."""
        content = re.sub(r"\s", " ", content.translate(LOOKALIKES))
        return cls(Text([Source(label, 0, content)]), 0, content)

    @cached_property
    def source(self) -> Source:
        line, _ = self.text.locate(self.offset)
        return Source(line.file, line.line, " ".join(self.content.split()))

    def part(self, start: int, end: int | None = None) -> Passage:
        return Passage(self.text, self.offset + start, self.content[start:end])

    def stripped(self) -> Passage:
        return self.part(len(self.content) - len(self.content.lstrip()), len(self.content.rstrip()))

    def error(self, message: str, at: str | int | None = None) -> ModelError:
        """An error about this passage, marking a token or a position in it."""
        position = at if isinstance(at, int) else getattr(at, "start_pos", None)
        line, column = self.text.locate(self.offset + (position or 0))
        if position is None:
            return error_at(line, message)
        return error_at(line, message, column, len(at) if isinstance(at, str) else 1)
