"""Downloads with time-outs, retries and a cache. Nothing outside this folder touches the network."""

import hashlib
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from qpm import __version__
from qpm.data.downloads.failures import PassingError, ServiceError, UnreachableError, check_status, explained
from qpm.errors import QpmError
from qpm.files import writing
from qpm.notices import notify

MAX_BYTES = 200_000_000
LONGEST_WAIT = 60  # seconds; a service that asks for more is left alone


@dataclass(frozen=True)
class Download:
    """A reply, where it is cached, and when it came from the service."""

    url: str
    path: Path
    retrieved: datetime
    content: bytes = field(repr=False)


def cache_folder() -> Path:
    """Where downloads are kept: under `QPM_CACHE_DIR`, or else in the user's cache."""
    from platformdirs import user_cache_dir

    return Path(os.environ.get("QPM_CACHE_DIR") or user_cache_dir("qpm")) / "downloads"


def download(
    url: str,
    *,
    sha256: str | None = None,
    max_age: float | None = None,
    timeout: float = 30,
    retries: int = 3,
    pause: float = 1,
    check: Callable[[bytes], object] | None = None,
    named: bool = True,
    say: Callable[[str], None] = notify,
) -> Download:
    """Fetch `url`, unless the cache has a copy younger than `max_age` seconds (None: of any age).

    Only a reply that is not empty or a web page, has the checksum `sha256` and passes `check` (which raises a
    QpmError) is cached. Passing failures are tried again after `pause` seconds, doubled each time, or after
    the wait that the server asks for, which `say` announces. The request names this toolkit if `named`.
    `HTTPS_PROXY`, `NO_PROXY`, `REQUESTS_CA_BUNDLE` and the system's proxies and certificates are honoured.
    """
    path = _place(url)
    if (kept := cached(url, max_age)) and sha256 in (None, hashlib.sha256(kept.content).hexdigest()):
        return kept
    content = _fetch_patiently(url, timeout, retries, pause, named, say)
    if sha256 not in (None, hashlib.sha256(content).hexdigest()):
        raise ServiceError(f"{url} sent a file with another checksum than the expected one; it was not kept.")
    if check:
        check(content)
    try:
        with writing(path) as scratch:
            scratch.write_bytes(content)
    except QpmError as failure:
        notify(f"The download is not cached: {failure}")
    return Download(url, path, datetime.now(UTC), content)


def _place(url: str) -> Path:
    return cache_folder() / hashlib.sha256(url.encode("utf-8", "replace")).hexdigest()[:32]


def cached(url: str, max_age: float | None) -> Download | None:
    """The cache's copy, if it is younger than `max_age` seconds."""
    path = _place(url)
    try:
        written = path.stat().st_mtime
        if max_age is not None and abs(time.time() - written) >= max_age:
            return None
        return Download(url, path, datetime.fromtimestamp(written, UTC), path.read_bytes())
    except OSError:
        return None


def _fetch_patiently(
    url: str, timeout: float, retries: int, pause: float, named: bool, say: Callable[[str], None]
) -> bytes:
    attempt = 0
    while True:
        try:
            return _fetch(url, timeout, named)
        except PassingError as failure:
            if failure.wait > LONGEST_WAIT or (failure.wait and attempt >= retries):
                raise UnreachableError(f"{failure} {_when_to_return(failure.wait)}") from None
            if attempt >= retries:
                kind = UnreachableError if failure.whole_service else ServiceError
                raise kind(f"{failure} Attempts: {attempt + 1}.") from None
            seconds = max(pause * 2**attempt, failure.wait)
            say(f"{failure} Trying again in {seconds:g} s.")
            time.sleep(seconds)
            attempt += 1


def _when_to_return(wait: float) -> str:
    then = datetime.now(UTC) + timedelta(seconds=wait + 59)  # rounded up to the minute
    span = f"{wait:.0f} seconds" if wait < 120 else f"{wait / 60:.0f} minutes"
    return f"The service asks for a wait of {span}: try again after {then.astimezone():%Y-%m-%d %H:%M %Z}."


def _fetch(url: str, timeout: float, named: bool) -> bytes:
    import requests

    try:
        if urlsplit(url).scheme not in ("http", "https"):
            raise ServiceError(f"{url} is not a web address: it must start with https:// or http://.")
        deadline, content = time.monotonic() + 10 * timeout, bytearray()
        headers = {"User-Agent": f"qpm-toolkit/{__version__}"} if named else {}
        with _session() as session, session.get(url, headers=headers, timeout=timeout, stream=True) as reply:
            check_status(url, reply)
            for chunk in reply.iter_content(1 << 14):
                content += chunk
                if len(content) > MAX_BYTES:
                    raise ServiceError(f"{url} sent more than the limit of {MAX_BYTES / 1e6:g} MB.")
                if time.monotonic() > deadline:
                    raise requests.Timeout
    except (OSError, ValueError) as failure:
        raise explained(failure, url, timeout) from None
    return _checked_content(url, bytes(content))


def _session() -> Any:
    """One that trusts the system's certificates too, among which a bank's IT puts that of its firewall."""
    import ssl

    import requests
    import truststore

    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)

    class Adapter(requests.adapters.HTTPAdapter):
        def init_poolmanager(self, *sizes: Any, **options: Any) -> None:
            super().init_poolmanager(*sizes, **options | {"ssl_context": context})

        def proxy_manager_for(self, proxy: str, **options: Any) -> Any:
            return super().proxy_manager_for(proxy, **options | {"ssl_context": context})

    session = requests.Session()
    session.mount("https://", Adapter())
    return session


def _checked_content(url: str, content: bytes) -> bytes:
    start = content[:1000].removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if not content.strip():
        raise PassingError(f"{url} sent an empty reply.")
    if start.startswith(b"<") and any(
        tag in start for tag in (b"<!doctype html", b"<html", b"<head>", b"<body", b"<script")
    ):
        raise ServiceError(
            f"{url} sent a web page in place of data. A firewall, a login or a robot check may be "
            "in the way: open the address in a browser."
        )
    return content
