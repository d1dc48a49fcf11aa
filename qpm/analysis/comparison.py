"""Which model the data favour, by log evidence."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import combinations, permutations
from typing import Any

import numpy as np
import pandas as pd

from qpm.analysis.estimates import estimate_each
from qpm.analysis.uncertainty import captioned
from qpm.errors import InputError, suggestion
from qpm.inference.estimate import estimate
from qpm.inference.likelihood.observations import observed
from qpm.inference.posterior.provenance import data_fingerprint, held_parameters
from qpm.inference.posterior.result import Posterior
from qpm.language.completeness import listed
from qpm.language.model import EstimatedParameter, Model
from qpm.notices import notify
from qpm.solver.tails import require_normal

# Kass and Raftery (1995), by the log Bayes factor at which each grade begins.
_GRADES = ((5.0, "very strong"), (3.0, "strong"), (1.0, "positive"))


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Posteriors of the same data by label, and `cautions`: reasons to distrust their ranking."""

    posteriors: Mapping[str, Posterior]
    cautions: tuple[str, ...] = ()

    @property
    def simulated(self) -> bool:
        return any(posterior.simulated for posterior in self.posteriors.values())

    def to_frame(self) -> pd.DataFrame:
        """A row a model, best first. Bayes factors are against it; probabilities assume equal prior odds."""
        rows = {
            label: (p.log_evidence, p.log_evidence_se, len(p.names)) for label, p in self.posteriors.items()
        }
        frame = pd.DataFrame.from_dict(
            rows, orient="index", columns=["log_evidence", "log_evidence_se", "parameters"]
        )
        frame = frame.sort_values("log_evidence", ascending=False, kind="stable").rename_axis("model")
        factor = frame["log_evidence"] - frame["log_evidence"].iloc[0]
        frame.insert(2, "log_bayes_factor", factor)
        frame.insert(3, "probability", np.exp(factor) / np.exp(factor).sum())
        return frame

    @property
    def verdict(self) -> str:
        """The best model against the second best, in a sentence."""
        two = self.to_frame().iloc[:2]
        (best, second), gap = two.index, -two["log_bayes_factor"].iloc[1]
        error = float(np.hypot(*two["log_evidence_se"]))
        figures = f"the log Bayes factor is {gap:.2f} (standard error {error:.2f})"
        grade = grade_of(gap, error)
        if grade is None:
            return f"The data hardly tell '{best}' from '{second}': {figures}."
        return f"The data favour '{best}' over '{second}': {figures}, which is {grade} evidence."

    def __repr__(self) -> str:
        table = self.to_frame().rename_axis(None).to_string(float_format="{:.2f}".format)
        return "\n".join([self.verdict, table, *(f"Caution: {caution}" for caution in self.cautions)])

    def _repr_html_(self) -> str:
        return captioned(" ".join([self.verdict, *self.cautions]), self.to_frame())


def grade_of(log_bayes_factor: float, error: float) -> str | None:
    """How strong the evidence is, or None if it is slight or within two standard errors of nothing."""
    return next((name for least, name in _GRADES if log_bayes_factor >= max(least, 2 * error)), None)


def compare(
    models: Mapping[str, Model | Posterior],
    data: pd.DataFrame | None = None,
    *,
    fixed: Sequence[str] | bool = (),
    seed: int = 0,
    workers: int | None = None,
    sampler: str = "adaptive",
    ess: float = 1000,
    r_hat: float = 1.01,
    max_evaluations: int = 3_000_000,
    progress: bool | None = None,
    executor: Executor | str | None = None,
) -> Comparison:
    """Rank models by their evidence, and return a `Comparison`.

    A parameter that one model estimates and another holds is estimated in both, under the same prior: held at a
    fitted value, it would win its model the comparison for nothing.

    - `models`: by name, each a model, which is estimated on `data`, or a posterior, which is taken as it is.
    - `fixed`: parameters that stay held, with a warning; True for all. Those held at zero always do.
    - `seed`, `workers`, `sampler`, `ess`, `r_hat`, `max_evaluations`, `progress`: as in `estimate`.
    - `executor`: a `concurrent.futures` executor or a Dask scheduler's address, on which the estimates run side by
      side, by default on one core each. Results do not depend on it.
    """
    if not isinstance(models, Mapping) or len(models) < 2:
        raise InputError('compare takes two or more models by name, as in {"first": one, "second": other}.')
    for label, entry in models.items():
        if not isinstance(entry, Model | Posterior):
            raise InputError(f"'{label}' is neither a model nor a posterior. Load it with qpm.load_model.")
    waiting = {label: entry for label, entry in models.items() if isinstance(entry, Model)}
    done = {label: entry for label, entry in models.items() if isinstance(entry, Posterior)}
    if waiting and data is None:
        raise InputError(f"compare needs data on which to estimate {listed(list(waiting))}.")
    for model in waiting.values():
        require_normal(model, "its log evidence", "Compare their forecasts with qpm.evaluate.")
    require_same_data(models, data)
    options: dict[str, Any] = {
        "seed": seed,
        "workers": workers,
        "sampler": sampler,
        "ess": ess,
        "r_hat": r_hat,
    }
    options |= {"max_evaluations": max_evaluations, "progress": progress}
    waiting = with_shared_priors(waiting, done, fixed=fixed)
    if executor is None:
        done |= {label: estimate(model, data, **options) for label, model in waiting.items()}
    else:
        done |= estimate_each(waiting, data, executor, options)
    return ranked({label: done[label] for label in models})


