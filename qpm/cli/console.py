"""Messages for the user, as plain text on any console."""

import sys
from typing import TextIO


def say(text: str = "") -> None:
    """Print a line of output."""
    _write(text, sys.stdout)


def complain(text: str) -> None:
    """Print an error."""
    _write(text, sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    printable = "".join(letter if letter >= " " or letter in "\n\t" else "?" for letter in text)
    encoding = stream.encoding or "utf-8"
    print(printable.encode(encoding, errors="backslashreplace").decode(encoding), file=stream, flush=True)
