"""Priors on what a model does, not on its parameters (Andrle and Benes 2013)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field

from priors.distributions import Prior
from qpm.errors import InputError
from qpm.inference.properties import parsed, property_value
from qpm.language.model import Model
from qpm.solver.solution import Solution


@dataclass(frozen=True)
class SystemPrior:
    """A prior on a property of the solved model. Its density multiplies the parameters' own priors.

    `property` is an expression such as "peak(pi4, e_policy)", or a function from a `Solution` to a number.
    `family`, `mean` and `sd` are as in `estimated_params`. `lower` and `upper` rule out the values beyond
    them; with the family "flat" they do nothing else, which makes a sign restriction.
    """

    property: str | Callable[[Solution], float]
    family: str = "normal"
    mean: float = field(default=math.nan, compare=False)  # `prior` compares the two, NaN included
    sd: float = field(default=math.nan, compare=False)
    _: KW_ONLY
    lower: float = -math.inf
    upper: float = math.inf
    prior: Prior = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.property, str):
            parsed(self.property)
        elif not callable(self.property):
            raise InputError('A system prior is on an expression, such as "peak(pi, e_i)", or on a function.')
        try:
            prior = Prior(self.family, self.mean, self.sd, lower=self.lower, upper=self.upper)
        except ValueError as error:
            raise InputError(f"The system prior on {self} is impossible: {error}.") from None
        object.__setattr__(self, "prior", prior)

    def __str__(self) -> str:
        return (
            self.property
            if isinstance(self.property, str)
            else getattr(self.property, "__name__", "property")
        )

    def value(self, solution: Solution) -> float:
        """The property at a solution."""
        if isinstance(self.property, str):
            return property_value(self.property, solution)
        return float(self.property(solution))

    def log_density(self, solution: Solution) -> float:
        """Minus infinity where the property has no value."""
        return float(self.prior.log_density(self.value(solution)))


def carried(model: Model) -> tuple[SystemPrior, ...]:
    """The system priors that the model's own file states, in `irf_calibration` and `moment_calibration`."""
    return tuple(
        SystemPrior(one.property, "flat", lower=one.bounds[0], upper=one.bounds[1])
        for one in model.restrictions
    )
