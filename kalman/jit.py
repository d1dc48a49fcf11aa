"""The one way in which this project compiles a function."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.types import unliteral

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, follow IEEE rules on division, and cache on disk.

    Numba keeps its cache beside the source, or in the user's cache folder when the install is
    read-only. Where neither can be written, the function is compiled anew in each process.
    """
    function.__qualname__ = f"{function.__name__}_{_sources_digest()}"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        compiled = numba.njit(**options)(function)
    if typed := getattr(compiled, "get_call_template", None):
        # Left alone, numba compiles a function again for every constant that another passes to it.
        compiled.get_call_template = lambda kinds, keywords: typed(tuple(map(unliteral, kinds)), keywords)
    return cast(Function, compiled)


@cache
def _sources_digest() -> str:
    """Part of each cache's name: numba watches a function's own file alone, and not the kernels that it calls."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:8]
