"""A plain rebuilder, writer and editor, written from the spec alone, in which planted.py plants mistakes.

Run it as `python fuzz/plain_roles.py ROLE`. It speaks both protocols of spec/conformance.md, and leaves the reading of
a file to the plain decoder. For ORIG-5 it reads the zip with `zipfile`, which does not know all of zip.md: it cannot
read zstd members before Python 3.14, and does not check the end records in full.
"""

import base64
import io
import json
import os
import re
import struct
import sys
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import blake3
import zstandard

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from spec import decoder
from spec.decoder import DIRECTORY, DIST_INFO, LINK, Refused, require

Chunks = list[tuple[bytes, bytes]]  # The type and the data of each.
Request = dict[str, Any]

# The rebuilder

Listing = dict[str, tuple[bytes, bool]]  # By zip path, the content and whether it is executable.


def listing_of_wheel(wheel: decoder.Wheel) -> Listing:
    stem = wheel.header["stem"]
    by_place = {(entry.root, entry.path): entry for entry in wheel.entries}
    listing = {f"{stem}.dist-info/METADATA": (wheel.metadata, False)}
    for index, entry in enumerate(wheel.entries):
        name = decoder.zip_path(stem.encode(), entry.root, entry.path).decode()
        file, followed = entry, []
        while file.kind == LINK:
            followed.append((file.root, file.path))
            file = by_place[file.root, decoder.resolve(file)]
        by_place |= dict.fromkeys(followed, file)  # So a long chain is followed once.
        if entry.kind == DIRECTORY:
            listing[name + "/"] = b"", False
        else:
            listing[name] = wheel.contents[index].data, file.kind in (1, 5)
    return listing


def member_path(info: zipfile.ZipInfo, stem: str) -> str:
    name = info.orig_filename
    if not info.flag_bits & 0x800 and decoder.is_utf8(name.encode("cp437")):
        name = name.encode("cp437").decode()
    name = name.replace("\\", "/")
    path = "/".join(segment for segment in name.split("/") if segment not in ("", "."))
    path = "/" * name.startswith("/") + path + "/" * name.endswith("/")
    return re.sub(r"^[^/]*\.data/(?=(purelib|platlib|scripts|headers|data)/)", f"{stem}.data/", path)


def check_local_headers(data: bytes, archive: zipfile.ZipFile) -> None:
    """ZIP-3 to ZIP-6, as far as `zipfile` does not check them."""
    end, gaps = 0, []
    for info in sorted(archive.infolist(), key=lambda info: info.header_offset):
        flags, method, crc, packed, size, name, extra = struct.unpack_from("<6xHH4xIIIHH", data, info.header_offset)
        sizes_agree = packed in (info.compress_size, 2**32 - 1) and size in (info.file_size, 2**32 - 1)
        require(method == info.compress_type and info.header_offset >= end, "ORIG-5", "origin-mismatch")
        require(flags & 8 or (crc == info.CRC and sizes_agree), "ORIG-5", "origin-mismatch")
        gaps.append(data[end : info.header_offset])
        end = info.header_offset + 30 + name + extra + info.compress_size
        if flags & 8:
            numbers = info.CRC, info.compress_size, info.file_size
            descriptors = struct.pack("<III", *numbers), struct.pack("<IQQ", *numbers)
            signed = tuple(b"PK\x07\x08" + descriptor for descriptor in descriptors)
            require(data.startswith(descriptors + signed, end), "ORIG-5", "origin-mismatch")
    gaps.append(data[end : archive.start_dir])
    require(not any(re.search(rb"PK(\x03\x04|\x01\x02|\x05\x06)", gap) for gap in gaps), "ORIG-5", "origin-mismatch")


