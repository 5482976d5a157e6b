"""Changing a wheel under the draft's rules for copying chunks (EDIT-1 to EDIT-6)."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace

from .._errors import MisuseError, os_errors, type_name
from .._findings import Finding, Report
from .._model.assembly import Assembly, NewEntry
from .._model.builder import WheelBuilder
from .._model.judgement import Purpose, judge, read_parsed_files
from .._model.names import split_zip_path, zip_path
from .._model.optional import EVERY_TYPE, OptionalChunk
from .._model.record import warn_of_signatures
from .._model.source import NoSuchEntryError, SpooledSource
from .._model.text import retag
from .._support.content import EMPTY, Bytes, Content, drain, same_bytes
from .._support.input import StrPath
from .._support.output import Destination, open_output, refuse_existing
from .._support.pool import job_count
from .._whl2.sink import Whl2Sink
from .._whl2.splice import OldWheel, splice
from ..codec import (
    ORIG,
    PROOF,
    TEXT,
    Block,
    Entry,
    Limits,
    Metadata,
    Note,
    is_optional,
    is_safe_to_copy,
)
from ..codec import _header as headers
from ..codec._blocks import DEFAULT_LEVEL, Compression, Level
from ..codec._events import decode_note, entries_of
from ..codec._limits import DEFAULT_LIMITS, enforce
from ..codec._paths import DIST_INFO, METADATA, zip_prefixes
from ..codec._table import COPY, DIRECTORY, SYMLINK
from .results import choose_destination, warn_if_misnamed
from .sources import Location, open_input, open_whl2

_Place = tuple[int, str]


class Editor(WheelBuilder):
    """Writes a changed copy of a `.whl2`, to `output` or else to its new name in `directory`.

    The `add_` calls of `Writer` add a file or replace it, `METADATA` too; an executable stays one by default.

    Nothing is written until `close`, or until a `with` block ends well, and then only once the whole input has been
    verified. Blocks that an edit does not touch are copied as they are; `level` is for the others. A `level`
    with no other change compresses all files again. Chunks that are unsafe to copy are dropped, with a warning, if
    anything but optional chunks has changed. A wheel that `importlib.metadata` could not read is not written.
    A delta is written as a wheel that stands alone.
    """

    def __init__(
        self,
        source: Location,
        output: Destination | None = None,
        *,
        directory: StrPath = ".",
        base: Location | None = None,
        level: Level | None = None,
        force: bool = False,
        jobs: int | None = None,
        limits: Limits = DEFAULT_LIMITS,
    ) -> None:
        self._output, self._directory, self._force = output, directory, force
        self._level_is_given = level is not None
        self._level = DEFAULT_LEVEL if level is None else level
        self._block_size = Compression.of(self._level).block_size
        self._jobs, self._report = job_count(jobs), Report()
        input = open_input(source, limits, whole=True, base=base)
        try:
            self._source = open_whl2(input, limits, self._jobs, EVERY_TYPE)
        except BaseException:
            input.close()
            raise
        super().__init__(self._source.header.stem, limits)
        self._header = self._source.header
        self._removed: set[_Place] = set()
        self._dropped_types: set[bytes] = set()
        self._dropped_keys: set[str] = set()
        #: The path that was written, once closed. None for a file object.
        self.output: str | None = None

    @property
    def header(self) -> headers.Header:
        """The header as it will be written."""
        return self._header

    @property
    def metadata(self) -> bytes:
        """`METADATA` as it will be written."""
        return self._source.metadata if self._metadata is None else self._metadata

    @property
    def entries(self) -> tuple[Entry, ...]:
        """The entries of the input."""
        return self._source.table.entries

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """What is worth knowing about the edit, such as a dropped chunk. It is complete after `close`."""
        return self._report.findings

    def set_metadata(self, data: bytes | str) -> None:
        """Replace `METADATA`. Text is stored as UTF-8."""
        self._metadata = None
        self.add_bytes(f"{self._header.dist_info}/{METADATA}", data)

    def retag(
        self,
        *,
        python: str | None = None,
        abi: str | None = None,
        platform: str | None = None,
        build: str | None = None,
    ) -> None:
        """Replace tag sets, such as `py2.py3`, or the build tag; an empty one removes it. `WHEEL` is kept in step."""
        self._check_open()
        given = {"python": python, "abi": abi, "platform": platform, "build": build}
        header = replace(self._header, **{field: value for field, value in given.items() if value is not None})
        headers.check(header, self._report)
        self._header = header

    def remove(self, name: StrPath) -> None:
        """Remove an entry, or a directory with all that it holds."""
        self._check_open()
        table, name = self._source.table, zip_path(name).removesuffix("/")
        place, prefixes = split_zip_path(name, self._stem), zip_prefixes(self._stem)
        found = {place}
        if place not in self._items and table.find(*place) is None:
            places = [*self._items, *zip(table.columns.roots, table.columns.paths, strict=True)]
            found = {(root, path) for root, path in places if (prefixes[root] + path).startswith(name + "/")}
        if not found:
            raise NoSuchEntryError("no-such-entry", "the wheel has no such entry to remove", path=name)
        self._removed |= found
        for place in found:
            self._items.pop(place, None)

    def set_note(self, key: str, value: str) -> None:
        """Add a note in the place of all others with this key."""
        Note(key, value)  # So that a bad note is refused before any is removed.
        self.remove_notes(key)
        self.add_note(key, value)

    def remove_notes(self, key: str) -> None:
        """Drop the notes with this key, if there are any."""
        self._check_open()
        self._optional_chunks = [chunk for chunk in self._optional_chunks if _note_key(chunk) != key]
        self._dropped_keys.add(key)

    def remove_chunks(self, chunk_type: bytes) -> None:
        """Drop the chunks of this optional type, if there are any."""
        self._check_open()
        if not isinstance(chunk_type, bytes) or len(chunk_type) != 4 or not is_optional(chunk_type):
            raise MisuseError("chunk-type", f"only chunks of an optional type can be removed, not {chunk_type!r}")
        self._optional_chunks = [chunk for chunk in self._optional_chunks if chunk.type != chunk_type]
        self._dropped_types.add(chunk_type)
        if chunk_type == ORIG:
            self._dropped_types.add(PROOF)

    def _replaced(self, place: _Place) -> int | None:
        """The entry of the input that something added here would replace."""
        return None if place in self._removed else self._source.table.find(*place)

    def _was_executable(self, place: _Place) -> bool:
        index = self._replaced(place)
        return index is not None and self._source.table.is_executable(index)

    def _add(self, item: NewEntry) -> None:
        table, index = self._source.table, self._replaced(item[:2])
        if item.kind == DIRECTORY and index is not None and table.columns.kinds[index] != DIRECTORY:
            raise MisuseError("already-added", "this is a file; remove it first", path=table.name(index))
        super()._add(item)

    @os_errors()
    def _write(self) -> str:
        whl2 = self._source
        destination = choose_destination(self._output, self._directory, self._header.filename)
        warn_if_misnamed(destination, self._header, self._report, is_whl2=True)
        inputs = [whl2.input.file, *self._inputs]
        refuse_existing(destination, force=self._force, inputs=inputs)
        recompress = self._level_is_given and not (self._may_change_files or self._changes_anything_else)
        reuse_blocks = not (recompress or whl2.base)
        with ExitStack() as stack:
            old, new_files = OldWheel(whl2, self._spool, self._jobs), None
            if self._may_change_files or not reuse_blocks:
                spooled = stack.enter_context(SpooledSource(whl2, old.read()))
                new_files = self._new_files(spooled, reuse_blocks=reuse_blocks)
            else:
                drain(old.read())
            assembly = new_files[0] if new_files else None
            changed = bool(new_files) or (self._header, self.metadata) != (whl2.header, whl2.metadata)
            self._judge(assembly, old.excerpts.files, changed)

            metadata, entries = whl2.opening.metadata, whl2.opening.entries  # These are written as they were.
            if self.metadata != whl2.metadata or recompress:
                metadata = Metadata(self.metadata)
            data: Iterator[Bytes | Block] = (block.encoded() for block in old.blocks)
            if new_files:
                entries = entries_of(new_files[0].table)
                data = splice(*new_files, old.blocks, self._block_size)
            elif self._level_is_given:
                self._report.warn("level-unused", "no file has changed, so none was compressed at the given level")

            optional_chunks = [*self._surviving_chunks(changed), *self._optional_chunks]
            with (
                open_output(destination, force=self._force, inputs=inputs) as output,
                Whl2Sink(output, self._limits, self._level, self._jobs, optional_chunks) as sink,
            ):
                sink.put_start(self._header, metadata, entries)
                sink.put_blocks(data)
                digest = sink.end()
        self.output = output.path
        return digest

    @property
    def _may_change_files(self) -> bool:
        return bool(self._items or self._removed) or self._header != self._source.header

    @property
    def _changes_anything_else(self) -> bool:
        return self._metadata is not None or bool(self._optional_chunks or self._dropped_types or self._dropped_keys)

    def _judge(self, assembly: Assembly | None, old_files: dict[str, bytes], changed: bool) -> None:
        """Refuse a wheel that Python could not read, whoever made it so. `assembly` is None if no file changes."""
        report = self._report if changed else Report()  # A note is no occasion to list what was odd before.
        table = assembly.table if assembly else self._source.table
        files = read_parsed_files(assembly, report) if assembly else old_files
        excused = ["wheel-version"] if files.get("WHEEL") == old_files.get("WHEEL") else []
        judge(self._header, self.metadata, table, files, self._limits, report, Purpose.WRITE, excused)
        warn_of_signatures(table, report)

    def _new_files(self, spooled: SpooledSource, *, reuse_blocks: bool) -> tuple[Assembly, dict[int, int]] | None:
        """The files after the edit, and where the untouched ones were. None if the edit changes no file."""
        table = spooled.table
        old: dict[_Place, NewEntry] = {}
        for index, (root, kind, path) in enumerate(zip(*table.columns[:2], table.columns.paths, strict=True)):
            content = EMPTY if kind in (DIRECTORY, SYMLINK) else spooled.content(index)
            old[root, path] = NewEntry(root, path, kind % COPY, content, table.columns.targets.get(index, ""))
        new = {place: item for place, item in old.items() if place not in self._removed}
        new |= {place: old[place] if _same(old.get(place), item) else item for place, item in self._items.items()}
        self._update_wheel_file(new)
        items = self._without_full_directories(new.values())
        if reuse_blocks and items == list(old.values()):
            return None

        assembly = Assembly(self._header, self.metadata, items, self._limits, self._report).sharing_identical()
        if not reuse_blocks:
            return assembly, {}
        positions = {place: table.positions.get(owner) for place, owner in zip(old, table.owners, strict=True)}
        untouched = ((index, positions[item[:2]]) for index, item in enumerate(items) if item is old.get(item[:2]))
        return assembly, {index: position for index, position in untouched if position is not None}

    def _update_wheel_file(self, new: dict[_Place, NewEntry]) -> None:
        item = new.get((DIST_INFO, "WHEEL"))
        if self._header != self._source.header and item and item.kind not in (DIRECTORY, SYMLINK):
            enforce(self._limits, "metadata_size", item.content.size, "the size of WHEEL")
            text = retag(item.content.read(), self._header, self._limits)
            new[item.root, item.path] = item._replace(content=Content.of(text))

    def _surviving_chunks(self, changed: bool) -> Iterator[OptionalChunk]:
        for chunk in self._source.at_end().optional_chunks:
            if chunk.type in self._dropped_types or _note_key(chunk) in self._dropped_keys:
                continue
            if changed and not is_safe_to_copy(chunk.type):
                loss = ", so the original zip cannot be rebuilt" if chunk.type == ORIG else ""
                message = f"the {type_name(chunk.type)} chunk is unsafe to copy and was dropped{loss}"
                self._report.warn("origin-dropped" if chunk.type == ORIG else "chunk-dropped", message)
                continue
            yield chunk

    def _release(self) -> None:
        super()._release()
        self._source.close()


def _note_key(chunk: OptionalChunk) -> str | None:
    return decode_note(chunk.content.read()).key if chunk.type == TEXT else None


def _same(old: NewEntry | None, new: NewEntry) -> bool:
    if old is None or (old.kind, old.target, old.content.size) != (new.kind, new.target, new.content.size):
        return False
    return same_bytes(old.content.pieces(), new.content.pieces())
