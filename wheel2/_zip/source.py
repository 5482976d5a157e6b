"""A zip wheel as a source, with the names of its members read alike on every host."""

import stat
import zlib
from collections.abc import Callable, Collection, Generator, Iterator
from functools import partial
from hashlib import sha256

from .._errors import quote
from .._findings import Report
from .._model import old_record
from .._model.assembly import Assembly, file_kind
from .._model.builder import is_executable
from .._model.gather import LooseFile, LooseWheel
from .._model.identity import find_stem
from .._model.names import split_zip_path
from .._model.old_record import clean_path
from .._model.record import Digests
from .._model.source import Source
from .._support.content import Bytes, Content, drain
from .._support.input import Input, seekable
from .._support.lazy import lazy
from ..codec import Limits
from ..codec._fields import is_utf8, to_text
from ..codec._limits import enforce
from ..codec._paths import NO_FILE, RECORD
from ..codec._table import DIRECTORY, Table
from . import layout, records, streams
from .directory import read_directory
from .records import Member


class ZipSource(Source):
    """Closing this closes `input`. Opening reads the central directory and `METADATA`.

    With `whole`, the place of every member is checked first. Otherwise that waits until all contents are asked for.
    """

    def __init__(self, input: Input, limits: Limits, report: Report, *, whole: bool = False) -> None:
        self.input = seekable(input, limits)
        self.size = self.input.size or 0
        self.limits = limits
        self._report = report
        self._finished = False
        self._unreadable: set[Member] = set()
        try:
            self.directory = read_directory(self.input, limits)
            self.members = self.directory.members
            self._name_members()
            if whole:
                _ = self._sound_members
            files = [self._loose(member) for member in self.members]
            self._loose_wheel = LooseWheel(files, self.input.name or "", limits, report)
        except BaseException:
            self.close()
            raise
        self.header, self.metadata = self._loose_wheel.header, self._loose_wheel.metadata

    @lazy
    def assembly(self) -> Assembly:
        return self._loose_wheel.assemble()

    @lazy
    def table(self) -> Table:
        return self.assembly.table

    def content(self, index: int) -> Content:
        return self.assembly.content(index)

    def blocks(self) -> Generator[Bytes]:
        _ = self._sound_members
        yield from self.assembly.blocks()
        self.finish()

    def digests(self) -> Digests:
        """The SHA-256 of each entry, once the whole zip has been read and checked."""
        self.finish()
        stem = self.header.stem
        by_place = {split_zip_path(member.name, stem): member.sha256 for member in self.members}
        places = zip(self.table.columns.roots, self.table.columns.paths, self.table.owners, strict=True)
        return {owner: by_place[root, path] or b"" for root, path, owner in places if owner != NO_FILE}

    def finish(self) -> None:
        """Read the members that nothing has read yet, and compare `RECORD` with them all."""
        if self._finished:
            return
        for member in self._sound_members:
            if member.sha256 is None and member not in self._unreadable:
                with self._report.checking():
                    drain(self.pieces(member))
        files = {
            member.name: old_record.Hashed(self._content(member), member.sha256) if member.sha256 else None
            for member in self.members
            if not member.is_directory
        }
        record_name = f"{self.header.dist_info}/{RECORD}"
        if files.get(record_name, True):  # If it is there but damaged, that has been reported.
            old_record.check(self.record, record_name, files, self.limits, self._report)
        self.input.check_unchanged()
        self._finished = True

    @lazy
    def record(self) -> bytes | None:
        """The zip's own `RECORD`."""
        name = f"{find_stem(member.name for member in self.members)}.dist-info/{RECORD}"
        for member in self.members:
            if member.name == name and not member.is_directory:
                enforce(self.limits, "listing_size", member.size, "its size", name)
                return self._content(member).read()
        return None

    def stream(self, member: Member) -> Content:
        """The member's bytes as they lie in the zip."""
        layout.read_local_header(self.input, member, self.directory.start)
        return Content(member.stream_size, partial(self.input.pieces, member.stream_start, member.stream_size))

    def pieces(self, member: Member) -> Iterator[bytes]:
        hasher = sha256() if member.sha256 is None else None
        try:
            for piece in streams.contents(member, map(bytes, self.stream(member).pieces())):
                if hasher:
                    hasher.update(piece)
                yield piece
        except Exception:
            self._unreadable.add(member)
            self.input.check_unchanged()  # If it has changed, that is the cause to name.
            raise
        if hasher:
            member.sha256 = hasher.digest()

    def close(self) -> None:
        self.input.close()

    @lazy
    def _sound_members(self) -> list[Member]:
        return layout.check_layout(self.input, self.directory, self._report)

    def _content(self, member: Member) -> Content:
        return Content(member.size, partial(self.pieces, member), member.crc)

    def _name_members(self) -> None:
        unsure = [member for member in self.members if _needs_a_guess(member)]
        for member in self.members:
            member.name = "" if unsure and _needs_a_guess(member) else _plain_name(member, self._report)
        for member in unsure:
            member.name = _guess_name(member, lambda: self._recorded_paths, self._report)
        for member in self.members:
            if member.extra:
                _check_unicode_path(member, self._report)

    @lazy
    def _recorded_paths(self) -> set[str]:
        return old_record.listed_paths(self.record or b"", self.limits)

    def _loose(self, member: Member) -> LooseFile:
        mode = member.attributes >> 16
        if member.is_directory:
            if member.size:
                self._report.fault(member.error("zip-directory-data", "it is a directory, and has content"))
                self._unreadable.add(member)  # No limit covers its size.
            return LooseFile(member.name, DIRECTORY)
        if stat.S_ISLNK(mode):
            self._report.warn("zip-symlink", "it is marked as a link, and is read as a file of text", member.name)
        return LooseFile(member.name, file_kind(is_executable(mode)), self._content(member))


