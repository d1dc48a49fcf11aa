"""The origins of an evaluation, and the scoring of what was forecast from them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from qpm.analysis.decomposition import variable_names
from qpm.analysis.evaluation.benchmarks import BENCHMARKS
from qpm.analysis.evaluation.executors import opened
from qpm.analysis.evaluation.origins import CHAIN, Outlook, Task, outlooks, without_notices
from qpm.analysis.evaluation.result import METHODS, Evaluation
from qpm.analysis.evidence import observed_data
from qpm.analysis.judgment.entry import Label
from qpm.analysis.scoring import crps, normal_crps
from qpm.analysis.uncertainty import MOST_DRAWS, whole_number
from qpm.data.dates import periods_per_year, position_label
from qpm.data.reading import read_data
from qpm.errors import InputError, notify
from qpm.solver.solution import Solution

if TYPE_CHECKING:
    from qpm.inference.posterior import Posterior
    from qpm.language.model import Model

LONGEST = 120


def _outcomes(model: Model, data: pd.DataFrame, variables: tuple[str, ...]) -> pd.DataFrame:
    if not variables:
        raise InputError("There is no variable to evaluate. Name some, or leave out `variables`.")
    if absent := [name for name in variables if name not in read_data(data).columns]:
        raise InputError(f"To score the forecasts of '{absent[0]}', the data need a column of its outcomes.")
    return observed_data(replace(model, observables=variables), data)


def _sum_up_notices(estimates: pd.DataFrame) -> None:
    if failed := ", ".join(map(str, estimates.index[~estimates["converged"]])):
        notify(
            f"The estimation did not converge at these origins, whose forecasts count all the same: {failed}."
        )
    if (shares := estimates["minor_mode"]).any():
        notify(
            f"At {(shares > 0).sum()} of {len(shares)} origins the draws leave out a second mode, with at most "
            f'{shares.max():.0%} of the posterior. sampler="smc" draws from both.'
        )


class Backtest:
    """The origins and outcomes of an evaluation. `estimation` holds options of `estimate`, if it is repeated."""

    def __init__(
        self,
        model: Model | Solution,
        data: pd.DataFrame,
        *,
        start: str | None,
        end: str | None,
        horizon: int,
        variables: str | Sequence[str] | None,
        estimation: dict[str, Any] | None = None,
    ) -> None:
        self.given, self.model = model, model.model if isinstance(model, Solution) else model
        self.horizon, self.estimation = whole_number("horizon", horizon, 1, LONGEST), estimation
        self.observed = observed_data(self.model, data)
        chosen = variable_names(self.model, self.model.observables if variables is None else variables)
        self.variables, index = tuple(dict.fromkeys(chosen)), self.observed.index
        self.outcomes = _outcomes(self.model, data, self.variables).reindex(index)
        self.year = min(periods_per_year(index), 12) if isinstance(index, pd.PeriodIndex) else 4
        self.origins = self._origins(start, end)

    def _origins(self, start: str | None, end: str | None) -> pd.Index:
        seen = self.observed.index[self.observed.notna().any(axis=1)]
        index = self.observed.loc[seen[0] : seen[-1]].index
        opening = len(index) // 2 if self.estimation else min(5 * self.year, len(index) // 2)
        first: Label = index[opening] if start is None else position_label(index, start, edge="start")
        last: Label = (
            max(index[-1] - self.horizon, first) if end is None else position_label(index, end, edge="end")
        )
        if not index[0] <= first <= last < index[-1]:
            raise InputError(
                f"There are no origins from {first} to {last}: they must lie, in this order, between "
                f"{index[0]} and {index[-1] - 1}, so that there are data to start from and outcomes to score."
            )
        return index[(index >= first) & (index <= last)].rename("origin")

    def run(
        self,
        *,
        posterior: Posterior | None = None,
        draws: int,
        seed: int,
        workers: int | None = None,
        executor: Executor | str | None = None,
        model_at: Callable[[Any], Model] | None = None,
        say: Callable[[str], None] = lambda text: None,
    ) -> Evaluation:
        """`model_at` gives each origin's own model, such as one whose priors come from the data so far."""
        draws, seed = whole_number("draws", draws, 0, MOST_DRAWS), whole_number("seed", seed, 0, 2**63)
        estimation = self.estimation and {**self.estimation, "workers": workers or (1 if executor else None)}
        reach = max(self.horizon, 3 * self.year)
        tasks = [
            Task(
                model_at(origin) if model_at else self.given,
                self.observed.loc[:origin].copy(),
                self.variables,
                reach,
                draws,
                seed,
                estimation,
            )
            for origin in self.origins
        ]
        scored, paths, estimates = [], [], []
        with opened(executor) as pool, without_notices() if estimation else nullcontext():
            for count, outlook in enumerate(outlooks(tasks, posterior, pool)):
                scored.append(self._scored(self.origins[count], outlook))
                paths.append(outlook.mean)
                estimates.append(outlook.estimate)
                if (count + 1) % CHAIN == 0:
                    say(f"{count + 1} of {len(tasks)} origins done")
        return self._evaluation(np.array(scored), np.array(paths), estimates)

    def _scored(self, origin: Any, outlook: Outlook) -> np.ndarray:
        """Forecast, outcome, CRPS and PIT, as (method, measure, horizon, variable)."""
        ahead = [origin + step for step in range(1, self.horizon + 1)]
        outcome = self.outcomes.reindex(ahead).to_numpy()
        score = pit = np.full(outcome.shape, np.nan)
        if outlook.draws is not None:
            paths = outlook.draws[:, : self.horizon]
            score, pit = crps(paths, outcome), (paths < outcome).mean(axis=0) + 0 * outcome
        rows = [[outlook.mean[: self.horizon], outcome, score, pit]]
        past = self.outcomes.loc[:origin].to_numpy()
        fitted_on = past if self.estimation else self.outcomes.to_numpy()
        for benchmark in BENCHMARKS.values():
            made = [
                benchmark(own, whole, self.horizon) for own, whole in zip(past.T, fitted_on.T, strict=True)
            ]
            mean, sd = np.transpose(made, (1, 2, 0))
            pit = ndtr((outcome - mean) / np.maximum(sd, 1e-150))
            rows.append([mean, outcome, normal_crps(mean, sd, outcome), pit])
        return np.array(rows)

    def _evaluation(self, scored: np.ndarray, paths: np.ndarray, found: list[dict[str, Any]]) -> Evaluation:
        levels = {
            "variable": self.variables,
            "horizon": range(1, self.horizon + 1),
            "method": METHODS,
            "origin": self.origins,
        }
        forecasts = pd.DataFrame(
            scored.transpose(4, 3, 1, 0, 2).reshape(-1, 4),
            pd.MultiIndex.from_product(list(levels.values()), names=list(levels)),
            ["forecast", "outcome", "crps", "pit"],
        )
        forecasts.insert(2, "error", forecasts["forecast"] - forecasts["outcome"])
        steps = pd.MultiIndex.from_product(
            [self.origins, range(1, paths.shape[1] + 1)], names=["origin", "horizon"]
        )
        estimates = pd.DataFrame(found, self.origins) if self.estimation else None
        if estimates is not None:
            _sum_up_notices(estimates)
        table = pd.DataFrame(paths.reshape(len(steps), -1), steps, list(self.variables))
        return Evaluation(self.model, self.outcomes, forecasts, table, estimates)
