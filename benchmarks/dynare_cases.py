"""Responses of public .mod files against Dynare's.

    python -m benchmarks.dynare_cases FILES [ANSWERS] [--only NAME ...]

FILES holds one folder for each case, named as the case, with the file and whatever it includes. ANSWERS is
a folder of NAME.json, by default ../shared/dynare-cases/answers. A case is given parameter values from its
answer only where the file leaves them to MATLAB. The driver reads FILES from QPM_DYNARE_CASES.
"""

import argparse
import json
import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import qpm
from benchmarks.timing import SHARED, Row
from qpm.language.completeness import missing_parameters

ANSWERS = SHARED / "dynare-cases" / "answers"
TOLERANCE = 1e-6


def compare(files: Path, answer_file: Path) -> tuple[float, float, int]:
    """The largest difference in responses, the seconds to load and solve, and how many values were given."""
    answer = json.loads(answer_file.read_text(encoding="utf-8"))
    path = files / answer_file.stem / Path(answer["path"]).name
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
    if "QPM_DYNARE_CASES" not in os.environ or not ANSWERS.is_dir():
        return []
    files = Path(os.environ["QPM_DYNARE_CASES"])
    results = {answer.stem: compare(files, answer) for answer in sorted(ANSWERS.glob("*.json"))}
    differences = [difference for difference, _, _ in results.values()]
    matched = sum(difference <= TOLERANCE for difference in differences)
    return [
        ("Public files whose responses match Dynare's within 1e-6", matched, "files", f">= {len(results)}"),
        ("Largest difference from Dynare's responses", max(differences), "", "< 1e-6"),
        ("Load and solve G7_TAY93, 355 variables", results["G7_TAY93_rep"][1], "s", "< 20"),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description="Compare responses of public .mod files with Dynare's.")
    parser.add_argument("files", type=Path)
    parser.add_argument("answers", type=Path, nargs="?", default=ANSWERS)
    parser.add_argument("--only", nargs="+")
    arguments = parser.parse_args()
    answers = [
        one for one in sorted(arguments.answers.glob("*.json")) if one.stem in (arguments.only or [one.stem])
    ]
    matched = 0
    for answer in answers:
        try:
            difference, seconds, given = compare(arguments.files, answer)
        except qpm.QpmError as failure:
            print(f"{answer.stem:32} FAILS: {failure}")
            continue
        matched += difference <= TOLERANCE
        verdict = "ok" if difference <= TOLERANCE else "DIFFERS"
        print(f"{answer.stem:32} {difference:8.1e} {verdict:8} {seconds:5.2f} s  {given} values given")
    print(f"{matched} of {len(answers)} match within {TOLERANCE:g}")
    return int(not answers or matched < len(answers))


if __name__ == "__main__":
    sys.exit(main())
