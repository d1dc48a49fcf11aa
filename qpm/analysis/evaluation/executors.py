"""Where origins run: here, on the user's executor, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from qpm.errors import InputError, QpmError

CONNECTION_SECONDS = 20


class _Here(Executor):
    """Runs each call at once."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future:
        future: Future = Future()
        future.set_result(function(*arguments, **options))
        return future


@contextmanager
def opened(executor: Executor | str | None) -> Iterator[Executor]:
    """An executor for the block. Only a connection made here is closed afterwards."""
    if isinstance(executor, str):
        with _dask_client(executor) as client:
            yield client.get_executor(pure=False)
    elif hasattr(executor, "get_executor"):  # a Dask client
        yield executor.get_executor(pure=False)  # type: ignore[union-attr]
    elif executor is None or hasattr(executor, "submit"):
        yield executor or _Here()
    else:
        raise InputError("executor should be a concurrent.futures executor or a Dask scheduler's address.")


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler's address needs Dask: install this package with its extra 'dask'."
        ) from None
    if not address.strip():
        raise InputError("The Dask scheduler's address is empty. Write it like tcp://host:8786.")
    try:
        return Client(address, timeout=CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as failure:
        raise QpmError(f"No Dask scheduler answers at {address}: {failure}") from None
