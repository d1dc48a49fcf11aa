"""Writing series as an IRIS databank."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np
import pandas as pd

from qpm.data.dates import frequency_code
from qpm.data.reading import read_data
from qpm.files import PathLike, writing
from qpm.notices import notify, without_notices

_DATE_FORMS = {"Y": "%YY", "Q": "%YQ%q", "M": "%YM%m", "D": "%Y-%m-%d"}
_LONGEST_NAME = 63  # MATLAB's limit


def write_databank(data: pd.DataFrame, path: PathLike, *, comments: Mapping[str, str] | None = None) -> None:
    """Write a CSV file that IRIS loads with `dbload` or `databank.fromCSV`, and `read_data` reads back exactly.

    - `data`: a series in each column, on dates or on row numbers.
    - `path`: the file, which is replaced whole or left as it was.
    - `comments`: the description of any series, by its name.

    A name that MATLAB does not allow is changed, with a notice.
    """
    text = databank_text(data, comments=comments)
    with writing(path) as scratch:
        scratch.write_bytes(text.encode())


def databank_text(data: pd.DataFrame, *, comments: Mapping[str, str] | None = None) -> str:
    """The text of the file that `write_databank` writes."""
    with without_notices("A level breaks|.* for no value"):
        frame = read_data(data)
    names, index = _matlab_names(list(frame.columns)), frame.index
    described = [(comments or {}).get(own, "" if own == name else own) for own, name in names.items()]
    header = [
        ["Variables ->", *names.values()],
        ["Comments ->", *described],
        ["Class[Size] ->", *[f"tseries[{len(frame)}-by-1]"] * len(names)],
    ]
    dates = index.strftime(_DATE_FORMS[frequency_code(index)]) if isinstance(index, pd.PeriodIndex) else index
    lines = [",".join(map(_quoted, row)) for row in header]
    for date, values in zip(dates, frame.to_numpy().tolist(), strict=True):
        lines.append(
            ",".join([f'"{date}"', *("NaN" if np.isnan(value) else repr(value) for value in values)])
        )
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    """IRIS knows no way to escape a quotation mark, and Excel would calculate a text that starts with a sign."""
    line = " ".join(str(text).replace('"', "'").split())
    return f'" {line}"' if line.startswith(tuple("=+-@")) else f'"{line}"'


def _matlab_names(columns: list[str]) -> dict[str, str]:
    allowed = {name for name in columns if re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII)}
    names: dict[str, str] = {}
    for own in columns:
        name = own
        if own not in allowed:
            letters = unicodedata.normalize("NFKD", own).encode("ascii", "ignore").decode()
            stem = re.sub(r"\W+", "_", letters).strip("_")
            name = stem = (stem if stem[:1].isalpha() else f"x{stem}")[: _LONGEST_NAME - 6]
            count = 1
            while name in allowed or name in names.values():
                name = f"{stem}_{(count := count + 1)}"
        names[own] = name
    if changed := [f"'{own}' as {name}" for own, name in names.items() if own != name]:
        notify(f"MATLAB does not allow some names, so the databank has {', '.join(changed[:6])}.")
    return names
