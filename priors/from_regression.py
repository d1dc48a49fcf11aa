"""The rules that turn a regression's estimates into priors (Chen Zion 2021)."""

import math
from dataclasses import replace

from priors.distributions import Prior

CEILING = 0.01  # how near to its far end a beta's mean may lie, as a share of its range


def coefficient_prior(
    estimate: float, error: float, floor: float, value: float = math.nan, written: Prior | None = None
) -> tuple[Prior, str]:
    """A beta with the estimate as mean, raised to `floor`, and the standard error as s.d.; and its rule.

    `value` and `written` are the coefficient's present value and prior. A negative coefficient takes the
    mirror image of the rule. One not confined to the unit interval keeps its family, or gets a normal.
    """
    centre = written.mean if written is not None and math.isfinite(written.mean) else value
    sign = -1 if centre < 0 else 1
    mean, rule = sign * max(sign * estimate, floor), "OLS" if sign * estimate >= floor else "floor"
    if written is not None and written.family == "beta":
        return _beta(mean, error, written, rule)
    low, high = written.support if written is not None else (-math.inf, math.inf)
    if written is None and abs(mean) < 1 and not abs(centre) > 1:
        unit = Prior("beta", 0.5, 0.1) if sign > 0 else Prior("beta", -0.5, 0.1, p3=-1, p4=0)
        return _beta(mean, error, unit, rule)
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
    low, high = like.support
    if not low < mean < high:
        mean, rule = (
            (high - CEILING * (high - low) if mean >= high else low + CEILING * (high - low)),
            "bound",
        )
    width = like.form.high - like.form.low
    share = (mean - like.form.low) / width
    if (sd / width) ** 2 >= share * (
        1 - share
    ):  # no beta is this wide: take the widest with a finite density
        near = min(share, 1 - share)
        sd, rule = 0.999 * width * near * math.sqrt((1 - near) / (1 + near)), f"{rule}, s.d. narrowed"
    return replace(like, mean=mean, sd=sd), rule
