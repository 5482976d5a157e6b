"""The base of a delta (`spec/delta.md`): the bytes that a block draws on, and which of them a writer should choose."""

import re
import threading
from bisect import bisect_right
from collections import OrderedDict, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from .._errors import OperationError, explained, quote
from .._support.content import Bytes
from .._support.input import Input, seekable
from .._support.memory import allocate
from .._support.spool import Spool
from ..codec import Base, ChunkHead, DataBlock, LimitError, Limits, MalformedError, UnsupportedError
from ..codec._blocks import MAX_RANGES, MIN_PREFIX, Ranges
from ..codec._events import decode_data, table_of
from ..codec._limits import KIB, MIB, enforce
from ..codec._table import Table
from .passes import Pass, read_chunk

# LIMIT-6: what decoding a block of the base counts for at the least.
_LEAST_COST = 64 * KIB
# A block of the delta mostly draws on one or two blocks of the base, and the next one goes on from there.
_CACHED_BLOCKS = 2
# zstd's index has to span a block's prefix, and takes several times its size in memory. So a delta has smaller blocks.
DELTA_BLOCK_SIZE = 8 * MIB
# Within a large file, code moves about by up to this much from one build to the next.
_MARGIN = 3 * MIB
# Versions and hashes, as in `libopenblas-5007b62f.3.23.so` or `core.cpython-312-x86_64-linux-gnu.so`.
_VARYING = r"[0-9a-f]{8,}|\d+"


class _Place(NamedTuple):
    """A block of the base, and its chunk as it was when the chain was checked."""

    position: int
    end: int
    head: ChunkHead
    checksum: bytes


class BaseWheel:
    """A wheel whose whole chain has been checked. Closing it closes `input`. Threads may share it."""

    def __init__(self, input: Input, limits: Limits) -> None:
        self._input, self._limits = seekable(input, limits), limits
        self._places: list[_Place] = []
        self._lock = threading.Lock()
        self._decoded: OrderedDict[int, memoryview] = OrderedDict()
        #: The delta's blocks that have been read, by their offset and position, and what they have cost together.
        self._paid: set[tuple[int | None, int]] = set()
        self._cost = 0
        try:
            with self._blaming_the_base(), Spool() as spool:
                reading = Pass(self._input, limits, spool, ())
                for data in reading.data_blocks():
                    end = data.position + data.block.size
                    self._places.append(_Place(data.position, end, reading.last_head, reading.decoder.key))
        except BaseException:
            self.close()
            raise
        self.identity = Base(reading.digest, reading.header.filename[:4096])
        self.is_delta = reading.base is not None
        self.table = table_of(reading.entries)

    @classmethod
    def of(cls, delta: Input, wanted: Base, limits: Limits) -> "BaseWheel":
        """The base that the caller has named for this input, or else the one that lies beside it."""
        needs = f"it is a delta on {quote(wanted.name)} (digest {wanted.digest[:16]}...)"
        try:
            input = delta.open_base()
            base = input and cls(input, limits)
        except OperationError as error:
            code = "base-missing" if error.code == "not-found" else error.code
            raise OperationError(
                code, f"{needs}: {error}", hint=None if code == "base-missing" else error.hint
            ) from None
        if not base:
            raise OperationError("base-missing", f"{needs}, and there is no base beside it")
        if base.identity.digest != wanted.digest:  # DELTA-6
            base.close()
            found = f"{quote(base.identity.name)} (digest {base.identity.digest[:16]}...)"
            raise OperationError("base-mismatch", f"{needs}, but {base._shown} is {found}")
        base.require_whole()
        return base

    def require_whole(self) -> None:
        """DELTA-7."""
        if self.is_delta:
            self.close()
            raise explained(MalformedError("base-is-delta", f"the base {self._shown} is itself a delta"))

    def prefix_of(self, data: DataBlock) -> bytes:
        """The bytes that a block of the delta draws on. Each block is held to the limits once, before any work."""
        ranges = data.block.ranges
        if sum(ranges[-1]) > self.table.stream_size:  # DELTA-5
            raise explained(MalformedError("base-range", "a range lies beyond the end of the base", offset=data.offset))
        with self._lock:
            if (data.offset, data.position) not in self._paid:
                touched = [self._places[number] for number in {number for number, _, _ in self._cut(ranges)}]
                self._cost += sum(max(at.end - at.position, at.head.length, _LEAST_COST) for at in touched)
                enforce(self._limits, "unpacked_size", self._cost, "what its blocks so far decode of the base")
                self._paid.add((data.offset, data.position))
        return self.read(ranges)

    def read(self, ranges: Ranges) -> bytes:
        """These parts of the content stream, joined."""
        with self._lock, self._blaming_the_base():
            return b"".join([bytes(self._block(number)[start:end]) for number, start, end in self._cut(ranges)])

    def close(self) -> None:
        self._decoded.clear()
        self._input.close()

    @property
    def _shown(self) -> str:
        return quote(self._input.path or self._input.name or "<stream>")

    @contextmanager
    def _blaming_the_base(self) -> Iterator[None]:
        try:
            yield
        except (MalformedError, UnsupportedError) as error:
            raise OperationError("base-damaged", f"the base {self._shown} cannot be read: {error}") from None
        except LimitError as error:
            raise LimitError(error.code, f"in the base {self._shown}, {error.message}", hint=error.hint) from None

    def _cut(self, ranges: Ranges) -> Iterator[tuple[int, int, int]]:
        """The ranges by block: its number, and from where to where in it."""
        for start, size in ranges:
            number, end = bisect_right(self._places, start, key=lambda place: place.position) - 1, start + size
            while start < end:
                place = self._places[number]
                yield number, start - place.position, min(end, place.end) - place.position
                start, number = place.end, number + 1

    def _block(self, number: int) -> Bytes:
        if number not in self._decoded:
            if len(self._decoded) == _CACHED_BLOCKS:
                self._decoded.popitem(last=False)
            position, _, head, checksum = self._places[number]
            data = decode_data(read_chunk(self._input, head, checksum), head.offset, position, None, is_first=True)
            self._decoded[number] = data.decode(allocate)
        return self._decoded[number]


