"""Tables with one observation in each row: SDMX-CSV, generic SDMX-ML, and other long tables."""

import re
from collections.abc import Iterator, Sequence
from xml.etree import ElementTree

import pandas as pd

from qpm.data.matching import choose_columns, plain
from qpm.data.options import ReadOptions
from qpm.data.readers.axis import Axis, date_fault, find_axis, is_date_word
from qpm.data.readers.grid import Grid, check_size
from qpm.data.readers.headers import label
from qpm.data.readers.numbers import is_number, read_numbers
from qpm.data.readers.timeline import on_timeline
from qpm.data.stamps import stamp
from qpm.errors import DataError

_NAMING = (
    "series_code",
    "series",
    "series_id",
    "variable",
    "name",
    "indicator",
    "key",
    "ref_area",
    "location",
    "country",
    "geo",
)
_ATTRIBUTES = re.compile(
    r"obs_.*|.*status|comments?|flags?|flag_codes|action|decimals|last_update|breaks|notes?|unit_mult"
)


def _codes(row: Sequence[object]) -> list[str]:
    """Headers without the labels that follow a colon."""
    return [plain(label(cell).partition(":")[0]) for cell in row]


def long_header(grid: Grid) -> int | None:
    """The header's row, if the grid has one observation in each row."""
    for at, row in enumerate(grid.rows[:20]):
        codes = _codes(row[:200])
        if "time_period" in codes and "obs_value" in codes:
            return at
        if "value" in codes and any(map(is_date_word, codes)) and any(code in _NAMING for code in codes):
            return at
    return None


def read_long(grid: Grid, header: int, options: ReadOptions) -> pd.DataFrame:
    """A column for each series, named by its code or else by the dimensions in which the series differ."""
    codes = _codes(grid.rows[header])
    value = codes.index("obs_value" if "obs_value" in codes else "value")
    axis = _observations(grid, header, codes, value, options).at_frequency(options.frequency)
    keys = _series_names(axis, codes, value)
    names = dict(enumerate(dict.fromkeys(keys.values())))
    chosen = names if options.columns is None else choose_columns(names, options.columns, grid.source)
    renamed = {names[at]: name for at, name in chosen.items()}
    axis = Axis(grid, axis.columns, {row: item for row, item in axis.stamps.items() if keys[row] in renamed})
    rows, periods = list(axis.stamps), axis.periods(options)
    check_size(grid.source, (periods.asi8.max() - periods.asi8.min() + 1) * len(renamed))
    values = read_numbers(grid, rows, {value: label(grid.rows[header][value])}, options)[:, 0]
    groups = pd.DataFrame({"row": rows, "value": values, "key": map(keys.get, rows)}, periods).groupby("key")
    columns, multipliers = {}, {}
    for key, name in renamed.items():
        own = groups.get_group(key)
        if multiplier := _unit_multiplier(grid, codes, own["row"].tolist()):
            multipliers[name] = multiplier
        places = own["row"].map(grid.row_name).tolist()
        columns[name] = on_timeline(
            own[["value"]],
            f"{grid.source}, series '{key}'",
            options,
            places.__getitem__,
            grid.column_name(axis.columns[0]),
        )["value"]
    frame = pd.DataFrame(columns, pd.period_range(periods.min(), periods.max(), name="date"))
    if multipliers:
        frame.attrs["unit_mult"] = multipliers
    return frame


def _observations(grid: Grid, header: int, codes: list[str], value: int, options: ReadOptions) -> Axis:
    """The date of each row. Outside SDMX the year and its part may have a column each."""
    below = range(header + 1, len(grid.rows))
    time = (
        codes.index("time_period") if "time_period" in codes else list(map(is_date_word, codes)).index(True)
    )
    axis = Axis(grid, (time,), {row: found for row in below if (found := stamp(grid.rows[row][time]))})
    if "time_period" not in codes and (other := find_axis(grid, options)) and not other.grid.turned:
        axis = Axis(grid, other.columns, {row: item for row, item in other.stamps.items() if row > header})
    for row in below:
        cells, side = grid.rows[row], axis.columns[0]
        if row not in axis.stamps and is_number(cells[value]):
            raise DataError(f"{grid.place(row, side)}: {date_fault(label(cells[side]))}. Correct it.")
    if not axis.stamps:
        raise DataError(f"{grid.source} has a header and no observations.")
    return axis


