"""The files of a project, and the statements of its scripts."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from qpm.errors import InputError
from qpm.language.iris.reader import is_iris
from qpm.language.syntax.text import Passage, decode, read_lines
from qpm.language.values.statements import STRING, Call, bodies, call_in

MOST_FILES = 5_000
GLANCE = 100_000  # bytes
MODEL_SUFFIXES = (".model", ".mod", ".iris", ".matlab")
TABLE_SUFFIXES = (".csv", ".xlsx", ".xls", ".json", ".toml")
TOOLBOX_MARKS = {"irisstartup.m", "+iris", "dynare.m"}  # a folder that holds one is a copy of the program


@dataclass
class Project:
    """Paths are sorted with the shallowest first. `guessed` and `unread` gather what the user is told."""

    folder: Path
    models: list[Path] = field(default_factory=list)
    tables: list[Path] = field(default_factory=list)
    scripts: dict[Path, list[Passage]] = field(default_factory=dict)
    guessed: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)

    def short(self, path: Path | str) -> str:
        """A path as it is seen from the project's folder."""
        return Path(os.path.relpath(path, self.folder)).as_posix()

    def place(self, statement: Passage) -> str:
        return f"{self.short(statement.source.file)}:{statement.source.line}"

    def calls(self, functions: str) -> Iterator[tuple[Path, Call, Passage]]:
        """Every call, in any script, of a function whose name matches this pattern."""
        for path, statements in self.scripts.items():
            for statement in statements:
                call = call_in(statement) if re.search(functions, statement.content) else None
                if call and call.arguments and re.fullmatch(functions, call.function):
                    yield path, call, statement

    def find(self, name: str, script: Path) -> Path | None:
        """The file that a script names, which MATLAB seeks from a working folder that we cannot know."""
        name = name.replace("\\", "/")
        known = [*self.models, *self.tables]
        for path in (script.parent / name, self.folder / name):
            if os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises on a name that is too long)
                return Path(os.path.normpath(path))
        alike = [path for path in known if path.name.lower() == name.rpartition("/")[2].lower()]
        return alike[0] if len(alike) == 1 else None


def survey(folder: Path) -> Project:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder.")
    project = Project(folder)
    for path in sorted(_files(folder), key=lambda path: (len(path.parts), path)):
        suffix = path.suffix.lower()
        try:
            if suffix in TABLE_SUFFIXES:
                project.tables.append(path)
            elif suffix in (".model", ".mod") or (suffix in MODEL_SUFFIXES and is_iris(read_lines(path))):
                project.models += [] if "preparsed" in path.name else [path]
            elif suffix == ".m":
                project.scripts[path] = [statement for body in bodies(path) for statement in body.statements]
        except InputError as failure:
            project.unread.append(str(failure).splitlines()[0])
    return project


def texts_in(passage: Passage) -> str:
    """The quoted parts of a file's name, joined as `fullfile` joins them."""
    return "/".join(found[1] or found[2] or "" for found in STRING.finditer(passage.content))


def words_in(path: Path) -> set[str] | None:
    """The names near the top of a text file; None for a workbook, or a file that cannot be opened."""
    if path.suffix.lower().startswith(".xls"):
        return None
    try:
        with path.open("rb") as file:
            top = file.read(GLANCE)
    except OSError:
        return None
    return set(re.findall(r"[A-Za-z]\w*", decode(top)))


def _files(folder: Path) -> Iterator[Path]:
    count = 0
    for place, folders, files in os.walk(folder):
        if Path(place) != folder and TOOLBOX_MARKS.intersection([*folders, *files]):
            folders.clear()
            continue
        folders[:] = [name for name in folders if not name.startswith(".")]
        count += len(files)
        if count > MOST_FILES:
            raise InputError(f"{folder} holds more than {MOST_FILES:,} files. Name the project's own folder.")
        yield from (Path(place, name) for name in files if not name.startswith((".", "~$")))
