"""One evaluation of a large model, the IMF's six-region GPM6, beside Dynare's.

The public file has neither priors nor data. Here each region's output gap, inflation and interest rate are
observed in a simulated sample, and the main coefficients of their three equations are estimated.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import qpm
from benchmarks.dynare_cases import are_at_hand, case_files
from benchmarks.rivals import rival_seconds
from benchmarks.timing import Row, in_turns
from qpm.language.model import Model

REGIONS = ("US", "EU", "JA", "EA6", "LA6", "RC6")
OBSERVED = ("Y", "PIE", "RS")  # gaps, since Dynare's filter drops the growth that equations give to levels
ESTIMATED = r"(beta[13]|lambda[12]|gamma[124])_[A-Z]{2}6?"
PERIODS, BATCH = 80, 8


def gpm6() -> tuple[Model, pd.DataFrame]:
    model = qpm.load_model(case_files()["GPM6_IMF13_rep"])
    model = replace(model, observables=tuple(f"{name}_{region}" for region in REGIONS for name in OBSERVED))
    values = {
        name: value for name, value in model.params.items() if re.fullmatch(ESTIMATED, name) and value > 0
    }
    model = model.with_priors(
        {name: {"family": "gamma", "mean": value, "sd": value / 10} for name, value in values.items()}
    )
    solution, rng = qpm.solve(model), np.random.default_rng(0)
    state, path = np.zeros(len(solution.variables)), []
    for shocks in rng.multivariate_normal(np.zeros(len(model.shocks)), solution.covariance, 200 + PERIODS):
        state = solution.intercept + solution.transition @ state + solution.impact @ shocks
        path.append(state[[solution.index(name) for name in model.observables]])
    dates = pd.period_range("2000Q1", periods=PERIODS, freq="Q")
    return model, pd.DataFrame(path[-PERIODS:], dates, list(model.observables))


def measure() -> list[Row]:
    if not are_at_hand():
        return []
    model, data = gpm6()
    density = qpm.log_posterior(model, data, workers=1)
    draws = density.start * np.random.default_rng(0).uniform(0.99, 1, (BATCH, len(density.names)))
    fitted = model.with_params(dict(zip(density.names, draws[0], strict=True)))
    np.testing.assert_allclose(density.log_likelihood(draws)[0], qpm.log_likelihood(fitted, data), rtol=1e-8)
    works = {
        "plain": lambda: qpm.log_likelihood(fitted, data),
        "batch": lambda: density(draws),
        "gradient": lambda: density.value_and_gradient(draws),
    }
    with threadpool_limits(1):
        times = in_turns(works, rounds=3)
    rows: list[Row] = [
        ("Plain path: time a draw", 1e3 * times["plain"], "ms", ""),
        ("Batch: time a draw", 1e3 * times["batch"] / BATCH, "ms", ""),
        (
            f"Gradient in {len(density.names)} parameters",
            times["gradient"] / times["batch"],
            "evaluations",
            "<= 5",
        ),
    ]
    rows += [(f"{rival}: time a draw", 1e3 * time, "ms", "") for rival, time in rival_seconds(model, data)]
    return [(f"GPM6. {what}", *rest) for what, *rest in rows]