def listing_of_zip(data: bytes, stem: str) -> Listing:
    end_record = data.rindex(b"PK\x05\x06", 0, len(data) - 18)
    archive = zipfile.ZipFile(io.BytesIO(data[: end_record + 20] + bytes(2)))  # A comment can mislead `zipfile`.
    check_local_headers(data, archive)
    found: Listing = {}
    for info in archive.infolist():
        path, mode = member_path(info, stem), info.external_attr >> 16
        executable = mode & 0o170000 == 0o100000 and mode & 0o111 != 0 and not path.endswith("/")
        member = archive.read(info), executable
        require(found.setdefault(path, member) == member, "ORIG-5", "origin-mismatch")
        require(not (path.endswith("/") and member[0]), "ORIG-5", "origin-mismatch")

    implied = {path[: slash.end()] for path in found for slash in re.finditer("/(?=.)", path)}
    roots = {"/", f"{stem}.data/", *(f"{stem}.data/{scheme}/" for scheme in decoder.ROOT_NAMES[2:])}
    dropped = implied | roots | {f"{stem}.dist-info/RECORD"}
    metadata = f"{stem}.dist-info/METADATA"
    found[metadata] = found[metadata][0], False
    return {path: member for path, member in found.items() if path not in dropped}


def rebuild(file: bytes) -> bytes:
    wheel = decoder.read_wheel(file, for_rebuild=True)
    data = decoder.rebuild_in_memory(wheel)
    if data is None:
        raise Refused("origin.md", "not-original")
    try:
        in_zip = listing_of_zip(data, wheel.header["stem"])
    except (zipfile.BadZipFile, zlib.error, struct.error, OSError, EOFError, KeyError, RuntimeError, ValueError):
        raise Refused("ORIG-5", "origin-mismatch") from None
    require(in_zip == listing_of_wheel(wheel), "ORIG-5", "origin-mismatch")
    return data


# The writer

BLOCK_SIZE = decoder.MIB


class Item(NamedTuple):
    root: int
    path: bytes
    kind: int  # 0 to 3: the table's copies are found when it is written.
    body: bytes  # A file's content, or a link's target.


def utf8(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")  # The check of the finished file refuses a surrogate.


def varint(number: int) -> bytes:
    groups = bytearray()
    while number >= 0x80:
        groups.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*groups, number])


def string(text: str) -> bytes:
    return varint(len(utf8(text))) + utf8(text)


def block(content: bytes) -> bytes:
    settings = zstandard.ZstdCompressionParameters(compression_level=3, window_log=26)  # BLOCK-7.
    frame = zstandard.ZstdCompressor(compression_params=settings).compress(content)
    return b"\x01" + frame if len(frame) < len(content) else b"\x00" + content


def header_chunk(header: dict[str, str]) -> tuple[bytes, bytes]:
    return b"WHDR", b"".join(string(header[field]) for field in decoder.HEADER_PATTERNS)


def note_chunk(key: str, value: str) -> tuple[bytes, bytes]:
    return b"teXT", string(key) + utf8(value)


def table_and_data(items: list[Item]) -> Chunks:
    items = sorted(items, key=lambda item: (item.root, item.path))
    kinds, numbers, contents = bytearray(), [], []
    first_with: dict[bytes, int] = {}
    for index, item in enumerate(items):
        if item.kind in (DIRECTORY, LINK):
            kinds.append(item.kind)
        elif item.body in first_with:
            kinds.append(item.kind + 4)
            numbers.append(first_with[item.body])
        else:
            kinds.append(item.kind)
            numbers.append(len(item.body))
            contents.append(item.body)
            first_with[item.body] = index
    table = varint(len(items)) + bytes(item.root for item in items) + kinds + b"".join(map(varint, numbers))
    table += b"".join(item.path + b"\0" for item in items)
    table += b"".join(item.body + b"\0" for item in items if item.kind == LINK)
    stream = b"".join(contents)
    starts = range(0, max(len(stream), 1), BLOCK_SIZE)
    return [(b"FILE", block(table)), *((b"DATA", varint(at) + block(stream[at : at + BLOCK_SIZE])) for at in starts)]


def finish(chunks: Chunks) -> bytes:
    """Frame the chunks, end the file, and refuse it if it breaks a rule."""
    pieces = [decoder.MAGIC + b"\x02"]
    key = blake3.blake3(pieces[0]).digest()
    for chunk_type, data in [*chunks, (b"WEND", b"")]:
        key = blake3.blake3(chunk_type + data, key=key).digest()
        pieces += [varint(len(data)), chunk_type, data, key]
    output = b"".join(pieces)
    decoder.read_wheel(output, for_rebuild=False)
    return output


