"""Why a download failed, in words that say what to do."""

import html
import math
import re
import ssl
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

from qpm.errors import QpmError

_PASSING = (408, 425, 429, 500, 502, 503, 504)
_YEAR = 365 * 24 * 3600


class ServiceError(QpmError):
    """A service could not be reached, or sent something other than data."""


class UnreachableError(ServiceError):
    """A failure that any other request to the same service would meet too."""


class PassingError(ServiceError):
    """A failure that may be over by the next attempt. `wait` is the seconds that the server asks for."""

    def __init__(self, message: str, wait: float = 0, *, whole_service: bool = False) -> None:
        super().__init__(message)
        self.wait, self.whole_service = wait, whole_service


def check_status(url: str, reply: Any) -> None:
    """Raise an error, with the server's own words, unless the reply is a success."""
    status = reply.status_code
    if status < 300:
        return
    message = f"{url} answered with error {status} ({_printable(reply.reason or '')})"
    message += f': "{words}".' if (words := _own_words(reply)) else "."
    if status in _PASSING:
        raise PassingError(message, _asked_wait(reply.headers), whole_service=status == 429)
    raise ServiceError(message + " The address or the series' code may have changed." * (status == 404))


def _own_words(reply: Any) -> str:
    """The start of an error's text, be it plain, JSON, SDMX's XML or a web page."""
    text = ""
    with suppress(OSError):
        text = next(reply.iter_content(1 << 16), b"").decode(errors="replace")
    if in_json := re.findall(
        r'"(?:error_?message|message|error|title|detail)"\s*:\s*"((?:[^"\\]|\\.)*)"', text, re.I
    ):
        text = "; ".join(in_json)
    elif text.lstrip("\ufeff \r\n").startswith("<"):
        text = re.sub(r"<(script|style)\b.*?(</\1>|\Z)|<[^<>]*>", " ", text, flags=re.IGNORECASE | re.DOTALL)
    words = _printable(html.unescape(text))
    return words[:300].rstrip(".") + "..." * (len(words) > 300)


def _printable(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _asked_wait(headers: Any) -> float:
    """Retry-After is a number of seconds, or a time on the server's own clock."""
    asked = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]*)?", asked):
        return min(float(asked), _YEAR)
    if (then := _http_time(asked)) is None:
        return 0
    now = _http_time(headers.get("Date", "")) or datetime.now(UTC)
    return min(max(math.ceil((then - now).total_seconds()), 0), _YEAR)


def _http_time(text: str) -> datetime | None:
    try:
        time = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def explained(failure: Exception, url: str, timeout: float) -> ServiceError:
    """Our error for one that `requests` has raised."""
    from requests import exceptions

    causes = list(_causes(failure))
    if refusal := next((cause for cause in causes if isinstance(cause, ssl.SSLCertVerificationError)), None):
        reason = getattr(refusal, "verify_message", None) or refusal
        return UnreachableError(
            f"The certificate of {url} is not trusted ({str(reason).rstrip('.')}). Behind a firewall that inspects "
            "traffic, add your organisation's certificate to the system's, or set REQUESTS_CA_BUNDLE to its file."
        )
    if "CA certificate bundle" in str(failure) or "[X509" in str(failure):
        return UnreachableError(
            "The file that REQUESTS_CA_BUNDLE names is missing, or holds no certificates."
        )
    if isinstance(failure, exceptions.ProxyError):
        message = f"The proxy did not let {url} through. Check HTTPS_PROXY."
    elif isinstance(failure, exceptions.Timeout) or any(isinstance(cause, TimeoutError) for cause in causes):
        message = f"{url} did not answer within {timeout:g} seconds."
    elif isinstance(failure, exceptions.SSLError) or _was_dropped(failure, causes):
        stage = "during the TLS handshake, or just after" if url.startswith("https") else "before any answer"
        message = (
            f"The connection to {url} was dropped {stage}. The service may be busy, or a firewall in the way."
        )
    elif isinstance(failure, exceptions.ConnectionError):
        message = f"{url} could not be reached. Behind a firewall, set HTTPS_PROXY."
    elif isinstance(failure, ValueError):
        return ServiceError(f"{url} is not a valid web address.")
    else:
        return PassingError(f"The reply of {url} broke off ({type(failure).__name__}).")
    return PassingError(message, whole_service=True)


def _was_dropped(failure: Exception, causes: list[BaseException]) -> bool:
    from requests import exceptions

    dropped = ConnectionResetError | ConnectionAbortedError | BrokenPipeError
    return isinstance(failure, exceptions.ConnectionError) and any(isinstance(it, dropped) for it in causes)


def _causes(failure: BaseException, depth: int = 6) -> Iterator[BaseException]:
    """The libraries wrap an error in several others, as their argument, reason or cause."""
    yield failure
    for inner in (*failure.args, getattr(failure, "reason", None), failure.__cause__):
        if isinstance(inner, BaseException) and depth:
            yield from _causes(inner, depth - 1)
