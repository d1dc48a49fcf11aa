"""What a model says about its observations and their dates, as functions of the parameter values."""

import numpy as np
import pandas as pd

from qpm.inference.observations import row_of
from qpm.language.model import Model
from qpm.language.symbols import symbol
from qpm.solver.shocks import ShockSizes
from qpm.solver.tape import compile_tape


class Measurement:
    """For one model and frame. `values` is (parameters,) or (draws, parameters), as in `Model.params`."""

    def __init__(self, model: Model, frame: pd.DataFrame) -> None:
        self.shocks, self.errors = ShockSizes(model, model.shocks), ShockSizes(model, model.observables)
        dated: dict[int, dict[str, object]] = {}
        for entry in model.dated_stderrs:
            if (row := row_of(model, frame.index, entry.period)) is not None:
                dated.setdefault(row, {})[entry.shock] = entry.stderr
        usual = {shock: symbol(f"stderr {shock}") for shock in model.shocks}
        regimes = {tuple(usual.values()): 0}
        self.regime = np.zeros(len(frame), dtype=np.int64)  # for each period, which row of `stderr` holds
        for row, changes in dated.items():
            self.regime[row] = regimes.setdefault(tuple({**usual, **changes}.values()), len(regimes))
        self._shape = (len(regimes), len(usual))
        self._stderr = (
            compile_tape(list(model.params), [size for sizes in regimes for size in sizes]) if dated else None
        )

        trends = [model.observation_trends.get(name, symbol(name) * 0) for name in model.observables]
        self._slopes = compile_tape(list(model.params), trends) if model.observation_trends else None
        self.trending = np.array([name in model.observation_trends for name in model.observables], dtype=bool)
        self.time = model.options.first_obs + np.arange(len(frame), dtype=float)
        self.sample_means = None
        if model.options.prefilter:
            self.time -= self.time[: np.flatnonzero(frame.notna().any(axis=1)).max(initial=0) + 1].mean()
            self.sample_means = frame.mean().fillna(0.0).to_numpy()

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

    def shifts(self, means: np.ndarray) -> np.ndarray:
        """Given the observables' means in the model: under `prefilter`, what makes them the sample's."""
        return np.zeros_like(means) if self.sample_means is None else self.sample_means - means
