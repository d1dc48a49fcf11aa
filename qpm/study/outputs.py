"""The files of a run, and the record of how they came about."""

import hashlib
import platform
import tempfile
import time
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import qpm
from qpm.errors import QpmError
from qpm.files import as_utf8
from qpm.report.document import Document
from qpm.report.page import page
from qpm.report.sheets import csv_file, workbook
from qpm.settings.table import files_in
from qpm.study.run import Run

FORMAT = 1
_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "xarray", "matplotlib", "statsmodels", "arviz", "emcee")


def outputs(
    run: Run, document: Document, notices: list[str], started: float
) -> tuple[dict[str, bytes], dict[str, Any]]:
    """The content of each file by its path within the output folder, and the content of `run.json`."""
    posterior = vars(run).get("posterior")
    images = document.images(simulated=run.simulated)
    files = {f"figures/{name}.png": image for name, image in images.items()}
    files |= {f"tables/{table.name}.csv": csv_file(table.frame) for table in document.tables()}
    files |= {file.name: as_utf8(file.text) for file in document.text_files()}
    if posterior is not None:
        stored = run.unfinished.posterior or run.posterior_file
        assert stored is not None
        files["posterior.nc"] = stored.read_bytes()
    adjusted = vars(run).get("prior_model")
    names = run.long_names | (dict(adjusted.long_names) if adjusted else {})
    record, about = _record(run, notices, started), _about(run, started)
    files["results.xlsx"] = _workbook(document, about)
    text = page(document, images, about, names=names, notices=notices, record=record, simulated=run.simulated)
    files["report.html"] = as_utf8(text)
    return files, record


def _workbook(document: Document, about: dict[str, str]) -> bytes:
    try:
        return workbook(document.tables(), {"Study": document.title} | about)
    except OSError as failure:
        raise QpmError(f"The workbook could not be built in {tempfile.gettempdir()}: {failure}.") from None


def _about(run: Run, started: float) -> dict[str, str]:
    """The facts at the head of the report, as far as the run came to know them."""
    known, about = vars(run), {}
    if "written_model" in known:
        about["Model"] = run.written_model.name
    if "data" in known:
        file = run.study.data.path if run.study.data else run.data_files[0]
        source = "simulated data" if run.data.attrs.get("simulated") else file.name
        about["Data"] = f"{source}, {run.data.index[0]} to {run.data.index[-1]}"
    elif run.simulated:
        about["Data"] = "simulated data"
    elif run.data_files:
        about["Data"] = ", ".join(dict.fromkeys(file.name for file in run.data_files))
    if "posterior" in known:
        about["Parameters"] = "as calibrated" if run.posterior is None else "at the posterior mean"
    return about | {"Date": datetime.fromtimestamp(started).strftime("%Y-%m-%d %H:%M")}


def _record(run: Run, notices: list[str], started: float) -> dict[str, Any]:
    tables = run.study.tables()
    inputs = dict.fromkeys([run.study.path, *run.inputs, *files_in(dict(run.study.sections))])
    versions = {"qpm": qpm.__version__, "python": platform.python_version()}
    record = {
        "format": FORMAT,
        "command": "data check" if run.command == "data" else run.command,
        "study": str(run.study.path),
        "started": datetime.fromtimestamp(started, UTC).isoformat(timespec="seconds"),
        "seconds": round(time.time() - started, 1),
        "seed": run.seed,
        "workers": run.workers,
        "calibrated": run.calibrated,
        "simulated": run.simulated,
        "versions": versions | {name: _version(name) for name in _LIBRARIES},
        "settings": {name: table.model_dump(mode="json", by_alias=True) for name, table in tables.items()},
        "inputs": {str(path): _sha256(path) for path in inputs if path.is_file()},
        "notices": notices,
    }
    posterior = vars(run).get("posterior")
    return record if posterior is None else record | {"converged": bool(posterior.converged)}


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "unknown"


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
