"""Rebuilding the original zip by following the plan in `oRIG`.

A plan can describe any bytes at all. So the last bytes of a zip are held back until it has the recorded SHA-256, and
has been read back like any other zip and found to hold just what the table does.
"""

from collections.abc import Generator, Iterator
from hashlib import sha256
from typing import NamedTuple

from ..._errors import MalformedError, OperationError, UnsupportedError
from ..._findings import Report
from ..._model.optional import Origin
from ..._model.record import HashedFiles, first_difference
from ..._support.content import Bytes, PieceReader
from ..._support.input import ScatteredInput
from ...codec import ORIG, PROOF
from ...codec._limits import KIB
from ...codec._origin import KEPT, STORED, Plan, StreamFacts, Style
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


class PlannedRecords:
    """The bytes of a zip that lie around its streams.

    For each member in turn, read `lead` and then `head`, after which its stream is due. Last of all, read `ending`.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._position = 0
        #: The members so far, with the offset of each.
        self._members: list[tuple[Part, int]] = []

    def lead(self) -> Iterator[bytes]:
        """All that can go out while the next member is still being made: up to the first escape of its head."""
        yield from self._after_stream()
        yield self._style(len(self._members)).head.partition(b"\xff")[0]

    def head(self, part: Part) -> Iterator[bytes]:
        """The rest of the next member's head."""
        known, escape, rest = self._style(len(self._members)).head.partition(b"\xff")
        self._members.append((part, self._position - self._plan.base))
        self._position += len(known) + part.stream_size
        return self._fill(escape + rest, -1)

    def ending(self) -> Iterator[bytes]:
        yield from self._after_stream()
        for index in self._plan.central_order:
            yield from self._fill(self._style(index).central, index)
        yield self._plan.trailer

    def _after_stream(self) -> Iterator[bytes]:
        """The tail of the latest member or, before the first, the prefix."""
        if self._members:
            yield from self._fill(self._style(len(self._members) - 1).tail, -1)
        else:
            self._position += len(self._plan.prefix)
            yield self._plan.prefix

    def _style(self, index: int) -> Style:
        return self._plan.styles[self._plan.style_of[index]]

    def _fill(self, template: bytes, index: int) -> Iterator[bytes]:
        if template:
            part, offset = self._members[index]
            for piece in fill(template, member_facts(*part, offset)):
                self._position += len(piece)
                yield piece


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
        self._gathered = bytearray()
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
        around = PlannedRecords(self._recorded.plan)
        for index, (member, stream) in enumerate(zip(self._planned.members, self._streams, strict=True)):
            yield from self._gather(around.lead())
            stream.is_taken = True
            # With a proof, the header can go out first, and the stream can follow while it is being made.
            facts = None if stream.is_done or member.packing in (STORED, KEPT) else self._proven.get(index)
            while not (facts or stream.is_done):
                yield self._flush()
                stream.advance()
            stream_size, crc = facts or self._true_facts(index)
            yield from self._gather(around.head(Part(member.name, crc, stream.content.size, stream_size)))
            yield self._flush()
            self._stream_starts.append(self._made.size)
            yield from self._add_stream(index)
        yield from self._gather(around.ending())
        yield self._flush()

    def _gather(self, pieces: Iterator[bytes]) -> Iterator[Bytes]:
        for piece in pieces:
            self._gathered += piece
            if len(self._gathered) >= _GATHERED:
                yield self._flush()

    def _flush(self) -> Bytes:
        piece = bytes(self._gathered)
        self._gathered.clear()
        return self._add(piece)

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
