"""Every way in which a model and data differ from those that a posterior was estimated on."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from qpm.errors import ModelError
from qpm.inference.likelihood.binding import counts_rows, own_first_row
from qpm.inference.likelihood.observations import observed
from qpm.inference.posterior import provenance
from qpm.inference.posterior.fingerprint import fingerprint, prior_form
from qpm.language.completeness import listed
from qpm.language.model import Binding, Model
from qpm.notices import notify, without_notices
from qpm.solver.equilibrium import as_observed

if TYPE_CHECKING:
    from qpm.inference.posterior.result import Posterior

_LONGEST_SEARCH = (
    200  # rows; in longer data a sample is sought from the first row only, unless the clock matters
)


def checked_posterior(
    posterior: Posterior, model: Model, data: pd.DataFrame | None = None, *, is_sample: bool = False
) -> Posterior:
    """Refuse the posterior of another model, and give a notice for each difference from this one.

    `data` may reach beyond the estimation sample, unless they are meant to be it (`is_sample`). A posterior
    from before the binding was recorded comes back with the one that its sample had.
    """
    if foreign := [name for name in posterior.names if name not in model.params]:
        raise ModelError(f"This is the posterior of another model: {model.name} has no {listed(foreign)}.")
    found = list(_own_values(posterior, model))
    if hasattr(posterior, "fingerprint"):
        frame = _observed(model, data)
        if frame is not None and posterior.fingerprint and not provenance.record_of(posterior):
            posterior = _with_record(posterior, model, frame, is_sample)
        found += [*_of_values(posterior, model), *_of_structure(posterior, model, frame)]
        found += [] if frame is None else _of_data(posterior, model, frame, is_sample)
    for message in found:
        notify(message)
    return posterior


def _observed(model: Model, data: pd.DataFrame | None) -> pd.DataFrame | None:
    if data is None or not model.observables:
        return None
    with without_notices():  # whoever uses the data gives them
        return observed(model, data)


def _own_values(posterior: Posterior, model: Model) -> Iterator[str]:
    if kept := provenance.kept_parameters(model, posterior):
        values = listed([f"{name} = {model.params[name]:g}" for name in kept])
        yield (
            f"The posterior estimates what you changed. Your {values} is kept, in every draw too, and the "
            "other parameters are the posterior's, which do not adapt to it."
        )
    if replaced := [name for name in provenance.own_values(model, posterior) if name not in kept]:
        yield replaced_notice(replaced)


def replaced_notice(names: list[str]) -> str:
    return (
        f"The posterior takes the place of the values given for {listed(sorted(names))}. To keep a value, "
        "remove its prior, or pass --calibrated; in Python, set it with with_params."
    )


def _of_values(posterior: Posterior, model: Model) -> Iterator[str]:
    if not posterior.converged:
        yield f"The posterior that is used here: {posterior.verdict}"
    if missing := [line.name for line in model.estimated if line.name not in posterior.names]:
        yield f"The posterior has no estimate of {listed(missing)}; the model's own values are used."
    moved = [
        f"{name} ({then:g}, now {model.params[name]:g})"
        for name, then in posterior.held.items()
        if name in model.params and math.isfinite(then) and not math.isclose(model.params[name], then)
    ]
    if moved:
        yield f"The posterior was estimated with other values than the model now has: {listed(moved)}."
    priors = [
        line.name
        for line in model.estimated
        if line.name in posterior.names and prior_form(line.prior) != prior_form(posterior.priors[line.name])
    ]
    if priors and posterior.fingerprint:
        yield f"The posterior was estimated with other priors for {listed(priors)}."


def _of_structure(posterior: Posterior, model: Model, frame: pd.DataFrame | None) -> Iterator[str]:
    record = provenance.record_of(posterior)
    if "equations" not in record:
        yield from _of_unrecorded_structure(posterior, model, frame)
        return
    now, then = provenance.equation_digests(model), record["equations"]
    new = [equation.label for equation, form in zip(model.equations, now, strict=True) if form not in then]
    if new:
        yield f"The posterior was estimated with other equations. New or changed since: {listed(new, 6)}."
    elif gone := len(set(then) - set(now)):
        yield f"The posterior was estimated with other equations: {model.name} lacks {gone} of them."
    for kind, present in (
        ("parts", provenance.part_digests(model)),
        ("options", provenance.likelihood_options(model)),
    ):
        if other := [name for name in present | record[kind] if present.get(name) != record[kind].get(name)]:
            yield f"The posterior was estimated with other settings of {listed(other)}."


def _of_unrecorded_structure(posterior: Posterior, model: Model, frame: pd.DataFrame | None) -> Iterator[str]:
    """Without a record only the fingerprint can tell, once the differences already named are undone."""
    sample = None if frame is None else _estimation_sample(posterior, frame)
    if sample is None or {line.name for line in model.estimated} != set(posterior.names):
        if posterior.model_name not in ("", model.name):
            yield f"The posterior was estimated for the model {posterior.model_name}, not for {model.name}."
        return
    then = replace(
        model,
        params={name: posterior.held.get(name, value) for name, value in model.params.items()},
        estimated=tuple(replace(line, prior=posterior.priors[line.name]) for line in model.estimated),
        binding=Binding(own_first_row(model, sample.index)),
    )
    if fingerprint(as_observed(then), sample) != posterior.fingerprint:
        yield "The posterior was estimated on these data, but with other equations or options."


def _of_data(posterior: Posterior, model: Model, frame: pd.DataFrame, is_sample: bool) -> Iterator[str]:
    record = provenance.record_of(posterior)
    if posterior.simulated and not frame.attrs.get("simulated"):
        if is_sample or not _has_same_series(posterior, frame):
            yield "The posterior was estimated on simulated data, not on these."
    elif "sample" not in record:
        if is_sample:
            yield "The posterior was estimated on other data, not on this study's estimation sample."
        elif posterior.data_fingerprint and len(frame) <= _LONGEST_SEARCH:
            yield "The posterior was estimated on other data: its sample is not among these."
    else:
        span, sample = " to ".join(record["sample"]), _estimation_sample(posterior, frame)
        if is_sample and [str(frame.index[0]), str(frame.index[-1])] != record["sample"]:
            yield (
                f"The posterior was estimated on other data: on {span}, where this study's estimation sample "
                f"is {frame.index[0]} to {frame.index[-1]}."
            )
        if others := sorted(set(record["series"]) ^ set(frame.columns)):
            yield f"The posterior was estimated on other data: only one of the two observes {listed(others)}."
        if sample is not None and (revised := _revised(posterior, sample)):
            means = " Under prefilter, the means of those data are taken out." * bool(record["means"])
            yield f"The posterior was estimated on other data: in {span}, other values of {listed(revised)}.{means}"
    if posterior.fingerprint and "first_row" not in record and counts_rows(model):
        yield (
            f"{model.name} counts rows, but the posterior does not record which date was its row 1, and its "
            "sample is not among these data. Trends may be shifted: estimate again."
        )


def _revised(posterior: Posterior, sample: pd.DataFrame) -> list[str]:
    then = provenance.record_of(posterior)["series"]
    return [name for name in sample if name in then and provenance.series_digest(sample[name]) != then[name]]


def _has_same_series(posterior: Posterior, frame: pd.DataFrame) -> bool:
    sample = _estimation_sample(posterior, frame)
    return sample is not None and not _revised(posterior, sample)


def _estimation_sample(posterior: Posterior, frame: pd.DataFrame) -> pd.DataFrame | None:
    """The rows of the posterior's sample, if it records them and the frame has them all."""
    labels, span = list(frame.index.astype(str)), provenance.record_of(posterior).get("sample")
    if span is None or not set(span) <= set(labels):
        return None
    return frame.iloc[labels.index(span[0]) : labels.index(span[1]) + 1]


def _with_record(posterior: Posterior, model: Model, frame: pd.DataFrame, is_sample: bool) -> Posterior:
    """Find the sample of a posterior without a record. Such a one counted rows from its sample's first."""
    values, skipped, count = frame.to_numpy(), model.options.presample, len(frame)
    is_long = count > _LONGEST_SEARCH and not (counts_rows(model) or model.options.prefilter)
    firsts = range(1 if is_long else count)
    spans = ((first, last) for first in firsts for last in range(count, first + skipped, -1))
    for first, last in [(0, count)] if is_sample else spans:
        found = provenance.values_fingerprint(values[first + skipped : last], model.options.prefilter)
        if found == posterior.data_fingerprint:
            sample = frame.iloc[first:last]
            bound = replace(model, binding=Binding(own_first_row(model, sample.index)))
            return replace(posterior, provenance=provenance.data_record(bound, sample))
    return posterior
