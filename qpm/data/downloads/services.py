"""Series from official services, as a sources file lists them."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Literal

import pandas as pd

from qpm.data.dates import FREQUENCIES, between, frequency_code, parse_period
from qpm.data.downloads.failures import ServiceError, UnreachableError
from qpm.data.downloads.web import cached, download
from qpm.data.frequency import convert
from qpm.data.options import ReadOptions
from qpm.data.reading import read_content
from qpm.errors import DataError
from qpm.notices import notify
from qpm.settings.table import Date, StudyTable

FORMAT = 1
CACHE_SECONDS = 12 * 3600
# Days after the end of a series' last period by which a later one would have come, even from a slow publisher.
_STOPPED_AFTER = {"D": 45, "M": 180, "Q": 300, "Y": 1000}


@dataclass(frozen=True)
class Service:
    """`request` is appended to `address`, or to the mirror that QPM_<KEY>_URL names.

    One that is not `named` gets the HTTP library's own User-Agent: FRED is reported to stall on unfamiliar ones.
    """

    publisher: str
    address: str
    request: str
    named: bool = True


SERVICES = {
    "boi": Service(
        "Bank of Israel",
        "https://edge.boi.gov.il",
        "/FusionEdgeServer/sdmx/v2/data/dataflow/BOI.STATISTICS/{query}?format=csv&startperiod={day}",
    ),
    "oecd": Service(
        "OECD",
        "https://sdmx.oecd.org",
        "/public/rest/data/{query}?dimensionAtObservation=TIME_PERIOD&format=csvfile&startPeriod={day}",
    ),
    "bis": Service(
        "Bank for International Settlements",
        "https://stats.bis.org",
        "/api/v1/data/{query}?detail=dataonly&format=csv&startPeriod={day:.7}",
    ),
    "fred": Service(
        "FRED", "https://fred.stlouisfed.org", "/graph/fredgraph.csv?id={query}&cosd={day}", named=False
    ),
}


class Source(StudyTable):
    """One series. `conversion` is how the coarser of its own and the file's frequency relates to the finer.

    `other_codes` are names that the series may go by instead. Of those in a reply, the one that runs latest is taken.
    """

    service: Literal["boi", "oecd", "bis", "fred"]
    query: str
    code: str | None = None
    other_codes: list[str] = []
    description: str = ""
    conversion: Literal["mean", "sum", "first", "last", "repeat"] = "mean"

    def url(self, start: str) -> str:
        service = SERVICES[self.service]
        address = os.environ.get(f"QPM_{self.service.upper()}_URL") or service.address
        day = str(parse_period(start, "D", edge="start"))
        return address.rstrip("/") + service.request.format(query=self.query, day=day)


class Sources(StudyTable):
    """A sources file."""

    format: int = FORMAT
    frequency: Literal["annual", "quarterly", "monthly", "daily"] = "quarterly"
    start: Date = "1990"
    series: dict[str, Source]


@dataclass(frozen=True, eq=False)
class Harvest:
    """The series that came, where and when each came from, and why the others did not."""

    data: pd.DataFrame
    origins: pd.DataFrame
    failures: dict[str, str]


def harvest(
    sources: Sources,
    *,
    refresh: bool = False,
    timeout: float = 30,
    retries: int = 3,
    say: Callable[[str], None] = lambda text: None,
) -> Harvest:
    """Fetch every series, going on past failures. A service that is down or asks for time is not asked again."""
    columns, origins, failures = {}, {}, {}
    closed: set[str] = set()
    for name, source in sources.series.items():
        url, publisher = source.url(sources.start), SERVICES[source.service].publisher
        max_age = 0 if refresh else CACHE_SECONDS
        if source.service in closed and not cached(url, max_age):
            failures[name] = f"not asked for, after that failure at {publisher}."
            continue
        try:
            series, retrieved = _fetch(source, url, max_age, timeout, retries, say)
            converted = convert(series, sources.frequency, source.conversion).dropna()
            columns[name] = between(converted.to_frame(), sources.start).iloc[:, 0]
        except (ServiceError, DataError) as failure:
            failures[name] = str(failure)
            closed |= {source.service} if isinstance(failure, UnreachableError) else set()
            continue
        span = series.dropna().index
        say(f"{name}: {span[0]} to {span[-1]}, from {publisher}")
        stopped = (retrieved.date() - span[-1].end_time.date()).days > _STOPPED_AFTER[frequency_code(span)]
        if stopped:
            notify(
                f"'{name}' ends in {span[-1]}. {publisher} may have stopped it, or moved it to another code."
            )
        origins[name] = {
            "description": source.description,
            "publisher": publisher,
            "address": url,
            "retrieved": retrieved.isoformat(timespec="seconds"),
            "frequency": FREQUENCIES[frequency_code(span)],
            "first": span[0],
            "last": span[-1],
            "conversion": source.conversion,
            "code": series.name,
            "unit_mult": series.attrs.get("unit_mult", {}).get(series.name, ""),
        }
    data = pd.DataFrame(columns).sort_index()
    if len(data):
        data = data.reindex(pd.period_range(data.index[0], data.index[-1], name="date"))
    return Harvest(data, pd.DataFrame.from_dict(origins, orient="index").rename_axis("series"), failures)


def _fetch(
    source: Source, url: str, max_age: float, timeout: float, retries: int, say: Callable[[str], None]
) -> tuple[pd.Series, datetime]:
    read: list[pd.Series] = []
    reply = download(
        url,
        max_age=max_age,
        timeout=timeout,
        retries=retries,
        named=SERVICES[source.service].named,
        say=say,
        check=lambda content: read.append(_series_in(content, source, url)),
    )
    return read[0] if read else _series_in(reply.content, source, url), reply.retrieved


def _series_in(content: bytes, source: Source, url: str) -> pd.Series:
    read = partial(read_content, content, f"The reply of {url}")
    code = source.code
    if source.other_codes:
        whole = read(ReadOptions(decimal=".")).dropna(axis=1, how="all")
        ends = {name: whole[name].last_valid_index() for name in (code, *source.other_codes) if name in whole}
        code = max(ends, key=ends.__getitem__, default=code)
    frame = read(ReadOptions(columns=None if code is None else [code], decimal="."))
    if frame.shape[1] > 1:
        raise DataError(
            f"The reply of {url} has the series {', '.join(frame.columns[:8])}. Name one as `code`."
        )
    if not isinstance(frame.index, pd.PeriodIndex) or not frame.notna().any(axis=None):
        raise DataError(f"The reply of {url} has no dated values.")
    return frame.iloc[:, 0]
