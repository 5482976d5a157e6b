"""This finds paths that are valid, but that some system or installer cannot hold apart (MEAN-7 to MEAN-11)."""

import re
from collections.abc import Iterator
from unicodedata import normalize

from ..._chunks.header import Header
from ..._chunks.paths import PLATLIB, PURELIB, SCRIPTS, SITE, zip_prefixes
from ..._chunks.table import DIRECTORY, Table
from ..._errors import quote
from ..._findings import Report
from ..text import script_entry_points

_NOT_ON_WINDOWS = re.compile(
    r'[<>:"|?*]|[. ](?:/|$)|(?:^|/)(?:con|prn|aux|nul|conin\$|conout\$|com[1-9¹²³]|lpt[1-9¹²³]) *(?:[./]|$)',
    re.IGNORECASE,
)
_LONGEST_SEGMENT = 255
# macOS gives up after 32 links, and Linux after 40.
_LONGEST_CHAIN = 32


def illegal_on_windows(table: Table) -> Iterator[str]:
    return filter(_NOT_ON_WINDOWS.search, table.names)


def check_paths(header: Header, table: Table, report: Report) -> None:
    platforms = header.platform.lower().split(".")
    windows = any(platform == "any" or platform.startswith("win") for platform in platforms)
    if windows or any(platform.startswith(("macosx", "ios")) for platform in platforms):
        _check_case(table, report)
    if windows:
        for name in illegal_on_windows(table):
            report.warn("path-windows", "Windows does not allow this name", name)
    for name in table.names:
        if 4 * len(name) > _LONGEST_SEGMENT < len(raw := name.encode(errors="replace")):  # noqa: SIM102
            if max(map(len, raw.split(b"/"))) > _LONGEST_SEGMENT:
                report.warn("path-long", f"a segment has more than {_LONGEST_SEGMENT} bytes", name)
    for link in table.link_steps:
        index = link
        for _ in range(_LONGEST_CHAIN):
            index = table.link_steps.get(index, index)
        if index in table.link_steps and table.link_files[link] >= 0:
            report.warn("path-long", f"the link takes more than {_LONGEST_CHAIN} steps", table.names[link])
    for root, path, name in zip(table.columns.roots, table.columns.paths, table.names, strict=True):
        if root == SITE and ".data/" in path and path.partition("/")[0].endswith(".data"):
            report.warn("data-unknown-key", "it is in a .data directory but in no scheme, and stays there", name)


def _check_case(table: Table, report: Report) -> None:
    prefixes = zip_prefixes(table.stem)
    directories = (prefixes[root] + path for root, path in table.directories())
    files = (name for name, kind in zip(table.names, table.columns.kinds, strict=True) if kind != DIRECTORY)
    # Only hashes are kept, because the directories of deep paths add up to far more than the table.
    seen: set[int] = set()
    for names in (directories, files):
        for name in names:
            folded = hash(name.lower() if name.isascii() else normalize("NFD", name).casefold())
            if folded in seen:
                report.warn("path-case", "another path differs from this only in case or Unicode form", name)
            seen.add(folded)


def check_collisions(table: Table, entry_points: bytes, report: Report) -> None:
    roots, kinds, _, paths, _ = table.columns
    for index, root in enumerate(roots):
        if root in (PURELIB, PLATLIB) and kinds[index] != DIRECTORY:
            for other in (table.find(earlier, paths[index]) for earlier in range(SITE, root)):
                if other is not None:
                    message = f"it installs to the same place as {quote(table.names[other])}, and wins"
                    report.warn("install-collision", message, table.names[index])
    for _, name, _ in script_entry_points(entry_points) if SCRIPTS in roots else ():
        if (script := table.find(SCRIPTS, name)) is not None:
            report.warn("install-collision", "an entry point has the same name, and wins", table.names[script])
