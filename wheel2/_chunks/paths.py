"""This has the rules for one path, and maps a root and a path to the name in a zip and back."""

import os
from bisect import bisect_left

from .._errors import MalformedError, MisuseError
from .fields import is_utf8

ROOTS = ("dist-info", "site", "purelib", "platlib", "scripts", "headers", "data")
DIST_INFO, SITE, PURELIB, PLATLIB, SCRIPTS = range(5)
SCHEMES = {name: root for root, name in enumerate(ROOTS) if root > SITE}

#: The files of a zip's `.dist-info` that are not entries: one is a chunk of its own, the other is generated.
METADATA, RECORD = "METADATA", "RECORD"

_FORBIDDEN = frozenset(["\\", *map(chr, range(0x20)), *map(chr, range(0x7F, 0xA0))])


def zip_prefixes(stem: str) -> list[str]:
    """What goes before a path of each root to make its zip path."""
    return [f"{stem}.dist-info/", "", *(f"{stem}.data/{scheme}/" for scheme in SCHEMES)]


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


def shared_length(one: str, other: str) -> int:
    """How many characters the two start with alike."""
    return bisect_left(range(1, len(one) + 1), True, key=lambda length: not other.startswith(one[:length]))


def spelling_problem(path: str) -> tuple[str, str] | None:
    """The code and the message if `path` breaks one of PATH-1 to PATH-4."""
    if not is_utf8(path):
        return "path-encoding", "is not valid UTF-8"
    if not _FORBIDDEN.isdisjoint(path):
        return "path-character", "has a backslash or a control character"
    if path.startswith("/"):
        return "path-segment", "is absolute"
    if not {"", ".", ".."}.isdisjoint(path.split("/")):
        return "path-segment", "has an empty, `.` or `..` segment"
    if path[1:2] == ":" and path[0].isascii() and path[0].isalpha():
        return "path-drive", "starts with a drive letter"
    return None


def _posing(root: int, path: str, stem: str) -> tuple[str, str] | None:
    """The rule and the message if a zip would take `path` for a part of the wheel's structure."""
    top, _, rest = path.partition("/")
    if root == DIST_INFO and top in (METADATA, RECORD):
        return "PATH-9", f"takes the place of {top}"
    if root in (SITE, PURELIB, PLATLIB) and top.isascii() and top.lower() == f"{stem}.dist-info".lower():
        return (
            "PATH-6",
            f"would be installed into the wheel's own .dist-info, which the header spells `{stem}.dist-info`",
        )
    if root == SITE and top.endswith(".dist-info"):
        return "PATH-7", "would be a second top-level .dist-info"
    if root == SITE and top.endswith(".data") and (rest.partition("/")[0] in SCHEMES or path == f"{stem}.data"):
        return "PATH-8", "takes the place of a .data directory"
    return None


def path_error(root: int, path: str, stem: str) -> MalformedError | None:
    """What is wrong with `path`, taken alone."""
    if problem := spelling_problem(path):
        code, rule = problem[0], None
    elif problem := _posing(root, path, stem):
        code, rule = "path-reserved", problem[0]
    else:
        return None
    return MalformedError(code, f"the path {problem[1]}", path=zip_prefixes(stem)[root] + path, rule=rule)


def all_plain(paths: list[str]) -> bool:
    """True only if `path_error` would pass all of these in any root but dist-info. A few scans stand for many calls."""
    joined = f"/{'/'.join(paths)}/".lower()
    signs = ("\\", ":", "//", "/./", "/../", ".dist-info/", ".data/")
    return joined.isascii() and joined.isprintable() and not any(sign in joined for sign in signs)
