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

from qpm.analysis.evaluation.benchmarks.rivals import Rivals
from qpm.analysis.evaluation.executors import opened
from qpm.analysis.evaluation.origins import CHAIN, Outlook, Task, naming_origin, outlooks
from qpm.analysis.evaluation.result import METHODS, Evaluation
from qpm.analysis.evaluation.scoring import crps, normal_crps
from qpm.analysis.history.decomposition import variable_names
from qpm.analysis.history.information import observed_data
from qpm.analysis.judgment.entry import Label
from qpm.analysis.uncertainty import MOST_DRAWS, central_solution
from qpm.checks import check_seed, whole_number
from qpm.data.dates import periods_per_year, position_label
from qpm.data.reading import read_data
from qpm.errors import InputError
from qpm.language.model import Model
from qpm.notices import notify, without_notices
from qpm.solver.solution import Solution

if TYPE_CHECKING:
    from qpm.inference.posterior.result import Posterior

LONGEST = 120
MOST_CHAINS = 10_000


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
        if not isinstance(model, Model | Solution):
            raise InputError(f"Expected a model from qpm.load_model(...), not {type(model).__name__}.")
        self.data = data
        self.given, self.model = model, model.model if isinstance(model, Solution) else model
        self.horizon, self.estimation = whole_number("horizon", horizon, 1, LONGEST), estimation
        self.observed = observed_data(self.model, data)
        chosen = variable_names(self.model, self.model.observables if variables is None else variables)
        self.variables, index = tuple(dict.fromkeys(chosen)), self.observed.index
        self.outcomes = _outcomes(self.model, data, self.variables).reindex(index)
        # The benchmarks see whatever the model observes, and the outcomes.
        self.series = self.outcomes.join(self.observed.drop(columns=list(self.variables), errors="ignore"))
        self._values = self.series.to_numpy()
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
        chains: int | None = None,
        model_at: Callable[[pd.DataFrame], Model] | None = None,
        say: Callable[[str], None] = lambda text: None,
    ) -> Evaluation:
        """The arguments are those of `evaluate`, and `say` reports progress."""
        draws, seed = whole_number("draws", draws, 0, MOST_DRAWS), check_seed(seed)
        chains = None if chains is None else whole_number("chains", chains, 1, MOST_CHAINS)
        estimation = self.estimation and {**self.estimation, "workers": workers or (1 if executor else None)}
        if posterior is not None:
            central_solution(
                self.given, posterior, self.data
            )  # gives notice of what differs from its estimation
        reach, last = max(self.horizon, 3 * self.year), self.observed.index.get_loc(self.origins[-1])
        known = range(last + 2 - len(self.origins), last + 2)  # how many rows each origin knows
        models = self._models(model_at) if model_at else [self.given] * len(known)
        tasks = [
            Task(
                model, self.observed.iloc[:rows], self.variables, self.horizon, reach, draws, seed, estimation
            )
            for model, rows in zip(models, known, strict=True)
        ]
        rivals = None if estimation else Rivals(self.series, self.variables, self.year)
        scored, paths, estimates = [], [], []
        with opened(executor) as pool, without_notices() if estimation else nullcontext():
            for count, outlook in enumerate(outlooks(tasks, posterior, pool, chains)):
                if estimation or rivals is None:
                    rivals = Rivals(self.series.iloc[: known[count]], self.variables, self.year)
                scored.append(self._scored(known[count], outlook, rivals))
                paths.append(outlook.mean)
                estimates.append(outlook.estimate)
                if (count + 1) % CHAIN == 0:
                    say(f"{count + 1} of {len(tasks)} origins done")
        assert rivals is not None
        return replace(self._evaluation(np.array(scored), np.array(paths), estimates), summed=rivals.summed)

    def _models(self, model_at: Callable[[pd.DataFrame], Model]) -> list[Model]:
        if not callable(model_at):
            raise InputError("model_at should be a function from the data up to an origin to a model.")
        everything, models = read_data(self.data), []
        for origin in self.origins:
            with naming_origin(origin):
                model = model_at(everything.loc[:origin].copy())
                if not isinstance(model, Model):
                    raise InputError(f"model_at should return a model, not {type(model).__name__}.")
                if model.observables != self.model.observables:
                    raise InputError(
                        f"model_at gave a model that observes other series than {self.model.name}."
                    )
                variable_names(model, self.variables)
            models.append(model)
        return models

    def _scored(self, known: int, outlook: Outlook, rivals: Rivals) -> np.ndarray:
        """Forecast, outcome, CRPS and PIT after `known` rows, as (method, measure, horizon, variable)."""
        outcome = self.outcomes.to_numpy()[known : known + self.horizon]
        outcome = np.pad(outcome, ((0, self.horizon - len(outcome)), (0, 0)), constant_values=np.nan)
        mean = outlook.mean[: self.horizon]
        score = pit = np.full(outcome.shape, np.nan)
        if outlook.draws is not None:
            is_known = np.isfinite(mean + outcome)
            score = np.where(is_known, crps(outlook.draws, outcome), np.nan)
            pit = np.where(is_known, (outlook.draws < outcome).mean(axis=0), np.nan)
        rows = [[mean, outcome, score, pit]]
        for mean, sd in rivals.forecasts(self._values[:known], self.horizon):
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
