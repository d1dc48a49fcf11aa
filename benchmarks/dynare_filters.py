"""Likelihoods, smoothed values, decompositions and forecasts of public .mod files against Dynare's.

    python -m benchmarks.dynare_filters

The files and answers are those of dynare_cases.py.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import qpm
from benchmarks.dynare_cases import ANSWERS, answer_of, are_at_hand, case_files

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


def decomposition_gap(path: Path, answer: dict) -> float:
    entry = answer["shock_decomposition"]
    history = qpm.smooth(qpm.load_model(path), qpm.read_data(ANSWERS.parent / entry["data"]))
    theirs = {name: pd.DataFrame(parts).drop(columns="total") for name, parts in entry["variables"].items()}
    return max(
        np.abs(history.decompose(name)[parts.columns].to_numpy()[: len(parts)] - parts.to_numpy()).max()
        for name, parts in theirs.items()
    )


def conditional_forecast_gap(path: Path, answer: dict) -> float:
    """The conditions are those of the file's `conditional_forecast_paths`."""
    entry, shocks = answer["conditional_forecast"], ["e_a", "e_m"]
    paths = {"gy_obs": [0.01, -0.02, 0, 0, 0], "gp_obs": [0.05] * 5}
    fixes = [
        {"variable": name, "start": 1, "values": values, "shocks": shocks} for name, values in paths.items()
    ]
    outlook = qpm.forecast(qpm.load_model(path), horizon=5, judgment={"fix": fixes}, draws=0)
    pairs = (
        (outlook.mean, pd.DataFrame(entry["variables"])[1:]),
        (outlook.shocks, pd.DataFrame(entry["shocks"])),
    )
    return max(np.abs(ours[theirs.columns].to_numpy() - theirs.to_numpy()).max() for ours, theirs in pairs)


def floor_gap(path: Path, answer: dict) -> float:
    """OccBin's borrowing constraint, as a floor on its multiplier."""
    judgment = {
        "shock": [{"shock": "u", "values": {10: 0.03, 30: -0.03}}],
        "floor": [{"variable": "lb", "values": 0, "equation": "borrowing"}],
    }
    theirs = pd.DataFrame(answer["occbin"]["piecewise"])
    outlook = qpm.forecast(qpm.load_model(path), horizon=len(theirs), judgment=judgment, draws=0)
    return np.abs(outlook.mean[theirs.columns].to_numpy() - theirs.to_numpy()).max()


# Each part that an answer may have, with its title and its comparison.
PARTS = {
    "smoother": ("smoother", smoother_gap),
    "shock_decomposition": ("shock decomposition", decomposition_gap),
    "conditional_forecast": ("conditional forecast", conditional_forecast_gap),
    "occbin": ("OccBin path, by a floor", floor_gap),
}


def gaps() -> Iterator[tuple[str, str, float]]:
    for name, path in case_files().items():
        answer = answer_of(name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", qpm.QpmWarning)
            for entry in answer.get("likelihood", []):
                yield (
                    name,
                    f"likelihood, lik_init={entry['options']['lik_init']}",
                    likelihood_gaps(path, entry),
                )
            for part, (title, gap) in PARTS.items():
                if part in answer:
                    yield name, title, gap(path, answer)


def measure() -> list[tuple[str, float, str, str]]:
    if not are_at_hand():
        return []
    worst: dict[str, float] = {}
    for _, kind, gap in gaps():
        worst[kind] = max(worst.get(kind, 0.0), gap)
    return [
        (f"Largest difference from Dynare's {kind}", gap, "", "< 1e-5") for kind, gap in sorted(worst.items())
    ]


if __name__ == "__main__":
    for case, kind, gap in gaps():
        print(f"{case:28} {kind:26} {gap:.1e}")
