"""How the posterior moves when the calibrated parameters are varied."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from qpm.analysis.calibration.trends import calibrate_trends, trend_laws
from qpm.analysis.uncertainty import captioned
from qpm.errors import InputError
from qpm.inference.equation.estimate import held_values
from qpm.language.model import Model
from qpm.notices import held_notices, notify

if TYPE_CHECKING:
    from qpm.inference.posterior.result import Posterior

BASELINE = "Baseline"
Variants = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """The posterior under the model's own calibration, "Baseline", and under each variant of it."""

    model: Model
    variants: Variants
    posteriors: Mapping[str, Posterior]
    simulated: bool = False

    def to_frame(self) -> pd.DataFrame:
        """Posterior means: a row a parameter, and a column a calibration."""
        return pd.DataFrame({label: it.mean for label, it in self.posteriors.items()}).rename_axis("name")

    @property
    def shifts(self) -> pd.DataFrame:
        """How far each variant moves each posterior mean, in the baseline's posterior standard deviations."""
        means, sd = self.to_frame(), self.posteriors[BASELINE].summary()["sd"]
        return means.drop(columns=BASELINE).sub(means[BASELINE], axis=0).div(sd, axis=0)

    def summary(self) -> pd.DataFrame:
        """A row a calibration: log evidence, convergence, and the parameter that it moves most."""
        shifts = self.shifts
        most = shifts.abs().idxmax()
        columns = ["log_evidence", "log_evidence_se", "converged"]
        table = pd.DataFrame(
            {it: {key: getattr(found, it) for key, found in self.posteriors.items()} for it in columns}
        )
        shift = pd.Series({label: shifts.loc[name, label] for label, name in most.items()})
        return table.assign(moves_most=most.reindex(table.index, fill_value=""), shift=shift).rename_axis(
            "calibration"
        )

    def __repr__(self) -> str:
        return f"Sensitivity of {self.model.name}'s posterior\n{self.summary().round(2).to_string(na_rep='')}"

    def _repr_html_(self) -> str:
        return captioned(f"Sensitivity of {self.model.name}'s posterior", self.summary())


def sensitivity(
    model: Model,
    data: pd.DataFrame,
    *,
    variants: Variants | None = None,
    posterior: Posterior | None = None,
    seed: int = 0,
    workers: int | None = None,
    ess: float = 1000,
    r_hat: float = 1.01,
    system_priors: Sequence[Any] = (),
    progress: bool | None = None,
    executor: Executor | str | None = None,
    modes: str | None = None,
) -> Sensitivity:
    """Estimate `model` on `data` again under other calibrations, and return the posteriors as a `Sensitivity`.

    - `variants`: by label, the parameters to change. By default the trends' shocks are halved and doubled, their
      half-lives are halved and doubled, and all their parameters are set by `calibrate_trends`.
    - `posterior`: the model's posterior on these data, if it is at hand.
    - `seed`, `workers`, `ess`, `r_hat`, `system_priors`, `progress`: as in `estimate`.
    - `executor`: a `concurrent.futures` executor or a Dask scheduler's address, on which the estimates run side by
      side, by default on one core each. Results do not depend on it.
    - `modes`: as in `estimate`. By default "all", or "main" if `posterior` left a mode out, so that like is
      compared with like.
    """
    from qpm.inference.estimate import estimate
    from qpm.inference.likelihood.observations import observed
    from qpm.inference.posterior.differences import checked_posterior
    from qpm.inference.posterior.provenance import data_fingerprint

    options: dict[str, Any] = {"seed": seed, "workers": workers, "ess": ess, "r_hat": r_hat}
    options |= {"system_priors": system_priors, "progress": progress}
    variants = checked_variants(model, trend_variants(model, data) if variants is None else variants)
    if posterior is not None:
        if posterior.data_fingerprint != data_fingerprint(model, observed(model, data)):
            raise InputError("This posterior was estimated on other data. Give its sample, or leave it out.")
        _require_baseline(model, posterior)
        posterior = checked_posterior(posterior, model, data)
    options["modes"] = modes or ("main" if posterior and posterior.left_out else "all")
    baseline = posterior or estimate(model, data, **options)
    options["start"] = baseline
    if executor is not None:
        return reestimated_on(executor, model, data, variants, options)
    return reestimated(model, variants, baseline, lambda label, varied: estimate(varied, data, **options))


