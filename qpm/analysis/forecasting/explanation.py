"""What lies behind a mean path: each shock's contribution, and the shocks that judgment implies."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from qpm.analysis import decomposition
from qpm.analysis.evidence import gather
from qpm.analysis.forecasting.round import Central, Round
from qpm.analysis.splits import smoothed_path

_VISIBLE = 1e-9
_VISIBLE_IN_THE_PAST = 0.05  # standard deviations: judgment about the past moves every shock a little


def by_shock(round_: Round, central: Central, variable: str) -> pd.DataFrame:
    """The past's decomposition carried forward, with the future's shocks, announced or not, and the floor."""
    solution, origin, past, projector = round_.solution, round_.origin, central.past, central.projector
    shocks, revisions = past.shocks.copy(), past.revisions.copy()
    shocks[origin:] = 0.0
    if origin and (fresh := list(getattr(solution, "fresh", ()))):
        revisions[origin, fresh] = -past.states[origin - 1, fresh]
    parts = decomposition.by_shock(
        central.evidence, replace(past, shocks=shocks, revisions=revisions), variable
    )
    parts, row = parts.iloc[origin:].copy(), solution.index(variable)
    pushes = np.einsum("njq,tjq->tnq", projector.shock_news.now, central.future.expected)
    parts[list(solution.model.shocks)] += decomposition.propagate(solution.transition, pushes)[:, row]
    if round_.plan.floored:
        pushes = np.einsum("njq,tjq->tn", projector.push_news.now, central.future.pushes)
        lift = decomposition.propagate(solution.transition, pushes)[:, row]
        parts.insert(len(solution.model.shocks), "floor", lift)
    return parts.iloc[: round_.horizon]


def _past_revisions(round_: Round, central: Central) -> np.ndarray:
    """How judgment changes the smoothed shocks, (history, shocks)."""
    evidence = central.evidence
    unjudged = smoothed_path(gather(round_.solution, evidence.sample)) if evidence.judgment else central.past
    return (central.past.shocks - unjudged.shocks)[: round_.origin]


def implied_shocks(round_: Round, central: Central) -> pd.DataFrame:
    """A row for each shock that judgment adds, by the date it strikes and the date it becomes known."""
    expected, origin, stderr = central.future.expected, round_.origin, central.evidence.stderr
    news = expected.copy()
    news[1:, :-1] -= expected[:-1, 1:]
    past = _past_revisions(round_, central)
    visible = np.abs(past) > _VISIBLE_IN_THE_PAST * stderr[:origin] + _VISIBLE
    found = [(date, date, shock, past[date, shock]) for date, shock in np.argwhere(visible)]
    for known, lead, shock in np.argwhere(np.abs(news) > _VISIBLE):
        found.append((origin + known + lead, origin + known, shock, news[known, lead, shock]))
    index, names = central.evidence.index, round_.solution.model.shocks
    rows = [
        (index[date], index[known], names[shock], value, stderr[date, shock])
        for date, known, shock, value in sorted(found)
    ]
    frame = pd.DataFrame(rows, columns=["date", "known", "shock", "value", "stderr"]).astype(
        {"value": float, "stderr": float}
    )
    frame["in_stderrs"] = frame["value"] / frame["stderr"]
    frame["probability"] = special.erfc(frame["in_stderrs"].abs() / np.sqrt(2))
    return frame.set_index("date")


def plausibility(round_: Round, central: Central) -> float:
    """The chi-square tail of the implied shocks and errors, with a degree of freedom for each value judged."""
    judged = {
        *central.evidence.judgment,
        *(item.entry for item in round_.plan.conditions + round_.plan.settings),
    }
    shocks = np.concatenate([_past_revisions(round_, central), central.future.expected[:, 0]])
    stderr = central.evidence.stderr
    if (np.abs(shocks[stderr == 0]) > _VISIBLE).any():
        return 0.0
    sizes = shocks / np.where(stderr > 0, stderr, np.inf)
    distance = np.sum(sizes @ np.linalg.pinv(round_.solution.correlation, hermitian=True) * sizes)
    for entry in judged:
        if entry.kind == "fix" and entry.stderr:
            distance += ((entry.value - central.values.at[entry.date, entry.name]) / entry.stderr) ** 2
    return float(special.chdtrc(len({entry.cell for entry in judged}), distance)) if judged else 1.0
