"""Responses of public .mod files against Dynare's.

    python -m benchmarks.dynare_cases [NAME ...]

The files belong to their authors and are not shipped. QPM_PUBLIC_FILES names a folder that holds each repository
as OWNER/NAME; `index.tsv` in the shared folder `dynare-cases` gives the commits, and that folder has the answers.
A case is given parameter values from its answer only where the file leaves them to MATLAB.
"""

import csv
import json
import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import qpm
from benchmarks.cases import public
from benchmarks.timing import SHARED, Row
from qpm.language.completeness import missing_parameters

ANSWERS = SHARED / "dynare-cases" / "answers"
TOLERANCE = 1e-6


def are_at_hand() -> bool:
    return "QPM_PUBLIC_FILES" in os.environ and ANSWERS.is_dir()


def case_files() -> dict[str, Path]:
    """Each case's .mod file, by the name of its answer."""
    with (ANSWERS.parent / "index.tsv").open(encoding="utf-8") as index:
        return {
            row["name"]: public(f"{row['repo']}/{row['path']}")
            for row in csv.DictReader(index, delimiter="\t")
        }


def answer_of(name: str) -> dict:
    return json.loads((ANSWERS / f"{name}.json").read_text(encoding="utf-8"))


def compare(path: Path, answer: dict) -> tuple[float, float, int]:
    """The largest difference in responses, the seconds to load and solve, and how many values were given."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qpm.QpmWarning)
        params = {name: answer["params"][name] for name in missing_parameters(qpm.load_model(path))}
        started = time.perf_counter()
        solution = qpm.solve(qpm.load_model(path, params=params))
        seconds = time.perf_counter() - started
        responses = solution.irf(horizon=12, size="unit")
    differences = [
        responses.sel(shock=shock, variable=list(paths)).to_numpy()[:12].T - np.array(list(paths.values()))
        for shock, paths in answer["irf"].items()
    ]
    return float(np.abs(np.concatenate(differences)).max()), seconds, len(params)


def measure() -> list[Row]:
    if not are_at_hand():
        return []
    files = case_files()
    results = {name: compare(path, answer_of(name)) for name, path in files.items() if path.is_file()}
    differences = [difference for difference, _, _ in results.values()]
    matched = sum(difference <= TOLERANCE for difference in differences)
    return [
        ("Public files whose responses match Dynare's within 1e-6", matched, "files", f">= {len(results)}"),
        ("Public files that were not at hand", len(files) - len(results), "files", ""),
        ("Largest difference from Dynare's responses", max(differences), "", "< 1e-6"),
        ("Load and solve G7_TAY93, 355 variables", results["G7_TAY93_rep"][1], "s", "< 20"),
    ]


def main() -> int:
    files = {name: path for name, path in case_files().items() if name in (sys.argv[1:] or [name])}
    matched = 0
    for name, path in files.items():
        try:
            difference, seconds, given = compare(path, answer_of(name))
        except qpm.QpmError as failure:
            print(f"{name:32} FAILS: {failure}")
            continue
        matched += difference <= TOLERANCE
        verdict = "ok" if difference <= TOLERANCE else "DIFFERS"
        print(f"{name:32} {difference:8.1e} {verdict:8} {seconds:5.2f} s  {given} values given")
    print(f"{matched} of {len(files)} match within {TOLERANCE:g}")
    return int(not files or matched < len(files))


if __name__ == "__main__":
    sys.exit(main())
