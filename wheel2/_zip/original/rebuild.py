"""Rebuilding the original zip by following the plan in `oRIG`.

A plan can describe any bytes at all. So the last bytes of a zip are held back until it has the recorded SHA-256, and
has been read back like any other zip and found to hold just what the table does.
"""

from collections.abc import Generator, Iterator
from hashlib import sha256
from typing import NamedTuple

from ..._errors import MalformedError, OperationError, UnsupportedError
from ..._findings import Report
from ..._model.hashed import HashedFiles
from ..._model.optional import Origin
from ..._model.record import first_difference
from ..._support.content import Bytes, PieceReader
from ..._support.scattered import ScatteredInput
from ...codec import ORIG, PROOF
from ...codec._limits import KIB
from ...codec._origin import KEPT, STORED, Plan, StreamFacts
from .. import records, streams
from ..deflate import Engine
from ..members import MemberPacker, Recipe
from ..source import ZipSource
from .planned import PlannedZip
from .templates import fill, member_facts

# The zip's own records are gathered into pieces of up to about this size before they are written.
_GATHERED = 256 * KIB


class MissError(OperationError):
    """The rebuilt zip is not the recorded one. That is no fault of the file, since a plan may be only a guess."""


def _miss() -> MissError:
    reason = "the rebuilt zip has another SHA-256, most likely because the original was made with another zlib"
    return MissError("not-original", reason)


class Part(NamedTuple):
    """What the records of a zip say about one member."""

    name: bytes
    crc: int
    size: int
    stream_size: int


def assemble(plan: Plan, parts: Iterator[Part | None]) -> Iterator[bytes | int | None]:
    """The bytes of the zip, with a member's index in the place of its stream.

    A None among `parts` says that the next is not ready, and is passed on.
    """
    yield plan.prefix
    position = len(plan.prefix)
    written: list[tuple[Part, int]] = []
    for index, style in enumerate(plan.style_of):
        head, tail, _ = plan.styles[style]
        # What stands before the first escape can go out while the member is still being made.
        known = head.partition(b"\xff")[0]
        yield known
        while (part := next(parts)) is None:
            yield None
        offset = position - plan.base
        written.append((part, offset))
        facts = member_facts(*part, offset)
        for piece in fill(head[len(known) :], facts):
            position += len(piece)
            yield piece
        yield index
        position += len(known) + part.stream_size
        for piece in fill(tail, facts):
            position += len(piece)
            yield piece
    for index in plan.central_order:
        part, offset = written[index]
        yield from fill(plan.styles[plan.style_of[index]].central, member_facts(*part, offset))
    yield plan.trailer


