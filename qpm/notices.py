"""Giving notices, holding them back and gathering them."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from qpm.errors import QpmWarning


def notify(message: str) -> None:
    """Give the user a notice."""
    warnings.warn(message, QpmWarning, stacklevel=3)


@contextmanager
def without_notices(matching: str = "") -> Iterator[None]:
    """Drop the notices of a calculation that is repeated, or those whose start is `matching` a pattern.

    Warning filters are shared by threads, so whoever starts threads must hold this too.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", matching, QpmWarning)
        yield


@contextmanager
def held_notices() -> Iterator[list[str]]:
    """Yield a list that gains each notice once, for the caller to reword and give afterwards."""
    with collected_notices(None) as notices:
        yield notices


@contextmanager
def collected_notices(say: Callable[[str], None] | None) -> Iterator[list[str]]:
    """Yield a list that gains each notice once, and pass each to `say` as it comes."""
    notices: list[str] = []
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, QpmWarning):
            show_other(message, category, *place, **more)
        elif str(message) not in notices:
            notices.append(str(message))
            if say:
                say(f"Notice: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", QpmWarning)
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.showwarning = show
        yield notices
