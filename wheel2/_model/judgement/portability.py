"""Paths that are valid, but that some system or installer cannot hold (MEAN-7 to MEAN-10).

The checks go by the paths within each root. Zip paths would repeat the stem for every entry.
"""

import re
from collections.abc import Iterator, Sequence
from unicodedata import normalize

from ...codec import Header
from ...codec._paths import SITE, zip_prefixes
from ...codec._table import Table
from .entry_points import Script
from .verdict import Verdict

_NOT_ON_WINDOWS = re.compile(
    r'[<>:"|?*]|[. ](?:/|$)|(?:^|/)(?:con|prn|aux|nul|conin\$|conout\$|com[1-9¹²³]|lpt[1-9¹²³]) *(?:[./]|$)',
    re.IGNORECASE,
)
_LONGEST_SEGMENT = 255
# macOS allows 1,024 bytes for a whole path, and the environment's own folder needs some of them.
_LONGEST_PATH = 768
# macOS gives up after 32 links, and Linux after 40.
_LONGEST_CHAIN = 32


def illegal_on_windows(table: Table) -> Iterator[str]:
    for index, path in enumerate(table.columns.paths):
        if _NOT_ON_WINDOWS.search(path):
            yield table.name(index)


def check_paths(header: Header, table: Table, scripts: Sequence[Script], verdict: Verdict) -> None:
    platforms = header.platform.lower().split(".")
    windows = any(platform == "any" or platform.startswith("win") for platform in platforms)
    if windows or any(platform.startswith(("macosx", "ios")) for platform in platforms):
        _check_case(table, verdict)
    if windows:
        launchers = (script.name for script in scripts if _NOT_ON_WINDOWS.search(script.name))
        for names in (illegal_on_windows(table), launchers):
            for name in names:
                verdict.find("path-windows", "Windows does not allow this name", name)
    _check_lengths(header, table, scripts, verdict)
    for link in _long_chains(table):
        verdict.find("path-long", f"the link takes more than {_LONGEST_CHAIN} steps", table.name(link))
    for index, (root, path) in enumerate(zip(table.columns.roots, table.columns.paths, strict=True)):
        if root == SITE and ".data/" in path and path.partition("/")[0].endswith(".data"):
            message = "it is in a .data directory but in no scheme, and stays there"
            verdict.find("data-unknown-key", message, table.name(index))


def _check_case(table: Table, verdict: Verdict) -> None:
    """Only the names within one directory are compared, so a deep path is not paid for again at every level."""
    prefixes = zip_prefixes(table.stem)
    # The names seen in each directory that we are in, by where in a path they start.
    siblings: dict[int, set[str]] = {}
    last_root, inside = None, ""
    for root, path in zip(table.columns.roots, table.columns.paths, strict=True):
        if root != last_root:
            last_root, inside, siblings = root, "", {0: set()}
        while not path.startswith(inside):  # What lies in a directory sorts together, so we never come back.
            inside = inside[: inside.rfind("/", 0, -1) + 1]
        start = len(inside)
        for segment in path[start:].split("/"):
            folded, end = _folded(segment), start + len(segment)
            if folded in siblings[start]:
                message = "another path differs from this only in case or Unicode form"
                verdict.find("path-case", message, prefixes[root] + path[:end])
            siblings[start].add(folded)
            start = end + 1
            siblings[start] = set()
        inside = path[: path.rfind("/") + 1]


def _folded(segment: str) -> str:
    # Sorting the accents of a long name takes time that grows with the square of its length. It is too long anyway.
    if segment.isascii() or len(segment) > _LONGEST_SEGMENT:
        return segment.lower()
    return normalize("NFD", segment).casefold()


def _check_lengths(header: Header, table: Table, scripts: Sequence[Script], verdict: Verdict) -> None:
    for name in (header.dist_info, *(script.name for script in scripts)):
        if problem := _too_long(name):
            verdict.find("path-long", problem, name)
    for index, path in enumerate(table.columns.paths):
        if problem := _too_long(path):
            verdict.find("path-long", problem, table.name(index))


def _too_long(path: str) -> str | None:
    raw = path.encode(errors="replace")
    if len(raw) > _LONGEST_PATH:
        return f"the path has more than {_LONGEST_PATH} bytes"
    if len(raw) > _LONGEST_SEGMENT and max(map(len, raw.split(b"/"))) > _LONGEST_SEGMENT:
        return f"a segment has more than {_LONGEST_SEGMENT} bytes"
    return None


def _long_chains(table: Table) -> Iterator[int]:
    """The links that take too many steps. Each link is visited once, however long the chains are."""
    steps: dict[int, int] = {}
    for link in table.link_steps:
        if table.link_files[link] < 0:  # It leads nowhere, which is a fault of the table.
            continue
        chain, index = [], link
        while index in table.link_steps and index not in steps:
            chain.append(index)
            index = table.link_steps[index]
        for count, earlier in enumerate(reversed(chain), steps.get(index, 0) + 1):
            steps[earlier] = count
        if steps[link] > _LONGEST_CHAIN:
            yield link
