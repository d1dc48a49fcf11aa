"""Public IRIS projects, run from their unedited files and a study, against the results that IRIS stored.

    python -m benchmarks.iris_projects [NAME ...]

The projects belong to their authors and are not shipped. QPM_PUBLIC_FILES names a folder that holds each
repository as OWNER/NAME, at the commit in PROJECTS. The studies are in iris/. Results that are stored as IRIS
objects in a .mat file need the package mat-io, and are left out without it.
"""

import os
import shutil
import sys
import warnings
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import qpm
from benchmarks.cases import public
from benchmarks.timing import Row

STUDIES = Path(__file__).with_name("iris")
LEVELS, BANDS = "< 1e-4", "< 0.1"
Comparison = Iterator[tuple[str, float, str]]  # what is compared, the largest difference, and its target


def run(name: str, project: Path, scratch: Path) -> Any:
    """The results of a study in iris/, whose paths start from PROJECT."""
    shutil.copytree(STUDIES, scratch, dirs_exist_ok=True)
    study = scratch / f"{name}.toml"
    study.write_text(
        study.read_text(encoding="utf-8").replace("PROJECT", project.as_posix()), encoding="utf-8"
    )
    return qpm.run(study, out=scratch / "results", workers=1)


def difference(ours: pd.DataFrame, theirs: pd.DataFrame) -> float:
    """The largest difference, over every cell of ours that is known. IRIS must have all those series."""
    gaps = (ours - theirs.loc[ours.index, ours.columns]).abs().to_numpy()
    return float(gaps[ours.notna().to_numpy()].max())


def known_history(history: Any) -> pd.DataFrame:
    """Smoothed variables and shocks, less the levels that no data determine."""
    return history.variables.mask(history.unknown).join(history.shocks)


def history_difference(history: Any, theirs: pd.DataFrame) -> float:
    """IRIS stores a measurement variable only where it has a datum."""
    ours = known_history(history)
    for name in history.data.columns:
        ours[name] = ours[name].where(history.data[name].notna())
    return difference(ours, theirs)


def band_differences(history: Any, theirs: pd.DataFrame) -> Comparison:
    """The largest relative difference in the s.d. of a smoothed state, early in the sample and after that.

    Where the data give a value exactly, IRIS stores rounding error, so those cells are left out.
    """
    ours = history.draws.std("draw").to_pandas().set_axis(history.variables.index).mask(history.unknown)
    ours = ours.drop(columns=history.data.columns)
    gaps = (ours.where(ours > 1e-6) / theirs.loc[ours.index, ours.columns] - 1).abs()
    yield "bands in the first two years, relative", float(gaps.iloc[:8].max(axis=None)), BANDS
    yield "later bands, relative", float(gaps.iloc[8:].max(axis=None)), BANDS


