"""From a model and data to an evaluation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import pandas as pd

from qpm.analysis.evaluation.backtest import Backtest
from qpm.analysis.evaluation.result import Evaluation
from qpm.errors import InputError
from qpm.notices import notify
from qpm.solver.solution import Solution

if TYPE_CHECKING:
    from qpm.inference.posterior.result import Posterior
    from qpm.language.model import Model


def evaluate(
    model: Model | Solution,
    data: pd.DataFrame,
    *,
    start: str | None = None,
    end: str | None = None,
    horizon: int = 8,
    variables: str | Sequence[str] | None = None,
    posterior: Posterior | None = None,
    reestimate: bool = False,
    draws: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | str | None = None,
    sampler: str = "adaptive",
    system_priors: Sequence[Any] = (),
    ess: float = 1000,
    r_hat: float = 1.01,
    chains: int | None = None,
    model_at: Callable[[pd.DataFrame], Model] | None = None,
) -> Evaluation:
    """Forecast `data` with `model` from every origin from `start` to `end`, and score it against benchmarks.

    An origin is the last period whose data a forecast knows. By default the origins begin after five years
    of data (half the sample with `reestimate`) and end `horizon` periods before the data do. `variables`
    are the observed ones, or any of the model's that `data` has a column for. `draws` paths from each origin,
    drawn with `seed`, give the scores of the bands. The benchmarks are an AR(2), a random walk and a Bayesian VAR.

    In sample, the parameters are the model's or the `posterior`'s, and the benchmarks are fitted on all the
    data. With `reestimate`, the model and the benchmarks are estimated anew at each origin on the data up to
    it; `sampler`, `system_priors`, `ess` and `r_hat` are then those of `estimate`. `model_at` is a function from
    the data up to an origin to the model to use there, such as one with priors drawn from those data.

    `executor` is any `concurrent.futures` executor or a Dask scheduler's address; results do not depend on
    it. The origins are cut into `chains` that go on side by side, by default of twenty origins each. `workers` is
    the cores for each estimation: by default all, or one on an executor.

    Returns an `Evaluation`, with the `scores` and all the `forecasts`.
    """
    if reestimate and (posterior is not None or isinstance(model, Solution)):
        raise InputError("reestimate needs a model and no posterior, which would have seen later data.")
    estimation = {"sampler": sampler, "system_priors": system_priors, "ess": ess, "r_hat": r_hat}
    if not reestimate and (sampler != "adaptive" or system_priors or ess != 1000 or r_hat != 1.01):
        notify("Without reestimate=True nothing is estimated, so the sampler's options are not used.")
    backtest = Backtest(
        model,
        data,
        start=start,
        end=end,
        horizon=horizon,
        variables=variables,
        estimation=estimation if reestimate else None,
    )
    spread: dict[str, Any] = {"workers": workers, "executor": executor, "chains": chains}
    return backtest.run(posterior=posterior, draws=draws, seed=seed, model_at=model_at, **spread)
