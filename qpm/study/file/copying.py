"""A new study for the user to edit: a copy of a bundled one, or a draft for an IRIS project."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from qpm.errors import InputError, suggestion
from qpm.files import BUNDLED, PathLike, absolute, as_utf8, quoted, writing
from qpm.study.file.reading import bundled_studies, read_study
from qpm.study.file.writing import named_files
from qpm.study.results.display import Facts, as_html, as_text


@dataclass(frozen=True, repr=False)
class NewStudy:
    """The `path` of a study that has been written, all its `files`, `notes` on it, and the `command` that runs it."""

    path: Path
    files: tuple[Path, ...]
    notes: tuple[str, ...]
    command: str

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def _facts(self) -> Facts:
        names = ", ".join(file.relative_to(self.path.parent).as_posix() for file in self.files)
        return {"Files": names, "Notes": self.notes, "Edit them, then": self.command}

    def __repr__(self) -> str:
        return as_text(f"Wrote a study in {self.path.parent}", self._facts())

    def _repr_html_(self) -> str:
        return as_html(f"Wrote a study in {self.path.parent}", self._facts())


def new_study(folder: PathLike, source: PathLike = "israel") -> NewStudy:
    """Write a `study.toml` to edit, as `qpm new` does. Nothing is overwritten.

    - `folder`: where it goes.
    - `source`: a bundled study's name, which is copied with its files; or the folder of an IRIS project, for
      which a study is drafted that names the project's own files.

    Returns the study's `path`, its `files`, and `notes` on what was guessed and what could not be read.
    """
    folder, name, known = Path(folder), os.fspath(source), bundled_studies()
    notes = []
    if name in known:
        files = copy_study(name, folder)
    elif os.path.isdir(name):  # noqa: PTH112 (Path.is_dir raises for some names)
        from qpm.study.drafting import draft_study

        draft = draft_study(Path(name), folder)
        files = write_new(folder, {"study.toml": as_utf8(draft.text)})
        notes = [*(f"Guessed: {it}" for it in draft.guessed), *(f"Not read: {it}" for it in draft.unread)]
    else:
        hint = f"{suggestion(name, known)} Bundled: {', '.join(known)}."
        raise InputError(f"No study '{name}' is bundled, and there is no such folder.{hint}")
    return NewStudy(files[0], tuple(files), tuple(notes), f"qpm run {quoted(files[0])}")


def copy_study(name: str, folder: Path) -> list[Path]:
    """Write a bundled study and every file that it names into `folder`. The study is first."""
    study = read_study(BUNDLED / f"{name}.toml")
    named = [*study.files[1:], *(path for path in named_files(study.tables()) if path.is_file())]
    copies = {absolute(path).relative_to(absolute(BUNDLED)).as_posix(): path.read_bytes() for path in named}
    return write_new(folder, {"study.toml": study.path.read_bytes()} | copies)


def write_new(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    """Write files by their paths within `folder`, or none if one is there already."""
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder.")
    if present := [str(folder / name) for name in files if (folder / name).exists()]:
        raise InputError(f"Nothing was copied, because it would overwrite {', '.join(present)}.")
    for name, content in files.items():
        with writing(folder / name) as scratch:
            scratch.write_bytes(content)
    return [folder / name for name in files]


def path_from(folder: Path, target: Path) -> str:
    """How a study in `folder` names a file: by a relative path, unless it is on another drive."""
    try:
        return Path(os.path.relpath(os.path.realpath(target), os.path.realpath(folder))).as_posix()
    except ValueError:
        return absolute(target).as_posix()
