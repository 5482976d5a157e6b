"""Changing a wheel under the draft's copy rules (EDIT-1 to EDIT-6)."""

from __future__ import annotations

from collections.abc import Iterator

from .._chunks import blocks, notes
from .._chunks import header as headers
from .._chunks.blocks import DEFAULT_LEVEL, Effort, Level
from .._chunks.data import Placed, map_blocks
from .._chunks.order import Extra
from .._chunks.paths import DIST_INFO, METADATA, split_zip_path, zip_path, zip_prefixes
from .._chunks.table import COPY, DIRECTORY, SYMLINK, Entry
from .._errors import MisuseError, os_errors, type_name
from .._findings import Finding, Report
from .._framing.chain import FILE, META, ORIG, TEXT, WHDR, is_optional, is_safe_to_copy
from .._limits import DEFAULT_LIMITS, Limits, enforce
from .._model.assembly import Assembly, Item
from .._model.changes import Changes
from .._model.judgement import claims
from .._model.judgement.checks import PARSED_FILES, check_source
from .._model.retag import retag
from .._model.spooled import Stash
from .._support.content import EMPTY, Bytes, Content, drain, same_bytes
from .._support.input import StrPath
from .._support.output import Destination, open_output, refuse_existing
from .._support.pool import job_count
from .._support.spool import Spool
from .._whl2.sink import Emitter, Encoded
from .._whl2.splice import OldBlock, splice
from .results import choose_destination
from .sources import Location, open_archive, open_input

_Place = tuple[int, str]