def reestimated(
    model: Model, variants: Variants, baseline: Posterior, estimator: Callable[[str, Model], Posterior]
) -> Sensitivity:
    """Give each variant of the model to the estimator, with its label."""
    _require_baseline(model, baseline)
    found = {}
    for label, params in variants.items():
        with held_notices() as held:
            found[label] = estimator(label, model.with_params(params))
        for notice in held:
            notify(f"{label}: {notice}")
    return Sensitivity(model, variants, {BASELINE: baseline, **found}, baseline.simulated)


def reestimated_on(
    executor: Executor | str, model: Model, data: pd.DataFrame, variants: Variants, options: Mapping[str, Any]
) -> Sensitivity:
    """The same side by side. `options` are those of `estimate`, and their `start` is the baseline."""
    from qpm.analysis.estimates import estimate_each

    baseline = options["start"]
    _require_baseline(model, baseline)
    varied = {label: model.with_params(params) for label, params in variants.items()}
    found = estimate_each(varied, data, executor, options)
    return Sensitivity(model, variants, {BASELINE: baseline, **found}, baseline.simulated)


def _require_baseline(model: Model, baseline: Posterior) -> None:
    differing = [name for name, value in baseline.held.items() if model.params.get(name, value) != value]
    priors = {it.name: it.prior for it in model.estimated}
    if differing or priors != {name: baseline.priors[name] for name in baseline.names}:
        what = ", ".join(differing) or "their priors"
        raise InputError(f"This posterior is not the baseline of {model.name}: they differ in {what}.")


def checked_variants(model: Model, variants: Variants) -> Variants:
    """The variants, once it is sure that each changes calibrated parameters only."""
    if not variants or BASELINE in variants:
        raise InputError(f"Give at least one variant, and call none of them '{BASELINE}'.")
    estimated = {it.name for it in model.estimated}
    for label, params in variants.items():
        if not isinstance(params, Mapping) or not params:
            raise InputError(f"The variant '{label}' should give values of parameters, by name.")
        model.with_params(params)
        if overlap := sorted(estimated.intersection(params)):
            raise InputError(f"The variant '{label}' sets {', '.join(overlap)}, which the model estimates.")
    return variants


def trend_variants(model: Model, data: pd.DataFrame, **options: Any) -> Variants:
    """The usual variations of the trends. `options` are those of `calibrate_trends`."""
    estimated = [it.name for it in model.estimated]
    held = held_values(model, estimated) | held_values(model, options.pop("fixed", ()))
    fitted = calibrate_trends(model, data, fixed=held, **options)
    laws = trend_laws(model, fitted.detrended)
    sizes = {law.size: model.params[law.size] for law in laws}
    roots = {
        name: model.params[name]
        for law in laws
        for name in law.persistence
        if list(law.coefficients(model)) == [model.params[name]] and 0 < model.params[name] < 1
    }
    variants = {
        "Trend shocks halved": {name: value / 2 for name, value in sizes.items()},
        "Trend shocks doubled": {name: value * 2 for name, value in sizes.items()},
        "Half-lives halved": {name: value**2 for name, value in roots.items()},
        "Half-lives doubled": {name: value**0.5 for name, value in roots.items()},
        "Fitted to the HP trends": {
            it: new for it, new in fitted.params.items() if abs(new - model.params[it]) > 1e-6
        },
    }
    calibrated = {
        label: {name: value for name, value in params.items() if name not in estimated}
        for label, params in variants.items()
    }
    if not any(calibrated.values()):
        raise InputError(
            f"{model.name} estimates every parameter of its trends. Give `variants` of your own."
        )
    return {label: params for label, params in calibrated.items() if params}
