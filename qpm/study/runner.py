"""Run a study's sections and put the results on disk."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qpm.errors import DataError, QpmError
from qpm.files import PathLike, quoted, recorded_reads, same_file
from qpm.notices import collected_notices, notify
from qpm.report.document import Document
from qpm.report.helper import Helper
from qpm.report.style import house_style
from qpm.study.file.overrides import Overrides
from qpm.study.results.held import Results
from qpm.study.results.images import Images
from qpm.study.results.outputs import outputs
from qpm.study.results.publishing import prepare_folder, publish
from qpm.study.rounds.reopening import note_outsiders
from qpm.study.rounds.stored import StoredRound
from qpm.study.run import Run
from qpm.study.section import find_section
from qpm.study.selection import chosen_sections
from qpm.study.start.checking import check_study
from qpm.study.start.preparing import prepared_run, stored_round

_MANY_VARIABLES = 10
_OPENING = ("forecast", "forecast_calendar")  # the chart and the table that a report opens with


@dataclass(frozen=True)
class Outcome:
    """What a run found and wrote."""

    folder: Path
    files: tuple[Path, ...]
    findings: tuple[str, ...]
    notices: tuple[str, ...]
    results: Results


def run_study(
    source: PathLike | None = None,
    *,
    command: str = "run",
    out: PathLike | None = None,
    posterior: PathLike | None = None,
    calibrated: bool = False,
    workers: int | None = None,
    say: Callable[[str], None] | None = None,
    heard: list[str] | None = None,
    **overrides: Any,
) -> Outcome:
    """Do what `qpm COMMAND SOURCE` does. `overrides` are the fields of `Overrides`.

    `say` is told of progress and notices as they come. `heard` gains the notices, also if the run fails.
    """
    started, changes = time.time(), Overrides(**overrides)
    with collected_notices(say) as notices, house_style():
        try:
            stored = stored_round(source)
            command = stored.command if stored and command == "run" else command
            folder = _folder(out, command, stored)
            prepare_folder(folder)
            with recorded_reads() as read:
                run = prepared_run(
                    stored or source,
                    changes,
                    command=command,
                    folder=folder,
                    posterior=posterior,
                    calibrated=calibrated,
                )
                run.read, run.workers = read, workers
                if say:
                    run.say, run.progress = say, True
                results = _carried_out(run, notices, started)
            if stored and not changes.bear_on_estimates and not changes.judgment and posterior is None:
                note_outsiders(stored, read)
        finally:
            if heard is not None:
                heard += notices
    return Outcome(results.folder, results.files, results.findings, results.notices, results)


def _folder(out: PathLike | None, command: str, stored: StoredRound | None) -> Path:
    if out is not None:
        return Path(out)
    usual = Path("results", "" if command == "run" else command)
    return usual / "again" if stored and same_file(usual, stored.folder) else usual


def _carried_out(run: Run, notices: list[str], started: float) -> Results:
    folder = run.unfinished.out
    with _explained(run), Helper() as helper:
        images = Images(run, helper)
        document = _document(run, images)
        _warn_of_unused(run, document)
        published = publish(folder, *outputs(run, document, images, notices, started), read=run.read)
    run.unfinished.clear()
    if published.trouble:
        raise QpmError(published.trouble)
    run.results.posterior = vars(run).get("posterior")  # also where [estimation] has no part in the report
    return Results(
        **vars(run.results),
        title=run.study.title,
        folder=folder,
        files=published.files,
        findings=tuple(document.findings()),
        notices=tuple(notices),
        tables={table.name: table.frame for table in document.tables()},
    )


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


def _warn_of_unused(run: Run, document: Document) -> None:
    """A file on the command line that changed nothing must not pass as if it had."""
    for path in sorted(run.given_files - set(run.inputs)):
        notify(f"{path} was not read: nothing that qpm {run.command} does here needs it.")
    if run.command == "run" and (unused := document.unused_titles()):
        notify(f"[report] titles names {', '.join(unused)}, but the report has no such figure or table.")


def _document(run: Run, images: Images) -> Document:
    document = Document(
        run.study.title, run.study.description, titles=run.study.report.titles, on_chart=images.add
    )
    names = chosen_sections(run)
    check_study(run, names)
    document.commentary = run.study.report.full_commentary()
    if run.has_second_core and run.study.model and len(run.written_model.variables) >= _MANY_VARIABLES:
        images.helper.start()  # so that it is ready for the first figure
    for name in names:
        section = find_section(name)
        run.say(section.title)
        document.add(section.title, section.report(run, run.study.sections[name]))
        run.found_by = dict.fromkeys(run.results._filled(), name) | run.found_by
    if "forecast" in names:
        document.open_with(find_section("forecast").title, _OPENING)
    return document
