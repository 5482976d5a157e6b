"""What a caller adds to a wheel. The writer and the editor take the same calls."""

import os
import stat
from bisect import bisect_left
from collections.abc import Iterable
from types import TracebackType
from typing import Self

from .._errors import MisuseError, os_errors, type_name
from .._support.content import Content, as_bytes
from .._support.input import Local, StrPath, open_local
from .._support.spool import Spool
from ..codec import DATA, FILE, ORIG, PROOF, TEXT, WEND, Limits, Note, has_reserved_flag, is_optional, is_safe_to_copy
from ..codec._events import decode_note, encode_note
from ..codec._framing import TYPE_SIZE
from ..codec._limits import enforce
from ..codec._paths import DIST_INFO, METADATA, RECORD, path_error
from ..codec._table import DIRECTORY, SYMLINK
from .assembly import NewEntry, file_kind
from .names import is_root, split_zip_path, zip_path
from .optional import OptionalChunk


class WheelBuilder:
    """Gathers files and chunks until `close`, because the table has to be written before any content.

    Contents are copied to temporary storage at once, so a file may be deleted as soon as it has been added.
    """

    def __init__(self, stem: str, limits: Limits) -> None:
        self._stem = stem
        self._limits = limits
        self._spool = Spool()
        self._items: dict[tuple[int, str], NewEntry] = {}
        self._metadata: bytes | None = None
        self._optional_chunks: list[OptionalChunk] = []
        self._inputs: list[str | None] = []
        self._closed = False
        #: The new wheel's digest in hex, once it has been written.
        self.digest: str | None = None

    def add_bytes(self, name: StrPath, data: bytes | str, *, executable: bool | None = None) -> None:
        """Add a file under its name in a zip. Text is stored as UTF-8.

        Whatever `namelist` names can be added: `RECORD` is passed over, since it follows from the files, and an empty
        file whose name ends in `/` is a directory.
        """
        place = self._place(name)
        content = self._spool.store([data.encode() if isinstance(data, str) else as_bytes(data)])
        self._add_content(name, content, self._was_executable(place) if executable is None else executable)

    def add_file(self, name: StrPath, source: Local, *, executable: bool | None = None) -> None:
        """Add a file from a path, bytes or a binary file object. By default it is executable if the path is."""
        place = self._place(name)
        with open_local(source) as input:
            if executable is None:
                with os_errors():
                    mode = os.stat(input.path).st_mode if input.path else 0
                executable = is_executable(mode) or self._was_executable(place)
            self._inputs.append(input.path)
            content = self._spool.store(input.pieces())
            input.check_unchanged()
        self._add_content(name, content, executable)

    def add_directory(self, name: StrPath) -> None:
        """Add a directory. It gets an entry only if it stays empty."""
        name = zip_path(name).removesuffix("/")
        if not is_root(name, self._stem):
            self._add(NewEntry(*self._place(name), DIRECTORY))

    def add_symlink(self, name: StrPath, target: StrPath) -> None:
        """Add a link to a file of the same root. `target` is relative: any `../` steps, and then a path."""
        self._add(NewEntry(*self._place(name), SYMLINK, target=zip_path(target)))

    def add_note(self, key: str, value: str) -> None:
        """Attach a note, which has no effect on what is installed."""
        self._check_open()
        self._optional_chunks.append(OptionalChunk(TEXT, Content.of(encode_note(Note(key, value))), FILE))

    def add_chunk(self, chunk_type: bytes, data: bytes, *, after_data: bool = False) -> None:
        """Add an optional chunk of any type but `oRIG` and `pROF`, which only a conversion can make."""
        self._check_open()
        check_new_type(chunk_type)
        if not is_optional(chunk_type) or chunk_type in (ORIG, PROOF):
            raise MisuseError("chunk-type", f"a chunk of the type {type_name(chunk_type)} cannot be added")
        if chunk_type == TEXT:
            decode_note(bytes(as_bytes(data)))
        self._optional_chunks.append(
            OptionalChunk(chunk_type, self._spool.store([as_bytes(data)]), DATA if after_data else FILE)
        )

    def close(self) -> str:
        """Write the wheel and return its digest. If that fails, no file appears, and a stream gets no `WEND`."""
        if self.digest is None:
            self._check_open()
            try:
                self.digest = self._write()
            finally:
                self._release()
        return self.digest

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, error: object, trace: TracebackType | None) -> None:
        if error_type is None:
            self.close()
        else:
            self._release()

    def _write(self) -> str:
        raise NotImplementedError

    @staticmethod
    def _without_full_directories(items: Iterable[NewEntry]) -> list[NewEntry]:
        """A directory that has come to hold something needs no entry."""
        ordered = sorted(items, key=lambda item: item[:2])

        def is_full(item: NewEntry) -> bool:
            at = bisect_left(ordered, (item.root, item.path + "/"), key=lambda other: other[:2])
            return any(o.root == item.root and o.path.startswith(item.path + "/") for o in ordered[at : at + 1])

        return [item for item in ordered if item.kind != DIRECTORY or not is_full(item)]

    def _release(self) -> None:
        self._closed = True
        self._spool.close()

    def _check_open(self) -> None:
        if self._closed:
            raise MisuseError("closed", "the wheel has been closed")

    def _was_executable(self, place: tuple[int, str]) -> bool:
        """Whether the file that this one replaces is executable."""
        return False

    def _place(self, name: StrPath) -> tuple[int, str]:
        self._check_open()
        name = zip_path(name)
        place = split_zip_path(name, self._stem)
        if place in self._items or (place == (DIST_INFO, METADATA) and self._metadata is not None):
            raise MisuseError("already-added", "this has been added already", path=name)
        return place

    def _add_content(self, name: StrPath, content: Content, executable: bool) -> None:
        place = self._place(name)
        if zip_path(name).endswith("/") and zip_path(name) != "/" and not content.size:
            self.add_directory(name)
        elif place == (DIST_INFO, METADATA):
            enforce(self._limits, "metadata_size", content.size, "the size of METADATA")
            self._metadata = content.read()
        elif place != (DIST_INFO, RECORD):
            self._add(NewEntry(*place, file_kind(executable), content))

    def _add(self, item: NewEntry) -> None:
        if error := path_error(item.root, item.path, self._stem):
            raise error
        self._items[item.root, item.path] = item


def check_new_type(chunk_type: bytes) -> None:
    """WRITE-2."""
    if not isinstance(chunk_type, bytes) or len(chunk_type) != TYPE_SIZE:
        raise MisuseError("chunk-type", f"a chunk type is four bytes, not {chunk_type!r}")
    if has_reserved_flag(chunk_type):
        problem = "has a reserved flag set; make its last two letters upper case"
    elif is_safe_to_copy(chunk_type) and not is_optional(chunk_type):
        problem = "is critical, and so cannot be safe to copy; make its second letter upper case"
    elif chunk_type == WEND:
        problem = "holds no data, and is written by `close`"
    else:
        return
    raise MisuseError("chunk-type", f"the type {type_name(chunk_type)} {problem}", rule="WRITE-2")


def is_executable(mode: int) -> bool:
    """As pip decides it."""
    return stat.S_ISREG(mode) and bool(mode & 0o111)
