"""This deflates the contents of many members on all cores, in bounded memory."""

import zlib
from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import partial
from typing import NamedTuple, TypeVar

from .._limits import MIB
from .._support.content import Bytes, Content, drain
from .._support.pool import Pool
from .._support.progress import Progress
from .._support.spool import Spool

_Key = TypeVar("_Key", bound=Hashable)

# Small files go to a worker in batches of about this size, or handing them over would cost more than the work.
_BATCH_SIZE = MIB

#: What zlib, and so nearly every wheel, uses by default.
USUAL_LEVEL = 6


class Packed(NamedTuple):
    crc: int
    stream: Content


def deflate(pieces: Iterable[Bytes], level: int) -> Iterator[bytes]:
    deflater = zlib.compressobj(level, zlib.DEFLATED, -zlib.MAX_WBITS)
    yield from map(deflater.compress, pieces)
    yield deflater.flush()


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


def pack_all(
    wanted: Mapping[_Key, tuple[Content, int]], spool: Spool, jobs: int, progress: Progress | None
) -> dict[_Key, Packed]:
    """Deflate each content at its level, into `spool`. At level 0 the stream is the content itself."""
    packed: dict[_Key, Packed] = {}

    def pack(content: Content, level: int) -> Packed:
        crc = 0

        def pieces() -> Iterator[Bytes]:
            nonlocal crc
            for piece in content.pieces():
                if pool.closed:
                    return
                crc = zlib.crc32(piece, crc)
                yield piece

        if level:
            content = spool.store(deflate(pieces(), level))
        else:
            drain(pieces())
        return Packed(crc, content)

    def pack_batch(batch: list[_Key]) -> int:
        packed.update({key: pack(*wanted[key]) for key in batch})
        return sum(sizes[key] for key in batch)

    sizes = {key: content.size for key, (content, _) in wanted.items()}
    done, total = 0, sum(sizes.values())
    if progress:
        progress(done, total)
    with Pool(jobs) as pool:
        for task in [pool.submit(partial(pack_batch, batch)) for batch in batches(sizes)]:
            done += task.result()
            if progress:
                progress(done, total)
    return packed
