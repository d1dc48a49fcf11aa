"""Gathering the notices of a run."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from qpm.errors import QpmWarning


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
