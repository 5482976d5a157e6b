"""From the names in a zip to the roots and paths of a table."""

import os

from ..codec import MisuseError
from ..codec._paths import DIST_INFO, SCHEMES, SITE


def zip_path(name: str | os.PathLike[str]) -> str:
    """A name that a caller has given. A path object has the system's separator."""
    if not isinstance(name, str | os.PathLike):
        raise MisuseError("bad-argument", f"a name in a wheel is text or a path, not {type(name).__name__}")
    return name if isinstance(name, str) else os.fspath(name).replace(os.sep, "/")


def is_root(name: str, stem: str) -> bool:
    """Whether this directory's zip path is a part of the structure, and so never an entry."""
    top, _, rest = name.partition("/")
    return name in ("", f"{stem}.dist-info", f"{stem}.data") or (top.endswith(".data") and rest in SCHEMES)


def split_zip_path(name: str, stem: str) -> tuple[int, str]:
    """The root and the path. Like pip, this takes any top-level `*.data/<scheme>/` for the wheel's own."""
    top, _, rest = name.partition("/")
    if top.endswith(".data"):
        scheme, _, path = rest.partition("/")
        if scheme in SCHEMES and path:
            return SCHEMES[scheme], path
    elif rest and top == f"{stem}.dist-info":
        return DIST_INFO, rest
    return SITE, name
