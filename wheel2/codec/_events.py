"""What a decoder gives and an encoder takes, with the layouts of sections 6 (`META`), 8 (`DATA`) and 9 (`teXT`).

In a file's order, the events are a `Header`, `Metadata`, `Entries`, and then the contents as `FilePiece`s or as
`DataBlock`s. A `Note`, or the `ChunkPiece`s of any other optional chunk, may stand before or after the contents.

`Metadata` and `Entries` remember the block that they came from, so that they are encoded to the same bytes again.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from . import _fields
from ._blocks import Block, read_block
from ._errors import Faults, MalformedError, MisuseError, Wheel2Error, quote
from ._framing import DATA, ChunkPiece
from ._header import Header
from ._limits import Limits, enforce
from ._table import Columns, Entry, Table
from ._zstd import Allocate, plain_buffer


@dataclass(frozen=True)
class Metadata:
    """The wheel's `METADATA` file."""

    data: bytes
    _block: Block | None = field(default=None, init=False, repr=False, compare=False)


class Entries:
    """The table: every file, link and empty directory, but not `METADATA` or `RECORD`.

    For an encoder, sort them by root, in the order that `Entry` lists, and then by path. It ignores their `name`.
    """

    __match_args__ = ("entries",)

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._given = tuple(entries)
        self._table: Table | None = None
        self._block: Block | None = None

    @property
    def entries(self) -> tuple[Entry, ...]:
        """The entries, in the table's order."""
        return self._table.entries if self._table else self._given

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Entries) and self.entries == other.entries

    def __repr__(self) -> str:
        return f"Entries({self.entries!r})"


@dataclass(frozen=True)
class FilePiece:
    """Some of a file's content, with `remaining` bytes still to come. An empty file has one empty piece.

    A wheel stores identical files once. `copies` are the other files that have this content, and get no pieces.
    """

    entry: Entry
    data: bytes
    remaining: int = 0
    copies: tuple[Entry, ...] = ()


@dataclass(frozen=True)
class DataBlock:
    """A block of the content stream that has not been decoded, and its position in that stream."""

    position: int
    block: Block
    #: The offset of its chunk in the file, if it came from one.
    offset: int | None = field(default=None, compare=False)

    def decode(self, allocate: Allocate = plain_buffer, prefix: bytes = b"") -> memoryview:
        """As `Block.decode`, with errors that say which chunk is at fault."""
        try:
            return self.block.decode(allocate, prefix)
        except Wheel2Error as error:
            error.offset, error.chunk = self.offset, DATA
            raise


@dataclass(frozen=True)
class Note:
    """A `teXT` chunk. Its key has 1 to 255 ASCII characters, without spaces or `=`."""

    key: str
    value: str

    def __post_init__(self) -> None:
        if not (isinstance(self.key, str) and isinstance(self.value, str)):
            raise MisuseError("bad-argument", "a note's key and value are text")
        if not (1 <= len(self.key) <= 255 and all("!" <= c <= "~" and c != "=" for c in self.key)):  # TEXT-2
            raise MalformedError("text-key", f"{quote(self.key)} is not allowed as the key of a note")
        if not _fields.is_utf8(self.value):  # TEXT-3
            raise MalformedError("text-value", f"the note {quote(self.key)} is not valid UTF-8")


class Base(NamedTuple):
    """It makes the wheel a delta (`spec/delta.md`) on the wheel with this digest, in hex. The name is for messages."""

    digest: str
    name: str


Event = Header | Metadata | Entries | Base | FilePiece | DataBlock | Note | ChunkPiece
#: Gives what the base has in a block's `ranges`, joined. It owes DELTA-5 to DELTA-7 and LIMIT-6.
ReadBase = Callable[[Base, DataBlock], bytes]


def decode_metadata(data: bytes, limits: Limits) -> Metadata:
    block = read_block(data)
    enforce(limits, "metadata_size", block.size, "the size of METADATA")  # LIMIT-3
    event = Metadata(bytes(block.decode()))
    object.__setattr__(event, "_block", block)
    return event


def encode_metadata(event: Metadata, level: int) -> Block:
    return event._block or Block.compress(_fields.as_bytes(event.data), level)


def decode_entries(data: bytes, stem: str, limits: Limits, faults: Faults) -> Entries:
    block = read_block(data)
    event = entries_of(Table(Columns.decode(bytes(block.decode()), limits), stem, limits, faults))
    event._block = block
    return event


def encode_entries(event: Entries, level: int) -> Block:
    if event._block:
        return event._block
    return Block.compress((event._table.columns if event._table else Columns.of(event.entries)).encode(), level)


def entries_of(table: Table) -> Entries:
    event = Entries(())
    event._table = table
    return event


def table_of(event: Entries) -> Table:
    """For an event that came from a decoder."""
    assert event._table
    return event._table


def decode_base(data: bytes) -> Base:
    if not re.fullmatch(rb"(?s).{32}[!-~]{1,4096}", data):  # DELTA-2
        raise MalformedError("base-layout", "a base needs a digest, and a name of 1 to 4,096 visible characters")
    return Base(data[:32].hex(), data[32:].decode())


def decode_data(
    data: bytes, offset: int, due: int | None, stream_size: int | None, *, is_first: bool, in_delta: bool = False
) -> DataBlock:
    """`due` is the position that this block must have. What is None is unknown, and so cannot be checked."""
    reader = _fields.FieldReader(data, "data-layout")  # DATA-1
    position = reader.varint()
    block = read_block(data, reader.position, in_delta=in_delta)
    if due is not None and position != due:
        raise misplaced(position, due)
    if not block.size and (stream_size or not is_first):  # DATA-3
        raise MalformedError("data-empty", "the block is empty")
    if stream_size is not None and position + block.size > stream_size:  # DATA-4
        raise MalformedError("data-size", f"the blocks hold more than the {stream_size:,} bytes of the table")
    return DataBlock(position, block, offset)


def misplaced(position: int, due: int) -> MalformedError:
    """DATA-2."""
    return MalformedError("data-position", f"a block is at position {position:,}, where {due:,} was due")


def decode_note(data: bytes) -> Note:
    reader = _fields.FieldReader(data, "text-layout")  # TEXT-1
    return Note(_fields.to_text(reader.string()), _fields.to_text(reader.rest()))


def encode_note(note: Note) -> bytes:
    return _fields.string(note.key.encode()) + note.value.encode()
