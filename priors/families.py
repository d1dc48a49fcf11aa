"""From a family, a mean and a standard deviation to the coefficients of a log density."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

FAMILIES = ("beta", "gamma", "normal", "inv_gamma1", "inv_gamma2", "uniform", "weibull", "flat")


class Form(NamedTuple):
    """Every family in one formula, on [low, high], with z = x - shift:

        log p(x) = constant + left log z + right log(high - x) - (z / scale)^power

    A zero `left`, `right` or `power` drops its term. Gamma, inverse gamma and Weibull priors are all
    generalised gammas: (z / scale)^power has a gamma distribution of shape (left + 1) / power.
    """

    low: float
    high: float
    constant: float
    shift: float = 0.0
    left: float = 0.0
    right: float = 0.0
    scale: float = 1.0
    power: float = 0.0

    def log_density(self, values: Any) -> Any:
        """The formula, without regard to the support."""
        density = np.full(np.shape(values), self.constant)
        if self.left:
            density = density + self.left * np.log(values - self.shift)
        if self.right:
            density = density + self.right * np.log(self.high - values)
        if self.power:
            density = density - ((values - self.shift) / self.scale) ** self.power
        return density

    def tail(self, value: float, *, upper: bool) -> Any:
        """The probability above or below `value`."""
        from scipy import special

        distance = np.float64(value - self.shift)
        if not self.power:
            beta = special.betaincc if upper else special.betainc
            return beta(self.left + 1, self.right + 1, distance / (self.high - self.low))
        if self._is_normal:
            return special.erfc(distance / self.scale * (1 if upper else -1)) / 2
        gamma = special.gammaincc if upper == (self.power > 0) else special.gammainc
        return gamma((self.left + 1) / self.power, (distance / self.scale) ** self.power)

    def inverse_tail(self, probability: Any, *, upper: bool) -> Any:
        """The value with this probability above or below it."""
        from scipy import special

        if not self.power:
            beta = special.betainccinv if upper else special.betaincinv
            return self.low + (self.high - self.low) * beta(self.left + 1, self.right + 1, probability)
        if self._is_normal:
            return self.shift + self.scale * special.erfcinv(2 * probability) * (1 if upper else -1)
        gamma = special.gammainccinv if upper == (self.power > 0) else special.gammaincinv
        return self.shift + self.scale * gamma((self.left + 1) / self.power, probability) ** (1 / self.power)

    @property
    def _is_normal(self) -> bool:
        return self.power == 2 and self.left == 0


def form_of(family: str, mean: float, sd: float, p3: float | None, p4: float | None) -> Form:
    """The coefficients of a prior. Raises `ValueError` if no member of the family has these moments."""
    if family == "flat":
        return Form(-math.inf, math.inf, 0.0)
    try:
        form = _uniform(mean, sd, p3, p4) if family == "uniform" else _by_moments(family, mean, sd, p3, p4)
    except (OverflowError, ZeroDivisionError):
        form = None
    if form is None or not all(map(math.isfinite, form[2:])):
        raise ValueError(f"a {family} prior with mean {mean:g} and s.d. {sd:g} is too extreme to compute")
    return form


def _by_moments(family: str, mean: float, sd: float, p3: float | None, p4: float | None) -> Form:
    _check_moments(family, mean, sd)
    if family == "normal":
        low, high = -math.inf if p3 is None else p3, math.inf if p4 is None else p4
        _check_order(low, high)
        constant = -math.log(sd) - math.log(2 * math.pi) / 2
        return Form(low, high, constant, shift=mean, scale=sd * math.sqrt(2), power=2.0)
    if family == "beta":
        return _beta(mean, sd, p3 or 0.0, 1.0 if p4 is None else p4)
    shift = p3 or 0.0
    if not -math.inf < shift < mean:
        raise ValueError(f"the mean {mean:g} is outside the support of a {family} prior: above {shift:g}")
    shape, scale, power = _GENERALISED_GAMMAS[family](mean - shift, sd)
    if not scale > 0 or not shape > 0:
        raise OverflowError
    constant = math.log(abs(power)) - math.lgamma(shape) - shape * power * math.log(scale)
    return Form(shift, math.inf, constant, shift, left=shape * power - 1, scale=scale, power=power)


def _check_moments(family: str, mean: float, sd: float) -> None:
    if not math.isfinite(mean) or math.isnan(sd):
        raise ValueError(f"a {family} prior needs a finite mean and a standard deviation")
    if sd <= 0:
        raise ValueError(f"the standard deviation of a prior must be positive, not {sd:g}")
    if math.isinf(sd) and not family.startswith("inv_gamma"):
        raise ValueError(f"a {family} prior cannot have an infinite standard deviation; an inverse gamma can")


def _check_order(low: float, high: float) -> None:
    if not low < high:
        raise ValueError(f"the prior's lower end {low:g} is not below its upper end {high:g}")


def _uniform(mean: float, sd: float, low: float | None, high: float | None) -> Form:
    if low is None or high is None:
        if math.isnan(mean):
            raise ValueError("a uniform prior needs a mean and a standard deviation, or both of its ends")
        _check_moments("uniform", mean, sd)
        low, high = mean - math.sqrt(3) * sd, mean + math.sqrt(3) * sd
    _check_order(low, high)
    if math.isinf(high - low):
        raise ValueError("the ends of a uniform prior must be finite")
    implied = ((low + high) / 2, (high - low) / math.sqrt(12))
    given = (mean, sd)
    if any(abs(one - other) > 1e-9 * (high - low) for one, other in zip(given, implied, strict=True)):
        raise ValueError("give a uniform prior its two ends or its mean and standard deviation, not both")
    return Form(low, high, -math.log(high - low))


def _beta(mean: float, sd: float, low: float, high: float) -> Form:
    _check_order(low, high)
    if math.isinf(high - low):
        raise ValueError("the ends of a beta prior must be finite")
    if not low < mean < high:
        raise ValueError(f"the mean {mean:g} is outside the support of a beta prior: {low:g} to {high:g}")
    total = (mean - low) * (high - mean) / sd**2 - 1
    if total <= 0:
        raise ValueError(
            f"a beta prior on {low:g} to {high:g} with mean {mean:g} needs a standard deviation "
            f"below {math.sqrt((mean - low) * (high - mean)):.4g}, not {sd:g}"
        )
    first, second = total * (mean - low) / (high - low), total * (high - mean) / (high - low)
    log_beta = math.lgamma(first) + math.lgamma(second) - math.lgamma(total)
    return Form(low, high, -log_beta - (total - 1) * math.log(high - low), low, first - 1, second - 1)


def _gamma(mean: float, sd: float) -> tuple[float, float, float]:
    return (mean / sd) ** 2, sd**2 / mean, 1.0


def _inverse_gamma_2(mean: float, sd: float) -> tuple[float, float, float]:
    shape = 2 + (mean / sd) ** 2
    return shape, mean * (shape - 1), -1.0


def _inverse_gamma_1(mean: float, sd: float) -> tuple[float, float, float]:
    """With shape 1 + a: mean = scale G(a + 1/2) / G(a + 1), and the second moment is scale^2 / a."""
    excess = 0.0
    if math.isfinite(sd):
        spread = math.log1p((sd / mean) ** 2)
        excess = _root(lambda a: 2 * _log_gamma_ratio(a) - math.log(a) - spread, 1e-300, 1e12)
    return 1 + excess, mean * math.exp(_log_gamma_ratio(excess)), -2.0


def _log_gamma_ratio(value: float) -> float:
    """log G(value + 1) - log G(value + 1/2), by its series where the difference would cancel."""
    if value < 200:
        return math.lgamma(value + 1) - math.lgamma(value + 0.5)
    return math.log(value) / 2 + 1 / (8 * value) - 1 / (192 * value**3) + 1 / (640 * value**5)


def _weibull(mean: float, sd: float) -> tuple[float, float, float]:
    spread = math.log1p((sd / mean) ** 2)
    power = _root(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - spread, 1e-2, 1e6)
    return 1.0, mean / math.gamma(1 + 1 / power), power


def _root(falling: Callable[[float], float], low: float, high: float) -> float:
    """Bisection in logs; importing scipy.optimize would take longer than loading a model."""
    if not falling(low) > 0 > falling(high):
        raise OverflowError
    for _ in range(70):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (middle, high) if falling(middle) > 0 else (low, middle)
    return low


_GENERALISED_GAMMAS = {
    "gamma": _gamma,
    "inv_gamma1": _inverse_gamma_1,
    "inv_gamma2": _inverse_gamma_2,
    "weibull": _weibull,
}
