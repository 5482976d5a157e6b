"""Deflating the contents of a zip's members on all cores, in bounded memory.

A stream is made in short steps, and any thread can take the next one. So threads with nothing else to do can work
ahead, and one that needs a stream can take it over half made. Each stream is written once, to a spool.
"""

import threading
import zlib
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from functools import partial
from typing import NamedTuple, Self

from .._support.content import PIECE_SIZE, Bytes, Content, PieceReader, Progress
from .._support.pool import Pool
from .._support.spool import Spool
from ..codec._limits import MIB
from ..codec._origin import KEPT, STORED
from .deflate import Engine

#: What zlib, and so nearly every wheel, uses by default.
USUAL_LEVEL = 6

# Deflating this much takes about as long as decoding the two blocks at the ends of a file once more.
_WORTH_MOVING = 2 * MIB


class Recipe(NamedTuple):
    """How to make a stream. Members with the same recipe share one."""

    #: The index of the entry that owns the content, or else a name for that content.
    key: int | str
    #: As in `oRIG`: a level, `STORED`, or `KEPT`, whose stream stays empty because only the CRC is needed.
    packing: int
    engine: Engine


class Stream:
    """A member's bytes as they will lie in the zip. `crc` and `size` are final once it `is_done`."""

    def __init__(self, recipe: Recipe, content: Content, spool: Spool) -> None:
        self.recipe, self.content = recipe, content
        self.crc = self.size = 0
        #: The position and the size of each of its parts in the spool.
        self.parts: list[tuple[int, int]] = []
        self.is_done = False
        #: Set by a thread that sees to this stream itself, so that those which work ahead leave it alone.
        self.is_taken = False
        self._spool = spool
        self._lock = threading.Lock()
        self._steps: Iterator[Bytes] | None = None
        self._failure: BaseException | None = None

    def advance(self) -> None:
        """Take one step, if there is one left."""
        with self._lock:
            if self._failure:  # Another thread has met it, and the steps would now seem to have ended.
                raise self._failure
            if self.is_done:
                return
            try:
                self._steps = self._steps or self._make()
                piece = next(self._steps, None)
                if piece is None:
                    self._steps, self.is_done = None, True
                elif piece:
                    self.parts.append((self._spool.append(piece), len(piece)))
                    self.size += len(piece)
            except BaseException as error:
                self._failure = error
                raise

    def pieces(self) -> Iterator[bytes]:
        return (self._spool.read(*part) for part in self.parts)

    def close(self) -> None:
        """An unfinished stream refers to itself, and would keep its block in memory until cycles are next collected."""
        self._steps = self._failure = None

    def _make(self) -> Iterator[Bytes]:
        if self.recipe.packing == KEPT:
            return (b"" for _ in self._checksummed())
        if self.recipe.packing == STORED:
            return self._checksummed()
        return self.recipe.engine.deflate(self._checksummed(), self.recipe.packing)

    def _checksummed(self) -> Iterator[Bytes]:
        reader = PieceReader(self.content.pieces())
        while piece := reader.some(PIECE_SIZE):
            self.crc = zlib.crc32(piece, self.crc)
            yield piece


class MemberPacker:
    """Keeps each stream that has been asked for, so a canonical zip can reuse those of a failed rebuild."""

    def __init__(self, jobs: int, progress: Progress | None = None) -> None:
        self._jobs, self._progress = jobs, progress
        self.spool = Spool()
        self._streams: dict[Recipe, Stream] = {}
        self._waiting: deque[Stream] = deque()

    def stream(self, recipe: Recipe, content: Content) -> Stream:
        """The stream of this recipe, which may be new, half made or done."""
        if recipe not in self._streams:
            self._streams[recipe] = Stream(recipe, content, self.spool)
        return self._streams[recipe]

    def expect(self, streams: Iterable[Stream]) -> None:
        """Say what `work_ahead` is to make. `streams` come in the order of the content stream."""
        self._waiting = _in_working_order([stream for stream in streams if not stream.is_done], self._jobs)
        for stream in self._waiting:
            stream.is_taken = False  # A rebuild that missed may have left it half made.

    @property
    def has_work_ahead(self) -> bool:
        return bool(self._waiting)

    def work_ahead(self) -> Generator[int]:
        """Take steps until no stream is waiting, and yield for each the size of the content that it has finished.

        Each thread calls this for itself, and may close it at any step. The next call then goes on from there.
        """
        while True:
            try:
                stream = self._waiting.popleft()
            except IndexError:
                return
            try:
                while not (stream.is_done or stream.is_taken):
                    stream.advance()
                    yield stream.content.size if stream.is_done else 0
            except GeneratorExit:
                self._waiting.appendleft(stream)
                raise

    def pack_all(self, most: int | None = None) -> None:
        """Make the expected streams now, on all cores. Gives up once they have added more than `most` bytes."""
        start, total = self.spool.size, sum(stream.content.size for stream in self._waiting)
        done = [0] * self._jobs

        def work(job: int, progress: Progress | None = None) -> None:
            for size in self.work_ahead():
                if pool.closed or (most is not None and self.spool.size - start > most):
                    return
                done[job] += size
                if progress:
                    progress(sum(done), total)

        with Pool(self._jobs) as pool:
            others = [pool.submit(partial(work, job)) for job in range(1, self._jobs)]
            work(0, self._progress)
            for other in others:
                other.result()
        if self._progress:
            self._progress(sum(done), total)

    def close(self) -> None:
        for stream in self._streams.values():
            stream.close()
        self.spool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _in_working_order(streams: list[Stream], jobs: int) -> deque[Stream]:
    """A stream cannot be shared out, so a large one goes first if the other jobs would be done before its end.

    The rest keep their order, because a block is decoded again if its files are not read together.
    """
    early: list[Stream] = []
    order: deque[Stream] = deque()
    work_after = 0
    for stream in reversed(streams):
        if stream.content.size * (jobs - 1) > work_after + _WORTH_MOVING:
            early.append(stream)
        else:
            order.appendleft(stream)
            work_after += stream.content.size
    order.extendleft(sorted(early, key=lambda stream: stream.content.size))
    return order
