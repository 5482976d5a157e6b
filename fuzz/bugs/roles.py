"""Mistakes of rebuilders, writers and editors, written by a model that had read the spec but not seen the vectors.

Each changes plain_roles.py or the plain decoder that it imports. They are kept as they were written, before any was
tried. No case catches `empty-metadata-is-no-edit`, since a sound editor may either make that edit or refuse it.
"""

from fuzz.bugs.kit import Bug, ahead_of, unchecked

_READ_BACK = '    require(in_zip == listing_of_wheel(wheel), "ORIG-5"'
_ORDER = "key=lambda item: (item.root, item.path)"
_KEEP = "decoder.is_critical(name) or name[1] & 0x20"
_ADD_NOTE = 'chunks.append(note_chunk(*change["note"]))'
_NEW_METADATA = 'replaced(chunks, [(b"META", block(metadata))])'
_CHECK_OUTPUT = "    decoder.read_wheel(output, for_rebuild=False)\n"
_NOTES = 'for key, value in request["notes"]'
_GIVEN = 'given = [item_of(entry) for entry in request["entries"]]'

REBUILDER = [
    # Go: `flate.DefaultCompression`, or a level that is never passed on.
    Bug("level-ignored", "level=member.packing", "level=6"),
    # Java and C: the largest memory level, which looks harmless.
    Bug("memory-level-9", "memLevel=8", "memLevel=9"),
    # Java: the stream is flushed after each piece.
    Bug(
        "flush-between-pieces",
        "deflate.compress(content[start : start + MIB])",
        '(deflate.flush(zlib.Z_SYNC_FLUSH) if start else b"") + deflate.compress(content[start : start + MIB])',
    ),
    Bug(
        "empty-content-not-deflated", "if member.packing == AS_IT_IS:", "if member.packing == AS_IT_IS or not content:"
    ),
    # Go and Python: an empty kept stream is taken for none.
    Bug("empty-kept-stream-is-absent", "return member.kept", "return member.kept or content"),
    Bug("base-ignored", "position - origin.base", "position"),
    Bug("offsets-count-from-prefix-end", "position - origin.base", "position - len(origin.prefix)"),
    Bug("central-in-member-order", "for index in origin.central_order:", "for index in range(len(origin.members)):"),
    Bug(
        "central-order-inverted",
        "for index in origin.central_order:",
        "for index in sorted(range(len(origin.members)), key=origin.central_order.__getitem__):",
    ),
    # Java and JavaScript: `name.length`.
    Bug("name-size-in-characters", "cut(len(name), 2)", 'cut(len(name.decode().encode("utf-16-le")) // 2, 2)'),
    # Any language: one `replace` for each escape, which also finds escapes in what was filled in.
    ahead_of(
        "escapes-replaced-in-turn",
        '    return re.sub(rb"\\xff(.)", lambda',
        "return functools.reduce(lambda text, n: text.replace(bytes([255, n]), facts[n]), facts, template)",
    ),
    Bug("row-lacks-literal-ff", '{0x00: b"\\xff", 0x09: name,', '{0x00: b"", 0x09: name,'),
    Bug("row-digest-in-standard-base64", "base64.urlsafe_b64encode(", "base64.b64encode("),
    # Python and Go: the row's name goes through a CSV writer.
    Bug(
        "row-name-quoted",
        "0x09: name, 0x0A",
        """0x09: b'"%s"' % name.replace(b'"', b'""') if b"," in name or b'"' in name else name, 0x0A""",
    ),
    Bug(
        "eight-byte-offset-without-base",
        "0x07: cut(offset, 8)",
        "0x07: cut(offset + BASE[0], 8)",
        (
            ("    yield origin.prefix\n", "    BASE[0] = origin.base\n    yield origin.prefix\n"),
            ("def cut(", "BASE = [0]\n\n\ndef cut("),
        ),
    ),
    Bug(
        "eight-byte-sizes-swapped",
        "0x05: cut(stream_size, 8)",
        "0x05: cut(content_size, 8)",
        (("0x06: cut(content_size, 8)", "0x06: cut(stream_size, 8)"),),
    ),
    Bug(
        "depth-counted-in-the-root",
        'path.split(b"/")[: member.depth]',
        'path.split(b"/")[: member.depth + 2 * (b".data/" in path)]',
    ),
    Bug(
        "link-holds-its-target",
        "    return contents | {METADATA:",
        "    contents |= {2 + i: content_of(e.target) for i, e in enumerate(wheel.entries) if e.kind == LINK}\n"
        "    return contents | {METADATA:",
    ),
    Bug("sha256-not-compared", "if hashlib.sha256(rebuilt).digest() != wheel.origin.sha256:", "if False:"),
    Bug("short-zip-is-no-miss", "if len(rebuilt) != wheel.origin.size:", "if False:"),
    Bug("proof-not-checked", "check_proof(wheel.proof, wheel, wheel.origin)", "pass"),
    Bug("foreign-proof-checked", " and wheel.proof.sha256 == wheel.origin.sha256", ""),
    unchecked("proof-crc-not-checked", "record.crc == zlib.crc32(content.data)"),
    Bug("plan-sizes-not-checked", "    check_plan_sizes(wheel, origin)\n", ""),
    ahead_of("zip-not-read-back", "    try:\n        in_zip =", "return data"),
    Bug("read-back-names-only", _READ_BACK, '    require(in_zip.keys() == listing_of_wheel(wheel).keys(), "ORIG-5"'),
    Bug(
        "read-back-ignores-modes",
        _READ_BACK,
        "    bare = lambda listing: {name: member[0] for name, member in listing.items()}\n"
        '    require(bare(in_zip) == bare(listing_of_wheel(wheel)), "ORIG-5"',
    ),
    Bug(
        "read-back-allows-extra-members",
        _READ_BACK,
        '    require(in_zip.items() >= listing_of_wheel(wheel).items(), "ORIG-5"',
    ),
    # Any language: the zip library reads the central directory alone, and a map keeps the last of two members.
    Bug("read-back-trusts-central-directory", "    check_local_headers(data, archive)\n", ""),
    Bug(
        "read-back-last-duplicate-wins", "found.setdefault(path, member) == member", "not found.update({path: member})"
    ),
    Bug("read-back-link-never-executable", "file.kind in (1, 5)", "entry.kind in (1, 5)"),
]

