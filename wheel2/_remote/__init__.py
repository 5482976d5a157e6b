"""This package reads wheels from HTTP servers.

Every command imports this module, so it imports nothing that costs time, not even `urllib.parse`. The HTTP library
is loaded only when a URL is opened.
"""

from .._errors import MisuseError
from .._limits import Limits
from .._support.input import Input

_HIDDEN = "****"

# Sockets refuse a timeout that does not fit the system's clock.
_LONGEST_TIMEOUT = 1_000_000


def is_url(text: str) -> bool:
    return text[:8].lower().startswith(("http://", "https://"))


def _redact(url: str) -> str:
    """`url` without what may be secret. That includes the user name, which is where many indexes want a token."""
    scheme, slashes, rest = url.partition("://")
    authority = rest.replace("?", "/").replace("#", "/").partition("/")[0]
    _, colon, port = authority.rpartition("@")[2].rpartition("]")[2].partition(":")
    # What looks like a bad port is the start of a password with an unescaped `/`, `?` or `#` in it.
    at = (rest if colon and not port.isdigit() else authority).rfind("@")
    if at >= 0:
        rest = _HIDDEN + rest[at:]
    rest, _, query = rest.partition("#")[0].partition("?")
    return scheme + slashes + rest + (f"?{_HIDDEN}" if query else "")


class Remote:
    """A wheel at an HTTP URL. Pass it in place of the URL to set how patient a read is, or to learn what it cost.

    `timeout` is how many seconds the server may stay silent, and `retries` is how often a request is repeated after
    a failure that may pass. `str` and `repr` hide the URL's credentials and query.
    """

    def __init__(self, url: str, *, timeout: float = 15, retries: int = 3) -> None:
        if not (isinstance(url, str) and is_url(url)):
            raise MisuseError("bad-argument", "the URL must be a string that starts with http:// or https://")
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
        return _redact(self._url)

    def __repr__(self) -> str:
        return f"Remote({str(self)!r})"

    def _open(self, *, whole: bool) -> Input:
        """With `whole`, one stream from start to end. Otherwise each part is fetched when it is read."""
        from .inputs import open_remote

        return open_remote(self, whole=whole)

    def _metadata_file(self, limits: Limits) -> bytes | None:
        """The PEP 658 file, if this is a zip wheel by its name and the server has one that fits it."""
        from .metadata_file import fetch

        return fetch(self, limits)
