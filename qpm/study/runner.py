"""Run a study's sections and put the results on disk."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qpm.errors import DataError, InputError, QpmError, notify
from qpm.files import PathLike, quoted
from qpm.report.document import Document
from qpm.report.style import house_style
from qpm.settings.table import files_in
from qpm.settings.toml_file import read_toml
from qpm.study import overrides
from qpm.study.choices import check_names
from qpm.study.model_source import Define
from qpm.study.notices import collected_notices
from qpm.study.outputs import outputs
from qpm.study.publishing import prepare_folder, publish
from qpm.study.reading import read_study, with_default_section
from qpm.study.run import Run
from qpm.study.section import find_section
from qpm.study.selection import COMMANDS, chosen_sections, with_implied_sections
from qpm.study.unfinished import Unfinished


@dataclass(frozen=True)
class Outcome:
    """What a run found and wrote. `results` holds each section's result by the name of its table."""

    folder: Path
    files: tuple[Path, ...]
    findings: tuple[str, ...]
    notices: tuple[str, ...]
    results: Mapping[str, Any]


def run_study(
    source: PathLike | None = None,
    *,
    command: str = "run",
    out: PathLike | None = None,
    data: PathLike | Sequence[PathLike] | None = None,
    sheet: str | None = None,
    header: int | None = None,
    defines: Mapping[str, Define] | None = None,
    params: PathLike | None = None,
    judgment: PathLike | None = None,
    posterior: PathLike | None = None,
    calibrated: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    say: Callable[[str], None] | None = None,
) -> Outcome:
    """Do what `qpm COMMAND SOURCE` does. `say` is told of progress and notices as they come."""
    started = time.time()
    if calibrated and (posterior is not None or command == "estimate"):
        raise InputError("--calibrated means no posterior, so it goes with neither --posterior nor estimate.")
    main, default_study = COMMANDS[command]
    folder = Path(out) if out is not None else Path("results", "" if command == "run" else command)
    files = [os.fspath(file) for file in ([data] if isinstance(data, str | os.PathLike) else data or [])]
    with collected_notices(say) as notices, house_style():
        written = read_study(default_study if source is None else source, or_data=command == "data")
        study = with_default_section(written, main) if main else written
        study = overrides.with_data(study, files, main=main, sheet=sheet, header=header)
        study = overrides.with_model(study, defines or {}, _path(params), main=main)
        study = study if judgment is None else overrides.with_judgment(study, Path(judgment), main=main)
        study = study if seed is None else replace(study, seed=seed)
        run = Run(study, Unfinished(folder), command, workers, _path(posterior), calibrated)
        if say:
            run.say, run.progress = say, True
        run.study = with_implied_sections(run)
        prepare_folder(folder)
        with _explained(run):
            document = _document(run)
            _warn_of_unread(run, overrides.data_files(study) - overrides.data_files(written))
            published = publish(folder, *outputs(run, document, notices, started))
        run.unfinished.clear()
    if published.trouble:
        raise QpmError(published.trouble)
    return Outcome(folder, published.files, tuple(document.findings()), tuple(notices), run.results)


def _path(given: PathLike | None) -> Path | None:
    return None if given is None else Path(given)


@contextmanager
def _explained(run: Run) -> Iterator[None]:
    """Add to a failure which data it concerns, and where the posterior is."""
    try:
        yield
    except (Exception, KeyboardInterrupt) as failure:
        files = list(dict.fromkeys(run.data_files))
        if isinstance(failure, DataError) and files and files[-1].name not in str(failure):
            failure.add_note(f"The data come from {', '.join(map(str, files))}.")
        if kept := run.unfinished.posterior:
            failure.add_note(f"The posterior is safe. Reuse it with --posterior {quoted(kept)}")
        raise


def _warn_of_unread(run: Run, data_files: set[Path]) -> None:
    """A file on the command line that changed nothing must not pass as if it had."""
    given = data_files | ({run.posterior_file} if run.posterior_file else set())
    for path in sorted(given - set(run.inputs)):
        notify(f"{path} was not read: nothing that qpm {run.command} does here needs it.")


def _document(run: Run) -> Document:
    document = Document(run.study.title, run.study.description)
    names = chosen_sections(run)
    for name in names:
        _check_early(run, name)
    for name in names:
        section = find_section(name)
        run.say(section.title)
        document.add(section.title, section.report(run, run.study.sections[name]))
    return document


def _check_early(run: Run, section: str) -> None:
    """Find the commonest slips before any time is spent on estimation."""
    settings = run.study.sections[section]
    if run.study.model:
        check_names(run.written_model, section, settings)
    for path in files_in(settings):
        if path.suffix == ".toml":
            read_toml(path)