def _series_names(axis: Axis, codes: list[str], value: int) -> dict[int, str]:
    """SDMX puts dimensions before the date; a column after it counts only if it tells duplicates apart."""
    grid, first = axis.grid, min(axis.stamps)
    naming = [codes.index(code) for code in _NAMING if code in codes]
    keys: dict[int, tuple[str, ...]] = dict.fromkeys(axis.stamps, ())

    def distinct(keys: dict[int, tuple[str, ...]], column: int) -> int:
        is_dimension = column < axis.columns[0] or column in naming
        return len({key if is_dimension else (key, axis.stamps[row]) for row, key in keys.items()})

    for column in dict.fromkeys(
        [*(at for at in naming if codes[at].startswith("series")), *range(len(codes))]
    ):
        is_time = (
            column in axis.columns
            or is_date_word(codes[column])
            or stamp(grid.rows[first][column]) == axis.stamps[first]
        )
        if not (is_time or column == value or _ATTRIBUTES.fullmatch(codes[column])):
            wider = {row: (*key, _code(grid.rows[row][column])) for row, key in keys.items()}
            keys = wider if distinct(wider, column) > distinct(keys, column) else keys
    only = _code(grid.rows[first][naming[0]]) if naming else ""
    return {row: ".".join(key) or only or "value" for row, key in keys.items()}


def _code(cell: object) -> str:
    return label(cell).partition(": ")[0]


def _unit_multiplier(grid: Grid, codes: list[str], rows: list[int]) -> str:
    """The power of ten that a series' values are in, as stated: "6" for millions, or "" if there is none."""
    if "unit_mult" not in codes:
        return ""
    column = codes.index("unit_mult")
    stated = {row: code for row in rows if (code := _code(grid.rows[row][column]))}
    first = next(iter(stated.values()), "")
    for row, code in stated.items():
        if code != first:
            raise DataError(f"{grid.place(row, column)}: the series changes its unit multiplier here.")
    return first


def xml_grid(text: str, source: str) -> Grid:
    """An SDMX-ML message as the rows that SDMX-CSV would have."""
    if re.search(r"<!DOCTYPE|<html|<table", text, re.IGNORECASE):
        raise DataError(
            f"{source} is a web page, not data. If Excel opens it, save it as an Excel Workbook (.xlsx)."
        )
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except (ElementTree.ParseError, ValueError) as failure:
        raise DataError(f"{source} is not well-formed XML: {failure}.") from None
    records = [record for series in root.iterfind(".//{*}Series") for record in _records(series)]
    if not records:
        raise DataError(
            f"{source} is XML with no SDMX observations. Save it as CSV or as an Excel Workbook (.xlsx)."
        )
    names = list(dict.fromkeys(name for key, _, _ in records for name in key))
    check_size(source, len(names) * len(records))
    rows = [[*(key.get(name, "") for name in names), time, value] for key, time, value in records]
    return Grid.of(source, [[*names, "TIME_PERIOD", "OBS_VALUE"], *rows])


def _records(series: ElementTree.Element) -> Iterator[tuple[dict[str, str], str, str]]:
    """The key, date and value of each observation. They are attributes in one form, and elements in the other."""
    key = series.attrib | _multiplier_of(series)
    key |= {part.get("id", ""): part.get("value", "") for part in series.iterfind("{*}SeriesKey/{*}Value")}
    for observation in series.iterfind("{*}Obs"):
        parts = {part.tag.rpartition("}")[2]: part.get("value", "") for part in observation}
        time = observation.get("TIME_PERIOD") or parts.get("ObsDimension", "")
        value = observation.get("OBS_VALUE") or parts.get("ObsValue", "")
        yield key | _multiplier_of(observation), time, value


def _multiplier_of(element: ElementTree.Element) -> dict[str, str]:
    inner = element.find("{*}Attributes/{*}Value[@id='UNIT_MULT']")
    stated = element.get("UNIT_MULT") if inner is None else inner.get("value")
    return {"UNIT_MULT": stated} if stated else {}
