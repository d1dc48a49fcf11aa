"""Silence for calculations that are repeated many times, and would repeat their notices."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from qpm.errors import QpmWarning


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back the notices given within a `with` block."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QpmWarning)
        yield
