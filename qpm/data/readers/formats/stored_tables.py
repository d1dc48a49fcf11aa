"""Stata and Parquet files, which hold typed columns."""

import io
import re
import warnings

import pandas as pd

from qpm.data.readers.grid import check_size
from qpm.errors import DataError, QpmError


def stored_table(content: bytes, source: str) -> pd.DataFrame | None:
    """The table in a Stata or Parquet file, or None if the file is neither."""
    if content.startswith(b"PAR1") and (content.endswith(b"PAR1") or source.lower().endswith(".parquet")):
        kind, read = "Parquet", _parquet
    elif re.match(rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\x00", content):  # a release, and the byte order
        kind, read = "Stata", _stata
    else:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            table = read(content, source)
    except QpmError:
        raise
    except Exception as failure:  # the libraries meet a damaged file with errors of every kind
        raise DataError(f"{source} cannot be read as a {kind} file ({str(failure)[:80]}).") from None
    if table.empty:
        raise DataError(f"{source} is empty.")
    # Single precision, Stata's default, holds 4.1 as 4.0999999. Its shortest text is what was typed.
    for name in table.columns[table.dtypes == "float32"]:
        table[name] = table[name].to_numpy().astype(str).astype(float)
    return table


def _stata(content: bytes, source: str) -> pd.DataFrame:
    table = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    check_size(source, table.size)
    return table


def _parquet(content: bytes, source: str) -> pd.DataFrame:
    try:
        from pyarrow.parquet import read_metadata
    except ImportError:
        raise DataError(
            f'{source} is a Parquet file, which needs one more package: pip install "qpm-toolkit[parquet]"'
        ) from None
    sizes = read_metadata(io.BytesIO(content))
    check_size(source, sizes.num_rows * sizes.num_columns)
    return pd.read_parquet(io.BytesIO(content), engine="pyarrow", use_threads=False)
