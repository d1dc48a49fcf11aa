"""Where a run keeps its dear work, checkpoints and the posterior, until its results are in place."""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from qpm.errors import QpmError

if TYPE_CHECKING:
    from qpm.inference.posterior.result import Posterior

FOLDER = "unfinished"


@dataclass(eq=False)
class Unfinished:
    """The folder `unfinished` within the output folder `out`."""

    out: Path
    posterior: Path | None = None
    checkpoints: list[Path] = field(default_factory=list)

    @property
    def posterior_path(self) -> Path:
        return self.out / FOLDER / "posterior.nc"

    def checkpoint(self, name: str, identity: object, say: Callable[[str], None]) -> Path:
        """The checkpoint of one estimation. Another model, data or setting gives another file."""
        kind, digest = (hashlib.sha256(repr(part).encode()).hexdigest() for part in (name, identity))
        path = self.out / FOLDER / f"checkpoint-{kind[:6]}-{digest[:12]}.npz"
        if path.exists() and path not in self.checkpoints:
            say(f"The estimation resumes from the checkpoint of an earlier run, {path}.")
        elif set(path.parent.glob(f"checkpoint-{kind[:6]}-*")) - {path, *self.checkpoints}:
            say(f"{path.parent} holds a checkpoint for another model, data or settings. It is not used.")
        self.checkpoints.append(path)
        return path

    def keep(self, posterior: Posterior) -> None:
        """Store the posterior at once: beside the results, or else among the temporary files."""
        try:
            posterior.save(path := self.posterior_path)
        except QpmError as failure:
            try:
                posterior.save(path := Path(tempfile.mkdtemp(prefix="qpm-")) / "posterior.nc")
            except (QpmError, OSError):
                raise failure from None
        self.posterior = path

    def clear(self) -> None:
        """Remove what this run kept, now that its results are in place."""
        kept = [*self.checkpoints, *([self.posterior] if self.posterior else [])]
        for path in kept:
            with suppress(OSError):
                for file in (path, *path.parent.glob(".partial-*")):
                    file.unlink(missing_ok=True)
                path.parent.rmdir()
        self.posterior = None