class Editor(Changes):
    """Writes a changed copy of a `.whl2`, to `output` or else to its new name in `directory`.

    The `add_` calls of `Writer` add a file or replace it, `METADATA` too; an executable stays one by default.

    Nothing is written until `close`, or until a `with` block ends well, and then only once the whole input has been
    verified. Blocks that an edit does not touch are copied as they are; `level` is for the others. Chunks that are
    unsafe to copy are dropped, with a warning, if anything but optional chunks has changed.
    """

    def __init__(
        self,
        source: Location,
        output: Destination | None = None,
        *,
        directory: StrPath = ".",
        level: Level = DEFAULT_LEVEL,
        force: bool = False,
        jobs: int | None = None,
        limits: Limits = DEFAULT_LIMITS,
    ) -> None:
        self._output, self._directory, self._force = output, directory, force
        self._effort, self._jobs, self._report = Effort.of(level), job_count(jobs), Report()
        input = open_input(source, whole=True)
        try:
            self._archive = open_archive(input, limits, self._jobs, keep=None)
        except BaseException:
            input.close()
            raise
        super().__init__(self._archive.header.stem, limits)
        self._header = self._archive.header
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
        return self._archive.metadata if self._metadata is None else self._metadata

    @property
    def entries(self) -> tuple[Entry, ...]:
        """The entries of the input."""
        return self._archive.table.entries

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return self._report.findings

    def set_metadata(self, data: bytes | str) -> None:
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
        header = self._header._replace(**{field: value for field, value in given.items() if value is not None})
        headers.check(header, self._report)
        self._header = header

    def remove(self, name: StrPath) -> None:
        """Remove an entry, or a directory with all that it holds."""
        self._check_open()
        table, name = self._archive.table, zip_path(name).removesuffix("/")
        place, prefixes = split_zip_path(name, self._stem), zip_prefixes(self._stem)
        found = {place}
        if place not in self._items and table.find(*place) is None:
            places = [*self._items, *zip(table.columns.roots, table.columns.paths, strict=True)]
            found = {(root, path) for root, path in places if (prefixes[root] + path).startswith(name + "/")}
        if not found:
            raise MisuseError("no-such-entry", "the wheel has no such entry to remove", path=name)
        self._removed |= found
        for place in found:
            self._items.pop(place, None)

    def set_note(self, key: str, value: str) -> None:
        """Add a note in the place of all others with this key."""
        notes.encode(key, value)  # So that a bad note is refused before any is removed.
        self.remove_notes(key)
        self.add_note(key, value)

    def remove_notes(self, key: str) -> None:
        """Drop the notes with this key, if there are any."""
        self._check_open()
        self._extras = [extra for extra in self._extras if _note_key(extra) != key]
        self._dropped_keys.add(key)

    def remove_chunks(self, chunk_type: bytes) -> None:
        """Drop the chunks of this optional type, if there are any."""
        self._check_open()
        if not isinstance(chunk_type, bytes) or len(chunk_type) != 4 or not is_optional(chunk_type):
            raise MisuseError("chunk-type", f"only chunks of an optional type can be removed, not {chunk_type!r}")
        self._extras = [extra for extra in self._extras if extra.type != chunk_type]
        self._dropped_types.add(chunk_type)

    def _replaced(self, place: _Place) -> int | None:
        """The entry of the input that something added here would replace."""
        return None if place in self._removed else self._archive.table.find(*place)

    def _was_executable(self, place: _Place) -> bool:
        index = self._replaced(place)
        return index is not None and self._archive.table.is_executable(index)

    def _add(self, item: Item) -> None:
        table, index = self._archive.table, self._replaced(item[:2])
        if item.kind == DIRECTORY and index is not None and table.columns.kinds[index] != DIRECTORY:
            raise MisuseError("already-added", "this is a file; remove it first", path=table.names[index])
        super()._add(item)

    @os_errors()
    def _write(self) -> str:
        archive, level = self._archive, self._effort.zstd_level
        destination = choose_destination(self._output, self._directory, self._header.filename)
        inputs = [archive.input.file, *self._inputs]
        refuse_existing(destination, force=self._force, inputs=inputs)
        with Spool() as contents:
            old_blocks, stash = self._read_input(contents)
            chunks: dict[bytes, tuple[Bytes, ...]] = {name: (data,) for name, data in archive.opening.chunks.items()}
            data: Iterator[Bytes | Encoded] = (block.encoded() for block in old_blocks)
            changed = self._header != archive.header
            chunks[WHDR] = (headers.encode(self._header),)
            if self.metadata != archive.metadata:
                changed, chunks[META] = True, blocks.encode(self.metadata, level)
            if stash and (new_files := self._new_files(stash)):
                assembly, old_positions = new_files
                changed, chunks[FILE] = True, blocks.encode(assembly.table.columns.encode(), level)
                data = splice(assembly, old_positions, old_blocks, self._effort.block_size)
            elif changed:
                claims.check_metadata(self._header, self.metadata, self._report)

            extras = [*self._surviving_extras(changed), *self._extras]
            with open_output(destination, force=self._force, inputs=inputs) as output:
                emitter = Emitter(output, self._limits, extras)
                for chunk_type in (WHDR, META, FILE):
                    emitter.put(chunk_type, *chunks[chunk_type])
                emitter.put_data(data, level, self._jobs)
                digest = emitter.end()
        self.output = output.path
        return digest

    def _read_input(self, contents: Spool) -> tuple[list[OldBlock], Stash | None]:
        """Verify all of the input, keeping its blocks, and its contents too if files may change."""
        old_blocks = []

        def remember() -> Iterator[Placed]:
            for placed in self._archive.data_chunks():
                old_blocks.append(OldBlock(placed.position, placed.block.size, self._spool.store([placed.block.data])))
                yield placed

        decoded = map_blocks(Placed.decode, remember(), self._jobs)
        if self._items or self._removed or self._header != self._archive.header:
            return old_blocks, Stash(self._archive, contents, decoded)
        drain(decoded)
        return old_blocks, None

    def _new_files(self, stash: Stash) -> tuple[Assembly, dict[int, int]] | None:
        """The files after the edit, and where the untouched ones were. None if the edit changes no file."""
        table = stash.table
        old: dict[_Place, Item] = {}
        for index, (root, kind, path) in enumerate(zip(*table.columns[:2], table.columns.paths, strict=True)):
            content = EMPTY if kind in (DIRECTORY, SYMLINK) else stash.content(index)
            old[root, path] = Item(root, path, kind % COPY, content, table.columns.targets.get(index, ""))
        new = {place: item for place, item in old.items() if place not in self._removed}
        new |= {place: old[place] if _same(old.get(place), item) else item for place, item in self._items.items()}
        self._update_wheel_file(new)
        items = self._without_full_directories(new.values())
        if items == list(old.values()):
            return None

        assembly = Assembly(self._header, self.metadata, items, self._limits, self._report).sharing_identical()
        # What was wrong in a file before, and has not been touched, does not stop an edit.
        touched = [path for path in PARSED_FILES if new.get((DIST_INFO, path)) is not old.get((DIST_INFO, path))]
        check_source(assembly, self._report, touched)
        positions = {place: table.positions.get(owner) for place, owner in zip(old, table.owners, strict=True)}
        untouched = ((index, positions[item[:2]]) for index, item in enumerate(items) if item is old.get(item[:2]))
        return assembly, {index: position for index, position in untouched if position is not None}

    def _update_wheel_file(self, new: dict[_Place, Item]) -> None:
        item = new.get((DIST_INFO, "WHEEL"))
        if self._header != self._archive.header and item and item.kind not in (DIRECTORY, SYMLINK):
            enforce(self._limits, "metadata_size", item.content.size, "the size of WHEEL")
            text = retag(item.content.read(), self._header, self._limits)
            new[item.root, item.path] = item._replace(content=Content.of(text))

    def _surviving_extras(self, changed: bool) -> Iterator[Extra]:
        for extra in self._archive.ending().extras:
            if extra.type in self._dropped_types or _note_key(extra) in self._dropped_keys:
                continue
            if changed and not is_safe_to_copy(extra.type):
                loss = ", so the original zip cannot be rebuilt" if extra.type == ORIG else ""
                message = f"the {type_name(extra.type)} chunk is unsafe to copy and was dropped{loss}"
                self._report.warn("origin-dropped" if extra.type == ORIG else "chunk-dropped", message)
                continue
            if extra.type == ORIG:
                self._archive.origin()  # Checked, because we must not write what we would refuse.
            yield extra

    def _release(self) -> None:
        super()._release()
        self._archive.close()


def _note_key(extra: Extra) -> str | None:
    return notes.decode(extra.content.read())[0] if extra.type == TEXT else None


def _same(old: Item | None, new: Item) -> bool:
    if old is None or (old.kind, old.target, old.content.size) != (new.kind, new.target, new.content.size):
        return False
    return same_bytes(old.content.pieces(), new.content.pieces())