def mat_struct(path: Path, *fields: str) -> dict[str, tuple[pd.Period, np.ndarray]]:
    """The quarterly series of a struct in a .mat file: each one's first date, and its columns."""
    from matio import load_from_mat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the inside of the model objects, which is not needed
        struct = load_from_mat(path)[fields[0]]
    for field in fields[1:]:
        struct = struct[field].ravel()[0]
    found = {}
    for name in struct.dtype.names:
        series = getattr(struct[name].ravel()[0], "properties", None)
        if series and series["Data"].size:
            quarters = int(series["Start"].properties["double.Data"].item())  # counted from the year 0
            found[name] = pd.Period(year=quarters // 4, quarter=quarters % 4 + 1, freq="Q"), series["Data"]
    return found


def dated(first: pd.Period, values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(values, pd.period_range(first, periods=len(values)))


def mat_frame(path: Path, *fields: str) -> pd.DataFrame:
    return pd.DataFrame({name: dated(*series)[0] for name, series in mat_struct(path, *fields).items()})


def czech(project: Path, scratch: Path) -> Comparison:
    history = run("czech", project, scratch).history
    yield "smoother", history_difference(history, qpm.read_data(project / "results/kalm_his.csv")), LEVELS


def mongolia(project: Path, scratch: Path) -> Comparison:
    results = run("mongolia", project, scratch)
    history, outlook = results.history, results.forecast
    yield "smoother", history_difference(history, qpm.read_data(project / "results/kalm_his.csv")), LEVELS
    yield (
        "anticipated plan",
        forecast_difference(outlook, history, qpm.read_data(project / "results/s.csv")),
        LEVELS,
    )
    if find_spec("matio"):
        yield from band_differences(history, mat_frame(project / "results/kalm_his.mat", "g", "std"))


def forecast_difference(outlook: Any, history: Any, theirs: pd.DataFrame) -> float:
    known = [name for name in history.variables if not history.unknown[name].iloc[-1]]
    return difference(outlook.mean[known], theirs)


def guatemala(project: Path, scratch: Path) -> Comparison:
    if not find_spec("matio"):
        return
    stored = project / "data/fulldata/2024-02/MODEL-2024-02.mat"
    qpm.write_databank(mat_frame(stored, "MODEL", "PreProc", "obs"), scratch / "observed.csv")
    results = run("guatemala", project, scratch)
    history = results.history
    yield "smoother", history_difference(history, mat_frame(stored, "MODEL", "F")), LEVELS
    yield (
        "forecast",
        forecast_difference(results.forecast, history, mat_frame(stored, "MODEL", "F_pred")),
        LEVELS,
    )
    # IRIS's columns are the shocks in their order, and then those of the initial conditions.
    shocks, parts = list(history.shocks), mat_struct(stored, "MODEL", "shd_dsc")
    gaps = [
        difference(
            history.decompose(name)[shocks],
            dated(*parts[name]).iloc[:, : len(shocks)].set_axis(shocks, axis=1),
        )
        for name in history.variables
        if not history.unknown[name].any()
    ]
    yield "decomposition by shock", max(gaps), LEVELS


def tunisia(project: Path, scratch: Path) -> Comparison:
    theirs = qpm.read_data(project / "QPM/csv/baseline-forecast-2021Q4.csv")
    yield (
        "forecast from a databank",
        difference(run("tunisia", project, scratch).forecast.mean, theirs),
        LEVELS,
    )


def tutorial(project: Path, scratch: Path) -> Comparison:
    history = run("tutorial", project, scratch).history
    means, sds = (qpm.read_data(project / f"data_files/matlab_smooth_{part}.csv") for part in ("med", "std"))
    yield "smoother with dated std and means", history_difference(history, means), LEVELS
    yield from band_differences(history, sds)


# Each project's title, repository, commit and comparison.
PROJECTS: dict[str, tuple[str, str, str, Callable[[Path, Path], Comparison]]] = {
    "czech": ("Czech", "Arturo-LP/Quarterly-Projection-Model-for-Monetary-Policy", "8826d70edc", czech),
    "mongolia": ("Mongolia", "Sugarkhuu/qpm_base", "8c1571430e", mongolia),
    "guatemala": ("Guatemala", "DIE-BG/QPM_DIE", "30a8e60ab7, with src/ at 2e7c9cea12", guatemala),
    "tunisia": ("Tunisia", "OGResearch/bcc-cbt-monetary", "9c1890f720", tunisia),
    "tutorial": (
        "IRIS's tutorial",
        "IRIS-Solutions-Team/irispie-tutorial-closed-economy-qpm",
        "fb18437124",
        tutorial,
    ),
}


def measure(names: list[str] | None = None) -> list[Row]:
    if "QPM_PUBLIC_FILES" not in os.environ:
        return []
    rows: list[Row] = []
    for name in names or PROJECTS:
        title, repository, _, compare = PROJECTS[name]
        with TemporaryDirectory() as scratch, warnings.catch_warnings():
            warnings.simplefilter("ignore", qpm.QpmWarning)
            compared = compare(public(repository).resolve(), Path(scratch))
            rows += [(f"{title}, against IRIS: {what}", gap, "", target) for what, gap, target in compared]
    return rows


if __name__ == "__main__":
    for what, gap, _, target in measure(sys.argv[1:]):
        print(f"{what:70} {gap:8.1e}  {target}")