def item_of(entry: Request) -> Item:
    kind = decoder.KIND_NAMES.index(entry.get("kind", "file"))
    body = utf8(entry["target"]) if kind == LINK else base64.b64decode(entry.get("content", ""))
    return Item(decoder.ROOT_NAMES.index(entry["root"]), utf8(entry["path"]), kind, body)


def write(request: Request) -> bytes:
    given = [item_of(entry) for entry in request["entries"]]
    notes = [note_chunk(key, value) for key, value in request["notes"]]
    metadata = base64.b64decode(request["metadata"])
    return finish([header_chunk(request["header"]), (b"META", block(metadata)), *table_and_data(given), *notes])


# The editor


def items_of(wheel: decoder.Wheel, chunks: Chunks) -> list[Item]:
    contents = decoder.read_contents([data for name, data in chunks if name == b"DATA"], wheel.entries, keep=True)
    items = []
    for index, entry in enumerate(wheel.entries):
        source = entry.number if entry.kind in decoder.COPIES else index
        body = contents[source].data if entry.kind in decoder.FILES else entry.target
        items.append(Item(entry.root, entry.path, entry.kind % 4, body))
    return items


def retagged(item: Item, header: dict[str, str]) -> Item:
    """EDIT-6: give the WHEEL file the header's tags."""
    if (item.root, item.path) != (DIST_INFO, b"WHEEL"):
        return item
    pythons, abis, platforms = (header[field].split(".") for field in ("python", "abi", "platform"))
    tags = [utf8(f"Tag: {python}-{abi}-{platform}") for python in pythons for abi in abis for platform in platforms]
    others = [line for line in item.body.splitlines() if line and not line.lower().startswith(b"tag:")]
    return item._replace(body=b"\n".join([*others, *tags, b""]))


def replaced(chunks: Chunks, new: Chunks) -> Chunks:
    """Put new critical chunks in the place of those of their types, and drop what is unsafe to copy."""
    result: Chunks = []
    types, done = {name for name, _ in new}, set()
    for name, data in chunks:
        if name in types:
            result += [chunk for chunk in new if chunk[0] == name and name not in done]
            done.add(name)
        elif decoder.is_critical(name) or name[1] & 0x20:
            result.append((name, data))
    return result


def edit(request: Request) -> bytes:
    original, change = base64.b64decode(request["file"]), request["edit"]
    wheel = decoder.read_wheel(original, for_rebuild=False)
    chunks = [(chunk.type, chunk.data) for chunk in decoder.read_chunks(original)[:-1]]
    if "note" in change:
        chunks.append(note_chunk(*change["note"]))
    elif "metadata" in change:
        metadata = base64.b64decode(change["metadata"])
        if metadata != wheel.metadata:
            chunks = replaced(chunks, [(b"META", block(metadata))])
    elif "file" in change:
        chunks = replaced(chunks, table_and_data([*items_of(wheel, chunks), item_of(change["file"])]))
    elif change["python"] != wheel.header["python"]:
        header = wheel.header | {"python": change["python"]}
        items = [retagged(item, header) for item in items_of(wheel, chunks)]
        chunks = replaced(chunks, [header_chunk(header), *table_and_data(items)])
    return finish(chunks)


# The protocols


def respond(role: str, request: bytes) -> int:
    try:
        if role == "rebuilder":
            key, result = "zip", rebuild(request)
        else:
            key, result = "file", {"writer": write, "editor": edit}[role](json.loads(request))
    except Refused as refusal:
        print(json.dumps({"error": refusal.code}), flush=True)
        return 1
    print(json.dumps({key: base64.b64encode(result).decode()}), flush=True)
    return 0


def serve(role: str) -> int:
    if os.environ.get("WHEEL2_PERSISTENT") != "1":
        return respond(role, sys.stdin.buffer.read())
    while size := sys.stdin.buffer.read(8):
        respond(role, sys.stdin.buffer.read(int.from_bytes(size, "little")))
    return 0


if __name__ == "__main__":
    if sys.argv[1:] not in (["rebuilder"], ["writer"], ["editor"]):
        sys.exit("usage: plain_roles.py rebuilder|writer|editor")
    sys.exit(serve(sys.argv[1]))
