"""A second process, which renders figures and writes the workbook while the study goes on.

It is a new Python that is given its jobs through a pipe. So, unlike `multiprocessing`, it neither forks nor
imports the user's script, and is safe on Windows, in a notebook and without a main guard. It only saves
time: a job that it has not started when the result is needed, or that fails there, is done here.
"""

from __future__ import annotations

import gc
import importlib
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

_PRELOADED = ("qpm.report.look.finishing", "qpm.report.deck.writing")
_READY = b"ready\n"


@dataclass(eq=False)
class Job:
    """A call whose result is the content of a file. `content` is None until it is done."""

    call: Callable[[], bytes]
    content: bytes | None = None
    returned: threading.Event = field(default_factory=threading.Event)


class Helper:
    """A queue of jobs. Until `start` is called, or if it fails, `finish` does them all in this process."""

    def __init__(self) -> None:
        self._jobs: list[Job] = []
        self._waiting: deque[Job] = deque()
        self._changed = threading.Condition()
        self._process: subprocess.Popen[bytes] | None = None
        self._feeder: threading.Thread | None = None
        self._closed = False
        self.done_there = 0

    def __enter__(self) -> Helper:
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        if self._process and self._feeder:
            self._process.kill()
            self._feeder.join()
            with suppress(OSError):
                self._process.__exit__(None, None, None)  # closes the pipes

    def start(self) -> None:
        """Start the second process, if this Python can start another."""
        is_python = Path(sys.executable or "").name.lower().startswith("python")  # not a host such as Excel
        if self._process or not is_python or getattr(sys, "frozen", False):
            return
        settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
        with suppress(OSError, ValueError):
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | settings,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            self._feeder = threading.Thread(target=self._feed, args=[self._process], daemon=True)
            self._feeder.start()

    def submit(self, call: Callable[[], bytes]) -> Job:
        """Queue a call. What it refers to must not change until `finish` returns."""
        job = Job(call)
        with self._changed:
            self._jobs.append(job)
            self._waiting.append(job)
            self._changed.notify()
        return job

    def finish(self) -> None:
        """Do jobs from the back of the queue while the second process takes them from the front."""
        while True:
            with self._changed:
                if not self._waiting:
                    break
                job = self._waiting.pop()
            job.content = job.call()
        for job in self._jobs:
            while job.content is None and not job.returned.wait(0.2):
                pass  # on Windows, Ctrl-C does not end a wait without a limit
            if job.content is None:
                job.content = job.call()

    def _feed(self, process: subprocess.Popen[bytes]) -> None:
        """Pass jobs to the process, one at a time, until either side stops."""
        assert process.stdin and process.stdout
        # Anything that Python printed as it started comes before the greeting.
        if not any(line.endswith(_READY) for line in process.stdout):
            return
        while job := self._next():
            try:
                if request := _pickled(job.call):
                    pickle.dump(request, process.stdin)
                    process.stdin.flush()
                    job.content = pickle.load(process.stdout)
                    self.done_there += job.content is not None
            except (OSError, EOFError, pickle.UnpicklingError):
                return
            finally:
                job.returned.set()

    def _next(self) -> Job | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed)
            return None if self._closed else self._waiting.popleft()


def in_module(module: str, function: str, *arguments: Any) -> bytes:
    """Call a function by its name, so that only the process which does the job imports its libraries."""
    return getattr(importlib.import_module(module), function)(*arguments)


def _pickled(call: Callable[[], bytes]) -> bytes | None:
    try:
        return pickle.dumps(call)
    except Exception:  # a figure with a lambda in it, say
        return None


def _serve() -> None:
    """Answer each request with a file's content, or with None if the job failed."""
    requests, replies = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr
    gc.disable()
    for module in _PRELOADED:
        importlib.import_module(module)
    gc.freeze()
    replies.write(_READY)
    while True:
        replies.flush()
        gc.collect()  # a figure is full of cycles
        try:
            request = pickle.load(requests)
        except EOFError:
            return
        try:
            content = pickle.loads(request)()
        except Exception:  # it will fail again in the first process, which can tell the user
            content = None
        pickle.dump(content, replies)


if __name__ == "__main__":
    _serve()
