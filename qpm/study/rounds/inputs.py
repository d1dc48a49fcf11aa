"""The folder `inputs/`: a copy of every file that a run read, and a study file that names the copies."""

import os
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path, PurePosixPath

from qpm.files import absolute, as_utf8
from qpm.study.file.study import Study
from qpm.study.file.writing import named_files, study_text
from qpm.study.rounds.stored import INPUTS, RECORD, STUDY

# Such a file never names another, so it can lie anywhere.
_SELF_CONTAINED = {
    ".csv",
    ".tsv",
    ".xls",
    ".xlsx",
    ".xlsm",
    ".ods",
    ".dta",
    ".parquet",
    ".mat",
    ".json",
    ".nc",
}
_SELF_CONTAINED |= {".png", ".jpg", ".jpeg", ".pptx", ".potx"}


def stored_inputs(study: Study, read: Mapping[Path, bytes]) -> dict[str, bytes]:
    """The content of `inputs/` by path within the results folder. `read` has the files by absolute path.

    The study is stored as it ran: with the command line's changes, and what it inherits written out.
    """
    named = {path: absolute(path) for path in named_files(study.tables())}
    places = _places(read, set(named.values()), absolute(study.path).parent)

    def stored_name(path: Path) -> str:
        # A file that this command did not need stays where it is.
        return str(places.get(named[path]) or named[path].as_posix())

    copies = {f"{INPUTS}/{places[path]}": content for path, content in read.items()}
    return {STUDY: as_utf8(study_text(study, stored_name))} | copies


def _places(read: Iterable[Path], named: set[Path], home: Path) -> dict[Path, PurePosixPath]:
    """Where each file, and each earlier round's folder, goes within `inputs/`."""
    files, places = set(read), dict[Path, PurePosixPath]()
    rounds = sorted(path for path in named if path / RECORD in files)
    own = {path for path in files if not any(path.is_relative_to(folder) for folder in rounds)}
    root = _root(own, named, home)
    for path in own:
        if path.is_relative_to(root):
            places[path] = PurePosixPath(path.relative_to(root).as_posix())
    taken = {"study.toml", *(place.parts[0].lower() for place in places.values())}
    for path in [path for path, place in places.items() if str(place).lower() == "study.toml"]:
        del places[path]
    for path in sorted(own - places.keys()):
        # A file keeps its name, which messages and reports show, in a folder of its own if need be.
        is_free = path.name.lower() not in taken
        places[path] = PurePosixPath("" if is_free else _free("other", taken), path.name)
        taken.add(path.name.lower())
    for folder in rounds:
        places[folder] = PurePosixPath(_free("previous", taken))
        within = (path for path in files if path.is_relative_to(folder))
        places |= {path: places[folder] / path.relative_to(folder).as_posix() for path in within}
    return places


def _root(files: set[Path], named: set[Path], home: Path) -> Path:
    """The folder whose layout is kept. A file that another one includes must stay where that one looks."""
    included = files - named
    if not included:
        return home
    linked = sorted(included) + [path for path in files & named if path.suffix.lower() not in _SELF_CONTAINED]
    return Path(os.path.commonpath([path.parent for path in linked if path.anchor == linked[0].anchor]))


def _free(word: str, taken: set[str]) -> str:
    names = (word if number == 1 else f"{word}-{number}" for number in count(1))
    taken.add(name := next(name for name in names if name not in taken))
    return name
