"""One parameter's prior, given by its mean and standard deviation as in Dynare."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from priors.families import FAMILIES, Form, form_of

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

_ALIASES = {"inv_gamma": "inv_gamma1"}


@dataclass(frozen=True, eq=False)
class Prior:
    """A prior. An impossible one raises `ValueError` with the cause.

    `family` is one of `FAMILIES`, with or without Dynare's `_pdf`; "flat" has density 1 between its bounds.
    `p3` and `p4` are Dynare's third and fourth parameters: the ends of a beta or a uniform, the shift of a
    gamma, an inverse gamma or a Weibull, and bounds for a normal. `lower` and `upper` cut the density off
    and, as in Dynare, do not renormalise it. `mean` and `sd` describe the distribution before the cut.
    """

    family: str
    mean: float = math.nan
    sd: float = math.nan
    p3: float | None = None
    p4: float | None = None
    lower: float = -math.inf
    upper: float = math.inf
    form: Form = field(init=False, repr=False)

    def __post_init__(self) -> None:
        family = self.family.lower().removesuffix("_pdf")
        family = _ALIASES.get(family, family)
        if family not in FAMILIES:
            raise ValueError(f"'{self.family}' is not a prior; the priors are {', '.join(FAMILIES)}")
        mean, sd = _number(self.mean, math.nan), _number(self.sd, math.nan)
        p3, p4 = _number(self.p3, None), _number(self.p4, None)
        form = form_of(family, mean, sd, p3, p4)
        if family == "uniform":
            p3, p4 = form.low, form.high
            if math.isnan(mean):
                mean, sd = (p3 + p4) / 2, (p4 - p3) / math.sqrt(12)
        bounds = {"lower": _number(self.lower, -math.inf), "upper": _number(self.upper, math.inf)}
        values = {"family": family, "mean": mean, "sd": sd, "p3": p3, "p4": p4, "form": form, **bounds}
        for name, value in values.items():
            object.__setattr__(self, name, value)
        self._check_bounds()

    def _check_bounds(self) -> None:
        if not self.lower < self.upper:
            raise ValueError(f"the lower bound {self.lower:g} is not below the upper bound {self.upper:g}")
        if not self.support[0] < self.support[1]:
            raise ValueError(
                f"the bounds {self.lower:g} and {self.upper:g} lie outside the support of this "
                f"{self.family} prior, {self.form.low:g} to {self.form.high:g}"
            )

    def _key(self) -> tuple[object, ...]:
        """What equality compares. An absent moment is None here, because NaN does not equal itself."""
        moments = (None if math.isnan(value) else value for value in (self.mean, self.sd))
        return (self.family, *moments, self.p3, self.p4, self.lower, self.upper)

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Prior) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __str__(self) -> str:
        moments = "" if self.family == "flat" else f"({self.mean:g}, {self.sd:g})"
        is_cut = (self.p3, self.p4) != (None, None) or self.support != (self.form.low, self.form.high)
        return self.family + moments + (" on [{:g}, {:g}]".format(*self.support) if is_cut else "")

    def describe(self) -> str:
        """The prior with the quantiles that it implies, and any infinite density."""
        parts = [str(self)]
        if self.proper:
            parts.append("5%, 50%, 95%: {:.4g}, {:.4g}, {:.4g}".format(*self.quantile([0.05, 0.5, 0.95])))
        return "; ".join([*parts, *(f"infinite density at {end:g}" for end in self.infinite_at)])

    @property
    def support(self) -> tuple[float, float]:
        """The ends of the interval where the density is positive, bounds included."""
        return max(self.lower, self.form.low), min(self.upper, self.form.high)

    @property
    def proper(self) -> bool:
        """Whether the density has a finite integral, so that it can be sampled."""
        return self.family != "flat" or math.isfinite(self.support[1] - self.support[0])

    @property
    def infinite_at(self) -> tuple[float, ...]:
        """The ends of the support where the density is infinite, which attract mode finders."""
        low, high = self.support
        at_low = low == self.form.low and self.form.left < 0 and self.form.power >= 0
        at_high = high == self.form.high and self.form.right < 0
        return (low,) * at_low + (high,) * at_high

    @property
    def differs_from_dynare(self) -> bool:
        """Dynare 5.3 gives a shifted inverse gamma or Weibull another mean than the one asked for."""
        return bool(self.p3) and self.family in ("inv_gamma1", "inv_gamma2", "weibull")

    def log_density(self, values: ArrayLike) -> Any:
        """The log density at each value: a float for a number, else an array; -inf outside the support."""
        values = np.asarray(values, dtype=float)
        inside = (values >= self.support[0]) & (values <= self.support[1])
        with np.errstate(all="ignore"):
            density = self.form.log_density(values)
        return np.where(inside & np.isfinite(values) & np.isfinite(density), density, -np.inf)[()]

    def quantile(self, probability: ArrayLike) -> Any:
        """Quantiles of the prior as cut by its bounds; NaN for a flat prior with an open end."""
        probability = np.asarray(probability, dtype=float)
        low, high = self.support
        if self.family in ("flat", "uniform"):
            return (low + probability * (high - low if self.proper else math.nan))[()]
        with np.errstate(all="ignore"):
            # Above the median, probabilities are counted from the top: they do not round to 1.
            from_top = bool(self.form.tail(low, upper=False) > 0.5)
            first, last = self.form.tail(low, upper=from_top), self.form.tail(high, upper=from_top)
            values = self.form.inverse_tail(first + probability * (last - first), upper=from_top)
        return np.clip(values, low, high)[()]

    def sample(self, rng: np.random.Generator, size: int) -> NDArray[np.float64]:
        """Draws of shape (size,), strictly inside the support."""
        if not self.proper:
            raise ValueError("a flat prior without two finite bounds cannot be sampled")
        low, high = self.support
        draws = self.quantile(rng.uniform(2.0**-53, 1.0, size))
        return np.clip(draws, np.nextafter(low, high), np.nextafter(high, low))


def _number(value: float | None, absent: Any) -> Any:
    return absent if value is None or math.isnan(value) else float(value)
