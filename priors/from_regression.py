"""The rules that turn a regression's estimates into priors (Chen Zion 2021)."""

import math
from dataclasses import replace

from priors.distributions import Prior


def coefficient_prior(
    estimate: float, error: float, min_mean: float, value: float = math.nan, written: Prior | None = None
) -> tuple[Prior, str]:
    """A beta with the estimate as mean, raised to `min_mean`, and the standard error as s.d.; and its rule.

    `value` and `written` are the coefficient's present value and prior. A negative coefficient takes the
    mirror image of the rule. One not confined to the unit interval keeps its family, or gets a normal.
    """
    centre = written.mean if written is not None and math.isfinite(written.mean) else value
    sign = -1 if centre < 0 else 1
    mean, rule = sign * max(sign * estimate, min_mean), "OLS" if sign * estimate >= min_mean else "floor"
    if written is not None and written.family == "beta":
        return _beta(mean, error, written, rule)
    if written is None and abs(mean) < 1 and not abs(centre) > 1:
        unit = Prior("beta", 0.5, 0.1) if sign > 0 else Prior("beta", -0.5, 0.1, p3=-1, p4=0)
        return _beta(mean, error, unit, rule)
    return _in_its_family(mean, error, written, rule)


def level_prior(estimate: float, error: float, written: Prior | None = None) -> tuple[Prior, str]:
    """For an intercept or a steady state, which has no floor and may have either sign."""
    if written is not None and written.family == "beta":
        return _beta(estimate, error, written, "OLS")
    return _in_its_family(estimate, error, written, "OLS")


def _in_its_family(mean: float, error: float, written: Prior | None, rule: str) -> tuple[Prior, str]:
    low, high = written.support if written is not None else (-math.inf, math.inf)
    if not low < mean < high:
        assert written is not None
        return written, "the model's prior, whose bounds exclude the estimate"
    if written is None or written.family in ("flat", "uniform"):
        return Prior("normal", mean, error, lower=low, upper=high), rule
    return replace(written, mean=mean, sd=error), rule


def shock_prior(size: float, sd: float, written: Prior | None = None) -> Prior:
    """An inverse gamma of type 1 with this mean and s.d., within the bounds of the present prior."""
    if written is not None and written.lower < size < written.upper:
        return Prior("inv_gamma", size, sd, lower=written.lower, upper=written.upper)
    return Prior("inv_gamma", size, sd)


def _beta(mean: float, sd: float, like: Prior, rule: str) -> tuple[Prior, str]:
    """Where no beta has these moments, a normal within its bounds: that claims no more than the estimate does."""
    (low, high), form = like.support, like.form
    if low < mean < high and sd**2 < (mean - form.low) * (form.high - mean):
        return replace(like, mean=mean, sd=sd), rule
    return Prior("normal", min(max(mean, low), high), sd, lower=low, upper=high), f"{rule}, no beta fits"
