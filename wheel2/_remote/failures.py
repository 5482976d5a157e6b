"""What went wrong with a request, and whether trying again can help.

The messages of the HTTP library are never passed on: they quote URLs, and with them tokens and signatures.
"""

import http.client
import ssl
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from email.utils import mktime_tz, parsedate_tz

import requests
import urllib3.exceptions

from .._errors import OperationError, printable

# The statuses that pip retries, those for a timeout, and the one for too many requests.
_PASSING = (408, 429, 500, 502, 503, 504, 520, 527)

_CREDENTIALS = "give credentials in the URL or in your netrc file"
_REFUSALS = {
    401: ("permission", _CREDENTIALS),
    403: ("permission", f"{_CREDENTIALS}; a signed URL may have expired"),
    404: ("not-found", None),
    407: ("permission", "give credentials in the proxy's URL"),
    410: ("not-found", None),
}


class Setback(Exception):
    """A failure that may pass. It becomes an `OperationError` once the retries are used up."""

    def __init__(self, code: str, reason: str, wait: float = 0) -> None:
        super().__init__(code, reason)
        self.code = code
        self.reason = reason
        #: How many seconds the server asks us to wait.
        self.wait = wait


def cut_short() -> Setback:
    return Setback("network", "the connection was cut")


def bad_status(response: requests.Response) -> Setback | OperationError:
    status = response.status_code
    reason = f"the server answered {status} {http.client.responses.get(status, '')}".rstrip()
    if status in _PASSING:
        return Setback("http", reason, _asked_wait(response))
    code, hint = _REFUSALS.get(status, ("http", None))
    return OperationError(code, reason, hint=hint)


def _asked_wait(response: requests.Response) -> float:
    """`Retry-After` is seconds or a date (RFC 9110, 10.2.3). A date goes by the server's clock, not ours."""
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    then, now = _timestamp(asked), _timestamp(response.headers.get("Date", ""))
    return 0 if then is None else then - (time.time() if now is None else now)


def _timestamp(date: str) -> float | None:
    try:
        parts = parsedate_tz(date)
        return None if parts is None else float(mktime_tz(parts))
    except (ValueError, OverflowError):
        return None


@contextmanager
def library_errors() -> Iterator[None]:
    """Turn what the HTTP library raises into a `Setback` or an `OperationError`."""
    earlier = sys.exception()  # If the caller is handling one, it ends every chain of causes, and is none of them.
    try:
        yield
    except (OSError, ValueError, http.client.HTTPException, urllib3.exceptions.HTTPError) as error:
        raise _explain(error, earlier) from None


def _explain(error: BaseException, earlier: BaseException | None) -> Setback | OperationError:
    root = error
    while (cause := root.__cause__ or root.__context__) and cause is not earlier:
        root = cause
    peer = "the proxy" if isinstance(error, requests.exceptions.ProxyError) else "the server"
    if isinstance(root, ssl.SSLCertVerificationError):
        hint = "to trust a private authority, name its certificate in PIP_CERT or SSL_CERT_FILE"
        return OperationError("tls", f"the certificate is not trusted: {root.verify_message}", hint=hint)
    if isinstance(root, ssl.SSLError) and not isinstance(root, ssl.SSLEOFError):
        reason = (getattr(root, "reason", None) or "a certificate or key cannot be read").replace("_", " ").lower()
        return OperationError("tls", f"the secure connection failed: {reason}")
    if isinstance(error, urllib3.exceptions.DecodeError):
        return OperationError("http", "the server compressed the file, and what it sent does not decompress")
    if isinstance(error, requests.exceptions.InvalidHeader):
        return OperationError("http", "the server sent headers that contradict each other")
    if isinstance(error, ValueError):
        hint = "check it and the proxy variables; in a password, write `/`, `?` and `#` as %2F, %3F and %23"
        return OperationError("bad-url", "the URL, or that of a redirect or a proxy, is not usable", hint=hint)
    if isinstance(root, TimeoutError):
        return Setback("network", f"{peer} stayed silent for too long")
    if isinstance(root, OSError) and root.strerror:
        return Setback("network", f"the connection to {peer} failed: {root.strerror}")
    if str(root).startswith("Tunnel connection failed"):
        return OperationError("http", f"the proxy refused to connect:{printable(str(root).partition(':')[2][:80])}")
    if type(root) in (http.client.BadStatusLine, http.client.LineTooLong, http.client.HTTPException):
        return OperationError("http", f"the answer of {peer} is not valid HTTP")
    return cut_short()