class Rebuild:
    """One attempt at the original zip, with one deflate engine. It goes into `made`, on the packer's spool."""

    def __init__(
        self, files: HashedFiles, recorded: Origin, packer: MemberPacker, engine: Engine, made: ScatteredInput
    ) -> None:
        self._files, self._recorded, self._packer, self._made = files, recorded, packer, made
        self._planned = planned = PlannedZip(files.source, recorded.plan, files.content, lambda: files.digests)
        if planned.least_size > recorded.size:
            raise _miss()
        self._proven = recorded.proof.streams if recorded.proof else {}
        self._streams = [
            packer.stream(Recipe(key, packing, engine), planned.contents[key]) for _, key, packing in planned.members
        ]
        kept_members = (index for index, member in enumerate(planned.members) if member.packing == KEPT)
        self._kept_sizes = dict(zip(kept_members, recorded.plan.kept_sizes, strict=True))
        self._kept = PieceReader(recorded.kept.pieces())
        self._stream_starts: list[int] = []
        self._most_in_spool = packer.spool.size + recorded.size
        # The entries, in the order of the content stream. The old `RECORD` needs their digests, and waits for its turn.
        of_entries = {stream.recipe[:2]: stream for stream in self._streams if isinstance(stream.recipe.key, int)}
        packer.expect(of_entries[recipe] for recipe in sorted(of_entries))

    def pieces(self) -> Generator[Bytes]:
        """The zip, as it is added to `made`. A stream that the packer has not made ahead is made in its turn.

        An empty piece says that there is nothing new yet. Raises `MissError`, or `origin-mismatch` if the zip is not
        this wheel, in place of the last piece.
        """
        hasher = sha256()
        last: Bytes = b""
        for piece in self._add_all():
            if self._made.size > self._recorded.size or self._packer.spool.size > self._most_in_spool:
                raise _miss()
            hasher.update(piece)
            if piece and self._made.size == self._recorded.size:
                last = piece
            else:
                yield piece
        if (self._made.size, hasher.digest()) != (self._recorded.size, self._recorded.sha256):
            raise _miss()
        self._read_back()
        self._check_proof()
        yield last

    def _add_all(self) -> Iterator[Bytes]:
        held = bytearray()
        for item in assemble(self._recorded.plan, self._parts()):
            if isinstance(item, bytes):
                held += item
                if len(held) < _GATHERED:
                    continue
            yield self._add(bytes(held))
            held.clear()
            if isinstance(item, int):
                self._stream_starts.append(self._made.size)
                yield from self._add_stream(item)
        yield self._add(bytes(held))

    def _add(self, piece: Bytes) -> Bytes:
        if piece:
            self._made.append(self._packer.spool.append(piece), len(piece))
        return piece

    def _add_stream(self, index: int) -> Iterator[Bytes]:
        if index in self._kept_sizes:
            yield from map(self._add, self._kept.pieces(self._kept_sizes[index]))
            return
        stream, added = self._streams[index], 0
        while not stream.is_done or added < len(stream.parts):
            if added < len(stream.parts):
                self._made.append(*stream.parts[added])
                yield self._packer.spool.read(*stream.parts[added])
                added += 1
            else:
                stream.advance()
                yield b""

    def _parts(self) -> Iterator[Part | None]:
        for index, (member, stream) in enumerate(zip(self._planned.members, self._streams, strict=True)):
            stream.is_taken = True
            # With a proof, the header can go out first, and the stream can follow while it is being made.
            facts = None if stream.is_done or member.packing in (STORED, KEPT) else self._proven.get(index)
            while not (facts or stream.is_done):
                yield None
                stream.advance()
            stream_size, crc = facts or self._true_facts(index)
            yield Part(member.name, crc, stream.content.size, stream_size)

    def _true_facts(self, index: int) -> StreamFacts:
        stream = self._streams[index]
        return StreamFacts(self._kept_sizes.get(index, stream.size), stream.crc)

    def _read_back(self) -> None:
        """ORIG-5. A stream that we have just made from known content need not be inflated to learn what it holds."""
        keys = {}
        for stream, start in zip(self._streams, self._stream_starts, strict=True):
            key, packing, _ = stream.recipe
            if packing != KEPT:
                method = records.STORED if packing == STORED else records.DEFLATE
                keys[start, stream.size, method, stream.crc, stream.content.size] = key
        wheel = self._files.source
        digests = self._files.digests  # Outside the `try`, because this may find the wheel itself damaged.
        self._made.name = wheel.header.zip_filename
        try:
            found = ZipSource(self._made, wheel.limits, Report(), whole=True)
            for member in found.members:
                streams.check_readable(member)
                claim = member.stream_start, member.stream_size, member.method, member.crc, member.size
                if claim in keys:
                    member.sha256 = self._planned.digest(keys[claim])
            path = first_difference(wheel, digests, found, found.digests())
        except (MalformedError, UnsupportedError) as error:
            message = f"it would rebuild a zip that is refused: {error}"
            raise MalformedError("origin-mismatch", message, chunk=ORIG) from error
        if path is not None:
            raise MalformedError("origin-mismatch", "oRIG would add, drop or change this file", chunk=ORIG, path=path)

    def _check_proof(self) -> None:
        """PROOF-3."""
        for index, facts in self._proven.items():
            if index >= len(self._streams) or facts != self._true_facts(index):
                raise MalformedError("proof-mismatch", "a record does not match its member of the zip", chunk=PROOF)
