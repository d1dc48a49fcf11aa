"""Which periods were outliers in which shocks, and how the shocks' sizes have drifted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qpm.analysis import uncertainty
from qpm.analysis.history.information import InformationSet, Sample, drawn_factors, gather, observed_data
from qpm.checks import check_seed
from qpm.errors import InputError
from qpm.inference.tails.forms import disturbances_of
from qpm.solver.tails import disturbances, drifting, heavy_tailed, is_normal

if TYPE_CHECKING:
    from qpm.inference.posterior.result import Posterior
    from qpm.language.model import Model

OUTLIER = 3.0  # times its usual size, which a normal shock passes once in 370 periods
_PATHS = 4000  # that `drawn_factors` is asked to serve, which makes 200 draws of the parameters
_REPEATS = 4  # draws of the disturbances under each draw of their scales


@dataclass(frozen=True, eq=False, repr=False)
class Volatilities:
    """Frames by date, with a column for each shock or measurement error that is not normal.

    `stderr` is the median size of those whose volatility drifts. For those with heavy tails, `standardized` is the
    median shock in units of its usual size at that date, and `outlier_probability` that of its being beyond 3.
    """

    model: Model
    stderr: pd.DataFrame
    standardized: pd.DataFrame
    outlier_probability: pd.DataFrame
    simulated: bool
    _draws: np.ndarray

    def bands(self, coverage: float = 0.9) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and upper edges that hold the share `coverage` of the draws of `stderr`."""
        return uncertainty.bands_of(self._draws, self.stderr, coverage)

    @property
    def outliers(self) -> pd.DataFrame:
        """A row for each date and shock that is more likely an outlier than not, the largest first."""
        columns = {"size": self.standardized.stack(), "probability": self.outlier_probability.stack()}
        table = pd.DataFrame(columns, dtype=float).rename_axis(["date", "shock"])
        return table[table["probability"] > 0.5].sort_values("size", key=abs, ascending=False)

    def to_frame(self) -> pd.DataFrame:
        """The three frames side by side."""
        names = ("stderr", "standardized", "outlier_probability")
        return pd.concat({name: getattr(self, name) for name in names}, axis=1)

    def __repr__(self) -> str:
        return "\n".join(f"{heading}\n{table.round(3)}" for heading, table in self._summaries())

    def _repr_html_(self) -> str:
        return "".join(uncertainty.captioned(*summary) for summary in self._summaries())

    def _summaries(self) -> list[tuple[str, pd.DataFrame]]:
        both = (
            (self.standardized, f"The largest outliers of {self.model.name}", self.outliers.head(10)),
            (
                self.stderr,
                f"The first and last sizes of {self.model.name}'s shocks",
                self.stderr.iloc[[0, -1]].T,
            ),
        )
        return [(heading, table) for frame, heading, table in both if not frame.empty]


def volatilities(
    model: Model, data: pd.DataFrame, *, posterior: Posterior | None = None, seed: int = 0
) -> Volatilities:
    """The outliers and the paths of the volatilities of a `model` from `heavy_tails` or `stochastic_volatility`.

    They are estimated from all the `data`, at the model's parameters or over draws from a `posterior`, which `seed`
    chooses. Returns `Volatilities`, with a table of the `outliers` and each drifting `stderr` by date.
    """
    solution, seed = uncertainty.central_solution(model, posterior, data), check_seed(seed)
    model = solution.model
    if is_normal(model):
        raise InputError(
            f"The shocks of {model.name} are normal, with given sizes. Use qpm.heavy_tails or "
            "qpm.stochastic_volatility first."
        )
    frame = observed_data(model, data)
    drawn, factors = drawn_factors(gather(solution, Sample(frame)), posterior, _PATHS, seed)
    names = pd.Index(disturbances(model))
    heavy, drifts = names.get_indexer(heavy_tailed(model)), names.get_indexer(drifting(model))

    cases = {id(each): each.case for each in drawn}
    form, rng = disturbances_of([cases[id(each)] for each in drawn]), np.random.default_rng(seed)
    shocks = [(form.drawn(factors.product, rng) * factors.outliers)[..., heavy] for _ in range(_REPEATS)]
    standardized = np.concatenate(shocks)
    sizes = (np.array([_sizes(each) for each in drawn]) * factors.volatilities)[..., drifts]
    return Volatilities(
        model,
        pd.DataFrame(np.median(sizes, axis=0), frame.index, names[drifts]),
        pd.DataFrame(np.median(standardized, axis=0), frame.index, names[heavy]),
        pd.DataFrame((np.abs(standardized) > OUTLIER).mean(axis=0), frame.index, names[heavy]),
        bool(frame.attrs.get("simulated")),
        sizes,
    )


def _sizes(evidence: InformationSet) -> np.ndarray:
    """The standard deviations (periods, disturbances) that the parameters give, dated ones included."""
    space, periods = evidence.space, len(evidence.index)
    return np.hstack(
        [space.dated_stderr(periods), np.sqrt(np.diag(space.noise)) * space.dated_noise_scales(periods)]
    )