def _plain_name(member: Member, report: Report) -> str:
    """The name, taken as UTF-8. That settles it unless `_needs_a_guess`."""
    return _tidy_name(to_text(member.raw_name), report)


def _needs_a_guess(member: Member) -> bool:
    return not member.flags & records.UTF8_NAME and not member.raw_name.isascii()


def _guess_name(member: Member, recorded: Callable[[], Collection[str]], report: Report) -> str:
    """`recorded` gives the cleaned paths of `RECORD`."""
    readings = [text for text in (to_text(member.raw_name), member.raw_name.decode("cp437")) if is_utf8(text)]
    confirmed = (text for text in [*_unicode_paths(member), *readings] if clean_path(text) in recorded())
    name = _tidy_name(next(confirmed, readings[0]), report)
    report.warn("zip-name-encoding", "the zip does not say how this name is encoded", name)
    return name


def _check_unicode_path(member: Member, report: Report) -> None:
    """Some tools prefer this extra field to the name, and others ignore it."""
    for other in _unicode_paths(member):
        if clean_path(other) != member.name:
            report.fault(member.error("zip-header-mismatch", f"an extra field gives it the name {quote(other)}"))


def _unicode_paths(member: Member) -> list[str]:
    # A field counts only if it is of version 1 and has the CRC of the name that it stands in for.
    start = b"\x01" + zlib.crc32(member.raw_name).to_bytes(4, "little")
    fields = (field for _, field in records.extra_fields(member.extra, records.UNICODE_PATH_TAG))
    return [to_text(field[5:]) for field in fields if field.startswith(start) and field[5:]]


def _tidy_name(name: str, report: Report) -> str:
    path = name.removesuffix("/")
    wrapped = f"/{path}/"
    if "\\" not in path and "//" not in wrapped and "/./" not in wrapped:
        return path
    path = clean_path(name)
    if path and name.startswith(("/", "\\")):
        return "/" + path  # Left absolute, for the path rules to refuse.
    report.warn("zip-name-spelling", f"the name is read as {quote(path)}", name)
    return path
