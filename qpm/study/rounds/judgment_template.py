"""`qpm template`: a workbook in which to give judgment on a study's forecast."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from qpm.errors import InputError
from qpm.files import PathLike, writing
from qpm.report.style import house_style
from qpm.study.file.overrides import Overrides
from qpm.study.rounds.reopening import carry_out_earlier
from qpm.study.start.checking import check_study
from qpm.study.start.preparing import prepared_run, stored_round
from qpm.study.tables.forecast import template


def write_template(
    source: PathLike | None,
    out: Path,
    changes: Overrides,
    *,
    posterior: PathLike | None,
    calibrated: bool,
    say: Callable[[str], None],
) -> None:
    """Write the workbook, with the study's baseline in it for reference. It never replaces a file."""
    if out.suffix.lower() != ".xlsx" or out.exists():
        raise InputError(
            f"--out should name a new .xlsx file, so that no judgment is written over: not {out}."
        )
    with tempfile.TemporaryDirectory(prefix="qpm-") as scratch, house_style():
        study = stored_round(source) or source
        run = prepared_run(
            study,
            changes,
            command="forecast",
            folder=Path(scratch),
            posterior=posterior,
            calibrated=calibrated,
        )
        run.say, run.progress = say, True
        check_study(run, ["forecast"])
        carry_out_earlier(run, "forecast")
        content = template(run, run.study.sections["forecast"])
    with writing(out) as file:
        file.write_bytes(content)
