"""A posterior as plain, immutable data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimation.diagnostics import diagnose
from priors.joint import JointPrior
from qpm.errors import InputError
from qpm.files import PathLike

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, kw_only=True)
class MinorMode:
    """A `share` of the posterior that the draws leave out: it peaks at `params`, past a `bound` on `name`."""

    name: str
    bound: float
    share: float
    params: Mapping[str, float]

    def __str__(self) -> str:
        peak = self.params[self.name]
        share = f"about {self.share:.0%}" if self.share >= 0.01 else "under 1%"
        return (
            f"A second mode, near {self.name} = {peak:.3g}, holds {share} of the posterior. The draws leave it "
            f"out: they have {self.name} {'above' if peak < self.bound else 'below'} {self.bound:.3g}. "
            'The log evidence counts it, and sampler="smc" draws from both.'
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Posterior:
    """Draws `values` (chain, draw, parameter), and the log of prior times likelihood at each.

    `held` has the values of the parameters that the model uses and that were not estimated.
    `fingerprint` identifies the model with its data, and `data_fingerprint` the observations alone.
    """

    priors: JointPrior
    values: NDArray[np.float64]
    log_density: NDArray[np.float64]
    converged: bool
    log_evidence: float
    log_evidence_se: float
    minor_mode: MinorMode | None = None
    model_name: str = ""
    sampler: str = "adaptive"
    seed: int = 0
    evaluations: int = 0
    rejections: Mapping[str, int] = field(default_factory=dict)
    held: Mapping[str, float] = field(default_factory=dict)
    long_names: Mapping[str, str] = field(default_factory=dict)
    has_system_priors: bool = False
    simulated: bool = False
    fingerprint: str = ""
    data_fingerprint: str = ""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.priors.names)

    @property
    def mean(self) -> dict[str, float]:
        """Posterior means by name, as `Model.with_params` takes them."""
        return dict(zip(self.names, self.values.mean(axis=(0, 1)).tolist(), strict=True))

    @property
    def draws(self) -> xr.Dataset:
        """A variable (chain, draw) for each parameter."""
        columns = np.moveaxis(self.values, 2, 0)
        return self._dataset(dict(zip(map(variable_name, self.names), columns, strict=True)))

    def summary(self) -> pd.DataFrame:
        """A row a parameter: posterior moments and quantiles, diagnostics, and the prior."""
        return self._summary.copy()

    def to_frame(self) -> pd.DataFrame:
        """The draws, a row each, indexed by chain and draw."""
        index = pd.MultiIndex.from_product(map(range, self.log_density.shape), names=["chain", "draw"])
        return pd.DataFrame(self._rows, index=index, columns=list(self.names), copy=True)

    def sample(self, draws: int, *, seed: int = 0) -> NDArray[np.float64]:
        """Some of the draws (draws, k), evenly spaced along the chains and shuffled."""
        if draws < 1:
            raise InputError(f"draws must be at least 1, not {draws}.")
        rng = np.random.default_rng(seed)
        spaced = (rng.uniform() + rng.permutation(draws)) * len(self._rows) / draws
        return self._rows[np.minimum(spaced.astype(int), len(self._rows) - 1)]

    def to_arviz(self) -> Any:
        """An `InferenceData` under ArviZ 0.x, and a `DataTree` under 1.x."""
        import arviz
        import xarray as xr

        groups: dict[str, Any] = {
            "posterior": self.draws,
            "sample_stats": self._dataset({"lp": self.log_density}),
        }
        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(**groups)
        return xr.DataTree.from_dict(groups)

    def save(self, path: PathLike) -> None:
        """Write a netCDF file that `qpm.load_posterior` and ArviZ read."""
        from qpm.inference.storage import save_posterior

        save_posterior(self, path)

    @property
    def verdict(self) -> str:
        """Whether the sampler converged, with the worst diagnostics."""
        r_hat, ess = self._summary["r_hat"], self._summary[["ess_bulk", "ess_tail"]].min(axis=1)
        return (
            f"{'Converged' if self.converged else 'NOT converged'} after {self.evaluations:,} evaluations: "
            f"largest R-hat {r_hat.max():.3f} ({r_hat.idxmax()}), "
            f"smallest effective sample size {ess.min():,.0f} ({ess.idxmin()})."
        )

    def __repr__(self) -> str:
        chains, draws, size = self.values.shape
        source = ", on simulated data" if self.simulated else ""
        lines = [
            f"Posterior of {self.model_name}: {size} parameters, {chains} chains of {draws:,} draws{source}"
        ]
        lines.append(self.verdict)
        if self.minor_mode:
            lines.append(str(self.minor_mode))
        if np.isfinite(self.log_evidence):
            lines.append(f"Log evidence {self.log_evidence:.2f} (standard error {self.log_evidence_se:.2f}).")
        table = self._summary[["mean", "sd", "q05", "q95"]].rename_axis(None)
        return "\n".join([*lines, table.to_string(float_format="{:.4g}".format)])

    @property
    def _rows(self) -> NDArray[np.float64]:
        return self.values.reshape(-1, len(self.names))

    @cached_property
    def _summary(self) -> pd.DataFrame:
        low, median, high = np.quantile(self._rows, [0.05, 0.5, 0.95], axis=0)
        columns = {
            "mean": self._rows.mean(axis=0),
            "sd": self._rows.std(axis=0, ddof=1),
            "q05": low,
            "q50": median,
            "q95": high,
            **diagnose(self.values.transpose(2, 0, 1))._asdict(),
            "prior": [prior.family for prior in self.priors.priors],
            "prior_mean": [prior.mean for prior in self.priors.priors],
            "prior_sd": [prior.sd for prior in self.priors.priors],
        }
        return pd.DataFrame(columns, index=pd.Index(self.names, name="name"))

    def _dataset(self, arrays: Mapping[str, NDArray[np.float64]]) -> xr.Dataset:
        import xarray as xr

        chains, draws = self.log_density.shape
        variables = {name: (("chain", "draw"), array.copy()) for name, array in arrays.items()}
        return xr.Dataset(variables, coords={"chain": np.arange(chains), "draw": np.arange(draws)})


def variable_name(name: str) -> str:
    """A parameter's name in a dataset, where "chain" and "draw" are taken."""
    return f"{name} (parameter)" if name in ("chain", "draw") else name
