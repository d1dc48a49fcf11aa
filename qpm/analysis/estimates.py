"""Several estimates side by side, on an executor."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import pandas as pd

from qpm.analysis.evaluation.executors import opened
from qpm.inference.cautions import estimation_cautions
from qpm.inference.estimate import estimate
from qpm.inference.posterior.result import Posterior
from qpm.language.model import Model
from qpm.notices import notify, without_notices
from qpm.solver.tails import as_normal


def estimate_each(
    models: Mapping[str, Model], data: pd.DataFrame, executor: Executor | str, options: Mapping[str, Any]
) -> dict[str, Posterior]:
    """A posterior for each label. `options` are those of `estimate`; each task takes one core by default."""
    options = {**options, "workers": options.get("workers") or 1, "progress": False}
    with opened(executor) as pool, without_notices():
        futures = {label: pool.submit(estimate, model, data, **options) for label, model in models.items()}
        try:
            posteriors = {label: future.result() for label, future in futures.items()}
        finally:
            for future in futures.values():
                future.cancel()
    # Notices do not come back from other processes, so those that bear on the result are given here.
    for label, posterior in posteriors.items():
        cautions = list(estimation_cautions(as_normal(models[label])))
        cautions += [] if posterior.converged else [posterior.verdict]
        for caution in cautions:
            notify(f"{label}: {caution}")
    return posteriors
