"""Whether data go with the model that is to read them."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from qpm.data.dates import FREQUENCIES, frequency_code, periods_per_year
from qpm.errors import DataError
from qpm.notices import notify

_PERIOD = {"Y": "year", "Q": "quarter", "M": "month"}
_LONG_ENOUGH = 4  # so many years or quarters in a row make a pattern


def check_frequency(data: pd.DataFrame, frequency: str | None, model_name: str) -> None:
    """Refuse dated data of another frequency than the model states, and notice series of a coarser one."""
    if not isinstance(data.index, pd.PeriodIndex):
        return
    own = frequency_code(data.index)
    if frequency and own != (wanted := frequency_code(frequency)):
        cure = (
            f'Convert each series by a formula such as "{FREQUENCIES[wanted]}(x)", or set `dates` to false '
            "if each row is one period of the model."
            if periods_per_year(own) > periods_per_year(wanted)
            else "Check their dates."
        )
        raise DataError(
            f"{model_name} is {FREQUENCIES[wanted]}, but the data are {FREQUENCIES[own]} "
            f"({data.index[0]} to {data.index[-1]}). {cure} If the model is not {FREQUENCIES[wanted]}, "
            "change its `frequency`."
        )
    if not frequency and own == "D":
        notify(
            f"The data are daily, so each of the {len(data):,} days from {data.index[0]} to {data.index[-1]} "
            f"is one period of {model_name}. If that is meant, state the model's `frequency`."
        )
    for coarse in {"Q": "Y", "M": "YQ"}.get(own, ""):
        _note_coarser(data, coarse, model_name, stated=bool(frequency))


def _note_coarser(data: pd.DataFrame, coarse: str, model_name: str, *, stated: bool) -> None:
    """A yearly series laid on quarters has one value in each year, or the same in all four."""
    parts = periods_per_year(data.index) // periods_per_year(coarse)
    before, after = data.index[0].ordinal % parts, -(data.index[-1].ordinal + 1) % parts
    padded = np.pad(data.to_numpy(dtype=float), ((before, after), (0, 0)), constant_values=np.nan)
    blocks = padded.reshape(-1, parts, data.shape[1])
    is_new = np.diff(blocks[:, 0], axis=0, prepend=np.nan) != 0
    repeated = (blocks == blocks[:, :1]).all(axis=1) & is_new
    alone = np.isfinite(blocks).sum(axis=1) == 1
    # A model that says it is monthly may well observe quarterly series, and a rate may move once a quarter.
    patterns = {"only one value in": alone, "the same value throughout": repeated}
    if coarse == "Q":
        patterns = {} if stated else {"only one value in": alone}
    for words, pattern in patterns.items():
        if len(pattern) < _LONG_ENOUGH:
            continue
        runs = np.asarray(sliding_window_view(pattern, _LONG_ENOUGH, axis=0).all(axis=2))
        if names := [f"'{name}'" for name in data.columns[runs.any(axis=0)]]:
            start = data.index[0].asfreq(coarse) + int(runs.any(axis=1).argmax())
            own = frequency_code(data.index)
            notify(
                f"The data are {FREQUENCIES[own]}, but there is {words} each {_PERIOD[coarse]} for "
                f"{', '.join(names[:6])}, from {start}. If these are {FREQUENCIES[coarse]} figures, mind that "
                f"{model_name} takes each for one {_PERIOD[own]}'s."
                + ("" if stated else " State the model's `frequency` to have the rows checked against it.")
            )


def with_blank_rows(data: pd.DataFrame, source: str) -> pd.DataFrame:
    """Undated data with the blank rows under their header counted as periods, as `first_obs` and `nobs` do."""
    count = data.attrs.get("blank_rows", 0)
    if not count:
        return data
    notify(
        f"{source} has {count} blank row{'s' * (count > 1)} between its names and its numbers. As in Dynare, "
        "first_obs and nobs count blank rows as periods."
    )
    whole = data.set_axis(data.index + count).reindex(pd.RangeIndex(1, len(data) + count + 1))
    whole.attrs = data.attrs | {"blank_rows": 0, "file_rows": f"1 {len(whole)}"}
    return whole
