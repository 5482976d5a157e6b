"""This deflates the contents of a zip's members on all cores, in bounded memory."""

import zlib
from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from typing import NamedTuple, Self, TypeVar

from .._limits import MIB
from .._support.content import Bytes, Content
from .._support.pool import Pool
from .._support.progress import Progress
from .._support.spool import Spool
from .deflate import Engine

_Key = TypeVar("_Key", bound=Hashable)

# Small files go to a worker in batches of about this size, or handing them over would cost more than the work.
_BATCH_SIZE = MIB

#: What zlib, and so nearly every wheel, uses by default.
USUAL_LEVEL = 6


class Recipe(NamedTuple):
    """How to make a stream. Members with the same recipe share one. At level 0, the stream is the content itself."""

    #: The index of the entry that owns the content, or else a name for that content.
    key: int | str
    level: int
    engine: Engine


class Packed(NamedTuple):
    crc: int
    stream: Content


def batches(sizes: Mapping[_Key, int]) -> Iterator[list[_Key]]:
    """The largest first: one stream cannot be shared out, so a large one must not be left for the end."""
    batch: list[_Key] = []
    size = 0
    for key in sorted(sizes, key=sizes.__getitem__, reverse=True):
        batch.append(key)
        size += sizes[key]
        if size >= _BATCH_SIZE:
            yield batch
            batch, size = [], 0
    yield batch


class MemberPacker:
    """Makes streams and keeps them in temporary storage, so a canonical zip can reuse those of a failed rebuild."""

    def __init__(self, jobs: int, progress: Progress | None = None) -> None:
        self._jobs, self._progress = jobs, progress
        self._spool = Spool()
        self.packed: dict[Recipe, Packed] = {}

    @property
    def size(self) -> int:
        """The bytes that have been deflated to so far."""
        return self._spool.size

    def pack(self, recipe: Recipe, content: Content) -> Iterator[Bytes]:
        """Yield a stream while it is being made. At its end, it is in `packed`."""
        crc = 0

        def counted() -> Iterator[Bytes]:
            nonlocal crc
            for piece in content.pieces():
                crc = zlib.crc32(piece, crc)
                yield piece

        if recipe.level:
            parts = []
            for piece in recipe.engine.deflate(counted(), recipe.level):
                if piece:
                    parts.append(self._spool.span(self._spool.append(piece), len(piece)))
                yield piece
            self.packed[recipe] = Packed(crc, Content.joined(parts))
        else:
            yield from counted()
            self.packed[recipe] = Packed(crc, content)

    def pack_all(self, wanted: Mapping[Recipe, Content], most: int | None = None) -> bool:
        """Make all these streams. Gives up, and returns False, once they come to more than `most` bytes."""
        sizes = {recipe: content.size for recipe, content in wanted.items() if recipe not in self.packed}
        start = self.size

        def pack_batch(batch: list[Recipe]) -> int:
            for recipe in batch:
                for _ in self.pack(recipe, wanted[recipe]):
                    if pool.closed or (most is not None and self.size - start > most):
                        return 0
            return sum(sizes[recipe] for recipe in batch)

        report = self._progress or (lambda done, total: None)
        done, total = 0, sum(sizes.values())
        report(done, total)
        with Pool(self._jobs) as pool:
            for task in [pool.submit(partial(pack_batch, batch)) for batch in batches(sizes)]:
                done += task.result()
                report(done, total)
        return all(recipe in self.packed for recipe in sizes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()
