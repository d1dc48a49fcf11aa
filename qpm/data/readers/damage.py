"""Libraries meet a damaged file with errors of every kind, and warn of things that do not matter."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from qpm.errors import DataError, QpmError


@contextmanager
def explaining_damage(failed: str, remedy: str) -> Iterator[None]:
    """Turn any error of a library into one that says what `failed`, why, and the `remedy`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except QpmError:
        raise
    except Exception as failure:
        raise DataError(f"{failed} ({str(failure)[:80] or type(failure).__name__}). {remedy}") from None