class Likeness:
    """Which part of the base each file of a new wheel is like: the file of the same path, or of nearly that path."""

    def __init__(self, table: Table, base: Table) -> None:
        by_outline = defaultdict(list)
        for index in base.stored:
            by_outline[re.sub(_VARYING, "", base.columns.paths[index])].append(index)
        #: For each file that has a match: its start and its size, and the same of that match.
        self._matches: list[tuple[int, int, int, int]] = []
        for index in table.stored:
            path, size = table.columns.paths[index], table.sizes[index]
            found = base.find(table.columns.roots[index], path)
            if found is None:
                # A wheel may have a million numbered files.
                alike = by_outline.get(re.sub(_VARYING, "", path), [])[:100]
                found = min(alike, key=lambda other: abs(base.sizes[other] - size), default=None)
            if found is not None and size and base.sizes[found]:
                start = base.positions[base.owners[found]]
                self._matches.append((table.positions[index], size, start, base.sizes[found]))

    def ranges(self, position: int, size: int) -> Ranges:
        """For the block at this position. A part of a file gets the same part of its match, with a margin."""
        wanted = []
        first = bisect_right(self._matches, position, key=lambda match: match[0] + match[1])
        for number in range(first, len(self._matches)):
            own_start, own_size, start, base_size = self._matches[number]
            if own_start >= position + size:
                break
            low, high = max(position - own_start, 0), min(position + size - own_start, own_size)
            low, high = low * base_size // own_size - _MARGIN, high * base_size // own_size + _MARGIN
            wanted.append((start + max(low, 0), start + min(high, base_size)))

        joined: list[tuple[int, int]] = []
        room = 2 * DELTA_BLOCK_SIZE - 1  # One more byte would double zstd's index, and gain nothing.
        for start, end in sorted(wanted):
            if joined and start <= sum(joined[-1]):
                start, taken = joined.pop()
                room, end = room + taken, max(end, start + taken)
            if room and len(joined) < MAX_RANGES:
                joined.append((start, min(end - start, room)))
                room -= joined[-1][1]
        return tuple(joined) if sum(size for _, size in joined) >= MIN_PREFIX else ()
