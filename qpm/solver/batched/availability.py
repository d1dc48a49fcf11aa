"""The fast path rests on numba's internals. Where they fail, the plain path does the work, with a notice."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from kalman.simd.workspace import LanesError
from qpm.notices import notify
from qpm.solver.solution import Solution


def has_lanes() -> bool:
    """Whether the fast path can be imported. If not, the user is told."""
    if cause := _obstacle():
        notice_no_lanes(cause)
    return not cause


@cache
def _obstacle() -> str:
    import numba

    if getattr(numba.config, "DISABLE_JIT", False):
        return "NUMBA_DISABLE_JIT is set"
    try:
        import kalman.simd.groups  # noqa: F401
    except Exception as error:  # whatever has changed in numba
        return not_compiled(LanesError(type(error).__name__))
    return ""


def not_compiled(error: LanesError) -> str:
    import numba

    return f"it does not compile with numba {numba.__version__} ({error}); another release of numba may do"


def notice_no_lanes(cause: str) -> None:
    notify(f"The fast path is off, because {cause}. The results are the same, but take many times as long.")


def batch_solutions(
    reference: Solution, names: Sequence[str], theta: np.ndarray
) -> Iterator[Solution | None]:
    """The solution at each row of `theta`, or None where the plain solver has to find it."""
    done = 0
    if has_lanes():
        from qpm.solver.batched.solver import BatchSolver

        try:
            for solution in BatchSolver(reference, names).solutions(theta):
                yield solution
                done += 1
        except LanesError as error:
            notice_no_lanes(not_compiled(error))
    yield from [None] * (len(theta) - done)
