"""The log posterior of a model's parameters, given a scale for each of its disturbances in each period."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from kalman.simd.workspace import LanesError
from qpm.inference.density import Belief, Density, checked
from qpm.language.model import Model
from qpm.solver.batched.verdicts import PASSED


def density_of(
    model: Model, data: pd.DataFrame, *, workers: int | None = None, system_priors: Sequence[Belief] = ()
) -> "ScaledDensity":
    """As `log_posterior`, for a model whose shocks are normal only given their scales."""
    return ScaledDensity(*checked(model, data, workers, system_priors))


class Arrays(NamedTuple):
    """[data_t; s_t] = intercept_t + feed s_{t-1} + impact (stderr_t z_t), with z_t ~ N(0, correlation).

    A series that is itself a state has one row, among the last of the data and the first of s.
    """

    feed: np.ndarray  # (draws, m, n)
    intercept: np.ndarray  # (draws, 1, m), or (draws, periods, m) if shocks have dated means
    impact: np.ndarray  # (draws, m, q)
    stderr: np.ndarray  # (draws, periods, q)
    correlation: np.ndarray  # (draws, q, q)
    mean: np.ndarray  # (draws, 1, n): this and the next two describe s_0, as `Start` does
    variance: np.ndarray  # (draws, n, n)
    diffuse: np.ndarray  # (draws, n, d)
    data: np.ndarray  # (draws, periods, p), less their offsets, in an order of their own
    origins: (
        np.ndarray
    )  # (q,): each place in (*model.shocks, *model.observables); -1 for lik_init=2's wide shocks


class ScaledDensity(Density):
    def scaled(self, theta: np.ndarray, scales: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The log posterior of draws `theta`, (n, k), whose standard deviations are multiplied by `scales`.

        Those are (n, periods, shocks + observables), and leave the filter's start alone. Returns the values, and
        their slopes by `theta` and by the logs of the scales. The slopes serve to guide a sampler's proposals:
        they leave out system priors, and are zero for a draw that takes the plain path.
        """
        values, _, gradients, by_scales = self._counted(self._posterior(theta, scales, slopes=True))
        return values, np.nan_to_num(gradients), np.nan_to_num(by_scales)

    def arrays(self, theta: np.ndarray) -> Arrays | None:
        """What the likelihood filters at draws `theta`, (n, k); None unless the fast path settles them all."""
        if not (fast := self._paths.fast):
            return None
        try:
            with np.errstate(all="ignore"):
                verdicts, _, form, stderr, correlations = fast.prepare(theta)
        except LanesError:
            return None
        if (verdicts != PASSED).any():
            return None
        disturbances, schedule = fast.arrangement.disturbances, fast.arrangement.schedule
        correlation = np.tile(np.eye(disturbances.count), (len(theta), 1, 1))
        correlation[:, *disturbances.correlated.T] = correlations[:, 0]
        data = schedule.data - form.offsets[:, :1] - form.offsets[:, 1:] * schedule.time[:, None]
        parts = (
            *(form.feed, form.intercept, form.impact, stderr[:, disturbances.regime], correlation),
            *(form.mean, form.variance, form.diffuse, data),
        )
        whole = [np.array(np.broadcast_to(part, (len(theta), *part.shape[1:])), order="C") for part in parts]
        return Arrays._make([*whole, disturbances.origins])
