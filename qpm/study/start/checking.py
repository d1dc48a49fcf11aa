"""What is refused before anything is estimated."""

import os
from pathlib import Path
from typing import Any

from qpm.errors import InputError
from qpm.files import read_bytes, same_file
from qpm.settings.table import dates_in
from qpm.settings.toml_file import read_toml
from qpm.study.file.writing import named_files
from qpm.study.rounds.stored import RECORD, STUDY
from qpm.study.run import Run
from qpm.study.section import find_section
from qpm.study.sections.choices import check_names


def check_study(run: Run, sections: list[str]) -> None:
    """Check the tables of these sections, and of those that shape the model, as far as no estimate is needed."""
    shaping = [name for name, hooks in run.hooks.items() if hooks.adjust or hooks.system_priors]
    names = list(dict.fromkeys([*sections, *shaping]))
    estimates = "estimation" in run.study.sections and not (run.calibrated or run.reused_posterior)
    tables = [run.study.sections[name] for name in (*names, *["estimation"] * estimates)]
    _check_destination(run, named_files(tables), estimates=estimates)
    for path in named_files(tables):
        # A run that reuses a posterior fails soon enough, and may not need every file that its tables name.
        if estimates and not os.path.exists(path):  # noqa: PTH110 (Path.exists raises for some names)
            read_bytes(path, limit=0)  # for its message
        if path.suffix == ".toml":
            read_toml(path)
    _ = run.house, "forecast" in sections and run.study.report.deck and run.template  # reads their files
    for name in sections:
        settings = run.study.sections[name]
        if run.study.model:
            check_names(run.written_model, name, settings)
        _check_dates(run, name, settings)
        if check := find_section(name).check:
            check(run, settings)


def _check_destination(run: Run, named: list[Path], *, estimates: bool) -> None:
    """Refuse a folder in which the run could not help replacing a file that it reads."""
    out, study = run.unfinished.out, run.study
    replaced = {out: f"the round in {out}", out / RECORD: out / RECORD, out / STUDY: out / STUDY}
    if estimates:
        replaced[run.unfinished.posterior_path] = run.unfinished.posterior_path
    for path in (study.path, *study.files, *named):
        for target, words in replaced.items():
            if same_file(path, target):
                raise InputError(
                    f"This run reads {words}, and its own results would take that place. Put them in another "
                    "folder with --out DIR."
                )


def _check_dates(run: Run, section: str, settings: Any) -> None:
    """Refuse a date that the study's data could not have. A section with data of its own has other dates."""
    dates = list(dates_in(settings))
    if not dates or not run.has_data or "data" in type(settings).model_fields:
        return
    from qpm.data.dates import position_label

    index = run.data.index
    for key, date in dates:
        try:
            position_label(index, date, edge="start")
        except InputError as error:
            raise InputError(f"{run.study.path}, [{section}] {key}: {error}") from None
