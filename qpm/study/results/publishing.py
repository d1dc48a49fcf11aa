"""Putting a run's files in the place of the last run's, with nothing lost.

All files are first written to a hidden folder, and its `run.json` last. Only then are they renamed into
place. A run that dies before that changes nothing; one that dies while renaming is completed by the next.
`run.json` lists a run's files with their hashes, so only files that qpm wrote and nobody has changed
since are ever replaced or removed; and of those, none that this run has read.
"""

import hashlib
import json
import shutil
import uuid
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

from qpm.errors import InputError, QpmError
from qpm.files import same_file, writing
from qpm.notices import notify
from qpm.report.file_names import is_output_path
from qpm.study.rounds.stored import FORMAT, POSTERIOR, RECORD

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
        # Not with tempfile, which on Windows takes a refusal for a name in use, and tries 2**31 others.
        probe = existing / f".qpm-{uuid.uuid4().hex[:12]}"
        probe.touch(exist_ok=False)
        probe.unlink()
    except (OSError, ValueError, StopIteration) as failure:
        reason = getattr(failure, "strerror", None) or "no such place"
        raise InputError(
            f"Results cannot be written to {folder} ({reason}). Choose with --out DIR."
        ) from None
    _listed(folder / RECORD)
    if (folder / STAGE / RECORD).is_file():
        _move_in(folder)
    shutil.rmtree(folder / STAGE, ignore_errors=True)


def publish(
    folder: Path, files: Mapping[str, bytes], record: Mapping[str, Any], *, read: Collection[Path] = ()
) -> Published:
    """Write `files`, by path within `folder`, and `record` with their hashes as `run.json`.

    The files that the run has `read` stay as they are.
    """
    old = _listed(folder / RECORD)
    spared = [name for name in {**old, **files} if any(same_file(folder / name, path) for path in read)]
    files, renamed = dict(files), {}
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    for name in sorted(set(spared) & set(files)):
        content, digest = files.pop(name), hashes.pop(name)
        if _hash(folder / name) != digest:
            other = renamed[name] = _name_beside(folder, name, reusable=old.keys() - spared)
            files[other], hashes[other] = content, digest
            notify(f"{folder / name} is an input of this run, so it stays. The new one is {folder / other}.")
        elif name in old or name == POSTERIOR:  # a file of the user's must not become ours to remove
            hashes[name] = digest
    listing = json.dumps(
        {**record, "outputs": hashes, "spared": spared, "renamed": renamed}, indent=2
    ).encode()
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


def _name_beside(folder: Path, name: str, *, reusable: Collection[str]) -> str:
    """For a new file whose own name an input has. The same command gives the same name each time."""
    usual = PurePosixPath(name).with_stem(f"{PurePosixPath(name).stem}.new").as_posix()
    return usual if usual in reusable else _free_name(folder / name, "new").relative_to(folder).as_posix()


def _move_in(folder: Path) -> Published:
    stage = folder / STAGE
    old, new = _listed(folder / RECORD), _listed(stage / RECORD)
    troubles, placed = [], list[Path]()
    try:
        foreign_record = (folder / RECORD).exists() and not old
        ours = {
            name for name in {*old, *new} if _hash(folder / name) in {old.get(name, ""), new.get(name, "")}
        }
        for name in sorted(ours - new.keys() - _spared(stage / RECORD)):
            _retire(folder, name)
        placed += [folder / name for name in sorted(new.keys() & _spared(stage / RECORD))]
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
    target.parent.mkdir(parents=True, exist_ok=True)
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
        if name.startswith("posterior.") and name.endswith(".nc"):
            kept = path.rename(_free_name(folder / POSTERIOR, "earlier"))
            notify(f"This run does not replace {name}. The earlier run's is kept as {kept}.")
        else:
            path.unlink()
    except OSError:
        notify(f"{path} is an earlier run's and could not be removed. Is it open in another program?")
    with suppress(OSError):
        for within in Path(name).parents[:-1]:
            (folder / within).rmdir()


def _free_name(path: Path, word: str) -> Path:
    names = (path.with_stem(f"{path.stem}.{word}{number if number > 1 else ''}") for number in count(1))
    return next(name for name in names if not name.exists())


def _hash(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return None


def _spared(record: Path) -> set[str]:
    """The files in the folder that the run of this `run.json` has read."""
    return set(json.loads(record.read_bytes()).get("spared", ()))


def _listed(record: Path) -> dict[str, str]:
    """The files that a `run.json` lists, with their hashes; none if the file is not ours."""
    try:
        content = json.loads(record.read_bytes())
        if content["format"] > FORMAT:
            raise InputError(f"{record} was written by a newer qpm. Upgrade, or choose another --out.")
        return {name: str(digest) for name, digest in content["outputs"].items() if is_output_path(name)}
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {}
