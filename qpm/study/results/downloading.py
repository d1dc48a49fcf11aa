"""From a sources file to a data file, with a record of where each series came from."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from qpm.data.downloads.failures import ServiceError
from qpm.data.downloads.services import FORMAT, Sources, harvest
from qpm.errors import InputError
from qpm.files import BUNDLED, writing
from qpm.report.sheets import csv_file
from qpm.settings.complaints import checked_table
from qpm.settings.toml_file import read_toml


def read_sources(source: str) -> Sources:
    """A sources file, or the bundled one of this name."""
    file = read_toml(_locate(source))
    file.check_format(FORMAT)
    sources = checked_table(Sources, file.content, file, ())
    if not sources.series:
        raise InputError(f"{file.path} lists no series.")
    return sources


def _locate(source: str) -> Path:
    return {path.stem: path for path in (BUNDLED / "sources").glob("*.toml")}.get(source, Path(source))


def download_sources(
    source: str, out: Path, *, refresh: bool, timeout: float, retries: int, say: Callable[[str], None]
) -> None:
    """Write the series to `out` and their origins beside it. If any fails, `out` is left as it was."""
    if out.suffix.lower() != ".csv":
        raise InputError(f"--out names the CSV file to write, such as levels.csv, not {out}.")
    sources = read_sources(source)
    found = harvest(sources, refresh=refresh, timeout=timeout, retries=retries, say=say)
    stem = f"{out.stem}-incomplete" if found.failures else out.stem
    if not found.data.empty:
        _write(found.data, out.with_stem(stem))
        _write(found.origins, out.with_stem(f"{stem}-sources"))
        say(f"Wrote {out.with_stem(stem)} and {out.with_stem(f'{stem}-sources').name}")
    if found.failures:
        raise ServiceError(
            f"{len(found.failures)} of {len(sources.series)} series did not come, so {out} was not written.\n"
            + "".join(f"  {name}: {cause}\n" for name, cause in found.failures.items())
            + f"Run the command again, or correct a copy of {_locate(source)} and name the copy."
        )
    if found.data.empty:
        raise ServiceError(f"No reply covers a whole period at {sources.frequency} frequency.")


def _write(frame: pd.DataFrame, path: Path) -> None:
    with writing(path) as scratch:
        scratch.write_bytes(csv_file(frame))