WRITER = [
    # Java and JavaScript: strings sort by UTF-16 units, and Java's bytes are signed.
    Bug(
        "sorted-as-utf-16",
        _ORDER,
        'key=lambda item: (item.root, item.path.decode(errors="replace").encode("utf-16-be"))',
    ),
    Bug("sorted-as-signed-bytes", _ORDER, "key=lambda item: (item.root, [byte ^ 0x80 for byte in item.path])"),
    # Python and Go: `pathlib` and a walk of a tree sort by segments.
    Bug("sorted-by-segments", _ORDER, 'key=lambda item: (item.root, item.path.split(b"/"))'),
    Bug("sorted-by-root-name", _ORDER, "key=lambda item: (decoder.ROOT_NAMES[item.root], item.path)"),
    Bug("entries-not-sorted", _ORDER, "key=lambda item: 0"),
    Bug("varint-128-in-one-byte", "while number >= 0x80:", "while number > 0x80:"),
    Bug("key-length-in-one-byte", "varint(len(utf8(text)))", "bytes([len(utf8(text)) & 0xFF])"),
    # Go and Java: a streaming zstd writer does not declare the size.
    Bug("frame-without-size", "window_log=26", "window_log=26, write_content_size=False"),
    Bug("empty-block-compressed", "if len(frame) < len(content) else", "if True else"),
    Bug("no-data-chunk-for-empty-stream", "max(len(stream), 1)", "len(stream)"),
    Bug("empty-last-block", "max(len(stream), 1)", "len(stream) + 1"),
    Bug("position-is-block-number", "varint(at) +", "varint(at // BLOCK_SIZE) +"),
    Bug("stream-in-one-block", "BLOCK_SIZE = decoder.MIB", "BLOCK_SIZE = 2**40"),
    Bug("copy-takes-mode-of-original", "kinds.append(item.kind + 4)", "kinds.append(kinds[first_with[item.body]] + 4)"),
    Bug("copy-index-counts-files-only", "first_with[item.body] = index", "first_with[item.body] = len(numbers) - 1"),
    Bug(
        "copy-names-a-copy",
        "numbers.append(first_with[item.body])",
        "numbers.append(first_with[item.body])\n            first_with[item.body] = index",
    ),
    # Go and JavaScript: a map or an object holds the notes, or the entries.
    Bug("notes-in-a-map", _NOTES, 'for key, value in dict(request["notes"]).items()'),
    Bug("empty-note-left-out", _NOTES, _NOTES + " if value"),
    Bug(
        "repeated-path-overwrites",
        _GIVEN,
        'given = list({item[:2]: item for item in map(item_of, request["entries"])}.values())',
    ),
    # Go and JavaScript: a lone surrogate turns into U+FFFD without an error.
    Bug(
        "surrogate-replaced",
        'text.encode("utf-8", "surrogatepass")',
        're.sub("[\\ud800-\\udfff]", "\\ufffd", text).encode()',
    ),
    # Go and Java: `path.Clean` and `Path.normalize`.
    Bug("path-cleaned", 'utf8(entry["path"])', 'utf8(__import__("posixpath").normpath(entry["path"]))'),
    Bug("backslash-made-a-slash", 'utf8(entry["path"])', 'utf8(entry["path"].replace("\\\\", "/"))'),
    Bug("target-cleaned", 'utf8(entry["target"])', 'utf8(__import__("posixpath").normpath(entry["target"]))'),
    # JavaScript: `atob` and `toString` make text of the bytes.
    Bug(
        "metadata-as-text",
        'base64.b64decode(request["metadata"])',
        'base64.b64decode(request["metadata"]).decode(errors="replace").encode()',
    ),
    Bug(
        "name-normalised",
        'header_chunk(request["header"])',
        'header_chunk(request["header"] | {"name": request["header"]["name"].lower()})',
    ),
    Bug("nothing-checked", _CHECK_OUTPUT, ""),
    Bug(
        "beneath-checked-for-neighbours-only",
        "bisect.bisect_left(entries, (entry.root, prefix))",
        "bisect.bisect_left(entries, (entry.root, entry.path)) + 1",
    ),
    Bug("links-not-checked", _CHECK_OUTPUT, "    decoder.find_sources = lambda entries: {}\n" + _CHECK_OUTPUT),
    unchecked("header-size-not-checked", "len(data) <= 4096"),
    unchecked("equals-sign-in-key", 'b"=" not in key'),
]

