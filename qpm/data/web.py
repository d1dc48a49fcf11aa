"""Downloads with time-outs, retries and a cache. Nothing else in the package touches the network."""

import hashlib
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import urlsplit

from qpm import __version__
from qpm.errors import QpmError, notify
from qpm.files import writing

MAX_BYTES = 200_000_000
_PASSING = (408, 425, 429, 500, 502, 503, 504)


class ServiceError(QpmError):
    """A service could not be reached, or sent something other than data."""


class UnreachableError(ServiceError):
    """No answer came at all."""


class _PassingError(ServiceError):
    """A failure that may be over by the next attempt. `wait` is None unless the service answered."""

    def __init__(self, message: str, wait: float | None = None) -> None:
        super().__init__(message)
        self.wait = wait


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
) -> Download:
    """Fetch `url`, unless the cache has a copy younger than `max_age` seconds (None: of any age).

    Only a reply that is not empty or a web page, has the checksum `sha256` and passes `check` (which raises a
    QpmError) is cached. Passing failures are tried again after `pause` seconds, doubled each time.
    `HTTPS_PROXY`, `NO_PROXY`, `REQUESTS_CA_BUNDLE` and the system's proxy settings are honoured.
    """
    path = cache_folder() / hashlib.sha256(url.encode("utf-8", "replace")).hexdigest()[:32]
    if (kept := _cached(url, path, max_age)) and sha256 in (None, hashlib.sha256(kept.content).hexdigest()):
        return kept
    content = _fetch_patiently(url, timeout, retries, pause)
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


def _cached(url: str, path: Path, max_age: float | None) -> Download | None:
    try:
        written = path.stat().st_mtime
        if max_age is not None and abs(time.time() - written) >= max_age:
            return None
        return Download(url, path, datetime.fromtimestamp(written, UTC), path.read_bytes())
    except OSError:
        return None


def _fetch_patiently(url: str, timeout: float, retries: int, pause: float) -> bytes:
    attempt = 0
    while True:
        try:
            return _fetch(url, timeout)
        except _PassingError as failure:
            if attempt >= retries:
                kind = UnreachableError if failure.wait is None else ServiceError
                raise kind(f"{failure} Attempts: {attempt + 1}.") from None
            time.sleep(max(pause * 2**attempt, min(failure.wait or 0, 60)))
            attempt += 1


def _fetch(url: str, timeout: float) -> bytes:
    import requests

    try:
        if urlsplit(url).scheme not in ("http", "https"):
            raise ServiceError(f"{url} is not a web address: it must start with https:// or http://.")
        deadline, content = time.monotonic() + 10 * timeout, bytearray()
        headers = {"User-Agent": f"qpm-toolkit/{__version__}"}
        with requests.get(url, headers=headers, timeout=timeout, stream=True) as reply:
            _check_status(url, reply.status_code, reply.reason, reply.headers.get("Retry-After", ""))
            for chunk in reply.iter_content(1 << 14):
                content += chunk
                if len(content) > MAX_BYTES:
                    raise ServiceError(f"{url} sent more than the limit of {MAX_BYTES / 1e6:g} MB.")
                if time.monotonic() > deadline:
                    raise requests.Timeout
    except requests.exceptions.SSLError:
        raise ServiceError(
            f"The certificate of {url} is not trusted. Behind a firewall that inspects traffic, "
            "set REQUESTS_CA_BUNDLE to your organisation's certificate file."
        ) from None
    except requests.exceptions.ProxyError:
        raise _PassingError(f"The proxy did not let {url} through. Check HTTPS_PROXY.") from None
    except requests.Timeout:
        raise _PassingError(f"{url} did not answer within {timeout:g} seconds.") from None
    except requests.ConnectionError:
        raise _PassingError(f"{url} could not be reached. Behind a firewall, set HTTPS_PROXY.") from None
    except ValueError:
        raise ServiceError(f"{url} is not a valid web address.") from None
    except OSError as failure:
        raise _PassingError(f"The reply of {url} broke off ({type(failure).__name__}).", 0) from None
    return _checked_content(url, bytes(content))


def _check_status(url: str, status: int, reason: str, retry_after: str) -> None:
    message = f"{url} answered with error {status} ({reason})."
    if status in _PASSING:
        raise _PassingError(message, float(retry_after) if retry_after.isdecimal() else 0)
    if status >= 300:
        raise ServiceError(message + (" The address or the series' code may have changed." * (status == 404)))


def _checked_content(url: str, content: bytes) -> bytes:
    start = content[:1000].removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if not content.strip():
        raise _PassingError(f"{url} sent an empty reply.", 0)
    if start.startswith(b"<") and any(
        tag in start for tag in (b"<!doctype html", b"<html", b"<head>", b"<body", b"<script")
    ):
        raise ServiceError(
            f"{url} sent a web page in place of data. A firewall, a login or a robot check may be "
            "in the way: open the address in a browser."
        )
    return content
