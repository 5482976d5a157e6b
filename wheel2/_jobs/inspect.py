"""The outline of a `.whl2`: who it is and which chunks it has."""

from dataclasses import dataclass

from .._findings import Report
from .._whl2.chunks import Chunk
from .._whl2.passes import events_of
from ..codec import BASE, ORIG, PROOF, TEXT, WHDR, Base, ChunkHead, FrameDecoder, Header, Limits, _header
from ..codec._events import decode_base, decode_note
from ..codec._fields import FieldReader
from ..codec._limits import DEFAULT_LIMITS, enforce
from .sources import Location, open_input, require_preamble


@dataclass(frozen=True)
class Inspection:
    """The result of `inspect`: the outline of a `.whl2`."""

    #: None if the file has no `WHDR` chunk.
    header: Header | None
    digest: str
    size: int
    #: Without their data.
    chunks: tuple[Chunk, ...]
    notes: tuple[tuple[str, str], ...]
    #: The zip that the wheel says it came from. This is as recorded: only a rebuild proves it.
    origin_size: int | None
    origin_sha256: str | None
    #: Whether a `pROF` chunk says that the writer has rebuilt that zip.
    origin_proven: bool = False
    #: The wheel that this one is a delta on.
    base: Base | None = None


def inspect(source: Location, *, limits: Limits = DEFAULT_LIMITS) -> Inspection:
    """Verify every checksum of a `.whl2`, and decompress nothing. Chunks of any type and order are listed."""
    report = Report()
    header = base = origin_size = origin_sha256 = proven_sha256 = None
    chunks: list[Chunk] = []
    found_notes = []
    notes_size = 0
    with open_input(source, limits, whole=True) as input:
        require_preamble(input)
        frames = FrameDecoder()
        for event in events_of(input, frames):
            if isinstance(event, ChunkHead):
                head, start = event, None
                if head.type == TEXT:
                    notes_size += head.length
                    with report.checking(head.offset, TEXT):
                        enforce(limits, "metadata_size", notes_size, "the size of the notes")
                    frames.hold()
                continue
            start = event.data if start is None else start  # The first piece has all that is shown of a chunk.
            if event.remaining:
                continue
            chunks.append(Chunk(head.type, head.offset, head.length, frames.key, None))
            with report.checking(head.offset, head.type):
                if head.type == WHDR:
                    header = header or _header.decode(start[: _header.MAX_SIZE + 1], report)
                elif head.type == TEXT:
                    note = decode_note(start)
                    found_notes.append((note.key, note.value))
                elif head.type == ORIG:
                    fields = FieldReader(start, "origin-layout")
                    origin_size, origin_sha256 = fields.varint(), fields.take(32).hex()
                elif head.type == BASE:
                    base = decode_base(start)
                elif head.type == PROOF:
                    proven_sha256 = start[:32].hex()
    digest, size = frames.close(), frames.offset
    proven = origin_sha256 is not None and origin_sha256 == proven_sha256
    return Inspection(header, digest, size, tuple(chunks), tuple(found_notes), origin_size, origin_sha256, proven, base)
