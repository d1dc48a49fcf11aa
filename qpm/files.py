"""Reading users' files and writing ours, with errors that name the file."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from estimation.atomic import replacing
from qpm.errors import InputError, QpmError, suggestion

BUNDLED = Path(__file__).parent / "bundled"
PathLike = str | os.PathLike[str]
_RECORDS: ContextVar[tuple[dict[Path, bytes], ...]] = ContextVar("records", default=())


def read_bytes(path: PathLike, *, limit: int, error: type[InputError] = InputError) -> bytes:
    """Return the content of a user's file of at most `limit` bytes."""
    file = Path(path)
    try:
        if not file.exists():
            beside = [entry.name for entry in file.parent.iterdir()] if file.parent.is_dir() else []
            raise error(f"{file}: no such file.{suggestion(file.name, beside)}")
        if not file.is_file():
            raise error(f"{file} is not a file.")
        if file.stat().st_size > limit:
            raise error(f"{file} is larger than the limit of {limit / 1e6:g} MB.")
        content = file.read_bytes()
    except (OSError, ValueError) as failure:
        raise error(f"{file} cannot be read: {failure}") from None
    for record in _RECORDS.get():
        record.setdefault(absolute(file), content)
    return content


@contextmanager
def recorded_reads() -> Iterator[dict[Path, bytes]]:
    """Yield a dict that gains each file that `read_bytes` reads: its absolute path, and its content."""
    record: dict[Path, bytes] = {}
    before = _RECORDS.set((*_RECORDS.get(), record))
    try:
        yield record
    finally:
        _RECORDS.reset(before)


def absolute(path: PathLike) -> Path:
    """The full path, without `..`. A link keeps its own name, by which other files may refer to it."""
    plain = Path(os.path.abspath(path))  # noqa: PTH100
    real = Path(os.path.realpath(path))
    # Past a linked folder, `..` leads somewhere else than it seems to.
    return plain if Path(os.path.realpath(plain)) == real else real


def same_file(one: PathLike, other: PathLike) -> bool:
    """Whether two paths lead to one existing file, through links or in another case too."""
    try:
        return Path(one).samefile(other)
    except (OSError, ValueError):
        return False


def as_utf8(text: str) -> bytes:
    """Encode text, which may hold file names that a non-UTF-8 locale could not decode."""
    try:
        return text.encode(errors="surrogateescape").decode(errors="replace").encode()
    except UnicodeError:
        return text.encode(errors="replace")


def quoted(path: PathLike) -> str:
    """A path as it is typed in a command, on any system."""
    text = os.fspath(path)
    return text if re.fullmatch(r"[\w./\\:~-]+", text) else f'"{text}"'


@contextmanager
def writing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path to write to; `path` is then replaced whole, or left as it was."""
    try:
        with replacing(Path(path)) as scratch:
            yield scratch
    except OSError as failure:
        hint = " Is it open in another program?" if isinstance(failure, PermissionError) else ""
        raise QpmError(f"{path} could not be written: {failure.strerror or failure}.{hint}") from failure
