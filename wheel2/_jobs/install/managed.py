"""This words the refusal of an environment that another package manager owns, as PEP 668 asks."""

import configparser
import os
import re
from contextlib import suppress

from ..._errors import OperationError, quote

_OUR_ADVICE = "use a virtual environment or --target; --break-system-packages installs here anyway, at your own risk"


def externally_managed(python: str, marker: str) -> OperationError:
    """The hint starts with what the owner says in the file `marker`, which is usually what to do instead."""
    message = f"the environment of {quote(python)} belongs to another package manager"
    theirs = _owners_message(marker)
    return OperationError("externally-managed", message, hint=f"{theirs}\n{_OUR_ADVICE}" if theirs else _OUR_ADVICE)


def _owners_message(marker: str) -> str:
    """Empty if there is none. The environment is managed all the same, even if the file cannot be read."""
    parser = configparser.ConfigParser(interpolation=None)
    with suppress(configparser.Error, UnicodeDecodeError):
        parser.read(marker, encoding="utf-8-sig")
        locale = _locale()
        for key in (f"Error-{locale}", f"Error-{re.split('[_-]', locale)[0]}", "Error"):
            if message := parser.get("externally-managed", key, fallback="").strip():
                return message
    return ""


def _locale() -> str:
    """Such as `pt_BR`. `locale.getlocale` would know it only after `setlocale`, which a library must not call."""
    setting = os.environ.get("LC_ALL") or os.environ.get("LC_MESSAGES") or os.environ.get("LANG", "")
    return re.split("[.@]", setting)[0]
