"""This finds out how each member of a zip was deflated, so that it can be done again."""

from collections.abc import Iterator
from contextlib import closing
from functools import cache
from heapq import nlargest
from threading import Event

from ..._support.content import PieceReader
from ..._support.pool import ordered_map
from ...codec._limits import KIB, MIB
from ...codec._origin import KEPT, STORED
from .. import deflate, records
from ..members import USUAL_LEVEL
from ..records import Member
from ..source import ZipSource

_LEVELS = (USUAL_LEVEL, 9, 1, 2, 3, 4, 5, 7, 8)

# Two levels differ within this much of a stream, unless the content is so plain that the level hardly matters.
_SAMPLE = 4 * KIB
# One member may be alike at two levels, or may have been put in later by another tool. This many seldom mislead.
_WITNESSES = 8

# Small files go to a worker in batches of about this size, or handing them over would cost more than the work.
_BATCH_SIZE = MIB


def _reproduces(source: ZipSource, member: Member, level: int, most: int, stop: Event) -> bool:
    """Whether deflating at `level` gives the member's stream, judged by at most its first `most` bytes.

    Just so many bytes are compared, however an engine cuts its output, so that every engine gives the same answer.
    """
    original = PieceReader(source.stream(member).pieces())
    compared = 0
    for piece in deflate.classic().deflate(source.pieces(member), level):
        piece = piece[: most - compared]
        if piece != original.take(len(piece)) or stop.is_set():
            return False
        compared += len(piece)
        if compared == most:
            return True
    return compared == member.stream_size


def _is_stored(member: Member) -> bool:
    return member.method == records.STORED or not member.stream_size


def guess(source: ZipSource) -> dict[Member, int]:
    """A level for each member, from the starts of the largest. It is cheap, and promises nothing."""

    @cache
    def fits(member: Member, level: int) -> bool:
        return _reproduces(source, member, level, _SAMPLE, Event())

    def level_of(*members: Member) -> int | None:
        return next((level for level in _LEVELS if all(fits(member, level) for member in members)), None)

    deflated = [member for member in source.members if member.method == records.DEFLATE and not _is_stored(member)]
    # What deflate saved, and not the size: every level stores an incompressible file alike.
    witnesses = nlargest(_WITNESSES, deflated, key=lambda member: member.size - member.stream_size)
    common = level_of(*witnesses)
    packings = {member: STORED if _is_stored(member) else common or USUAL_LEVEL for member in source.members}
    # Trying every member pays only if zlib made the streams, at mixed levels.
    if not common and all(map(level_of, witnesses)):
        packings |= {member: level_of(member) or USUAL_LEVEL for member in deflated}
    return packings


def prove(source: ZipSource, packings: dict[Member, int], jobs: int) -> dict[Member, int]:
    """For each member, a level that has just given its very stream, or else `KEPT`. `packings` is the guess."""

    def prove_one(member: Member) -> int:
        if member.method != records.DEFLATE:
            return KEPT
        whole = member.stream_size + 1
        levels = dict.fromkeys((packings[member], USUAL_LEVEL, 9))
        return next((level for level in levels if _reproduces(source, member, level, whole, stop)), KEPT)

    def prove_batch(batch: list[Member]) -> dict[Member, int]:
        return {member: prove_one(member) for member in batch}

    stop = Event()
    deflated = [member for member, packing in packings.items() if packing != STORED]
    with closing(ordered_map(prove_batch, _batches(deflated), jobs, ahead=len(deflated))) as results:
        try:
            return packings | {member: packing for result in results for member, packing in result.items()}
        finally:
            stop.set()  # On Ctrl-C, this frees a worker that is deep in a large member.


def _batches(members: list[Member]) -> Iterator[list[Member]]:
    """The largest first: one stream cannot be shared out, so a large one must not be left for the end."""
    batch: list[Member] = []
    size = 0
    for member in sorted(members, key=lambda member: member.size, reverse=True):
        batch.append(member)
        size += member.size
        if size >= _BATCH_SIZE:
            yield batch
            batch, size = [], 0
    yield batch
