"""What an implied target shows, in sentences that claim no more than the data can tell."""

from __future__ import annotations

import math

import pandas as pd

from qpm.analysis.comparison import grade_of
from qpm.analysis.target.power import Power

_SMALL_MOVE = 0.5  # percentage points: a design that misses larger moves cannot vouch for a steady target


def number(value: float, point: float) -> str:
    """A value to a hundredth of a percentage point."""
    return f"{value:.{max(2 - math.floor(math.log10(point) + 1e-9), 0)}f}"


def path_in_words(path: pd.Series, point: float = 1.0) -> str:
    """Where the target ended, and its extremes."""
    last, low, high = (number(value, point) for value in (path.iloc[-1], path.min(), path.max()))
    return (
        f"The implied target is {last} in {path.index[-1]}. It was lowest in {path.idxmin()}, at {low}, "
        f"and highest in {path.idxmax()}, at {high}."
    )


def band_in_words(lower: pd.Series, upper: pd.Series, official: str, power: Power | None) -> str:
    """Whether the 90% band of the target less the `official` one leaves zero, and what that is worth."""
    sides = {"below": upper < 0, "above": lower > 0}
    apart = [
        f"{side} {official} at {dates.sum()} of {len(dates)} dates "
        f"(first {dates.idxmax()}, last {dates[::-1].idxmax()})"
        for side, dates in sides.items()
        if dates.any()
    ]
    if apart:
        return f"Its 90% band lies {', and '.join(apart)}. {power or ''}".strip()
    includes = f"Its 90% band always includes {official}"
    if power is None:
        return f"{includes}, which may only mean that the data say little."
    if power.smallest_move > _SMALL_MOVE * power.point:
        return f"{includes}, but that is weak evidence that the target held still. {power}"
    return f"{includes}, and the data would have shown even a small move. {power}"


def evidence_in_words(factor: float, error: float) -> str:
    """The log Bayes factor of the drifting target over the fixed one, with its standard error."""
    figures = f"the log Bayes factor is {abs(factor):.1f} (standard error {error:.2f})"
    if (grade := grade_of(abs(factor), error)) is None:
        return f"The data hardly tell a drifting target from the fixed one: {figures}."
    winner, loser = (
        ("a drifting target", "the fixed one") if factor > 0 else ("the fixed target", "a drifting one")
    )
    return f"The data favour {winner} over {loser}: {figures}, which is {grade} evidence."
