"""What each indicator adds to each nowcast."""

from collections import defaultdict

import pandas as pd

from qpm.nearterm.gdp.identity import Estimate
from qpm.nearterm.gdp.system import NowcastSystem

USUAL, ACCOUNTS, ERRORS = "usual growth", "past accounts", "past errors"


def contributions(system: NowcastSystem, estimate: Estimate) -> pd.DataFrame:
    """Sources by nowcasts; each column adds up to its nowcast.

    An indicator contributes by its distance from its sample mean, through every equation that it enters.
    "usual growth" is the nowcast with every regressor at that mean.
    """
    columns = {}
    for target, value in estimate.values.items():
        parts: dict[str, float] = defaultdict(float, dict.fromkeys(system.indicators, 0.0))
        for name, fit in estimate.fits.items():
            passed_on = estimate.effect(name, target)
            for formula, effect in fit.effects.items():
                if formula not in estimate.weights:
                    parts[" and ".join(system.indicators_in(formula)) or ACCOUNTS] += passed_on * effect
            parts[ERRORS] += passed_on * fit.carried
        last = {source: parts.pop(source, 0.0) for source in (ACCOUNTS, ERRORS)}
        columns[target] = {USUAL: value - sum(parts.values()) - sum(last.values()), **parts, **last}
    return pd.DataFrame(columns).rename_axis("source")