EDITOR = [
    Bug("unsafe-chunks-kept", _KEEP, "True"),
    Bug("only-known-unsafe-chunks-dropped", _KEEP, 'name not in (b"oRIG", b"pROF")'),
    Bug("proof-outlives-origin", _KEEP, _KEEP + ' or name == b"pROF"'),
    Bug("unknown-chunks-dropped", _KEEP, 'decoder.is_critical(name) or name == b"teXT"'),
    Bug("safe-flag-in-fourth-byte-as-in-png", _KEEP, 'decoder.is_critical(name) or name == b"teXT" or name[3] & 0x20'),
    # Java and Go: `isLowerCase` in the place of the bit.
    Bug("safe-flag-is-lower-case", _KEEP, "decoder.is_critical(name) or name[1:2].islower()"),
    Bug("note-drops-unsafe-chunks", _ADD_NOTE, 'chunks = [*replaced(chunks, []), note_chunk(*change["note"])]'),
    Bug(
        "metadata-keeps-unsafe-chunks",
        _NEW_METADATA,
        '[(n, block(metadata) if n == b"META" else d) for n, d in chunks]',
    ),
    Bug(
        "tags-keep-unsafe-chunks",
        "replaced(chunks, [header_chunk(header), *table_and_data(items)])",
        "[header_chunk(header), *chunks[1:]]",
    ),
    Bug("wheel-file-keeps-old-tags", "retagged(item, header) for", "item for"),
    Bug("tag-set-not-expanded", 'header[field].split(".") for', "[header[field]] for"),
    # Any language: the wheel is read into a model, which has one list of other chunks, or a map of them.
    Bug(
        "chunks-moved-after-data",
        "    return result\n",
        "    return sorted(result, key=lambda c: not decoder.is_critical(c[0]))\n",
    ),
    Bug(
        "early-chunks-gathered-before-data",
        _ADD_NOTE,
        _ADD_NOTE + '\n        chunks.sort(key=lambda c: c[0] not in (b"WHDR", b"META", b"FILE"))',
    ),
    Bug(
        "one-unknown-chunk-of-each-type",
        "    return result\n",
        '    return list({(i if decoder.is_critical(c[0]) or c[0] == b"teXT" else c[0]): c\n'
        "                 for i, c in enumerate(result)}.values())\n",
    ),
    Bug("empty-chunks-dropped", "decoder.read_chunks(original)[:-1]]", "decoder.read_chunks(original) if chunk.data]"),
    Bug(
        "note-recompresses-and-keeps-origin",
        _ADD_NOTE,
        _ADD_NOTE + '\n        chunks = [(n, block(wheel.metadata) if n == b"META" else d) for n, d in chunks]',
    ),
    Bug(
        "note-replaces-same-key",
        _ADD_NOTE,
        'chunks = [c for c in chunks if not (c[0] == b"teXT" and c[1].startswith(string(change["note"][0])))]\n'
        "        " + _ADD_NOTE,
    ),
    Bug(
        "note-after-first-data",
        _ADD_NOTE,
        'chunks.insert([n for n, _ in chunks].index(b"DATA") + 1, note_chunk(*change["note"]))',
    ),
    Bug(
        "type-read-as-text",
        "(chunk.type, chunk.data) for",
        '(chunk.type.decode("ascii", "replace").encode("ascii", "replace"), chunk.data) for',
    ),
    Bug("checksums-not-checked", "chunk.checksum == checksum", "True"),
    Bug(
        "dropped-chunks-not-checked",
        "chunk.checksum == checksum",
        "chunk.checksum == checksum or chunk.type[0] & 0x20 and not chunk.type[1] & 0x20",
    ),
    unchecked("trailing-bytes-dropped", "file.left() == 0"),
    Bug(
        "unknown-critical-copied",
        "    check_order(types)\n",
        '    known = b"WHDR", b"META", b"FILE", b"DATA", b"WEND"\n'
        "    check_order([t for t in types if not is_critical(t) or t in known])\n",
    ),
    # Any language: the editor checks the chain and copies what it does not change without a look inside.
    Bug(
        "copied-data-not-decoded",
        'originals = read_contents(data_of(b"DATA"), entries, keep=for_rebuild and b"oRIG" in types)',
        "originals = collections.defaultdict(bytes)",
    ),
    Bug("copies-lose-their-mode", "entry.kind % 4", "entry.kind if entry.kind < 4 else 0"),
    Bug("copies-take-mode-of-original", "entry.kind % 4", "wheel.entries[source].kind"),
    Bug(
        "empty-directories-lost",
        "    return items\n",
        "    return [item for item in items if item.kind != DIRECTORY]\n",
    ),
    Bug(
        "added-file-sorted-as-utf-16",
        _ORDER,
        'key=lambda item: (item.root, item.path.decode(errors="replace").encode("utf-16-be"))',
    ),
    Bug("edit-not-checked", _CHECK_OUTPUT, ""),
    Bug("empty-metadata-is-no-edit", "if metadata != wheel.metadata:", "if metadata and metadata != wheel.metadata:"),
]

BUGS = {"rebuilder": REBUILDER, "writer": WRITER, "editor": EDITOR}
