"""A simple rule that does well across posterior draws or rival models (Levin, Wieland and Williams 2003)."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qpm.analysis.uncertainty import captioned, parameter_draws
from qpm.checks import check_seed, whole_number
from qpm.errors import InputError
from qpm.inference.posterior.differences import checked_posterior
from qpm.inference.posterior.provenance import at_posterior
from qpm.language.model import Model
from qpm.notices import without_notices
from qpm.solver.optimal.policy import mandate
from qpm.solver.optimal.rules import listed
from qpm.solver.optimal.simple import Coefficients, Search, best_coefficients, rule_search
from qpm.solver.optimal.trial import Trial

if TYPE_CHECKING:
    from qpm.inference.posterior.result import Posterior

CRITERIA: dict[str, Callable[[np.ndarray], float]] = {"mean": np.mean, "worst": np.max}


@dataclass(frozen=True, eq=False, repr=False)
class RobustRule:
    """The robust rule, beside the rule that is best for each model alone or at the posterior's point estimate."""

    criterion: str
    rules: pd.DataFrame  # a row for each rule, "robust" first; a column for each coefficient
    losses: pd.DataFrame  # a row for each model or draw; a column for each rule; inf where it has no solution
    simulated: bool = False

    @property
    def rule(self) -> pd.Series:
        return self.rules.loc["robust"]

    def to_frame(self) -> pd.DataFrame:
        """Each rule's coefficients, its mean and worst loss, and the share of cases that it fails to stabilise."""
        losses = self.losses
        return self.rules.assign(
            mean_loss=losses.mean(), worst_loss=losses.max(), fails=np.isinf(losses).mean()
        )

    def __repr__(self) -> str:
        return f"The rule with the least {self.criterion} loss in {len(self.losses)} cases\n{self.to_frame().round(3)}"

    def _repr_html_(self) -> str:
        return captioned(
            f"The rule with the least {self.criterion} loss in {len(self.losses)} cases", self.to_frame()
        )


def robust_rule(
    model: Model | Sequence[Model] | Mapping[str, Model],
    *,
    instrument: str | Sequence[str] | Mapping[str, Any] | None = None,
    loss: str | Mapping[str, str] | None = None,
    weights: Mapping[str, float] | None = None,
    drop: str | Sequence[str] | Mapping[str, Any] | None = None,
    rule: str | Sequence[str] | Mapping[str, Any] | None = None,
    coefficients: Coefficients = None,
    posterior: Posterior | None = None,
    draws: int = 50,
    seed: int = 0,
    criterion: str = "mean",
) -> RobustRule:
    """The simple rule that does best across models or posterior draws, as a `RobustRule`.

    The rule must give a unique stable solution in every case.

    - `model`: several, as a list or by label; or one, with its `posterior`, from which `seed` picks `draws`.
    - `criterion`: whether the "mean" or the "worst" unconditional loss is made least.
    - `instrument`, `loss`, `weights`, `drop`, `rule`, `coefficients`: as in `optimal_policy`. Where models name
      their variables differently, `instrument`, `loss`, `drop` and `rule` may each map the labels to their own texts.
    """
    if criterion not in CRITERIA:
        raise InputError(f"criterion must be 'mean' or 'worst', not {criterion!r}.")
    models = _labelled(model, posterior)
    searches, alone = {}, {}
    for label, given in models.items():
        texts = {"instrument": _own(instrument, label, "instrument"), "loss": _own(loss, label, "loss")}
        given, plan = mandate(given, weights=weights, **texts)
        written = (listed(_own(drop, label, "drop")), listed(_own(rule, label, "rule")))
        searches[label] = rule_search(given, plan.instruments, *written, coefficients)
        alone[label] = Trial(searches[label].model, plan.objective, searches[label].names)
    search = _shared(searches)
    trials, cases = (
        [replace(trial, names=search.names) for trial in alone.values()],
        pd.Index(list(models), name="model"),
    )
    if posterior is not None:
        (central,) = models.values()
        theta = parameter_draws(central, posterior, whole_number("draws", draws, 1, 10_000), check_seed(seed))
        trials = [replace(trials[0], drawn=tuple(posterior.names), theta=theta)]
        cases = pd.RangeIndex(len(theta), name="draw")

    def losses(point: np.ndarray, *, each: bool = False) -> np.ndarray:
        return np.concatenate([trial.each_loss(point) if each else trial.losses(point) for trial in trials])

    rules = {f"best for {label}": _best_alone(searches[label], trial) for label, trial in alone.items()}
    starts = [np.array([found[name] for name in search.names]) for found in rules.values()]
    robust = best_coefficients(search, lambda point: float(CRITERIA[criterion](losses(point))), starts=starts)
    table = pd.DataFrame({"robust": robust, **rules}).T[list(search.names)].rename_axis("rule")
    by_case = pd.DataFrame(
        {name: losses(point.to_numpy(), each=True) for name, point in table.iterrows()}, cases
    )
    return RobustRule(criterion, table, by_case, bool(getattr(posterior, "simulated", False)))


def _labelled(
    given: Model | Sequence[Model] | Mapping[str, Model], posterior: Posterior | None
) -> dict[str, Model]:
    if posterior is not None:
        if not isinstance(given, Model) or not hasattr(posterior, "sample"):
            raise InputError("Give several models, or one model and its posterior from qpm.estimate.")
        return {"the posterior mean": at_posterior(given, checked_posterior(posterior, given))}
    if isinstance(given, Sequence) and all(isinstance(model, Model) for model in given):
        distinct = len({model.name for model in given}) == len(given)
        given = {
            model.name if distinct else f"{model.name} {place}": model for place, model in enumerate(given, 1)
        }
    if not isinstance(given, Mapping) or not given:
        raise InputError("A robust rule needs several models, or one model and its posterior.")
    return dict(given)


def _own(option: Any, label: str, key: str) -> Any:
    if not isinstance(option, Mapping):
        return option
    if label not in option:
        raise InputError(f"`{key}` has nothing for the model '{label}'.")
    return option[label]


def _shared(searches: Mapping[str, Search]) -> Search:
    (first, search), *others = searches.items()
    for label, other in others:
        if set(other.names) != set(search.names):
            raise InputError(
                f"The rule of '{first}' has the coefficients {', '.join(search.names)}, and that of '{label}' "
                f"has {', '.join(other.names)}. Write one `rule` for all, and name its `coefficients`."
            )
    return search


def _best_alone(search: Search, trial: Trial) -> dict[str, float]:
    with without_notices():
        return best_coefficients(search, lambda point: float(trial.losses(point)[0]))
