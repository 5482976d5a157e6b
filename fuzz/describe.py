"""This module says what each way of reading finds in a file, in the words of the conformance protocol."""

import hashlib
import io
from typing import Any

import wheel2
from wheel2._support.input import Readable


def _describe(reader: wheel2.Reader, contents: dict[str, bytes]) -> dict[str, Any]:
    def entry(found: wheel2.Entry) -> dict[str, Any]:
        place = {"root": found.root, "path": found.path, "kind": found.kind}
        if found.kind == "symlink":
            return {**place, "target": found.target}
        if found.kind == "directory":
            return place
        data = contents[found.name]
        assert len(data) == found.size
        return {**place, "size": len(data), "sha256": hashlib.sha256(data).hexdigest()}

    return {
        "digest": reader.verify(),
        "header": vars(reader.header),
        "metadata_sha256": hashlib.sha256(reader.metadata).hexdigest(),
        "entries": [entry(found) for found in reader.entries],
        "notes": [list(note) for note in reader.notes],
    }


def by_streaming(stream: Readable, limits: wheel2.Limits, jobs: int = 1) -> dict[str, Any]:
    with wheel2.Reader(stream, jobs=jobs, limits=limits) as reader:
        return _describe(reader, {entry.name: file.read() for entry, file in reader})


def by_hopping(data: bytes, limits: wheel2.Limits) -> dict[str, Any]:
    """Reads the files last to first, so that each has to be found by itself."""
    with wheel2.Reader(io.BytesIO(data), jobs=1, limits=limits) as reader:
        files = [entry for entry in reversed(reader.entries) if entry.kind in ("file", "executable")]
        return _describe(reader, {entry.name: reader.read(entry) for entry in files})
