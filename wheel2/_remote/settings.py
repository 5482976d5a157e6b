"""This reads how patient to be from the variables that pip reads."""

import os

from .._errors import MisuseError, quote

#: The first that is set counts.
TIMEOUT_VARIABLES = ("PIP_TIMEOUT", "PIP_DEFAULT_TIMEOUT")
#: Sockets refuse a time-out that does not fit the system's clock.
LONGEST_TIMEOUT = 1_000_000

_USUAL_TIMEOUT = 15
_USUAL_RETRIES = 3


def parse_timeout(text: str) -> float:
    """Raises `ValueError` for all but a number above 0. People write a huge one to mean "never", so that is cut."""
    seconds = float(text)
    if not seconds > 0:
        raise ValueError(text)
    return min(seconds, LONGEST_TIMEOUT)


def default_timeout() -> float:
    for variable in TIMEOUT_VARIABLES:
        if text := os.environ.get(variable):
            try:
                return parse_timeout(text)
            except ValueError:
                raise _bad_variable(variable, "a number of seconds above 0") from None
    return _USUAL_TIMEOUT


def default_retries() -> int:
    text = os.environ.get("PIP_RETRIES", "").strip()
    if not text:
        return _USUAL_RETRIES
    if not text.isdecimal():
        raise _bad_variable("PIP_RETRIES", "a whole number")
    return int(text)


def _bad_variable(variable: str, wanted: str) -> MisuseError:
    return MisuseError("bad-argument", f"{variable} is {quote(os.environ[variable])}, and must be {wanted}")
