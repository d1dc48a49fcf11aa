"""The data that a model file's own `estimation(...)` command names."""

from pathlib import Path
from typing import Any

import pandas as pd

from qpm.data.dates import between
from qpm.data.for_model import with_blank_rows
from qpm.data.reading import read_data
from qpm.errors import DataError, suggestion
from qpm.language.model import Model

EXTENSIONS = (".m", ".mat", ".xls", ".xlsx", ".csv")


def datafile_path(model: Model) -> Path:
    """The file that `datafile` names, which may lack its extension."""
    if not model.options.datafile:
        raise DataError(f"{model.name} names no datafile. Give the data with --data FILE.")
    named = Path(model.options.datafile)
    try:
        beside = sorted(entry for entry in named.parent.iterdir() if entry.is_file())
    except (OSError, ValueError):
        beside = []
    endings = ("",) if named.suffix and named in beside else (*EXTENSIONS, "")
    exact = [entry for entry in beside if entry.name in [named.name + ending for ending in endings]]
    # Files written on Windows need not agree with their names in case.
    found = exact or [e for e in beside if e.name.lower() in [named.name.lower() + end for end in endings]]
    if len(found) > 1:
        raise DataError(
            f"datafile could be {found[0]} or {found[1].name}. Add the extension in {model.name}."
        )
    if not found:
        hint = suggestion(named.name, [entry.name for entry in beside])
        raise DataError(f"{named}, the datafile of {model.name}, does not exist.{hint} Or give --data FILE.")
    return found[0]


def model_data(model: Model, file: Path | None = None, **reading: Any) -> pd.DataFrame:
    """The rows that `first_obs` and `nobs` select from the model's datafile, or from `file` in its place.

    `reading` are options of `read_data`. Rows without dates keep their numbers in the file.
    """
    options = model.options
    path = file or datafile_path(model)
    has_other_headers = model.language == "iris" or model.prefix or model.no_data or model.log_variables
    defaults: dict[str, Any] = {"columns": None if has_other_headers else model.observables or None}
    if path.suffix.lower() in (".xls", ".xlsx", ".xlsm"):
        defaults |= {"sheet": options.xls_sheet or (None if file else 1), "cells": options.xls_range}
    data = read_data(path, **defaults | reading)
    if options.first_obs > 1 or options.nobs:
        data = with_blank_rows(data, str(path))
    data = between(data, options.first_date, options.last_date)
    last = options.first_obs - 1 + (options.nobs or 1)
    if last > len(data):
        asked = f"first_obs={options.first_obs}" + (f" and nobs={options.nobs}" if options.nobs else "")
        raise DataError(f"{path} has {len(data)} periods, but {model.name} needs {last} for {asked}.")
    return data.iloc[options.first_obs - 1 : last if options.nobs else None]
