"""Putting a run's files in the place of the last run's, with nothing lost.

All files are first written to a hidden folder, and its `run.json` last. Only then are they renamed into
place. A run that dies before that changes nothing; one that dies while renaming is completed by the next.
`run.json` lists a run's files with their hashes, so only files that qpm wrote and nobody has changed
since are ever replaced or removed.
"""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from qpm.errors import InputError, QpmError, notify
from qpm.files import writing
from qpm.report.file_names import is_output_path
from qpm.study.outputs import FORMAT

RECORD = "run.json"
STAGE = ".qpm-staging"


@dataclass(frozen=True)
class Published:
    """The files now in place, and what to tell the user of any that could not take theirs."""

    files: tuple[Path, ...]
    trouble: str


def prepare_folder(folder: Path) -> None:
    """Fail now, not after the estimation, if the folder cannot take results. Complete a cut-off run."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        with tempfile.TemporaryFile(dir=existing):
            pass
    except (OSError, ValueError, StopIteration) as failure:
        reason = getattr(failure, "strerror", None) or "no such place"
        raise InputError(
            f"Results cannot be written to {folder} ({reason}). Choose with --out DIR."
        ) from None
    _listed(folder / RECORD)
    if (folder / STAGE / RECORD).is_file():
        _move_in(folder)
    shutil.rmtree(folder / STAGE, ignore_errors=True)


def publish(folder: Path, files: Mapping[str, bytes], record: Mapping[str, Any]) -> Published:
    """Write `files`, by path within `folder`, and `record` with their hashes as `run.json`."""
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    listing = json.dumps({**record, "outputs": hashes}, indent=2).encode()
    try:
        for name, content in {**files, RECORD: listing}.items():
            with writing(folder / STAGE / name) as scratch:
                scratch.write_bytes(content)
    except BaseException as failure:
        shutil.rmtree(folder / STAGE, ignore_errors=True)
        if isinstance(failure, QpmError):
            reason = getattr(failure.__cause__, "strerror", None) or failure
            raise QpmError(
                f"{folder} could not take the results: {reason}. Earlier ones are whole."
            ) from None
        raise
    return _move_in(folder)


def _move_in(folder: Path) -> Published:
    stage = folder / STAGE
    old, new = _listed(folder / RECORD), _listed(stage / RECORD)
    troubles, placed = [], []
    try:
        foreign_record = (folder / RECORD).exists() and not old
        ours = {
            name for name in {*old, *new} if _hash(folder / name) in {old.get(name, ""), new.get(name, "")}
        }
        for name in sorted(ours - new.keys()):
            _retire(folder, name)
        for name in (name for name in (*new, RECORD) if (stage / name).exists()):
            replaceable = name in ours or (name == RECORD and not foreign_record)
            placed.append(_place(stage / name, folder / name, replaceable=replaceable))
            if placed[-1] != folder / name:
                troubles.append(
                    f"{folder / name} could not be replaced, so it is still the earlier run's. Is it open in "
                    f"another program? The new one is {placed[-1].name}; all other results are in place."
                )
    except OSError as failure:
        raise QpmError(f"The results could not be moved from {stage} into place: {failure}.") from None
    shutil.rmtree(stage, ignore_errors=True)
    return Published(tuple(placed), "\n".join(troubles))


def _place(staged: Path, target: Path, *, replaceable: bool) -> Path:
    target.parent.mkdir(exist_ok=True)
    try:
        if target.exists() and not replaceable:
            kept = target.rename(_free_name(target, "kept"))
            notify(f"{target} was not as qpm left it, so it is kept as {kept.name}.")
        return staged.replace(target)
    except PermissionError:
        return staged.replace(_free_name(target, "new"))


def _retire(folder: Path, name: str) -> None:
    """Remove a file of the last run that this run does not have. A posterior is only renamed."""
    path = folder / name
    try:
        if name == "posterior.nc":
            kept = path.rename(_free_name(path, "earlier"))
            notify(f"This run has no posterior. The earlier run's is kept as {kept}.")
        else:
            path.unlink()
    except OSError:
        notify(f"{path} is an earlier run's and could not be removed. Is it open in another program?")
    if path.parent != folder:
        with suppress(OSError):
            path.parent.rmdir()


def _free_name(path: Path, word: str) -> Path:
    names = (path.with_stem(f"{path.stem}.{word}{number if number > 1 else ''}") for number in count(1))
    return next(name for name in names if not name.exists())


def _hash(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return None


def _listed(record: Path) -> dict[str, str]:
    """The files that a `run.json` lists, with their hashes; none if the file is not ours."""
    try:
        content = json.loads(record.read_bytes())
        if content["format"] > FORMAT:
            raise InputError(f"{record} was written by a newer qpm. Upgrade, or choose another --out.")
        return {name: str(digest) for name, digest in content["outputs"].items() if is_output_path(name)}
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {}
