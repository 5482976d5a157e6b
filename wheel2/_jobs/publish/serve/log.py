"""Reports of the server's problems, each as one line in which text from a wheel stays text."""

import logging

from ...._errors import Wheel2Error, printable, quote

logger = logging.getLogger("wheel2.serve")

#: Under this key of a request's scope, the application tells the log of requests whether the cache had the zip.
CACHE_KEY = "wheel2.cache"


def warn(action: str, path: str, error: Wheel2Error) -> None:
    logger.warning("cannot %s %s: %s [%s]", action, quote(path), printable(str(error)), error.code)
