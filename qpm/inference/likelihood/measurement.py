"""What a model says about its observations and their dates, as functions of the parameter values."""

import numpy as np
import pandas as pd

from qpm.inference.likelihood.binding import bind, position_of, row_numbers
from qpm.language.model import Binding, Model
from qpm.language.symbols import Expression, symbol
from qpm.solver.linearization.tape import compile_tape
from qpm.solver.shocks import ShockSizes


class Measurement:
    """For one model and frame. `values` is (parameters,) or (draws, parameters), as in `Model.params`."""

    def __init__(self, model: Model, frame: pd.DataFrame, binding: Binding | None = None) -> None:
        binding = binding or bind(model, frame)
        self.shocks, self.errors = ShockSizes(model, model.shocks), ShockSizes(model, model.observables)
        self.shock_means = _shock_means(model, binding, frame.index)

        # Periods whose shocks have the same sizes share a regime: a row of what `stderr` gives.
        usual = {shock: symbol(f"stderr {shock}") for shock in model.shocks}
        regimes = {tuple(usual.values()): 0}
        self.regime = np.zeros(len(frame), dtype=np.int64)
        dated = _dated_stderrs(model, binding, frame.index)
        for row, changes in dated.items():
            self.regime[row] = regimes.setdefault(tuple({**usual, **changes}.values()), len(regimes))
        self._shape = (len(regimes), len(usual))
        self._stderr = (
            compile_tape(list(model.params), [size for sizes in regimes for size in sizes]) if dated else None
        )

        trends = [model.observation_trends.get(name, symbol(name) * 0) for name in model.observables]
        self._slopes = compile_tape(list(model.params), trends) if model.observation_trends else None
        self.trending = np.array([name in model.observation_trends for name in model.observables], dtype=bool)
        self.time = row_numbers(binding.first_row, frame.index).astype(float)
        self.sample_means = None
        self.centres = np.zeros(len(model.observables))  # the `time` at which each series is at its mean
        if model.options.prefilter:
            known = {name: (mean, centre) for name, mean, centre in binding.means}
            middle = float(self.time.mean()) if len(frame) else 0.0  # also for a series without values
            means, centres = np.array([known.get(name, (0.0, middle)) for name in model.observables]).T
            self.sample_means, self.centres = means, centres - middle
            self.time -= middle

    def stderr(self, values: np.ndarray) -> np.ndarray:
        """The shocks' standard deviations, (..., regimes, shocks)."""
        if self._stderr is None:
            return self.shocks.stderr(values)[..., None, :]
        return self._stderr(values).reshape(*values.shape[:-1], *self._shape)

    def slopes(self, values: np.ndarray, growth: np.ndarray | float) -> np.ndarray:
        """(..., observables): each observation is its variable plus its shift plus this times `time`.

        `observation_trends` gives a series' whole trend, so the variable's own steady `growth` is taken off it.
        """
        if self._slopes is None:
            return np.zeros((*values.shape[:-1], self.errors.count))
        return self._slopes(values) - growth * self.trending

    def shifts(self, means: np.ndarray, slopes: np.ndarray | float = 0.0) -> np.ndarray:
        """Under `prefilter`, what gives the observables their sample means, from their `means` in the model."""
        if self.sample_means is None:
            return np.zeros_like(means)
        return self.sample_means - means - slopes * self.centres


def _dated_stderrs(model: Model, binding: Binding, index: pd.Index) -> dict[int, dict[str, Expression]]:
    """By position in `index`, the standard deviations that are not the usual ones."""
    periods = {entry.period for entry in model.dated_stderrs}
    rows = {period: position_of(period, binding.first_row, index) for period in periods}
    dated: dict[int, dict[str, Expression]] = {}
    for entry in model.dated_stderrs:
        if (row := rows[entry.period]) is not None:
            dated.setdefault(row, {})[entry.shock] = entry.stderr
    return dated


def _shock_means(model: Model, binding: Binding, index: pd.Index) -> np.ndarray | None:
    """(periods, shocks), or None if all are zero."""
    means = np.zeros((len(index), len(model.shocks)))
    for entry in model.dated_means:
        if (row := position_of(entry.period, binding.first_row, index)) is not None:
            means[row, model.shocks.index(entry.shock)] = entry.mean
    return means if means.any() else None
