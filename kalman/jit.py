"""The one way in which this project compiles a function."""

import hashlib
import pickle
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import serialize
from numba.core.types import unliteral
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
_HOME = Path(__file__).parent.parent  # holds the project's packages
_IMPORT = re.compile(r"^from ((?:qpm|estimation|priors|kalman)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, release the GIL, follow IEEE rules on division, and cache on disk.

    Numba keeps its cache beside the source, or in the user's cache folder when the install is
    read-only. Where neither can be written, the function is compiled anew in each process.
    """
    function.__qualname__ = f"{function.__name__}_{_sources_digest(Path(function.__code__.co_filename))}"
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        compiled = numba.njit(**options)(function)
    if typed := getattr(compiled, "get_call_template", None):
        # Left alone, numba compiles a function again for every constant that another passes to it.
        compiled.get_call_template = lambda kinds, keywords: typed(tuple(map(unliteral, kinds)), keywords)
    store: Any = getattr(compiled, "_cache", None)
    if hasattr(store, "_cache_file"):
        store._cache_file = _CheckedFiles(store._cache_file)
    return cast(Function, compiled)


def inlined(function: Callable[..., Any]) -> None:
    """Let kernels call a small function that stays plain Python for everyone else."""
    register_jitable(forceinline=True, error_model="numpy")(function)


class _CheckedFiles:
    """Numba's cache files, with a checksum. What a power cut or a full disk has damaged is compiled again."""

    def __init__(self, files: Any) -> None:
        self.files, self.flush = files, files.flush

    def load(self, key: Any) -> Any:
        try:
            checksum, content = self.files.load(key)
            stored_key, code = pickle.loads(content) if checksum == zlib.crc32(content) else (None, None)
        except Exception:  # a damaged pickle can raise anything
            return None
        return code if stored_key == key else None

    def save(self, key: Any, code: Any) -> None:
        content = serialize.dumps((key, code))
        entry = zlib.crc32(content), content
        with suppress(OSError):  # a full disk only costs the next run its cache
            try:
                self.files.save(key, entry)
            except Exception:  # the index is damaged
                self.flush()
                self.files.save(key, entry)


@cache
def _sources_digest(file: Path) -> str:
    """A digest of a file and of all the project's files that it imports, in any package.

    It is part of each cache's name: numba watches a function's own file alone, and not the kernels that it
    calls or the constants that it reads.
    """
    reached = [file]
    for each in reached:
        reached += [found for found in _imported(each) if found not in reached]
    return hashlib.sha256("".join(map(_source, reached)).encode()).hexdigest()[:8]


@cache
def _imported(file: Path) -> tuple[Path, ...]:
    """The project's files that this one imports at its top."""
    candidates = []
    for module, names in _IMPORT.findall(_source(file)):
        place = _HOME.joinpath(*module.split("."))
        candidates += [
            place.with_suffix(".py"),
            *(place / f"{name}.py" for name in re.findall(r"\w+", names)),
        ]
    return tuple(dict.fromkeys(path for path in candidates if path.is_file()))


@cache
def _source(file: Path) -> str:
    return file.read_text(encoding="utf-8")
