"""From a command line to an exit status: 0 done, 1 the run failed, 2 bad input."""

import gc
import os
import sys
from collections.abc import Sequence

from qpm.cli.console import complain, say
from qpm.errors import InputError, QpmError
from qpm.study.notices import collected_notices

_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000  # at the usual 700, a twentieth of a run goes to the collector


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit. Only QPM_DEBUG=1 shows a traceback."""
    from qpm.cli.commands import app

    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    try:
        with collected_notices(say):
            app(arguments, prog_name="qpm")
    except Exception as failure:
        if os.environ.get("QPM_DEBUG"):
            raise
        complain("\n".join([f"Error: {_message(failure)}", *getattr(failure, "__notes__", ())]))
        sys.exit(2 if isinstance(failure, InputError) else 1)


def _message(failure: Exception) -> str:
    if isinstance(failure, QpmError | OSError):
        return str(failure)
    if isinstance(failure, MemoryError):
        return "the computer ran out of memory. Ask for fewer draws or a shorter horizon."
    return (
        f"qpm failed in a way it should not ({type(failure).__name__}: {str(failure)[:300]}). "
        "Set QPM_DEBUG=1 to see where, and please report it."
    )
