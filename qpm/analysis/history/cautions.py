"""Notices that go with a smoothed history: unknown levels, judgment without effect, and sizes far off."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import chdtr

from qpm.analysis.history.information import InformationSet
from qpm.analysis.history.shock_sizes import fitted_factor
from qpm.analysis.history.splits import Path, smoothed_path
from qpm.analysis.judgment.entry import listed as listed_entries
from qpm.analysis.judgment.entry import position
from qpm.language.completeness import listed
from qpm.notices import notify
from qpm.solver.tails import is_normal

UNKNOWN = "No data determine the level of"
FAR_FACTOR = 1.5  # or its inverse
FEWEST_ERRORS = 20
BY_CHANCE = 1e-4


def note_unknown_levels(unknown: pd.DataFrame) -> None:
    """`unknown` says where a variable's level is undetermined. That holds from the first period to some date."""
    by_last_date: dict[object, list[str]] = {}
    for name in unknown.columns[unknown.any()]:
        by_last_date.setdefault(unknown.index[unknown[name]][-1], []).append(name)
    for last, names in by_last_date.items():
        until = "" if last == unknown.index[-1] else f" up to {last}"
        notify(
            f"{UNKNOWN} {listed(names)}{until}: only changes mean something there, and no bands are given. "
            "To set a level, observe it or fix one of its values by judgment."
        )


def note_idle_judgment(evidence: InformationSet, path: Path) -> None:
    """Name the values with a `stderr` that cannot move their variable, because nothing is left to doubt."""
    soft = [entry for entry in evidence.judgment if entry.kind == "fix" and entry.stderr]
    if not soft:
        return
    # Move every soft value by an irregular amount, and see which variables follow.
    count = len(evidence.solution.model.observables)
    stderr = np.sqrt(np.diag(evidence.space.noise)) * (np.arange(len(evidence.space.noise)) >= count)
    steps = stderr * np.random.default_rng(0).uniform(1, 2, evidence.observations.shape)
    moved = smoothed_path(evidence.with_observations(evidence.observations + steps)).states - path.states
    idle = [
        entry
        for entry in soft
        if abs(moved[position(evidence.index, entry.date), evidence.solution.index(entry.name)])
        < 1e-9 * min(entry.stderr, 1 / entry.stderr)
    ]
    if idle:
        notify(
            "The data and the model already determine these values, so the judgment has no effect. If only a "
            f"shock without variance moves the variable, set that shock:{listed_entries(idle)}"
        )


def note_common_factor(evidence: InformationSet) -> None:
    """IRIS's filter rescales all standard deviations by default, so those of its models are often relative."""
    model = evidence.solution.model
    if model.language != "iris" or not is_normal(model):
        return
    factor, count = fitted_factor(evidence)
    if count < FEWEST_ERRORS or 1 / FAR_FACTOR < factor < FAR_FACTOR:
        return
    below = chdtr(count, count * factor**2)
    if min(below, 1 - below) < BY_CHANCE:
        notify(
            f"The data call for a factor of {factor:.3g} on all the standard deviations of {model.name}, so its "
            f"bands are too {'narrow' if factor > 1 else 'wide'}. IRIS's filter applies such a factor by default. "
            "To do so too, call qpm.rescale_shocks, or set common_factor = true in [shock_scales]."
        )
