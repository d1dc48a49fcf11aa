"""A posterior as plain, immutable data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimation.diagnostics import diagnose
from priors.distributions import Prior
from priors.joint import JointPrior
from qpm.checks import whole_number
from qpm.files import PathLike
from qpm.inference.posterior import storage
from qpm.inference.posterior.modes import MinorMode, ModeSummary

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Posterior:
    """Draws `values` (chain, draw, parameter), and the log of prior times likelihood at each.

    `labels` (chain, draw) numbers each draw's mode, if there are several, and `left_out` has the modes without
    draws. `doubts` are the reasons, beyond R-hat and the effective sizes, why a run has not converged.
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
    labels: NDArray[np.intp] | None = None
    left_out: tuple[ModeSummary, ...] = ()
    doubts: tuple[str, ...] = ()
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
    provenance: Mapping[str, Any] = field(default_factory=dict)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.priors.names)

    @property
    def mean(self) -> dict[str, float]:
        """Posterior means by name, as `Model.with_params` takes them."""
        return dict(zip(self.names, self.values.mean(axis=(0, 1)).tolist(), strict=True))

    @property
    def point(self) -> dict[str, float]:
        """The values at which point results are made: the mean of the heaviest mode.

        The mean over modes that lie apart falls in the valley between them, where the model fits badly.
        """
        return self.mean if self.labels is None else dict(self.all_modes[0].mean)

    @cached_property
    def all_modes(self) -> tuple[ModeSummary, ...]:
        """Those with draws, heaviest first, and then those left out."""
        labels = np.zeros(len(self._rows), int) if self.labels is None else self.labels.ravel()
        drawn_share = 1 - sum(mode.share for mode in self.left_out)
        drawn = []
        for label in np.unique(labels):
            rows = self._rows[labels == label]
            mean = dict(zip(self.names, rows.mean(axis=0).tolist(), strict=True))
            drawn.append(ModeSummary(share=drawn_share * len(rows) / len(labels), mean=mean))
        return (*drawn, *self.left_out)

    @property
    def modes(self) -> pd.DataFrame:
        """A row for each mode, numbered from 1 for the heaviest: its `share`, and each parameter's mean in it."""
        names = [f"{name} (parameter)" if name == "share" else name for name in self.names]
        rows = [[mode.share, *(mode.mean[name] for name in self.names)] for mode in self.all_modes]
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="mode"), ["share", *names])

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
        draws = whole_number("draws", draws, 1)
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
        storage.write(path, _as_stored(self))

    @property
    def verdict(self) -> str:
        """Whether the sampler converged, with the worst diagnostics."""
        r_hat, ess = self._summary["r_hat"], self._summary[["ess_bulk", "ess_tail"]].min(axis=1)
        return (
            f"{'Converged' if self.converged else 'NOT converged'} after {self.evaluations:,} evaluations: "
            f"largest R-hat {r_hat.max():.3f} ({r_hat.idxmax()}), "
            f"smallest effective sample size {ess.min():,.0f} ({ess.idxmin()})."
        ) + "".join(f" {doubt}" for doubt in self.doubts)

    def __repr__(self) -> str:
        return "\n".join([*self._headlines(), self._brief().to_string(float_format="{:.4g}".format)])

    def _repr_html_(self) -> str:
        paragraphs = "".join(f"<p>{escape(line)}</p>" for line in self._headlines())
        return paragraphs + self._brief().to_html(float_format="{:.4g}".format)

    def _brief(self) -> pd.DataFrame:
        return self._summary[["mean", "sd", "q05", "q95"]].rename_axis(None)

    def _headlines(self) -> list[str]:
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
        return lines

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


def load_posterior(path: PathLike) -> Posterior:
    """The `Posterior` that `Posterior.save` wrote to the file at `path`, in this version of qpm or an earlier one."""
    return storage.read(path, _from_stored)


def _as_stored(posterior: Posterior) -> storage.Stored:
    arrays = ("priors", "values", "log_density", "labels")
    details = {
        each.name: getattr(posterior, each.name) for each in fields(Posterior) if each.name not in arrays
    }
    details["minor_mode"] = posterior.minor_mode and asdict(posterior.minor_mode)
    details["left_out"] = [asdict(mode) for mode in posterior.left_out]
    keys = [each.name for each in fields(Prior) if each.init]
    details["priors"] = {
        name: {key: getattr(posterior.priors[name], key) for key in keys} for name in posterior.names
    }
    draws = dict(zip(map(variable_name, posterior.names), np.moveaxis(posterior.values, 2, 0), strict=True))
    return storage.Stored(draws, posterior.log_density, posterior.labels, details)


def _from_stored(stored: storage.Stored) -> Posterior:
    details = dict(stored.details)
    priors = details.pop("priors")
    minor = details["minor_mode"] = details.get("minor_mode") and MinorMode(**details["minor_mode"])
    # Format 1 kept only the peak of a mode that was left out, which then stands in for its means.
    left_out = details.get("left_out", [{"share": minor.share, "mean": minor.params}] if minor else [])
    details["left_out"] = tuple(ModeSummary(**mode) for mode in left_out)
    details["doubts"] = tuple(details.get("doubts", ()))
    values = np.stack([stored.draws[variable_name(name)] for name in priors], axis=2)
    if values.shape[:2] != stored.log_density.shape or not np.isfinite(values).all():
        raise ValueError("the draws are incomplete")
    joint = JointPrior(list(priors), [Prior(**prior) for prior in priors.values()])
    return Posterior(
        priors=joint, values=values, log_density=stored.log_density, labels=stored.labels, **details
    )
