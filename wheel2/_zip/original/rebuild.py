"""This rebuilds the original zip by following the plan in `oRIG`.

A plan can describe any bytes at all. So the last bytes of a zip are held back until it has the recorded SHA-256, and
has been read back like any other zip and found to hold just what the table does.
"""

from collections.abc import Generator, Iterable, Iterator
from functools import partial
from hashlib import sha256
from typing import NamedTuple

from ..._chunks.origin import KEPT, STORED, Origin, Plan
from ..._chunks.proof import StreamFacts
from ..._chunks.templates import fill, member_facts
from ..._errors import MalformedError, OperationError, UnsupportedError
from ..._findings import Report
from ..._framing.chain import ORIG, PROOF
from ..._limits import KIB
from ..._model.record import first_difference
from ..._model.spooled import SpooledSource
from ..._support.content import Bytes, Content, PieceReader
from ..._support.input import SpoolInput
from ..._support.spool import Spool
from .. import records, streams
from ..deflate import Engine
from ..members import MemberPacker, Recipe
from ..source import ZipSource
from .planned import PlannedZip

# Headers and small streams are gathered into pieces of about this size before they are written.
_GATHERED = 256 * KIB


class MissError(OperationError):
    """The rebuilt zip is not the recorded one. That is no fault of the file, since a plan may be only a guess."""


def _miss() -> MissError:
    reason = "the rebuilt zip has another SHA-256, most likely because the original was made with another zlib"
    return MissError("not-original", reason)


class Part(NamedTuple):
    """A member that is ready to be written."""

    name: bytes
    crc: int
    size: int
    stream: Content


def assemble(plan: Plan, parts: Iterator[Part | None], stream_starts: list[int]) -> Iterator[Bytes]:
    """The bytes of the zip. A None among `parts` says that the next is not ready, and gives an empty piece.

    The position of each member's stream is appended to `stream_starts`.
    """
    position = 0

    def counted(pieces: Iterable[Bytes]) -> Iterator[Bytes]:
        nonlocal position
        for piece in pieces:
            position += len(piece)
            yield piece

    yield from counted([plan.prefix])
    written: list[tuple[bytes, int, int, int, int]] = []
    for style in plan.style_of:
        head, tail, _ = plan.styles[style]
        offset = position - plan.base
        # What stands before the first escape can go out while the member is still being made.
        known = head.partition(b"\xff")[0]
        yield from counted([known])
        while (part := next(parts)) is None:
            yield b""
        written.append((part.name, part.crc, part.size, part.stream.size, offset))
        facts = member_facts(*written[-1])
        yield from counted(fill(head[len(known) :], facts))
        stream_starts.append(position)
        yield from counted(part.stream.pieces())
        yield from counted(fill(tail, facts))
    for index in plan.central_order:
        yield from fill(plan.styles[plan.style_of[index]].central, member_facts(*written[index]))
    yield plan.trailer


