"""The memory in which kernels keep their matrices. Each thread reuses its own, so no call waits for new pages."""

import threading
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import binding


def _has_wide_registers() -> bool:
    if (chosen := getattr(numba.config, "CPU_FEATURES", None)) is not None:
        return "+avx512f" in chosen
    return bool(binding.get_host_cpu_features().get("avx512f"))


WIDTH = 8 if _has_wide_registers() else 4  # the draws in a group
LINE = 8  # doubles in a line of the processor's cache
_FIRST_SIZE = 2**19  # doubles; pages that are never touched cost nothing
_own = threading.local()


class OutOfSpaceError(Exception):
    """A kernel needs a larger workspace."""


class LanesError(Exception):
    """A kernel cannot be compiled, as may happen with a new release of numba or LLVM."""


def run(kernel: Callable[..., None], alone: bool, *arguments: Any) -> None:
    """Call `kernel(space, *arguments)`, for one draw at a time if `alone`, and else for `WIDTH` at once."""
    if not hasattr(_own, "space"):
        _own.space = _aligned(_FIRST_SIZE)
    while True:
        try:
            return kernel(_own.space if alone else _own.space.reshape(-1, WIDTH), *arguments)
        except OutOfSpaceError:
            _own.space = _aligned(4 * len(_own.space))
        except MemoryError:
            raise
        except Exception as error:  # once compiled, a kernel raises nothing else
            raise LanesError(type(error).__name__) from error


def as_input(values: np.ndarray) -> np.ndarray:
    """An array of the one kind that kernels are compiled for: C-ordered and writable."""
    return values if values.flags.carray else values.copy()


def _aligned(size: int) -> np.ndarray:
    store = np.zeros(size + LINE)
    skip = (-store.ctypes.data // 8) % LINE
    return store[skip : skip + size]
