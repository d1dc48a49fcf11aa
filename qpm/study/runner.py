"""Run a study's sections and put the results on disk."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qpm.errors import DataError, InputError, QpmError
from qpm.files import PathLike, quoted
from qpm.report.document import Document
from qpm.report.style import house_style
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
    files = [] if data is None else [data] if isinstance(data, str | Path) else data
    with collected_notices(say) as notices, house_style():
        study = read_study(default_study if source is None else source, or_data=command == "data")
        study = with_default_section(study, main) if main else study
        study = overrides.with_data(
            study, [str(file) for file in files], main=main, sheet=sheet, header=header
        )  # type: ignore[union-attr]
        study = overrides.with_model(
            study, defines or {}, None if params is None else Path(params), main=main
        )
        study = study if judgment is None else overrides.with_judgment(study, Path(judgment), main=main)
        study = study if seed is None else replace(study, seed=seed)
        stored = None if posterior is None else Path(posterior)
        run = Run(study, Unfinished(folder), command, workers, stored, calibrated, progress=say is not None)
        run.say = say or run.say
        run.study = with_implied_sections(run)
        prepare_folder(folder)
        try:
            document = _document(run)
            written = publish(folder, *outputs(run, document, notices, started))
        except (Exception, KeyboardInterrupt) as failure:
            if (
                isinstance(failure, DataError)
                and run.data_files
                and run.data_files[-1].name not in str(failure)
            ):
                failure.add_note(f"The data come from {', '.join(map(str, dict.fromkeys(run.data_files)))}.")
            if run.unfinished.posterior:
                failure.add_note(
                    f"The posterior is safe. Reuse it with --posterior {quoted(run.unfinished.posterior)}"
                )
            raise
        run.unfinished.clear()
    if written.trouble:
        raise QpmError(written.trouble)
    return Outcome(folder, written.files, tuple(document.findings()), tuple(notices), run.results)


def _document(run: Run) -> Document:
    document = Document(run.study.title, run.study.description)
    names = chosen_sections(run)
    if run.study.model:
        for name in names:
            check_names(run.written_model, name, run.study.sections[name])
    for name in names:
        section = find_section(name)
        run.say(section.title)
        document.add(section.title, section.report(run, run.study.sections[name]))
    return document