class Rebuild:
    """One attempt at the original zip, with one deflate engine."""

    def __init__(self, wheel: SpooledSource, recorded: Origin, packer: MemberPacker, engine: Engine) -> None:
        self._wheel, self._recorded, self._packer = wheel, recorded, packer
        self._planned = PlannedZip(wheel, recorded.plan, lambda: wheel.digests)
        if self._planned.least_size > recorded.size:
            raise _miss()
        self._proven = recorded.proof.streams if recorded.proof else {}
        # Of a member whose stream is kept, only the CRC is needed, and storing it gives that.
        self._recipes = [
            Recipe(key, STORED if packing == KEPT else packing, engine) for _, key, packing in self._planned.members
        ]

    def deflate_ahead(self) -> None:
        """Make all streams now, on all cores. Otherwise `pieces` makes each when its turn comes."""
        wanted = {recipe: self._planned.contents[recipe.key] for recipe in self._recipes}
        if not self._packer.pack_all(wanted, most=self._recorded.size):
            raise _miss()

    def pieces(self, store: Spool) -> Generator[Bytes]:
        """The zip, which also goes into the empty `store`. An empty piece says that there is nothing new yet.

        Raises `MissError`, or `origin-mismatch` if the zip is not this wheel, in place of the last piece.
        """
        stream_starts: list[int] = []
        hasher = sha256()
        held = bytearray()
        for piece in assemble(self._recorded.plan, self._parts(), stream_starts):
            held += piece
            left = self._recorded.size - store.size - len(held)
            if left < 0:
                raise _miss()
            if left and (len(held) >= _GATHERED or not piece):
                hasher.update(held)
                store.append(ready := bytes(held))
                held.clear()
                yield ready
        hasher.update(held)
        store.append(bytes(held))
        if (store.size, hasher.digest()) != (self._recorded.size, self._recorded.sha256):
            raise _miss()
        self._read_back(store, stream_starts)
        self._check_proof()
        yield bytes(held)

    def _parts(self) -> Iterator[Part | None]:
        packer, start = self._packer, self._packer.size
        kept, kept_sizes = PieceReader(self._recorded.kept.pieces()), iter(self._recorded.plan.kept_sizes)
        for index, (name, key, packing) in enumerate(self._planned.members):
            recipe, content = self._recipes[index], self._planned.contents[key]
            if recipe not in packer.packed:
                yield None
                if recipe.level and (facts := self._proven.get(index)):
                    stream = Content(facts.stream_size, partial(packer.pack, recipe, content))
                    yield Part(name, facts.crc, content.size, stream)
                    continue
                for _ in packer.pack(recipe, content):
                    if packer.size - start > self._recorded.size:
                        raise _miss()
                    yield None
            crc, stream = packer.packed[recipe]
            if packing == KEPT:
                size = next(kept_sizes)
                stream = Content(size, partial(kept.pieces, size))  # `assemble` reads each once, and in this order.
            yield Part(name, crc, content.size, stream)

    def _read_back(self, store: Spool, stream_starts: list[int]) -> None:
        """ORIG-5. A stream that we have just made from known content need not be inflated to learn what it holds."""
        made = {}
        for (_, key, packing), recipe, start in zip(self._planned.members, self._recipes, stream_starts, strict=True):
            if packing != KEPT:
                crc, stream = self._packer.packed[recipe]
                method = records.STORED if packing == STORED else records.DEFLATE
                made[start, stream.size, method, crc, self._planned.contents[key].size] = key
        wheel = self._wheel
        digests = wheel.digests  # Outside the `try`, because this may find the wheel itself damaged.
        try:
            found = ZipSource(SpoolInput(store, wheel.header.zip_filename), wheel.limits, Report(), whole=True)
            for member in found.members:
                streams.check_readable(member)
                claim = member.stream_start, member.stream_size, member.method, member.crc, member.size
                if claim in made:
                    member.sha256 = self._planned.digest(made[claim])
            path = first_difference(wheel, digests, found, found.digests())
        except (MalformedError, UnsupportedError) as error:
            message = f"it would rebuild a zip that is refused: {error}"
            raise MalformedError("origin-mismatch", message, chunk=ORIG) from error
        if path is not None:
            raise MalformedError("origin-mismatch", "oRIG would add, drop or change this file", chunk=ORIG, path=path)

    def _check_proof(self) -> None:
        """PROOF-3."""
        kept_sizes = iter(self._recorded.plan.kept_sizes)
        true_facts = {}
        for index, recipe in enumerate(self._recipes if self._proven else ()):
            crc, stream = self._packer.packed[recipe]
            is_kept = self._planned.members[index].packing == KEPT
            true_facts[index] = StreamFacts(next(kept_sizes) if is_kept else stream.size, crc)
        if not self._proven.items() <= true_facts.items():
            raise MalformedError("proof-mismatch", "a record does not match its member of the zip", chunk=PROOF)
