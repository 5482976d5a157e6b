"""Section 7, paths and links: the rules for each of them alone."""

import re
from collections.abc import Callable

from ._errors import MalformedError, quote
from ._fields import is_utf8

ROOTS = ("dist-info", "site", "purelib", "platlib", "scripts", "headers", "data")
DIST_INFO, SITE, PURELIB, PLATLIB, SCRIPTS = range(5)
SCHEMES = {name: root for root, name in enumerate(ROOTS) if root > SITE}

#: Stands for the file of a directory, and of a link that leads nowhere.
NO_FILE = -1

#: The files of a zip's `.dist-info` that are not entries: one is a chunk of its own, the other is generated.
METADATA, RECORD = "METADATA", "RECORD"

_FORBIDDEN = re.compile(r"[\\\x00-\x1f\x7f-\x9f]")


def zip_prefixes(stem: str) -> list[str]:
    """What goes before a path of each root to make its zip path."""
    return [f"{stem}.dist-info/", "", *(f"{stem}.data/{scheme}/" for scheme in SCHEMES)]


def path_error(root: int, path: str, stem: str) -> MalformedError | None:
    """What is wrong with `path`, taken alone."""
    if problem := spelling_problem(path):
        code, rule = problem[0], None
    elif problem := _posing(root, path, stem):
        code, rule = "path-reserved", problem[0]
    else:
        return None
    return MalformedError(code, f"the path {problem[1]}", path=zip_prefixes(stem)[root] + path, rule=rule)


def spelling_problem(path: str) -> tuple[str, str] | None:
    """The code and the message if `path` breaks one of PATH-1 to PATH-4."""
    if not is_utf8(path):  # PATH-1
        return "path-encoding", "is not valid UTF-8"
    if _FORBIDDEN.search(path):  # PATH-3
        return "path-character", "has a backslash or a control character"
    segments = path.split("/")
    if "" in segments or "." in segments or ".." in segments:  # PATH-2
        return "path-segment", "is absolute" if path.startswith("/") else "has an empty, `.` or `..` segment"
    if path[1:2] == ":" and path[0].isascii() and path[0].isalpha():  # PATH-4
        return "path-drive", "starts with a drive letter"
    return None


def _posing(root: int, path: str, stem: str) -> tuple[str, str] | None:
    """The rule and the message if a zip would take `path` for a part of the wheel's structure."""
    top, _, rest = path.partition("/")
    if root == DIST_INFO and top in (METADATA, RECORD):
        return "PATH-9", f"takes the place of {top}"
    if "." not in top:
        return None
    if root in (SITE, PURELIB, PLATLIB) and top.isascii() and top.lower() == f"{stem}.dist-info".lower():
        spelling = f"which the header spells `{stem}.dist-info`"
        return "PATH-6", f"would be installed into the wheel's own .dist-info, {spelling}"
    if root == SITE and top.endswith(".dist-info"):
        return "PATH-7", "would be a second top-level .dist-info"
    if root == SITE and top.endswith(".data") and (rest.partition("/")[0] in SCHEMES or path == f"{stem}.data"):
        return "PATH-8", "takes the place of a .data directory"
    return None


def resolve_link(path: str, target: str) -> str:
    """The path, in the same root, that the link at `path` points to.

    A target has its `..` steps first, and nothing lies beneath a link. So resolving it as text gives just what a file
    system will.
    """
    steps = 0
    while target.startswith("../", 3 * steps):
        steps += 1
    rest = target[3 * steps :]
    if problem := spelling_problem(rest):  # LINK-1
        raise MalformedError("link-target", f"the link's target {quote(target)} {problem[1]}")
    folders = path.split("/")[:-1]
    if steps > len(folders):  # LINK-2
        raise MalformedError("link-escape", f"the link's target {quote(target)} leaves its root")
    return "/".join([*folders[: len(folders) - steps], rest])


def follow_links(next_of: dict[int, int], on_cycle: Callable[[int], None]) -> dict[int, int]:
    """For each link, the file that it ends at (LINK-4). Each is visited once, however long the chains are."""
    ends: dict[int, int] = {}
    for link in next_of:
        chain: set[int] = set()
        index = link
        while index in next_of and index not in ends and index not in chain:
            chain.add(index)
            index = next_of[index]
        if index in chain:
            on_cycle(index)
            index = NO_FILE
        ends.update(dict.fromkeys(chain, ends.get(index, index)))
    return ends
