"""Series from official services, as a sources file lists them."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import pandas as pd

from qpm.data.dates import FREQUENCIES, between, frequency_code, parse_period
from qpm.data.frequency import convert
from qpm.data.options import ReadOptions
from qpm.data.reading import read_content
from qpm.data.web import ServiceError, UnreachableError, download
from qpm.errors import DataError
from qpm.settings.table import Date, StudyTable

FORMAT = 1
CACHE_SECONDS = 12 * 3600


@dataclass(frozen=True)
class Service:
    """`request` is appended to `address`, or to the mirror that QPM_<KEY>_URL names."""

    publisher: str
    address: str
    request: str


SERVICES = {
    "boi": Service(
        "Bank of Israel",
        "https://edge.boi.gov.il",
        "/FusionEdgeServer/sdmx/v2/data/dataflow/BOI.STATISTICS/{query}?format=csv&startperiod={day}",
    ),
    "oecd": Service(
        "OECD",
        "https://sdmx.oecd.org",
        "/public/rest/data/{query}?detail=dataonly&dimensionAtObservation=TIME_PERIOD&format=csvfile"
        "&startPeriod={day}",
    ),
    "bis": Service(
        "Bank for International Settlements",
        "https://stats.bis.org",
        "/api/v1/data/{query}?detail=dataonly&format=csv&startPeriod={day:.7}",
    ),
    "fred": Service("FRED", "https://fred.stlouisfed.org", "/graph/fredgraph.csv?id={query}&cosd={day}"),
}


class Source(StudyTable):
    """One series. `conversion` is how the coarser of its own and the file's frequency relates to the finer."""

    service: Literal["boi", "oecd", "bis", "fred"]
    query: str
    code: str | None = None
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
    """Fetch every series, going on past failures. A service that gave no answer is not asked again."""
    columns, origins, failures = {}, {}, {}
    silent: set[str] = set()
    for name, source in sources.series.items():
        url, publisher = source.url(sources.start), SERVICES[source.service].publisher
        if source.service in silent:
            failures[name] = f"not asked for, because {publisher} did not answer."
            continue
        try:
            series, retrieved = _fetch(source, url, 0 if refresh else CACHE_SECONDS, timeout, retries)
            converted = convert(series, sources.frequency, source.conversion).dropna()
            columns[name] = between(converted.to_frame(), sources.start).iloc[:, 0]
        except (ServiceError, DataError) as failure:
            failures[name] = str(failure)
            silent |= {source.service} if isinstance(failure, UnreachableError) else set()
            continue
        span = series.dropna().index
        say(f"{name}: {span[0]} to {span[-1]}, from {publisher}")
        origins[name] = {
            "description": source.description,
            "publisher": publisher,
            "address": url,
            "retrieved": retrieved.isoformat(timespec="seconds"),
            "frequency": FREQUENCIES[frequency_code(span)],
            "first": span[0],
            "last": span[-1],
            "conversion": source.conversion,
        }
    data = pd.DataFrame(columns).sort_index()
    if len(data):
        data = data.reindex(pd.period_range(data.index[0], data.index[-1], name="date"))
    return Harvest(data, pd.DataFrame.from_dict(origins, orient="index").rename_axis("series"), failures)


def _fetch(
    source: Source, url: str, max_age: float, timeout: float, retries: int
) -> tuple[pd.Series, datetime]:
    read: list[pd.Series] = []
    reply = download(
        url,
        max_age=max_age,
        timeout=timeout,
        retries=retries,
        check=lambda content: read.append(_series_in(content, source, url)),
    )
    return read[0] if read else _series_in(reply.content, source, url), reply.retrieved


def _series_in(content: bytes, source: Source, url: str) -> pd.Series:
    options = ReadOptions(columns=None if source.code is None else [source.code], decimal=".")
    frame = read_content(content, f"The reply of {url}", options)
    if frame.shape[1] > 1:
        raise DataError(
            f"The reply of {url} has the series {', '.join(frame.columns[:8])}. Name one as `code`."
        )
    if not isinstance(frame.index, pd.PeriodIndex) or not frame.notna().any(axis=None):
        raise DataError(f"The reply of {url} has no dated values.")
    return frame.iloc[:, 0]
