"""Priors as an `estimated_params` block of a .mod file."""

from collections.abc import Iterable, Mapping

import numpy as np

from qpm.language.model import EstimatedParameter


def estimated_params_block(estimated: Iterable[EstimatedParameter], comments: Mapping[str, str]) -> str:
    """The block, which Dynare reads too, with a comment after the parameters that have one."""
    lines = [f"  {_line(it)};" for it in estimated]
    width = max(map(len, lines))
    notes = [" ".join(comments.get(it.name, "").split()) for it in estimated]
    lines = [f"{line:<{width}}  // {note}" if note else line for line, note in zip(lines, notes, strict=True)]
    return "\n".join(["estimated_params;", *lines, "end;", ""])


def _line(parameter: EstimatedParameter) -> str:
    prior = parameter.prior
    bounded = prior.family == "flat" or prior.support != (prior.form.low, prior.form.high)
    start = prior.quantile(0.5) if parameter.start is None else parameter.start
    fields = [start, *prior.support] if bounded else []
    if prior.family != "flat":
        family = {"inv_gamma1": "inv_gamma"}.get(prior.family, prior.family)
        moments = [None, None] if prior.family == "uniform" else [prior.mean, prior.sd]
        fields += [f"{family}_pdf", *moments, prior.p3, prior.p4]
    return ", ".join([parameter.name, *map(_field, fields)]).rstrip(", ")


def _field(value: str | float | None) -> str:
    if isinstance(value, str):
        return value
    return "" if value is None or np.isnan(value) else f"{value:.8g}"
