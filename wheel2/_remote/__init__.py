"""This package reads wheels from HTTP servers.

Every command imports this module, so it imports nothing that costs time, not even `urllib.parse`. The HTTP library
is loaded only when a URL is opened.
"""

from .._errors import MisuseError
from .._secrets import HIDDEN, hide_secrets
from .._support.input import Input
from ..codec import Limits
from ..codec._limits import DEFAULT_LIMITS
from .settings import LONGEST_TIMEOUT, default_retries, default_timeout


def is_url(text: str) -> bool:
    return text[:8].lower().startswith(("http://", "https://"))


def shown(source: str) -> str:
    """A path or a URL as messages and results have it: without secrets, and a URL also without its fragment."""
    if not is_url(source):
        return hide_secrets(source)
    url, _, query = hide_secrets(source).partition("#")[0].partition("?")
    return f"{url}?{HIDDEN}" if query else url


class Remote:
    """A wheel at an HTTP URL. Pass it in place of the URL to set how patient a read is, or to learn what it cost.

    `timeout` is how many seconds the server may stay silent, and `retries` is how often a request is repeated after
    a failure that may pass. They default to `PIP_TIMEOUT` and `PIP_RETRIES`, or else to 15 and 3. `str` and `repr`
    hide the URL's credentials and query.
    """

    def __init__(self, url: str, *, timeout: float | None = None, retries: int | None = None) -> None:
        if not (isinstance(url, str) and is_url(url)):
            raise MisuseError("bad-argument", "the URL must be a string that starts with http:// or https://")
        timeout = default_timeout() if timeout is None else timeout
        retries = default_retries() if retries is None else retries
        if not 0 < timeout <= LONGEST_TIMEOUT or retries < 0:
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
        from .metadata_file import fetch

        return fetch(self, limits)
