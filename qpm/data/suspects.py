"""Notices of values that are probably not what they seem.

They name the series and not its file, so that one that is met again on its way to a model is noticed once.
"""

import numpy as np
import pandas as pd

from qpm.notices import notify

_CODES = (-99, -999, -999.9, -999.99, -9999, -99999, -999999, 999, 9999, 99999, 999999)


def note_suspects(frame: pd.DataFrame) -> None:
    """Notice codes and zeros that stand for no value, and levels that break as if they were rebased."""
    zeros, breaks = [], []
    for name, column in zip(frame.columns, frame.to_numpy(dtype=float).T, strict=True):
        present = np.flatnonzero(np.isfinite(column))
        values = column[present]
        if (code := _code_in(values)) is not None:
            notify(
                f"'{name}' holds {code} in {frame.index[np.argmax(column == code)]}. If that stands for no "
                f"value, read the data with `missing` = [{code}]."
            )
        elif _ends_in_zeros(values):
            zeros.append(str(name))
        elif (at := _break_in(values, present)) is not None:
            breaks.append(
                f"'{name}' from {values[at - 1]:.5g} to {values[at]:.5g} in {frame.index[present[at]]}"
            )
    if zeros:
        notify(
            f"{_some(zeros)} jump between their usual level and exactly 0 at an end of the sample. "
            "If those cells stand for no value, set `missing` = [0]."
        )
    if breaks:
        notify(
            f"A level breaks and does not come back: {_some(breaks)}. If the series was rebased or changed its "
            "unit there, join the two parts with `splice`, or its growth will show the break."
        )


def _some(items: list[str]) -> str:
    return ", ".join(items[:6]) + ", ..." * (len(items) > 6)


def _code_in(values: np.ndarray) -> float | None:
    """A code that lies far outside the other values."""
    present = set(values.tolist())
    for code in filter(present.__contains__, _CODES):
        others = values[values != code]
        if (others / code < (0.5 if code < -99 else 0.2)).all():
            return code
    return None


def _ends_in_zeros(values: np.ndarray) -> bool:
    """Excel shows 0 for a formula that refers to a blank."""
    if len(values) < 8 or (values[0] and values[-1]):
        return False
    inner = np.trim_zeros(values)
    if len(inner) < 8 or not (inner > 0).all():
        return False
    edges = [edge for end, edge in ((values[0], inner[0]), (values[-1], inner[-1])) if end == 0]
    return bool(max(edges) > 3 * np.abs(np.diff(inner)).max())


def _break_in(values: np.ndarray, rows: np.ndarray) -> int | None:
    """The first value after a lone jump in a smooth level. A crash is not alone: big moves follow it."""
    if len(values) < 12 or values.min() <= 0 or values.max() <= 30:
        return None
    moves = np.abs(np.diff(np.log(values))) / np.diff(rows)
    usual = np.sort(moves)[int(0.9 * len(moves)) - 1]
    for at in np.flatnonzero(moves > max(6 * usual, 0.04)).tolist():
        old, new = values[at : at + 2]
        around = np.delete(moves[max(at - 4, 0) : at + 5], min(at, 4))
        is_level = max(old, new) > 30 and 0 < usual < 0.08  # not a rate, nor a schedule of steps
        restarts = 95 < new < 106 and new < old
        if is_level and around.max() < moves[at] / 3 and (restarts or moves[at] > 0.2):
            return at + 1
    return None
