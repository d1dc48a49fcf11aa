"""Forecasts that serve another calculation go without the guards."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

GUARDED: ContextVar[bool] = ContextVar("guarded", default=True)


@contextmanager
def unguarded() -> Iterator[None]:
    """Neither compute nor give the guards' notices."""
    token = GUARDED.set(False)
    try:
        yield
    finally:
        GUARDED.reset(token)
