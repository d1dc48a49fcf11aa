"""The arguments that commands share."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from qpm.errors import InputError


def _option(*names: str, value: str, text: str, least: int | None = None, shown: bool = True) -> Any:
    return typer.Option(*names, metavar=value, help=text, min=least, show_default=False, hidden=not shown)


StudyArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="STUDY", help="A .toml or model file, a results folder or a bundled name.", show_default=False
    ),
]
DataOption = Annotated[
    list[str] | None,
    _option(
        "--data", value="FILE", text="Your data; 'paper' downloads the Israel paper's. Also SECTION=FILE."
    ),
]
SheetOption = Annotated[str | None, _option("--sheet", value="NAME", text="The workbook's sheet.")]
HeaderOption = Annotated[int | None, _option("--header", value="ROW", text="The row of names.", least=1)]
OutOption = Annotated[
    Path | None, _option("--out", value="DIR", text="Where results go; by default results/.")
]
SeedOption = Annotated[
    int | None, _option("--seed", value="N", text="In place of the study's seed.", least=0)
]
WorkersOption = Annotated[int | None, _option("--workers", value="N", text="Cores; by default all.", least=1)]
DefinesOption = Annotated[
    list[str] | None, _option("-D", "--define", value="NAME=VALUE", text="Set a macro variable of the model.")
]
ModelOption = Annotated[
    list[Path] | None,
    _option("--model", value="FILE", text="In place of the study's; several make one model."),
]
ParamsOption = Annotated[
    list[Path] | None, _option("--params", value="FILE", text="Parameter values; a later file wins.")
]
PriorsOption = Annotated[Path | None, _option("--priors", value="FILE", text="A table of priors.")]
JudgmentOption = Annotated[
    Path | None, _option("--judgment", value="FILE", text="Judgment for the forecast.")
]
PosteriorOption = Annotated[
    Path | None, _option("--posterior", value="FILE", text="Reuse this posterior.nc; do not estimate.")
]
CalibratedOption = Annotated[
    bool, typer.Option("--calibrated", help="Use the model's values; do not estimate.")
]


def option_of(commands: Sequence[str], command: str, kind: Any, name: str, value: str, text: str) -> Any:
    """An option that only the help of the `commands` which it serves lists."""
    return Annotated[kind | None, _option(name, value=value, text=text, shown=command in commands)]


def parse_expectations(arguments: Sequence[str] | None) -> dict[str, Any] | None:
    """Read `COLUMN=4`, for 4 periods ahead, and `COLUMN=21:40`, for the average over those."""
    horizons = {}
    for argument in arguments or ():
        found = re.fullmatch(r"(.+)=\s*([0-9]{1,6})(?::([0-9]{1,6}))?", argument.strip())
        if found is None:
            raise InputError(
                f"--expectations {argument}: write COLUMN=4, or COLUMN=21:40 for a range of periods."
            )
        horizons[found[1].strip()] = [int(found[2]), int(found[3])] if found[3] else int(found[2])
    return horizons or None


def parse_defines(arguments: Sequence[str] | None) -> dict[str, Any]:
    """Read `NAME=VALUE`: a number, true or false, a list, or else text. `NAME` alone means 1."""
    defines = {}
    for argument in arguments or ():
        name, equals, text = (part.strip() for part in argument.partition("="))
        if not re.fullmatch(r"[A-Za-z_]\w*", name) or (equals and not text):
            raise InputError(f"-D {argument}: write NAME=VALUE, as in -D switch=1.")
        defines[name] = _value(text) if equals else 1
    return defines


def _value(text: str) -> Any:
    if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text):
        number = float(text)
        return int(number) if number.is_integer() else number
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return text
    return value if isinstance(value, bool | str | list) else text
