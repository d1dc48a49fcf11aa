"""How much of the prior gives a unique stable solution, and which parameters decide that."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from qpm.analysis.doctor.findings import Finding
from qpm.errors import IndeterminacyError, ModelError, NoStableSolutionError
from qpm.language.model import Model
from qpm.notices import without_notices
from qpm.solver.solve import solved

DETERMINATE = "determinate"


@dataclass(frozen=True)
class PriorDraws:
    names: tuple[str, ...]
    values: np.ndarray  # (draws, parameters)
    outcomes: tuple[str, ...]

    @property
    def determinate(self) -> np.ndarray:
        return np.array(self.outcomes) == DETERMINATE


def draw_and_solve(model: Model, draws: int, seed: int) -> PriorDraws:
    rng = np.random.default_rng(seed)
    names = tuple(entry.name for entry in model.estimated)
    values = np.column_stack([entry.prior.sample(rng, draws) for entry in model.estimated])
    outcomes = (_outcome(model.with_params(dict(zip(names, row, strict=True)))) for row in values)
    return PriorDraws(names, values, tuple(outcomes))


def _outcome(model: Model) -> str:
    try:
        with without_notices():
            solved(model)
    except IndeterminacyError:
        return "indeterminate"
    except NoStableSolutionError:
        return "no stable solution"
    except ModelError:
        return "no steady state or otherwise unsolvable"
    return DETERMINATE


def share_finding(draws: PriorDraws) -> Finding:
    count, share = len(draws.outcomes), draws.determinate.mean()
    if share in (0, 1):
        precision = f"the rest is probably under {min(3 / count, 1):.1%}"
    else:
        precision = f"standard error {100 * np.sqrt(share * (1 - share) / count):.1f} points"
    lines = [f"{share:.1%} of the prior is determinate ({count} draws; {precision})."]
    failures = Counter(outcome for outcome in draws.outcomes if outcome != DETERMINATE)
    lines += [
        f"{number / count:.1%} {outcome}{_drivers(draws, outcome)}."
        for outcome, number in failures.most_common()
    ]
    return Finding("Prior", "ok" if share >= 0.9 else "warning", "\n".join(lines))


def _drivers(draws: PriorDraws, outcome: str) -> str:
    """The parameters whose ranks differ most between these draws and the determinate ones (Mann-Whitney)."""
    failed = draws.values[np.array(draws.outcomes) == outcome]
    fine = draws.values[draws.determinate]
    if not len(fine):
        return ""
    ranks = np.vstack([failed, fine]).argsort(axis=0).argsort(axis=0)
    total = len(ranks)
    scores = (ranks[: len(failed)].mean(axis=0) - (total - 1) / 2) / np.sqrt(
        len(fine) * (total + 1) / (12 * len(failed))
    )
    drivers = [
        f"{'high' if scores[column] > 0 else 'low'} {draws.names[column]} "
        f"(median {np.median(failed[:, column]):.3g} against {np.median(fine[:, column]):.3g})"
        for column in np.argsort(-np.abs(scores))[:3]
        if abs(scores[column]) > 3.5
    ]
    return f", mostly with {' and '.join(drivers)}" if drivers else ""


def prior_quantiles(model: Model) -> Finding:
    width = max(len(entry.name) for entry in model.estimated)
    lines = [f"{'':{width}}  {'5%':>9} {'median':>9} {'95%':>9}"]
    for entry in model.estimated:
        quantiles = " ".join(f"{value:9.3g}" for value in entry.prior.quantile([0.05, 0.5, 0.95]))
        lines.append(f"{entry.name:{width}}  {quantiles}  {entry.prior}")
    return Finding("Prior", "note", "\n".join(["what each prior implies.", *lines]))
