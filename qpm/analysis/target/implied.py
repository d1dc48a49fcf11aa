"""From a model, its data and any observed expectations to an implied inflation target."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from qpm.analysis.history.information import Sample, gather, observed_data
from qpm.analysis.history.splits import smoothed_path, split_dates
from qpm.analysis.target.design import Design, Estimator, Sampler, with_fair_start
from qpm.analysis.target.drift import Equations, plan_drift
from qpm.analysis.target.expectations import read_expectations, with_series
from qpm.analysis.target.result import ImpliedTarget
from qpm.analysis.target.values import Value, checked_value, scaled
from qpm.analysis.uncertainty import MOST_DRAWS
from qpm.checks import check_seed, whole_number
from qpm.data.dates import between, periods_per_year
from qpm.data.reading import read_data
from qpm.errors import InputError
from qpm.files import PathLike
from qpm.inference.posterior.differences import checked_posterior
from qpm.inference.posterior.provenance import at_posterior, record_of
from qpm.inference.posterior.result import Posterior
from qpm.language.model import Model
from qpm.notices import notify, without_notices
from qpm.solver.solve import solved
from qpm.solver.tails import as_normal

# Chen Zion's (2021), for quarters and percentage points a year.
PERSISTENCE_PRIOR = {"family": "beta", "mean": 0.98, "sd": 0.01}
SHOCK_PRIOR = {"family": "inv_gamma", "mean": 0.1, "sd": 0.05}
_LEAST_SPREAD_IN_PERCENT = 0.05  # inflation that varies less than this is a fraction
_PERSISTENT_ERRORS = 0.7  # an autocorrelation


def implied_target(
    model: Model,
    data: pd.DataFrame,
    *,
    target: str,
    inflation: str,
    expectations: Mapping[str, Any] | None = None,
    expectations_data: pd.DataFrame | PathLike | None = None,
    process: str = "ar1",
    equations: Equations = None,
    persistence: Value | None = None,
    stderr: Value | None = None,
    others: str = "held",
    posterior: Posterior | None = None,
    sample: Sequence[Any] | None = None,
    split: str | Sequence[str] | None = None,
    pinned: bool = False,
    official_range: Sequence[float] | None = None,
    point: float | None = None,
    draws: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    ess: float = 1000,
    progress: bool | None = None,
) -> ImpliedTarget:
    """Let a model's inflation target drift, estimate how, and return its path as an `ImpliedTarget`.

    implied = official + gap, where gap = persistence * gap(-1) + shock.

    - `model`: any model, as it is. `data`: a column for each observed variable.
    - `target`: the parameter or variable that is the official target. `inflation`: the variable it is for.
    - `expectations`: for each column of expected inflation its horizon in periods, or the first and last of
      those that it averages: `{"survey": 4, "forward": (21, 40)}`. Or a mapping with the `horizon`, a
      `premium` (True estimates it) and the `stderr` of its error, each a number or a prior.
    - `expectations_data`: a frame or file with those columns, if `data` lack them. Months are averaged.
    - `process`: "ar1" or "random_walk".
    - `equations`: where the target drifts, by name, number or the variable determined; by default everywhere.
    - `persistence`, `stderr`: of the drift. A number holds it, and a prior as in `Model.with_priors` takes the
      place of the default one.
    - `others`: "held" keeps the model's own parameters as they are, and "estimated" estimates them too.
    - `posterior`: an estimate of `model`, at whose point they are held.
    - `sample`: the first and last date on which to estimate, either of which may be None. By default it is the
      posterior's sample, or else all that comes before the first split.
    - `split`, `pinned`: as in `smooth`.
    - `official_range`: its lower and upper edge, for figures.
    - `point`: one percentage point a year in the model's units, which scales the default priors; usually 1.
    - `draws`: of parameters and paths, for bands and probabilities. `seed` fixes them and the estimate.
    - `workers`, `ess`, `progress`: as in `estimate`.
    """
    draws = whole_number("draws", draws, 0, MOST_DRAWS)
    if not isinstance(model, Model):
        raise InputError(f"Expected a model from qpm.load_model(...), not {type(model).__name__}.")
    if posterior is not None:
        if not isinstance(posterior, Posterior):
            raise InputError("posterior should be the result of qpm.estimate or qpm.load_posterior.")
        posterior = checked_posterior(posterior, model, data)
        model = at_posterior(model, posterior)
        sample = record_of(posterior).get("sample") if sample is None else sample
    design = design_of(
        model,
        data,
        target=target,
        inflation=inflation,
        expectations=expectations,
        expectations_data=expectations_data,
        process=process,
        equations=equations,
        persistence=persistence,
        stderr=stderr,
        others=others,
        sample=sample,
        split=split,
        pinned=pinned,
        point=point,
        seed=seed,
        estimator=Sampler({"seed": seed, "workers": workers, "ess": ess, "progress": progress}),
    )
    return carry_out(design, draws, checked_range(official_range))


def design_of(
    model: Model,
    data: pd.DataFrame,
    *,
    target: str,
    inflation: str,
    expectations: Mapping[str, Any] | None,
    expectations_data: pd.DataFrame | PathLike | None,
    process: str,
    equations: Equations,
    persistence: Value | None,
    stderr: Value | None,
    others: str,
    sample: Sequence[Any] | None,
    split: str | Sequence[str] | None,
    pinned: bool,
    point: float | None,
    seed: int,
    estimator: Estimator | None,
) -> Design:
    """Check the arguments of `implied_target`, and put them together. Nothing is estimated yet."""
    drift = plan_drift(model, target, inflation, equations)
    frame = observed_data(model, data)
    splits = split_dates(frame, split)
    dates = _sample_dates(frame, sample, splits)
    point = _point(model, frame, inflation, point)
    series = read_expectations(expectations, model, point)
    if expectations_data is not None and not series:
        raise InputError("expectations_data is given, but `expectations` names none of its columns.")
    if series:
        frame = with_series(
            frame, read_data(data if expectations_data is None else expectations_data), series, dates
        )

    # The default priors allow the same drift in a year, whatever the frequency.
    quarters = 4 / periods_per_year(frame.index) if isinstance(frame.index, pd.PeriodIndex) else 1.0
    design = Design(
        base=_with_others(model, others),
        drift=drift,
        inflation=inflation,
        expectations=series,
        persistence=_persistence(process, persistence, quarters),
        stderr=checked_value("stderr", stderr, scaled(SHOCK_PRIOR, point * math.sqrt(quarters)), 0),
        point=point,
        data=frame,
        sample=frame.loc[dates[0] : dates[-1]],
        splits=splits,
        pinned=pinned,
        seed=check_seed(seed),
        estimator=estimator,
    )
    if design.stderr == 0:
        raise InputError(
            "stderr is 0, so the target cannot drift. The result's evidence() has the fixed target."
        )
    _require_effect(design)
    return with_fair_start(design) if design.persistence == 1 else design


def carry_out(
    design: Design, draws: int, official_range: tuple[float, float] | None, lasting: int | None = None
) -> ImpliedTarget:
    """Estimate and smooth. `lasting` is the length of the move whose detection the verdict speaks of."""
    fit = design.fit("implied_target")
    result = ImpliedTarget(design.smooth(fit.posterior, draws), official_range, design, fit, lasting)
    for name, persistence in result.expectation_errors()["autocorrelation"].items():
        if persistence > _PERSISTENT_ERRORS:
            notify(
                f"The errors of the expectations '{name}' persist (autocorrelation {persistence:.2f}), but are taken "
                "as independent. The target's band is then too narrow, and the evidence too strong."
            )
    return result


def checked_range(given: object) -> tuple[float, float] | None:
    """The edges of the official range."""
    if given is None:
        return None
    edges = list(given) if isinstance(given, list | tuple) else []
    if len(edges) != 2 or not all(isinstance(edge, Real) for edge in edges) or not edges[0] < edges[1]:
        raise InputError(
            f"official_range should be a lower and an upper edge, such as (1, 3), not {given!r}."
        )
    return float(edges[0]), float(edges[1])


def _with_others(model: Model, others: str) -> Model:
    if others not in ("held", "estimated"):
        raise InputError(f'others must be "held" or "estimated", not {others!r}.')
    if others == "estimated" and not model.estimated:
        raise InputError(
            f'others is "estimated", but {model.name} has no priors. Give some with with_priors.'
        )
    return replace(model, changed={}, estimated=model.estimated if others == "estimated" else ())


def _persistence(process: str, given: object, quarters: float) -> Value:
    if process not in ("ar1", "random_walk"):
        raise InputError(f'process must be "ar1" or "random_walk", not {process!r}.')
    if process == "random_walk":
        if given is not None:
            raise InputError("A random walk has no persistence to choose. Leave out one of the two.")
        return 1.0
    prior: dict[str, Any] = dict(PERSISTENCE_PRIOR)
    prior |= {"mean": prior["mean"] ** quarters, "sd": prior["sd"] * quarters}
    persistence = checked_value("persistence", given, prior, 0)
    if isinstance(persistence, float) and persistence > 1:
        raise InputError(f"persistence is {persistence:g}, but above 1 the target would explode.")
    return persistence


def _sample_dates(frame: pd.DataFrame, sample: Sequence[Any] | None, splits: tuple) -> pd.Index:
    if sample is None:  # data after a split may not reach back through the parameters either
        return frame.index[frame.index < splits[0]] if splits else frame.index
    if not isinstance(sample, list | tuple) or len(sample) != 2:
        raise InputError(
            f'sample should be a first and a last date, such as (None, "2019Q4"), not {sample!r}.'
        )
    return between(frame, *sample).index


def _point(model: Model, frame: pd.DataFrame, inflation: str, given: object) -> float:
    if given is not None:
        if isinstance(given, bool) or not isinstance(given, Real) or not 0 < float(given) < math.inf:
            raise InputError(f"point should be a number above 0, such as 1 or 0.0025, not {given!r}.")
        return float(given)
    with without_notices():  # the main path gives them
        evidence = gather(solved(as_normal(model)), Sample(frame))
    spread = smoothed_path(evidence).states[:, evidence.solution.index(inflation)].std()
    if not 1e-9 < spread < _LEAST_SPREAD_IN_PERCENT:
        return 1.0
    notify(
        f"'{inflation}' varies by only {spread:.2g}, so a percentage point is taken to be 0.01 in the priors. "
        "Say what it is with `point`: 0.0025 for a quarterly rate that is not annualised."
    )
    return 0.01


def _require_effect(design: Design) -> None:
    solution, drift = solved(design.model), design.drift
    responses = solution.responses(40)[solution.model.shocks.index(drift.shock)]
    if np.abs(responses[:, solution.index(design.inflation)]).max() < 1e-10:
        where = ", ".join(design.base.equations[row].label for row in drift.rows[:4])
        raise InputError(
            f"'{drift.official}' does not determine '{design.inflation}': a drift of it in {where} leaves that "
            "variable where it was. Name the target that the policy rule aims at."
        )
