"""How two wheels differ in what they hold, whatever the shape of each.

How a wheel is stored is no part of that: its compression, its order, its dates, its optional chunks other than notes,
and its `RECORD`, which follows from the files. Between a zip and a `.whl2`, neither is what a zip cannot express:
there a link counts as a copy of its file, and notes are left out.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from difflib import unified_diff
from hashlib import sha256
from typing import Literal

from .._errors import os_errors
from .._findings import Finding, Report
from .._model.source import Source, cut, find_small_file
from .._model.text import decode
from .._support.content import Progress, metered
from .._support.pool import job_count
from .._whl2.source import Whl2Source
from ..codec import Entry, Header, Limits
from ..codec._limits import DEFAULT_LIMITS
from ..codec._paths import METADATA
from .sources import Location, open_source

# With `METADATA`, these tell an installer what to do, so their changes are shown line by line.
_TEXT_FILES = ("WHEEL", "entry_points.txt")


@dataclass(frozen=True)
class Difference:
    """One thing that two wheels do not have alike.

    `name` is the header's field, the note's key, or the entry's path as in a zip. `old` and `new` are the value in
    each wheel, or None where it is absent. `changes` has "added", "removed" or "changed", or for an entry that is in
    both wheels some of "content", "mode", "link" and "kind".
    """

    part: Literal["header", "note", "entry"]
    name: str
    old: Entry | str | None
    new: Entry | str | None
    changes: tuple[str, ...]
    #: A unified diff, for `METADATA`, `WHEEL` and `entry_points.txt`.
    lines: tuple[str, ...] = ()


@dataclass(frozen=True)
class Comparison:
    """The result of `diff`.

    `unchanged` counts the entries that are alike, with `METADATA`. Between a zip and a `.whl2`, `links_as_copies`
    counts the links that were taken for copies, and `notes_ignored` the notes that were left out.
    """

    differences: tuple[Difference, ...]
    unchanged: int
    links_as_copies: int
    notes_ignored: int
    #: What was odd about each wheel, such as a `RECORD` that is not true of its zip.
    old_warnings: tuple[Finding, ...]
    new_warnings: tuple[Finding, ...]

    @property
    def same(self) -> bool:
        """Whether there are no differences."""
        return not self.differences


@dataclass(frozen=True)
class _Item:
    """An entry, with what it takes to compare it. A link has the mode and the content of its file."""

    entry: Entry
    executable: bool
    sha256: bytes | None
    text: bytes | None


@dataclass(frozen=True)
class Summary:
    """All that is kept of a wheel once it has been read."""

    header: Header
    #: By root and path, so that `METADATA` meets `METADATA` though the version in its folder's name has changed.
    items: dict[tuple[str, str], _Item]
    notes: tuple[tuple[str, str], ...]
    is_zip: bool
    warnings: tuple[Finding, ...]


def diff(
    old: Location,
    new: Location,
    *,
    base: Location | None = None,
    jobs: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Comparison:
    """Compare two wheels, each a `.whl2` or a zip. Both are read whole, and a damaged one raises."""
    return compare(summarize(old, base, jobs, limits), summarize(new, base, jobs, limits))


@os_errors()
def summarize(
    source: Location, base: Location | None, jobs: int | None, limits: Limits, progress: Progress | None = None
) -> Summary:
    report = Report()
    with open_source(source, limits, job_count(jobs), report, whole=True, base=base) as wheel:
        items = {(item.entry.root, item.entry.path): item for item in _read_items(wheel, progress)}
        notes = tuple(wheel.at_end().notes) if isinstance(wheel, Whl2Source) else ()
        return Summary(wheel.header, items, notes, not isinstance(wheel, Whl2Source), report.findings)


def compare(old: Summary, new: Summary) -> Comparison:
    mixed = old.is_zip != new.is_zip
    places = old.items.keys() | new.items.keys()
    entries = [_compare_items(old.items.get(place), new.items.get(place), mixed) for place in places]
    differing = sorted((entry for entry in entries if entry.changes), key=lambda entry: entry.name)
    notes = [] if mixed else list(_compare_notes(old, new))
    links = sum(item.entry.kind == "symlink" for item in (*old.items.values(), *new.items.values()))
    return Comparison(
        differences=(*_compare_headers(old.header, new.header), *notes, *differing),
        unchanged=len(entries) - len(differing),
        links_as_copies=links if mixed else 0,
        notes_ignored=len(old.notes + new.notes) if mixed else 0,
        old_warnings=old.warnings,
        new_warnings=new.warnings,
    )


def _read_items(wheel: Source, progress: Progress | None) -> Iterator[_Item]:
    """In one pass, so that the wheel may come through a pipe."""
    table = wheel.table
    text_files = {find_small_file(table, name, wheel.limits) for name in _TEXT_FILES}
    texts = {table.owners[index]: bytearray() for index in text_files if index is not None}
    digests = {}
    hasher = sha256()
    with closing(wheel.blocks()) as blocks:
        for index, piece, last in cut(table, metered(blocks, table.stream_size, progress)):
            hasher.update(piece)
            if index in texts:
                texts[index] += piece
            if last:
                digests[index], hasher = hasher.digest(), sha256()

    metadata = Entry(f"{wheel.header.dist_info}/{METADATA}", "dist-info", METADATA, "file", len(wheel.metadata))
    yield _Item(metadata, False, sha256(wheel.metadata).digest(), wheel.metadata)
    for index, entry in enumerate(table.entries):
        owner = table.owners[index]
        text = bytes(texts[owner]) if index in text_files else None
        yield _Item(entry, table.is_executable(index), digests.get(owner), text)


def _compare_items(old: _Item | None, new: _Item | None, links_are_copies: bool) -> Difference:
    if old is None:
        assert new
        return Difference("entry", new.entry.name, None, new.entry, ("added",))
    if new is None:
        return Difference("entry", old.entry.name, old.entry, None, ("removed",))
    both = Difference("entry", new.entry.name, old.entry, new.entry, ())
    if (old.entry.kind == "directory") != (new.entry.kind == "directory"):
        return replace(both, changes=("kind",))
    changed = {
        "content": old.sha256 != new.sha256,
        "mode": old.executable != new.executable,
        "link": old.entry.target != new.entry.target and not links_are_copies,
    }
    changes = tuple(aspect for aspect in changed if changed[aspect])
    if changed["content"] and old.text is not None and new.text is not None:
        return replace(both, changes=changes, lines=changed_lines(old.text, new.text))
    return replace(both, changes=changes)


def _compare_headers(old: Header, new: Header) -> Iterator[Difference]:
    for field, before in vars(old).items():
        after = getattr(new, field)
        if before != after:
            yield _changed_value("header", field, before or None, after or None)


def _compare_notes(old: Summary, new: Summary) -> Iterator[Difference]:
    """A key may have several values, which are then compared together, one on each line."""
    values: defaultdict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, wheel in enumerate((old, new)):
        for key, value in wheel.notes:
            values[key][side].append(value)
    for key, (before, after) in sorted(values.items()):
        if before != after:
            yield _changed_value(
                "note", key, "\n".join(before) if before else None, "\n".join(after) if after else None
            )


def _changed_value(part: Literal["header", "note"], name: str, old: str | None, new: str | None) -> Difference:
    change = "added" if old is None else "removed" if new is None else "changed"
    return Difference(part, name, old, new, (change,))


# In the worst case, the time that `difflib` takes grows with the cube of the number of lines.
_MOST_LINES = 2000


def changed_lines(old: bytes, new: bytes) -> tuple[str, ...]:
    """A unified diff of a text file. A line that starts with a backslash is a remark, as with `diff -u`."""
    before, after = _lines(old), _lines(new)
    if before == after:
        return ("\\ only the encoding or the line ends differ",)
    if max(len(before), len(after)) <= _MOST_LINES:
        return _unified(before, after)
    before, after = _first_paragraph(before), _first_paragraph(after)
    if max(len(before), len(after)) <= _MOST_LINES:
        return (*_unified(before, after), "\\ the text is long, and is shown only up to its first empty line")
    return ("\\ the text is too long to be shown line by line",)


def _lines(data: bytes) -> list[str]:
    return decode(data)[0].replace("\r\n", "\n").removesuffix("\n").split("\n")


def _first_paragraph(lines: list[str]) -> list[str]:
    """In `METADATA` these are the fields, and what follows is the project's description."""
    return lines[: lines.index("")] if "" in lines else lines


def _unified(before: list[str], after: list[str]) -> tuple[str, ...]:
    """Without the two lines that would name the files."""
    return tuple(unified_diff(before, after, n=2, lineterm=""))[2:]
