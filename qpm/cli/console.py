"""Messages for the user, as plain text on any console."""

import sys
from typing import TextIO

from qpm.files import as_utf8


def say(text: str = "") -> None:
    """Print a line of output."""
    _write(text, sys.stdout)


def complain(text: str) -> None:
    """Print an error."""
    _write(text, sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    printable = "".join(letter if letter >= " " or letter in "\n\t" else "?" for letter in text)
    printable = as_utf8(printable).decode()
    encoding = stream.encoding or "utf-8"
    print(printable.encode(encoding, errors="backslashreplace").decode(encoding), file=stream, flush=True)
