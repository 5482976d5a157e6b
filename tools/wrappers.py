"""wheel2's library in each role of spec/conformance.md, as a pattern for a wrapper of your own.

wheel2 conformance --as editor --persistent -- python tools/wrappers.py editor
"""

import hashlib
import io
import json
import os
import sys
from base64 import b64decode, b64encode
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import wheel2
from wheel2 import codec

Answer = dict[str, Any]
ROOTS = ["dist-info", "site", "purelib", "platlib", "scripts", "headers", "data"]


def decoder(request: bytes) -> Answer:
    with wheel2.Reader(request) as reader:
        hashes = {entry.name: hashlib.sha256(file.read()).hexdigest() for entry, file in reader}
        return {
            "digest": reader.verify(),
            "header": asdict(reader.header),
            "metadata_sha256": hashlib.sha256(reader.metadata).hexdigest(),
            "entries": [{**vars(entry), "sha256": hashes[entry.name]} for entry in reader.entries],
            "notes": reader.notes,
        }


def rebuilder(request: bytes) -> Answer:
    wheel2.to_zip(request, output := io.BytesIO(), exact=True)
    return {"zip": b64encode(output.getvalue()).decode()}


def writer(request: bytes) -> Answer:
    """With the codec's encoder, which takes roots and paths as the protocol does. `Writer` takes a zip's names."""
    wheel, entries, pieces = json.loads(request), [], []
    for item in sorted(wheel["entries"], key=lambda item: (ROOTS.index(item["root"]), item["path"])):
        content = b64decode(item.get("content", ""))
        entries.append(codec.Entry("", item["root"], item["path"], item["kind"], len(content), item.get("target")))
        if "content" in item:
            pieces.append(codec.FilePiece(entries[-1], content))
    events: list[codec.Event] = [codec.Header(**wheel["header"]), codec.Metadata(b64decode(wheel["metadata"]))]
    events += [codec.Entries(entries), *pieces, *(codec.Note(key, value) for key, value in wheel["notes"])]
    encoder = codec.Encoder()
    return {"file": b64encode(b"".join(map(encoder.send, events)) + encoder.close()).decode()}


def editor(request: bytes) -> Answer:
    job = json.loads(request)
    with wheel2.Editor(b64decode(job["file"]), output := io.BytesIO()) as wheel:
        match job["edit"]:
            case {"note": [key, value]}:
                wheel.add_note(key, value)
            case {"metadata": metadata}:
                wheel.set_metadata(b64decode(metadata))
            case {"python": python}:
                wheel.retag(python=python)
            case {"file": {"root": root, "path": path, "content": content}}:
                folders = {"site": "", "dist-info": f"{wheel.header.dist_info}/"}
                wheel.add_bytes(folders.get(root, f"{wheel.header.stem}.data/{root}/") + path, b64decode(content))
    return {"file": b64encode(output.getvalue()).decode()}


def serve(role: Callable[[bytes], Answer]) -> int:
    """Speak whichever protocol the runner has chosen, and return the exit status."""

    def answer(request: bytes) -> int:
        try:
            result = role(request)
        except wheel2.Wheel2Error as error:  # Any other exception is a crash, and has to be seen as one.
            result = {"error": error.code}
        print(json.dumps(result), flush=True)
        return 1 if "error" in result else 0

    if os.environ.get("WHEEL2_PERSISTENT") != "1":
        return answer(sys.stdin.buffer.read())
    while length := sys.stdin.buffer.read(8):
        answer(sys.stdin.buffer.read(int.from_bytes(length, "little")))
    return 0


if __name__ == "__main__":
    roles = {role.__name__: role for role in (decoder, rebuilder, writer, editor)}
    if len(sys.argv) != 2 or sys.argv[1] not in roles:
        sys.exit(f"usage: wrappers.py {'|'.join(roles)}")
    sys.exit(serve(roles[sys.argv[1]]))
