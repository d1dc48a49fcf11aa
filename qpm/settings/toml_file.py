"""A TOML file as users save it, and where in it a key stands."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qpm.errors import InputError
from qpm.files import read_bytes

SIZE_LIMIT = 1_000_000


@dataclass(frozen=True)
class TomlFile:
    """If the file extends a `base`, its `content` includes what it inherits, and `own` is what it says itself."""

    path: Path
    text: str = ""
    content: dict[str, Any] = field(default_factory=dict)
    base: TomlFile | None = None
    own: dict[str, Any] = field(default_factory=dict)

    def place(self, keys: Sequence[str | int]) -> str:
        """`file:line` of the deepest of these nested keys that the text shows."""
        if self.base and _depth(self.base.content, keys) > _depth(self.own, keys):
            return self.base.place(keys)
        lines, found = self.text.split("\n"), None
        pattern = ""
        for key in keys:
            if isinstance(key, str):
                pattern = rf"""^[^#]*(?<![\w-]){re.escape(key)}["']?\s*[=.\]]"""
            start = found or 0
            hits = [at for at in range(start, len(lines)) if pattern and re.search(pattern, lines[at])]
            if isinstance(key, int):
                hits = [at for at in hits if lines[at].lstrip().startswith("[[")][key:]
            found = hits[0] if hits else found
        return f"{self.path}" if found is None else f"{self.path}:{found + 1}"

    def check_format(self, newest: int) -> None:
        """Refuse a file of a later format than `newest`. One that states none has format 1."""
        version = self.content.get("format", 1)
        if type(version) is not int or version < 1:
            raise InputError(f"{self.place(('format',))}: format should be {newest}, not {version!r}.")
        if version > newest:
            raise InputError(
                f"{self.path} has format {version}, which is for a newer qpm; this one reads up to format "
                f"{newest}. Upgrade qpm-toolkit."
            )


def _depth(content: Any, keys: Sequence[str | int]) -> int:
    """How many of these nested keys a table has. A list is never inherited in part, so it has all."""
    if keys and isinstance(content, dict):
        return 1 + _depth(content[keys[0]], keys[1:]) if keys[0] in content else 0
    return len(keys) if isinstance(content, list) else 0


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, or in UTF-16 with a byte-order mark, with any line ends."""
    content = read_bytes(path, limit=SIZE_LIMIT)
    if content.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is a Word or Excel file, but plain text is needed here.")
    return re.sub(r"\r\n?", "\n", _decode(content, path))


def read_toml(path: Path) -> TomlFile:
    """Parse a file."""
    text = read_text(path)
    try:
        return TomlFile(path, text, tomllib.loads(text))
    except RecursionError:
        raise InputError(f"{path} nests lists or tables too deeply.") from None
    except ValueError as error:
        raise InputError(_syntax_message(path, text, str(error))) from None


def _decode(content: bytes, path: Path) -> str:
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(f"{path}:{line}: this line is not in UTF-8. Save the file as UTF-8.") from None


def _syntax_message(path: Path, text: str, reason: str) -> str:
    at = re.search(r" \(at line (\d+), column \d+\)", reason)
    if at is None:
        return f"{path} is not valid TOML: {reason}."
    line = text.split("\n")[int(at[1]) - 1].strip()
    hint = ""
    if "\N{NO-BREAK SPACE}" in line:
        hint = "\nIt holds a no-break space, as text copied from a web page does. Type the spaces again."
    elif "\\" in line:
        hint = "\nWrite a Windows path with / or between single quotes."
    elif re.search("[“”‘’]", line):
        hint = '\nUse straight quotes: ".'
    elif re.search(r"""=\s*\[?\s*[^\s"'\[{]*[A-Za-z]""", line):
        hint = '\nText and dates go between quotes, as in end = "2019Q4"; switches are true or false.'
    return f"{path}:{at[1]}: not valid TOML: {reason[: at.start()].lower()}.\n    {line[:200]}{hint}"
