"""The one door through which data come in."""

from pathlib import Path

import pandas as pd

from qpm.data.dates import to_periods
from qpm.data.stamps import stamp
from qpm.files import BUNDLED, PathLike


def read_data(source: PathLike | pd.DataFrame) -> pd.DataFrame:
    """Read a file, a frame or a bundled sample as float columns on a gap-free PeriodIndex."""
    simulated = False
    if isinstance(source, pd.DataFrame):
        frame = source.copy()
    else:
        path = Path(source) if Path(source).is_file() else BUNDLED / f"{source}.csv"
        simulated = "simulated" in path.read_text(encoding="utf-8").partition("\n")[0].lower()
        frame = pd.read_csv(path, comment="#", float_precision="round_trip")
        if frame.columns[0].lower() in ("date", "year"):
            frame = frame.set_index(frame.columns[0])
    stamps = [stamp(label) for label in frame.index]
    if all(stamps):
        frame.index = to_periods([item for item in stamps if item])
        frame = frame.reindex(pd.period_range(frame.index.min(), frame.index.max(), name="date"))
    else:
        frame.index = pd.RangeIndex(1, len(frame) + 1)
    if simulated:
        frame.attrs["simulated"] = True
    return frame.astype(float)
