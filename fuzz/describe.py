"""What each way of reading finds in a file, in the words of the conformance protocol."""

import hashlib
import io
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import wheel2
from wheel2 import codec
from wheel2._support.input import Readable


def _entry(found: wheel2.Entry, contents: dict[str, bytes]) -> dict[str, Any]:
    place = {"root": found.root, "path": found.path, "kind": found.kind}
    if found.kind == "symlink":
        return {**place, "target": found.target}
    if found.kind == "directory":
        return place
    data = contents[found.name]
    assert len(data) == found.size
    return {**place, "size": len(data), "sha256": hashlib.sha256(data).hexdigest()}


def _describe(reader: wheel2.Reader, contents: dict[str, bytes]) -> dict[str, Any]:
    return {
        "digest": reader.verify(),
        "header": vars(reader.header),
        "metadata_sha256": hashlib.sha256(reader.metadata).hexdigest(),
        "entries": [_entry(found, contents) for found in reader.entries],
        "notes": [list(note) for note in reader.notes],
    }


def by_feeding(pieces: Iterable[bytes], limits: wheel2.Limits) -> dict[str, Any]:
    decoder = codec.Decoder(limits=limits)
    found: dict[str, Any] = {"notes": []}
    contents: dict[str, bytes] = {}
    parts = defaultdict(list)
    for event in (event for piece in pieces for event in decoder.feed(piece)):
        match event:
            case codec.Header():
                found["header"] = vars(event)
            case codec.Metadata(metadata):
                found["metadata_sha256"] = hashlib.sha256(metadata).hexdigest()
            case codec.Entries(entries):
                found["entries"] = entries
            case codec.Note(key, value):
                found["notes"].append([key, value])
            case codec.FilePiece(entry, data, remaining, copies):
                assert entry.name not in contents
                parts[entry.name].append(data)
                if not remaining:
                    contents |= dict.fromkeys((file.name for file in (entry, *copies)), b"".join(parts.pop(entry.name)))
    found["digest"] = decoder.close()
    return found | {"entries": [_entry(entry, contents) for entry in found["entries"]]}


def by_streaming(stream: Readable, limits: wheel2.Limits, jobs: int = 1, base: bytes = b"") -> dict[str, Any]:
    with wheel2.Reader(stream, base=io.BytesIO(base) if base else None, jobs=jobs, limits=limits) as reader:
        return _describe(reader, {entry.name: file.read() for entry, file in reader})


def by_hopping(data: bytes, limits: wheel2.Limits, base: bytes = b"") -> dict[str, Any]:
    """Reads the files last to first, so that each has to be found by itself."""
    with wheel2.Reader(io.BytesIO(data), base=io.BytesIO(base) if base else None, jobs=1, limits=limits) as reader:
        files = [entry for entry in reversed(reader.entries) if entry.kind in ("file", "executable")]
        return _describe(reader, {entry.name: reader.read(entry) for entry in files})
