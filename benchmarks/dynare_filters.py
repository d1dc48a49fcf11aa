"""Likelihoods and smoothed values of public .mod files against Dynare's.

    python -m benchmarks.dynare_filters FILES

FILES is laid out as for dynare_cases.py. The driver reads it from QPM_DYNARE_CASES.
"""

import json
import os
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import qpm
from benchmarks.dynare_cases import ANSWERS

OPTIONS = ("first_obs", "presample", "prefilter", "lik_init", "loglinear")


def likelihood_gaps(path: Path, entry: dict) -> float:
    """The larger difference from Dynare's log likelihood of the plain filter and the fast one."""
    options = {name: entry["options"][name] for name in OPTIONS}
    model = qpm.load_model(path)
    given = {name: value for name, value in entry["params"].items() if value is not None}
    model = replace(model.with_params(given | entry["theta"]), options=replace(model.options, **options))
    data = qpm.read_data(ANSWERS.parent / entry["data"]).iloc[options["first_obs"] - 1 :]
    data = data.iloc[: entry["options"]["nobs"]]
    density = qpm.log_posterior(model, data)
    fast = density.log_likelihood([[entry["theta"][name] for name in density.names]])[0]
    return max(
        abs(value - entry["log_likelihood_riccati_tol_0"])
        for value in (fast, qpm.log_likelihood(model, data))
    )


def smoother_gap(path: Path, answer: dict) -> float:
    unset = [name for name, value in qpm.load_model(path).params.items() if np.isnan(value)]
    params = {name: answer["params"][name] for name in unset if answer["params"].get(name) is not None}
    entry = answer["smoother"]
    history = qpm.smooth(qpm.load_model(path, params=params), qpm.read_data(ANSWERS.parent / entry["data"]))
    pairs = ((history.variables, entry["variables"]), (history.shocks, entry["shocks"]))
    return max(np.abs(ours[name] - values).max() for ours, theirs in pairs for name, values in theirs.items())


def gaps(files: Path) -> Iterator[tuple[str, str, float]]:
    for answer_file in sorted(ANSWERS.glob("*.json")):
        answer = json.loads(answer_file.read_text(encoding="utf-8"))
        path = files / answer_file.stem / Path(answer["path"]).name
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", qpm.QpmWarning)
            for entry in answer.get("likelihood", []):
                yield (
                    answer_file.stem,
                    f"likelihood, lik_init={entry['options']['lik_init']}",
                    likelihood_gaps(path, entry),
                )
            if "smoother" in answer:
                yield answer_file.stem, "smoother", smoother_gap(path, answer)


def measure() -> list[tuple[str, float, str, str]]:
    if "QPM_DYNARE_CASES" not in os.environ or not ANSWERS.is_dir():
        return []
    worst: dict[str, float] = {}
    for _, kind, gap in gaps(Path(os.environ["QPM_DYNARE_CASES"])):
        worst[kind] = max(worst.get(kind, 0.0), gap)
    return [
        (f"Largest difference from Dynare's {kind}", gap, "", "< 1e-5") for kind, gap in sorted(worst.items())
    ]


if __name__ == "__main__":
    for case, kind, gap in gaps(Path(sys.argv[1])):
        print(f"{case:28} {kind:26} {gap:.1e}")
