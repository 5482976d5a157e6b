"""This gives the outline of a `.whl2`: who it is and which chunks it has."""

from dataclasses import dataclass

from .._chunks import header as headers
from .._chunks import notes
from .._chunks.fields import FieldReader
from .._chunks.header import Header
from .._findings import Report
from .._framing import varint
from .._framing.chain import ORIG, PROOF, TEXT, WEND, WHDR
from .._framing.reader import Chunk, FrameReader
from .._limits import DEFAULT_LIMITS, Limits
from .sources import Location, open_input, require_preamble


@dataclass(frozen=True)
class Inspection:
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


def inspect(source: Location, *, limits: Limits = DEFAULT_LIMITS) -> Inspection:
    """Verify every checksum of a `.whl2`, and decompress nothing. Chunks of any type and order are listed."""
    report = Report()
    header = origin_size = origin_sha256 = proven_sha256 = None
    chunks: list[Chunk] = []
    found_notes = []
    notes_size = 0
    with open_input(source, limits, whole=True) as input:
        require_preamble(input)
        frames = FrameReader(input, report)
        while not chunks or chunks[-1].type != WEND:
            head = frames.head()
            with report.checking(head.offset, head.type):
                if head.type == TEXT:
                    notes_size = notes.add_size(notes_size, head.length, limits)
                wanted = {WHDR: headers.MAX_SIZE + 1, TEXT: head.length, ORIG: varint.MAX_SIZE + 32, PROOF: 32}
                chunk, start = frames.sample(head, wanted.get(head.type, 0))
                chunks.append(chunk)
                if head.type == WHDR:
                    header = header or headers.decode(start, report)
                elif head.type == TEXT:
                    found_notes.append(notes.decode(start))
                elif head.type == ORIG:
                    fields = FieldReader(start, "origin-layout")
                    origin_size, origin_sha256 = fields.varint(), fields.take(32).hex()
                elif head.type == PROOF:
                    proven_sha256 = start.hex()
        frames.expect_end()
    digest, size = frames.key.hex(), frames.offset
    proven = origin_sha256 is not None and origin_sha256 == proven_sha256
    return Inspection(header, digest, size, tuple(chunks), tuple(found_notes), origin_size, origin_sha256, proven)
