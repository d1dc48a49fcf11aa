"""Finding a series whose header differs from its name in case or spacing."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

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


def match_columns(data: pd.DataFrame, names: Iterable[str], declared: Iterable[str] = ()) -> pd.DataFrame:
    """Rename to `names` the columns that stand for them. Names that differ only in case never share one.

    A header that is itself one of the model's `declared` names stands for no other: Y may be the level of y.
    """
    wanted, others = list(dict.fromkeys(names)), set(declared)
    renamed = _renaming(list(data.columns), wanted)
    for header, name in (data.attrs.get("headers", {}) | renamed).items():
        if header in others and name in wanted:
            raise DataError(
                f"The data have no column '{name}'. They have '{header}', which differs only in case, but the "
                f"model declares both. If that column is '{name}', rename it."
            )
    return data.rename(columns=renamed) if renamed else data


def with_headers(data: pd.DataFrame, headers: Iterable[str], chosen: Iterable[str] | None) -> pd.DataFrame:
    """Record the headers that `columns` has renamed, for `match_columns`."""
    known = list(dict.fromkeys(headers))
    renamed = {
        h: name for name in chosen or () if name not in known for h in known if plain(h) == plain(name)
    }
    if renamed:
        data.attrs["headers"] = renamed
    return data


def _renaming(headers: list[str], wanted: list[str]) -> dict[str, str]:
    spare = [header for header in headers if header not in wanted]
    renamed: dict[str, str] = {}
    for name in wanted:
        if name not in headers and (header := find_name(name, spare)) is not None:
            if header in renamed:
                raise DataError(f"The column '{header}' could be '{renamed[header]}' or '{name}'. Rename it.")
            renamed[header] = name
    return renamed


def choose_columns(headers: Mapping[int, str], names: Iterable[str], source: str) -> dict[int, str]:
    """The positions of the headers that stand for `names`, in their order, each with its name."""
    wanted, known = list(dict.fromkeys(names)), list(dict.fromkeys(headers.values()))
    if not wanted:
        raise DataError(f"`columns` names no series of {source}.")
    renamed = _renaming(known, wanted)
    chosen = {
        at: name for name in wanted for at, header in headers.items() if renamed.get(header, header) == name
    }
    if absent := [name for name in wanted if name not in chosen.values()]:
        spare = [header for header in known if renamed.get(header, header) not in wanted]
        listed = ", ".join(known[:12]) + (", ..." if len(known) > 12 else "")
        raise DataError(
            f"{source} has no column {', '.join(map(repr, absent))}.{suggestion(absent[0], spare)} "
            f"Its columns are {listed}."
        )
    return chosen
