"""Reading wheels from HTTP servers, with the patience that pip's variables ask for.

Every command imports this module, so it imports nothing that costs time, not even `urllib.parse`. The HTTP library
is loaded only when a URL is opened.
"""

import os

from .._errors import MisuseError, quote
from .._secrets import HIDDEN, hide_secrets
from .._support.input import Input
from ..codec import Limits
from ..codec._limits import DEFAULT_LIMITS

# The first that is set counts.
_TIMEOUT_VARIABLES = ("PIP_TIMEOUT", "PIP_DEFAULT_TIMEOUT")
# Sockets refuse a time-out that does not fit the system's clock.
_LONGEST_TIMEOUT = 1_000_000

_USUAL_TIMEOUT = 15
_USUAL_RETRIES = 3

# Those that pip takes.
_HASH_NAMES = ("sha512", "sha384", "sha256", "sha224", "sha1", "md5")


def is_url(text: str) -> bool:
    return text[:8].lower().startswith(("http://", "https://"))


def shown(source: str) -> str:
    """A path or a URL as messages and results have it: without secrets, and a URL also without its fragment."""
    if not is_url(source):
        return hide_secrets(source)
    url, _, query = hide_secrets(source).partition("#")[0].partition("?")
    return f"{url}?{HIDDEN}" if query else url


def pinned_hashes(url: str) -> list[tuple[str, str]]:
    """The name and the value of each hash in the fragment, which may have other parts too, joined by `&`."""
    parts = (part.partition("=") for part in url.partition("#")[2].lower().replace("#", "&").split("&"))
    return [(name, value.strip()) for name, equals, value in parts if equals and name in _HASH_NAMES]


class Remote:
    """A wheel at an HTTP URL. Pass it in place of the URL to set how patient a read is, or to learn what it cost.

    `timeout` is how many seconds the server may stay silent, and `retries` is how often a request is repeated after
    a failure that may pass. They default to `PIP_TIMEOUT` and `PIP_RETRIES`, or else to 15 and 3. `str` and `repr`
    hide the URL's credentials and query.

    A request is repeated after the statuses 408, 429, 500, 502, 503, 504, 520 and 527. A connection that gave 1 MiB
    before it was cut resets the count of retries.
    """

    def __init__(self, url: str, *, timeout: float | None = None, retries: int | None = None) -> None:
        if not (isinstance(url, str) and is_url(url)):
            raise MisuseError("bad-argument", "the URL must be a string that starts with http:// or https://")
        timeout = _default_timeout() if timeout is None else timeout
        retries = _default_retries() if retries is None else retries
        if not 0 < timeout <= _LONGEST_TIMEOUT or retries < 0:
            raise MisuseError("bad-argument", "`timeout` is a number of seconds above 0, and `retries` is at least 0")
        self._url = url
        self._timeout = timeout
        self._retries = retries
        #: The requests made so far, with redirects and retries.
        self.requests = 0
        #: The bytes of response bodies read so far, as they were sent.
        self.bytes = 0

    def __str__(self) -> str:
        return shown(self._url)

    def __repr__(self) -> str:
        return f"Remote({str(self)!r})"

    def _open(self, limits: Limits = DEFAULT_LIMITS, *, whole: bool) -> Input:
        """With `whole`, all of the file, checked against any hash in the URL. Otherwise each part when it is read."""
        from .inputs import open_remote

        return open_remote(self, limits, whole=whole)

    def _metadata_file(self, limits: Limits) -> bytes | None:
        """The PEP 658 file, if this is a zip wheel by its name and the server has one that fits it."""
        from .inputs import fetch_metadata_file

        return fetch_metadata_file(self, limits)


def parse_timeout(text: str) -> float:
    """Raises `ValueError` for all but a number above 0. People write a huge one to mean "never", so that is cut."""
    seconds = float(text)
    if not seconds > 0:
        raise ValueError(text)
    return min(seconds, _LONGEST_TIMEOUT)


def _default_timeout() -> float:
    for variable in _TIMEOUT_VARIABLES:
        if text := os.environ.get(variable):
            try:
                return parse_timeout(text)
            except ValueError:
                raise _bad_variable(variable, "a number of seconds above 0") from None
    return _USUAL_TIMEOUT


def _default_retries() -> int:
    text = os.environ.get("PIP_RETRIES", "").strip()
    if not text:
        return _USUAL_RETRIES
    if not text.isdecimal():
        raise _bad_variable("PIP_RETRIES", "a whole number")
    return int(text)


def _bad_variable(variable: str, wanted: str) -> MisuseError:
    return MisuseError("bad-argument", f"{variable} is {quote(os.environ[variable])}, and must be {wanted}")
