"""Finding a series whose header differs from its name in case or spacing."""

import re
import unicodedata
from collections.abc import Iterable

import pandas as pd

from qpm.data.stamps import tidy
from qpm.errors import DataError, suggestion


def plain(name: object) -> str:
    """A name without case, direction marks, or the difference between a space and an underscore."""
    return re.sub(r"[ _]+", "_", unicodedata.normalize("NFKC", tidy(str(name))).casefold())


def find_name(name: str, headers: Iterable[str]) -> str | None:
    """The header that is `name`, or else the only one that is the same but for case and spaces."""
    known = list(headers)
    if name in known:
        return name
    alike = [header for header in known if plain(header) == plain(name)]
    if len(alike) > 1:
        raise DataError(f"'{name}' could be the column '{alike[0]}' or '{alike[1]}'. Rename one of them.")
    return alike[0] if alike else None


def match_columns(data: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """Rename to `names` the columns that stand for them. Names that differ only in case never share one."""
    wanted = list(dict.fromkeys(names))
    spare = [column for column in data.columns if column not in wanted]
    renamed: dict[str, str] = {}
    for name in wanted:
        if name not in data.columns and (header := find_name(name, spare)) is not None:
            if header in renamed:
                raise DataError(f"The column '{header}' could be '{renamed[header]}' or '{name}'. Rename it.")
            renamed[header] = name
    return data.rename(columns=renamed) if renamed else data


def require_name(name: str, headers: Iterable[str], where: str) -> str:
    """As `find_name`, with an error if there is no such header."""
    known = list(headers)
    if (found := find_name(name, known)) is None:
        listed = ", ".join(known[:12]) + (", ..." if len(known) > 12 else "")
        raise DataError(f"{where} has no column '{name}'.{suggestion(name, known)} Its columns are {listed}.")
    return found
