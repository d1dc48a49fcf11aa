"""The files of a run, and the record of how they came about."""

import hashlib
import platform
import time
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import qpm
from qpm.files import absolute, as_utf8
from qpm.report.document import Document
from qpm.report.page import page
from qpm.report.sheets import csv_file, workbook_job
from qpm.study.file.writing import named_files
from qpm.study.results.databanks import databanks
from qpm.study.results.images import Images
from qpm.study.results.pack import DECK, deck_job
from qpm.study.rounds.inputs import stored_inputs
from qpm.study.rounds.stored import FORMAT, POSTERIOR, RoundRecord, labels_of
from qpm.study.run import Run

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "xarray", "matplotlib", "statsmodels", "arviz", "emcee")


def outputs(
    run: Run, document: Document, images: Images, notices: list[str], started: float
) -> tuple[dict[str, bytes], dict[str, Any]]:
    """The content of each file by its path within the output folder, and the content of `run.json`."""
    posterior = vars(run).get("posterior")
    about = _about(run, started)
    banks = databanks(run) if _wants_databank(run) else {}
    has_deck = run.results.forecast is not None and run.study.report.deck
    deck = images.helper.submit(deck_job(run, document, about, notices)) if has_deck else None
    book = images.helper.submit(workbook_job(document.tables(), {"Study": document.title} | about))
    files = {f"tables/{table.name}.csv": csv_file(table.frame) for table in document.tables()}
    files |= {file.name: as_utf8(file.text) for file in document.text_files()}
    if posterior is not None:
        stored = run.unfinished.posterior or run.reused_posterior
        assert stored is not None
        files[POSTERIOR] = stored.read_bytes()
    adjusted = vars(run).get("prior_model")
    names = run.long_names | (dict(adjusted.long_names) if adjusted else {})
    inputs = stored_inputs(run.study, _copied(run))
    pictures = images.finished()
    files |= {f"figures/{name}.png": image for name, image in pictures.items()}
    files["results.xlsx"] = book.content or b""
    record = _record(run, notices, started) | {"round": _round(run, document, inputs).model_dump()}
    files |= inputs | banks | ({DECK: deck.content or b""} if deck else {})
    text = page(
        document,
        pictures,
        about,
        names=names,
        notices=notices,
        record=record,
        simulated=run.simulated,
        house=run.house,
    )
    files["report.html"] = as_utf8(text)
    return files, record


def _wants_databank(run: Run) -> bool:
    asked = run.study.report.databank
    return "written_model" in vars(run) and run.written_model.language == "iris" if asked is None else asked


def _copied(run: Run) -> dict[Path, bytes]:
    """The files for `inputs/`. The study is written anew, and the posterior has its own place."""
    named = {absolute(path) for path in named_files(run.study.tables())}
    elsewhere = {absolute(path) for path in (*run.study.files, run.reused_posterior) if path} - named
    return {path: content for path, content in run.read.items() if path not in elsewhere}


def _round(run: Run, document: Document, inputs: dict[str, bytes]) -> RoundRecord:
    return RoundRecord(
        title=run.study.title,
        findings=document.findings(),
        estimated=run.posterior_file is None,
        inputs={name: _sha256(content) for name, content in inputs.items()},
        found=run.found_by,
        labels={table.name: labels_of(table.frame) for table in document.tables()},
    )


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
        about["Parameters"] = _parameters(run.posterior)
    return about | {"Date": datetime.fromtimestamp(started).strftime("%Y-%m-%d %H:%M")}


def _parameters(posterior: Any) -> str:
    if posterior is None:
        return "as calibrated"
    return (
        "at the posterior mean" if posterior.point == posterior.mean else "at the mean of the heaviest mode"
    )


def _record(run: Run, notices: list[str], started: float) -> dict[str, Any]:
    tables = run.study.tables()
    as_given = {absolute(path): path for path in (*named_files(tables), *run.inputs, *run.study.files)}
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
        "inputs": {str(as_given.get(path, path)): _sha256(content) for path, content in run.read.items()},
        "notices": notices,
    }
    posterior = vars(run).get("posterior")
    return record if posterior is None else record | {"converged": bool(posterior.converged)}


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "unknown"


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
