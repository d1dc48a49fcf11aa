"""A posterior's modes, as users are told of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ModeSummary:
    """One mode's `share` of the whole posterior, and the `mean` of each parameter within it."""

    share: float
    mean: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class MinorMode:
    """The second heaviest mode: it holds a `share` of the posterior and peaks at `params`.

    The parameter `name` best tells it from the main mode, and `bound` lies between the two. Unless it is
    `sampled`, the draws leave it out.
    """

    name: str
    bound: float
    share: float
    params: Mapping[str, float]
    sampled: bool = False

    def __str__(self) -> str:
        peak = self.params[self.name]
        share = f"about {self.share:.0%}" if self.share >= 0.01 else "under 1%"
        found = f"A second mode, near {self.name} = {peak:.3g}, holds {share} of the posterior."
        if self.sampled:
            return f"{found} Draws and bands cover every mode; point results use the mean of the heaviest."
        return (
            f"{found} The draws leave it out: they have {self.name} {'above' if peak < self.bound else 'below'} "
            f'{self.bound:.3g}. The log evidence counts it, and estimating with modes="all" draws from both.'
        )
