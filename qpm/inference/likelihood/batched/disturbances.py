"""The shocks of the joint form, and their covariances in each regime, for many draws."""

import numpy as np
import symengine

from kalman.batched.tracing import Array, joined, value_of
from qpm.inference.likelihood.measurement import Measurement
from qpm.inference.likelihood.state_space import WIDE_VARIANCE
from qpm.language.model import Model
from qpm.language.symbols import Expression, symbol
from qpm.solver.linearization.tape import compile_tape
from qpm.solver.shocks import ShockSizes


class Disturbances:
    """The model's shocks, then its measurement errors, then under lik_init=2 a wide shock to each variable.

    The wide ones stand in for the model's shocks in the first period, which has a regime of its own for that.
    `joint` are the variables in the rows of the joint form, and `series` the order of the observed ones.
    """

    def __init__(self, model: Model, measurement: Measurement, joint: np.ndarray, series: np.ndarray) -> None:
        self.measurement, shocks, errors = measurement, len(model.shocks), measurement.errors.sized
        self.wide = model.options.lik_init == 2
        variables = np.unique(joint) if self.wide else joint[:0]
        noise = np.eye(len(joint), len(series))[:, np.argsort(series)[errors]]
        self.loadings = np.hstack([noise, joint[:, None] == variables])  # of all but the model's shocks
        # Each one's place in (*model.shocks, *model.observables), or -1.
        self.origins = np.concatenate([np.arange(shocks), shocks + errors, np.full(len(variables), -1)])

        column = {origin: place for place, origin in enumerate(self.origins.tolist())}
        correlations = {
            (column[first + one], column[first + other]): formula
            for first, sizes, names in (
                (0, measurement.shocks, model.shocks),
                (shocks, measurement.errors, model.observables),
            )
            for (one, other), formula in _correlations(model, sizes, names).items()
            if first + one in column and first + other in column
        }
        correlations |= {(other, one): formula for (one, other), formula in correlations.items()}
        self.count, self.correlated = (
            len(self.origins),
            np.array(list(correlations), dtype=np.int64).reshape(-1, 2),
        )
        self.pairs = np.vstack([np.arange(self.count)[:, None] * [1, 1], self.correlated])
        names = [*model.shocks, *(model.observables[place] for place in errors)]
        stderrs = [*(symbol(f"stderr {name}") for name in names), *[symengine.Integer(0)] * len(variables)]
        self._usual = compile_tape(list(model.params), [*stderrs, *correlations.values()])
        self._shocks, self._dated = shocks, bool(measurement.regime.any())

        self._among_shocks = np.flatnonzero(self.correlated[:, 0] < shocks)  # of the correlated pairs
        self.regime = measurement.regime.copy()
        if self.wide:
            self.regime[0] = self.regime.max() + 1

    def __call__(self, parameters: Array, scales: Array | None = None) -> tuple[Array, Array, np.ndarray]:
        """Standard deviations (draws, regimes, q), correlations (draws, 1, pairs), and which draws can have them.

        The first regime is the start's. With `scales`, (draws, periods, q), each period has a regime after that.
        """
        measurement, usual = self.measurement, self._usual(parameters)[:, None]
        stderr, correlations = usual[..., : self.count], usual[..., self.count :]
        if self._dated:
            dated = measurement.stderr(parameters)
            stderr = joined([dated, stderr[..., self._shocks :] * np.ones((1, dated.shape[1], 1))], axis=2)
        possible = ((value_of(stderr) >= 0) & (value_of(stderr) < np.inf)).all(axis=(1, 2))
        for sizes in (measurement.shocks, measurement.errors):
            if sizes.pairs:
                possible &= sizes.possible(value_of(parameters))

        regimes, first = np.eye(stderr.shape[1]), self.regime[0]
        if scales is not None:
            stderr, first = (
                joined([stderr[:, :1], (regimes[measurement.regime] @ stderr) * scales], axis=1),
                1,
            )
        elif self.wide:
            stderr = regimes[np.minimum(np.arange(first + 1), len(regimes) - 1)] @ stderr
        if self.wide:
            kept, added = np.ones((1, *stderr.shape[1:])), np.zeros((1, *stderr.shape[1:]))
            kept[0, first, : self._shocks], added[0, first, self.origins < 0] = 0.0, np.sqrt(WIDE_VARIANCE)
            stderr = stderr * kept + added
        return stderr, correlations, np.asarray(possible)

    def one_a_series(self, model: Model) -> bool:
        """Whether, at the model's values, the last period has as many disturbances as there are series."""
        stderr = self(np.array([list(model.params.values())], dtype=float))[0][0, self.regime[-1]]
        return np.count_nonzero(stderr) == len(model.observables)

    def covariances(self, stderr: Array, correlations: Array) -> Array:
        """(draws, regimes, entries), at `pairs`."""
        if not len(self.correlated):
            return stderr * stderr
        one, other = (stderr.take(places, axis=2) for places in self.correlated.T)
        return joined([stderr * stderr, one * other * correlations], axis=2)

    def impact(self, own: Array) -> Array:
        """The impact of all, (draws, m, q), from that of the model's shocks."""
        if not self.loadings.size:
            return own
        return joined([own, np.broadcast_to(self.loadings, (len(own), *self.loadings.shape))], axis=2)

    def innovation(self, own: Array, covariances: Array) -> Array:
        """The variance that the model's shocks bring in the start's regime, from their impact on some rows."""
        variance = (own * covariances[:, :1, : self._shocks]) @ own.mT
        if len(pairs := self._among_shocks):
            one, other = (own.take(places, axis=2) for places in self.correlated[pairs].T)
            variance = variance + (one * covariances[:, :1].take(self.count + pairs, axis=2)) @ other.mT
        return variance


def _correlations(
    model: Model, sizes: ShockSizes, names: tuple[str, ...]
) -> dict[tuple[int, int], Expression]:
    keys = list(model.params)
    formulas = {(one, other): symbol(keys[place]) for one, other, place in sizes.pairs}
    for one, other, covariance in sizes.fixed:
        formulas[one, other] = covariance / (
            symbol(f"stderr {names[one]}") * symbol(f"stderr {names[other]}")
        )
    return formulas
