"""All the benchmarks, fitted to one sample."""

import numpy as np
import pandas as pd

from qpm.analysis.evaluation.benchmarks.bayesian_var import bayesian_vars
from qpm.analysis.evaluation.benchmarks.simple import autoregressions, random_walks
from qpm.analysis.evaluation.benchmarks.sums import MovingSum, moving_sums

BENCHMARKS = {"AR(2)": autoregressions, "random walk": random_walks, "Bayesian VAR": bayesian_vars}
REMEMBERED = 200  # periods of the past that a forecast looks at, which bounds its cost


class Rivals:
    """The benchmarks for some `variables` among the columns of `series`, which has `year` periods to a year."""

    def __init__(self, series: pd.DataFrame, variables: tuple[str, ...], year: int) -> None:
        values, names = series.to_numpy(), list(series.columns)
        lengths = [length for length in dict.fromkeys([year, year // 4]) if length > 1]  # years and quarters
        sums = moving_sums(values, lengths)
        self._sums = [sums[names.index(name)] for name in variables]
        # The series that are forecast: those that are no sums, and whatever the scored ones are sums of.
        plain = [each for each in sums if each.window == 1]
        self._sources = sorted(set(map(_source, [*self._sums, *plain])))
        self._fitted = [fit(self._selected(values)) for fit in BENCHMARKS.values()]
        self.summed = {
            name: f"the changes in {names[each.column]}" if each.of_changes else names[each.column]
            for name, each in zip(variables, self._sums, strict=True)
            if each.window > 1
        }

    def _selected(self, values: np.ndarray) -> np.ndarray:
        changes = np.diff(values, axis=0, prepend=np.nan)
        return np.column_stack(
            [(changes if changed else values)[:, column] for column, changed in self._sources]
        )

    def forecasts(self, past: np.ndarray, horizon: int) -> np.ndarray:
        """(benchmark, mean or s.d., horizon, variable) after `past`, which has the columns of `series`."""
        sources = self._selected(past[-REMEMBERED:])
        found = np.full((len(BENCHMARKS), 2, horizon, len(self._sums)), np.nan)
        for place, each in enumerate(self._sums):
            column = self._sources.index(_source(each))
            for benchmark, fitted in enumerate(self._fitted):
                for var in fitted:
                    if column in var.columns:
                        mean, sd = var.forecast(sources, column, horizon, each.window)
                        found[benchmark, :, :, place] = (
                            each.constant + each.weight * mean,
                            abs(each.weight) * sd,
                        )
        return found


def _source(moving_sum: MovingSum) -> tuple[int, bool]:
    return moving_sum.column, moving_sum.of_changes
