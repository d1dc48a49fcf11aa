"""What Python gives in place of a file. It is written to one, so that a run can store all its inputs."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qpm.errors import InputError
from qpm.settings.toml_text import toml_text


def as_files(given: Any, stem: Path) -> list[str]:
    """The files for one thing or a list of them; see `as_file`."""
    things = [] if given is None else given if isinstance(given, list | tuple) else [given]
    stems = [
        stem if place == 0 else stem.with_name(f"{stem.name}-{place + 1}") for place in range(len(things))
    ]
    return [str(as_file(thing, path)) for thing, path in zip(things, stems, strict=True)]


def as_file(given: Any, stem: Path) -> str | None:
    """A file's name as it is; a frame, a mapping or a posterior written to `stem`, which names the argument."""
    if given is None or isinstance(given, str | os.PathLike):
        return None if given is None else os.fspath(given)
    import pandas as pd

    from qpm.inference.posterior.result import Posterior

    argument = stem.name.partition("-")[0]
    if argument == "posterior" and isinstance(given, Posterior):
        given.save(path := stem.with_suffix(".nc"))
    elif argument == "judgment" and isinstance(given, Mapping):
        (path := stem.with_suffix(".toml")).write_text(toml_text(given), encoding="utf-8")
    elif argument == "judgment" and isinstance(given, pd.DataFrame):
        given.to_csv(path := stem.with_suffix(".csv"), index_label="date")
    elif argument == "data" and isinstance(given, pd.DataFrame):
        from qpm.data.reading import read_data

        frame = read_data(given)
        dated = isinstance(frame.index, pd.PeriodIndex)
        text = frame.to_csv(index=dated, index_label="date", na_rep="NaN", lineterminator="\n")
        mark = "# simulated\n" if frame.attrs.get("simulated") else ""
        (path := stem.with_suffix(".csv")).write_text(mark + text, encoding="utf-8")
    else:
        raise InputError(f"{argument} should be a file's name, not a {type(given).__name__}.")
    return str(path)
