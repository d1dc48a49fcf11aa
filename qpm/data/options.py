"""What a user can say to settle an ambiguous file."""

from collections.abc import Sequence
from dataclasses import dataclass

from qpm.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read_data`, which describes them."""

    sheet: str | int | None = None
    header: int | None = None
    cells: str | None = None
    columns: Sequence[str] | None = None
    dates: str | bool | None = None
    frequency: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: Sequence[str | float] = ()
    duplicates: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"`decimal` is '.' or ',', not '{self.decimal}'.")
        if self.duplicates not in (None, "first", "last"):
            raise InputError(f"`duplicates` is 'first' or 'last', not '{self.duplicates}'.")
        if self.header is not None and not (isinstance(self.header, int) and self.header >= 1):
            raise InputError(f"`header` is a row's number, counted from 1 as in Excel, not {self.header!r}.")
        if self.dayfirst not in (None, True, False):
            raise InputError(f"`dayfirst` is true or false, not {self.dayfirst!r}.")
