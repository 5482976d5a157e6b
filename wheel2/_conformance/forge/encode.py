"""From the model to chunks and bytes (sections 3 and 5 to 9 of the format)."""

from itertools import cycle, pairwise

from wheel2._conformance.forge.model import EXECUTABLE, FILE, LINK, Note, Place, Wheel
from wheel2._conformance.forge.origin import origin_of
from wheel2._conformance.forge.wire import Chunk, seal, utf8, varint, varints


def table_columns(wheel: Wheel) -> dict[str, bytes]:
    entries = wheel.entries
    indexes = {entry.key: index for index, entry in enumerate(entries)}
    numbers = []
    for entry in entries:
        if entry.false_number is not None:
            numbers.append(entry.false_number)
        elif entry.source:
            numbers.append(indexes[entry.source])
        elif entry.kind in (FILE, EXECUTABLE):
            numbers.append(len(entry.content))
    return {
        "count": varint(len(entries)),
        "roots": bytes(entry.root for entry in entries),
        "kinds": bytes(entry.kind for entry in entries),
        "numbers": varints(numbers),
        "paths": b"".join(utf8(entry.path) + b"\0" for entry in entries),
        "targets": b"".join(utf8(entry.target) + b"\0" for entry in entries if entry.kind == LINK),
    }


def data_chunk(position: int, block: bytes) -> Chunk:
    return Chunk(b"DATA", varint(position) + block)


def _data_chunks(wheel: Wheel) -> list[Chunk]:
    stream = wheel.stream()
    edges = [0, *sorted({cut for cut in wheel.cuts if 0 < cut < len(stream)}), len(stream)]
    codecs = cycle(wheel.data_codecs)
    return [data_chunk(start, next(codecs)(stream[start:end])) for start, end in pairwise(edges)]


def _origin_chunks(wheel: Wheel) -> list[Chunk]:
    if not (wheel.origin or wheel.proof):
        return []
    origin = origin_of(wheel)
    chunks = [origin.chunk()] if wheel.origin else []
    if wheel.proof:
        chunks.insert(0 if wheel.proof.before_origin else 1, origin.proof(wheel.proof))
    return chunks


def chunks_of(wheel: Wheel, origin: Chunk | None = None) -> list[Chunk]:
    """The wheel's chunks. An `origin` that is given stands in for the wheel's own `oRIG` and `pROF`."""

    def extras(place: Place) -> list[Chunk]:
        return [extra.chunk() if isinstance(extra, Note) else extra for at, extra in wheel.extras if at == place]

    return [
        Chunk(b"WHDR", wheel.header.encode()),
        *extras(Place.AFTER_HEADER),
        Chunk(b"META", wheel.metadata_codec(wheel.metadata)),
        *extras(Place.AFTER_METADATA),
        Chunk(b"FILE", wheel.table_codec(b"".join(table_columns(wheel).values()))),
        *extras(Place.AFTER_TABLE),
        *_data_chunks(wheel),
        *extras(Place.AFTER_DATA),
        *([origin] if origin else _origin_chunks(wheel)),
        *extras(Place.AFTER_ORIGIN),
        Chunk(b"WEND"),
    ]


def encode(wheel: Wheel, origin: Chunk | None = None) -> bytes:
    return seal(chunks_of(wheel, origin))
