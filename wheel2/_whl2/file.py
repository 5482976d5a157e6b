"""A `.whl2` that can be read in any order: in whole passes, or by hopping to the block that is wanted (READ-7)."""

from bisect import bisect_right, insort
from collections import Counter
from collections.abc import Callable, Iterator

from .._findings import Report
from .._model.optional import Types
from .._support.content import Bytes, drain
from .._support.input import Input, changed
from .._support.lazy import lazy
from .._support.spool import Spool
from ..codec import DATA, FILE, ChunkHead, DataBlock, Limits, MalformedError
from ..codec._events import decode_data
from ..codec._fields import MAX_VARINT_SIZE, FieldReader
from ..codec._framing import CHECKSUM_SIZE
from .passes import Pass, read_chunk
from .source import Whl2Source

# Two, so that a look back at shared content does not push out the block that a reader is working through.
_CACHED_BLOCKS = 2
# Copies, links and threads can send a reader back to a block without end. After this many times, it is kept on disk.
_MOST_DECODES = 3


class FileSource(Whl2Source):
    """Each loop over the contents is a pass of its own, and reads of single files share one that hops."""

    def __init__(self, input: Input, limits: Limits, jobs: int, keep: Types) -> None:
        self._cache = _BlockCache()
        self._opening_is_taken = False
        self._is_chain_checked = False
        super().__init__(input, limits, jobs, keep)

    def data_blocks(self) -> Iterator[DataBlock]:
        return self._new_pass(keep=()).data_blocks()

    def finish(self) -> None:
        """`content` checks each block alone. This checks the chain, and how the blocks fit together."""
        with self._remembering():
            if not self._is_chain_checked:
                drain(self.data_blocks())
            self._is_chain_checked = True
            self.input.check_unchanged()

    def at_end(self) -> Pass:
        with self._lock, self._remembering():
            return self._hopper.to_the_end()

    def verify(self) -> Pass:
        with self._remembering():
            self._try_all(self.data_blocks())
            self.origin()
            return self.at_end()

    def close(self) -> None:
        self._cache.close()
        super().close()

    def _new_pass(self, keep: Types) -> Pass:
        """A pass that stands after the table. The first is the one that has just read it."""
        _ = self.base
        with self._lock:
            if not self._opening_is_taken:
                self._opening_is_taken, self.opening.keep = True, keep
                return self.opening
        again = Pass(self.input, self.limits, self._spool, keep)
        again.read_through(FILE)
        if again.key_after_table != self.opening.key_after_table:
            raise changed(self.input.path or self.input.name)
        return again

    @lazy
    def _hopper(self) -> "_Hopper":
        return _Hopper(self.input, self._new_pass(self._keep))

    def _piece_at(self, position: int, end: int) -> tuple[int, Bytes]:
        found = self._cache.piece_at(position, end)
        if found is None:
            self._cache.add(self._hopper.block_at(position, self.table.stream_size), self.decode)
            found = self._cache.piece_at(position, end)
        assert found
        return found


class _Hopper:
    """Takes a pass over the `DATA` chunks without reading them, and remembers where each one starts."""

    def __init__(self, input: Input, reading: Pass) -> None:
        self._input, self._pass = input, reading
        #: Each chunk with the position that it claims to have.
        self._bookmarks: list[tuple[int, ChunkHead]] = []

    def to_the_end(self) -> Pass:
        while not self._pass.digest:
            self._step()
        return self._pass

    def block_at(self, position: int, stream_size: int) -> DataBlock:
        """The block that holds this position of the content stream. Its chunk is verified alone."""
        while not self._pass.digest and (not self._bookmarks or self._bookmarks[-1][0] < position):
            self._step()
        _, head = self._bookmarks[max(0, bisect_right(self._bookmarks, position, key=lambda mark: mark[0]) - 1)]
        with Report().checking(head.offset, DATA):
            data, in_delta = read_chunk(self._input, head), self._pass.base is not None
            found = decode_data(data, head.offset, None, stream_size, is_first=True, in_delta=in_delta)
            if not found.position <= position < found.position + found.block.size:
                raise MalformedError("data-position", f"no block holds position {position:,}")
        return found

    def _step(self) -> None:
        decoder = self._pass.decoder
        head = decoder.head
        if head is None or head.type != DATA:
            self._pass.step()
            return
        start = self._input.read(decoder.offset, min(MAX_VARINT_SIZE, head.length))
        decoder.hop(self._input.read(decoder.offset + head.length, CHECKSUM_SIZE))
        self._pass.reached = DATA
        with Report().checking(head.offset, DATA):
            position = FieldReader(start, "data-layout").varint()
        if self._bookmarks and position <= self._bookmarks[-1][0]:
            _, before = self._bookmarks[-1]
            with Report().checking(before.offset, DATA):  # If that block is empty, the fault is its own (DATA-3).
                data, in_delta = read_chunk(self._input, before), self._pass.base is not None
                decode_data(data, before.offset, None, None, is_first=False, in_delta=in_delta)
            with Report().checking(head.offset, DATA):
                raise MalformedError("data-position", "the positions of the blocks do not rise")
        self._bookmarks.append((position, head))


class _BlockCache:
    """Decoded blocks: the latest in memory, and on disk those that keep being asked for."""

    def __init__(self) -> None:
        #: The position and the content of each. The last is the next to go.
        self._latest: list[tuple[int, memoryview]] = []
        self._decodes: Counter[int] = Counter()
        self._spool = Spool()
        #: For each block in the spool: its position, its size and where it is there.
        self._spooled: list[tuple[int, int, int]] = []

    def piece_at(self, position: int, end: int) -> tuple[int, Bytes] | None:
        for place, (start, content) in enumerate(self._latest):
            if start <= position < start + len(content):
                self._latest.insert(0, self._latest.pop(place))
                return start, content[position - start : end - start]
        if after := bisect_right(self._spooled, position, key=lambda spooled: spooled[0]):
            start, size, place = self._spooled[after - 1]
            if position < start + size:
                return start, self._spool.read(place + position - start, min(end, start + size) - position)
        return None

    def add(self, block: DataBlock, decode: Callable[[DataBlock], memoryview]) -> None:
        del self._latest[_CACHED_BLOCKS - 1 :]
        content = decode(block)
        self._latest.insert(0, (block.position, content))
        self._decodes[block.position] += 1
        if self._decodes[block.position] == _MOST_DECODES:
            insort(self._spooled, (block.position, len(content), self._spool.append(content)))

    def close(self) -> None:
        self._latest.clear()
        self._spool.close()
