"""From a command line to an exit status: 0 done, 1 the run failed, 2 bad input."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from qpm.cli.console import complain, say
from qpm.errors import InputError, QpmError
from qpm.notices import collected_notices

# At Python's usual thresholds, a tenth of a run goes to the garbage collector, most of it during imports.
_COLLECTION_THRESHOLDS = (200_000, 10, 20)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit. Only QPM_DEBUG=1 shows a traceback."""
    if arguments is None:
        _take_over_process()
    from qpm.cli.commands import app

    try:
        with collected_notices(say):
            app(arguments, prog_name="qpm")
    except Exception as failure:
        if os.environ.get("QPM_DEBUG"):
            raise
        complain("\n".join([f"Error: {_message(failure)}", *getattr(failure, "__notes__", ())]))
        sys.exit(2 if isinstance(failure, InputError) else 1)


def _take_over_process() -> None:
    """Save time in ways that suit only a process which exists to run one command."""
    gc.set_threshold(*_COLLECTION_THRESHOLDS)
    # The matrices are small, and the other cores have draws to evaluate and figures to render.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # or Python goes through all its objects again as it exits
    if sys.argv[1:2] in (["forecast"], ["smooth"], ["irf"]):
        # These never use a cluster, but xarray imports all of Dask wherever it finds it installed.
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]


def _message(failure: Exception) -> str:
    if isinstance(failure, QpmError | OSError):
        return str(failure)
    if isinstance(failure, MemoryError):
        return "the computer ran out of memory. Ask for fewer draws or a shorter horizon."
    return (
        f"qpm failed in a way it should not ({type(failure).__name__}: {str(failure)[:300]}). "
        "Set QPM_DEBUG=1 to see where, and please report it."
    )
