"""Independent priors for a vector of parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from priors.distributions import Prior

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, repr=False)
class JointPrior:
    """The product of `priors`, one for each of `names`."""

    names: Sequence[str]
    priors: Sequence[Prior]

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", tuple(self.names))
        object.__setattr__(self, "priors", tuple(self.priors))
        if len(self.names) != len(self.priors):
            raise ValueError(f"{len(self.names)} names were given for {len(self.priors)} priors")

    def __repr__(self) -> str:
        width = max(map(len, self.names), default=0)
        return "\n".join(f"{name:<{width}}  {self[name].describe()}" for name in self.names)

    def __getitem__(self, name: str) -> Prior:
        return dict(zip(self.names, self.priors, strict=True))[name]

    @cached_property
    def table(self) -> NDArray[np.float64]:
        """What `priors.kernel.log_prior` reads, (k, 10)."""
        return np.array([(*prior.form, *prior.support) for prior in self.priors]).reshape(-1, 10)

    @property
    def support(self) -> NDArray[np.float64]:
        """Lower and upper ends, (k, 2)."""
        return self.table[:, 8:]

    def log_density(self, theta: ArrayLike) -> Any:
        """A float for one draw (k,), an array (n,) for draws (n, k); -inf outside the support."""
        densities = self.with_gradient(theta)[0]
        return float(densities[0]) if np.ndim(theta) == 1 else densities

    def with_gradient(self, theta: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Log densities (n,) of draws `theta`, and their gradients (n, k), which mean nothing outside the support."""
        from priors.kernel import log_prior

        values = np.asarray(theta, dtype=float, order="C")
        if values.ndim not in (1, 2) or values.shape[-1] != len(self.priors):
            raise ValueError(
                f"expected {len(self.priors)} values a draw, not an array of shape {values.shape}"
            )
        draws = values[None] if values.ndim == 1 else values
        out, slopes = np.empty(len(draws)), np.zeros(draws.shape)
        with np.errstate(all="ignore"):  # which matters only where numba is switched off
            log_prior(self.table, draws if draws.flags.writeable else draws.copy(), out, slopes)
        return out, slopes

    def sample(self, rng: np.random.Generator, size: int) -> NDArray[np.float64]:
        """Draws of shape (size, k)."""
        draws = np.empty((size, len(self.priors)))
        for column, prior in enumerate(self.priors):
            draws[:, column] = prior.sample(rng, size)
        return draws

    def to_frame(self) -> pd.DataFrame:
        """A row a parameter: family, moments, support, implied quantiles, and any infinite density."""
        import pandas as pd

        rows = [
            (p.family, p.mean, p.sd, *p.support, *p.quantile([0.05, 0.5, 0.95]), bool(p.infinite_at))
            for p in self.priors
        ]
        columns = ["family", "mean", "sd", "lower", "upper", "q05", "q50", "q95", "infinite_at_bound"]
        return pd.DataFrame(rows, index=pd.Index(self.names, name="name"), columns=columns)