def require_same_data(models: Mapping[str, Model | Posterior], data: pd.DataFrame | None) -> None:
    prints = {
        label: data_fingerprint(entry, observed(entry, data))
        if isinstance(entry, Model)
        else entry.data_fingerprint
        for label, entry in models.items()
    }
    for one, other in combinations(prints, 2):
        if prints[one] != prints[other]:
            raise InputError(
                f"'{one}' and '{other}' explain different data, so their evidence cannot be compared. "
                "They must observe the same series, in the same units, over the same periods."
            )


def with_shared_priors(
    models: Mapping[str, Model], posteriors: Mapping[str, Posterior], *, fixed: Sequence[str] | bool = ()
) -> dict[str, Model]:
    """The models, each also estimating what it would hold and another side estimates."""
    priors = {name: p.priors[name] for p in reversed(list(posteriors.values())) for name in p.names}
    priors |= {line.name: line.prior for model in reversed(list(models.values())) for line in model.estimated}
    kept = list(priors) if fixed is True else [fixed] if isinstance(fixed, str) else list(fixed or ())
    for name in kept:
        if name not in priors:
            raise InputError(f"fixed names '{name}', which no model estimates.{suggestion(name, priors)}")
    shared = {}
    for label, model in models.items():
        held = held_parameters(model)
        added = [name for name in priors if held.get(name, 0) != 0 and name not in kept]
        lines = [
            EstimatedParameter(name, priors[name], held[name] if np.isfinite(held[name]) else None)
            for name in added
        ]
        shared[label] = replace(model, estimated=(*lines, *model.estimated)) if added else model
        if added:
            notify(
                f"'{label}' also estimates {listed(added, 4)}, under the other side's priors, so that the "
                "comparison is fair. List under `fixed` any whose value is the restriction being tested."
            )
    return shared


def ranked(posteriors: Mapping[str, Posterior]) -> Comparison:
    """The comparison of posteriors of the same data, with a warning for each caution."""
    for label, posterior in posteriors.items():
        if not np.isfinite(posterior.log_evidence):
            improper = [name for name in posterior.names if not posterior.priors[name].proper]
            cause = (
                f"give {listed(improper)} a proper prior"
                if improper
                else "its sampler did not get far enough"
            )
            raise InputError(f"'{label}' has no evidence to compare: {cause}.")
    cautions = _cautions(posteriors)
    for caution in cautions:
        notify(caution)
    return Comparison(dict(posteriors), tuple(cautions))


def _cautions(posteriors: Mapping[str, Posterior]) -> list[str]:
    cautions = []
    for (label, one), (rival, other) in permutations(posteriors.items(), 2):
        if held := [name for name in other.names if name in one.held]:
            cautions.append(
                f"'{label}' holds {listed(held, 4)} fixed, which '{rival}' estimates. If the held values were "
                f"fitted to these data, '{label}' gets a spurious advantage: estimate them on both sides."
            )
    for (label, one), (rival, other) in combinations(posteriors.items(), 2):
        if unlike := [
            name for name in one.names if name in other.names and one.priors[name] != other.priors[name]
        ]:
            cautions.append(
                f"'{label}' and '{rival}' give {listed(unlike, 4)} different priors, so the comparison is "
                "of the priors as well as of the models."
            )
    for label, posterior in posteriors.items():
        if not posterior.converged:
            cautions.append(f"The sampler did not converge for '{label}', so its evidence is unreliable.")
        if posterior.has_system_priors:
            cautions.append(f"The evidence of '{label}' lacks the normalising constant of its system priors.")
    return cautions
