"""Twenty bugs that were written by a model that saw only the plain decoder, and neither the vectors nor the others.

They are kept as they were written, so that the score on them can be repeated.
"""

from fuzz.bugs.kit import Bug

_CHANGES: dict[str, tuple[tuple[str, str], ...]] = {
    # JavaScript: `|` and `<<` work on 32 bits, the shift count is taken modulo 32, and `>>> 0` hides the sign.
    "varint-32-bit-shift": (
        ("value |= (byte & 0x7F) << (7 * length)", "value |= ((byte & 0x7F) << (7 * length % 32)) & 0xFFFFFFFF"),
    ),
    # C: a hand-written UTF-8 check rejects overlong forms and values past U+10FFFF, but forgets the surrogates.
    "utf8-allows-surrogates": (
        ('text.decode("utf-8")', 'text.decode("utf-8", "surrogatepass")'),
        ('path.decode()), "PATH-3"', 'path.decode("utf-8", "surrogatepass")), "PATH-3"'),
        ('"path": entry.path.decode()', '"path": entry.path.decode("utf-8", "surrogatepass")'),
        ("entry.target.decode()", 'entry.target.decode("utf-8", "surrogatepass")'),
        ("value.decode()]", 'value.decode("utf-8", "surrogatepass")]'),
    ),
    # Rust: `is_ascii_uppercase()` on the first byte of a chunk's type, in place of the test of bit 5.
    "critical-is-ascii-uppercase": (("return not chunk_type[0] & 0x20", "return 0x41 <= chunk_type[0] <= 0x5A"),),
    # C: the window is taken as `1ULL << windowLog`, as zstd's API speaks of it, and the mantissa is dropped.
    "window-mantissa-dropped": (("window = (KIB << exponent) // 8 * (8 + mantissa)", "window = KIB << exponent"),),
    # JavaScript: a small pure-JS Zstandard library steps over the frame's content checksum without verifying it.
    "zstd-checksum-not-verified": (
        (
            "content = zstandard.ZstdDecompressor().decompress(block[1:])",
            "bare = block[1:5] + bytes([block[5] & ~4]) + block[6:-4] if block[5] & 4 else block[1:]\n"
            "        content = zstandard.ZstdDecompressor().decompress(bare)",
        ),
    ),
    # Java: bytes are signed, so in the x86 filter's second test `(byte) (value >>> n) == 0xFF` is never true.
    "x86-retry-signed-byte": (
        ("if (value >> (bits - 8)) & 0xFF in plausible:", "if (value >> (bits - 8)) & 0xFF == 0x00:"),
    ),
    # JavaScript: `replace` with a pattern that lacks the g flag changes only the first run of separators.
    "normalise-first-run-only": (
        ('re.sub(r"[-_.]+", "-", name.lower())', 're.sub(r"[-_.]+", "-", name.lower(), count=1)'),
    ),
    # Java: `^...$` with `find()`, where `$` also matches before a final line terminator.
    "header-dollar-before-newline": (
        (
            "re.fullmatch(pattern, header[field])",
            r"""re.fullmatch(pattern + r"(?:\r\n|[\n\r\x85])?", header[field])""",
        ),
    ),
    # JavaScript: paths are decoded to strings and compared with `<`, which goes by UTF-16 code units.
    "table-order-utf16": (
        (
            'require((before.root, before.path) < (after.root, after.path), "TABLE-4", "table-order")',
            'one, two = (e.path.decode("utf-8", "replace").encode("utf-16-be") for e in (before, after))\n'
            '        require((before.root, one) < (after.root, two), "TABLE-4", "table-order")',
        ),
    ),
    # Java: `String.split("/")` drops trailing empty strings, so a final slash is not seen.
    "split-drops-trailing-empty": (('.isdisjoint(path.split(b"/"))', '.isdisjoint(path.rstrip(b"/").split(b"/"))'),),
    # Go: `strings.ToLower` maps all of Unicode, so the Kelvin sign becomes k and the dotted capital I becomes i.
    "reserved-unicode-lowercase": (
        (
            "require(first.lower() != stem.lower()",
            r'require(first.decode().replace("\u0130", "i").lower().encode() != stem.lower()',
        ),
    ),
    # Go: `strings.SplitN(path, "/", 2)` for "first and second" leaves the whole rest of the path in the second.
    "reserved-second-is-rest": (('[*entry.path.split(b"/"), b""]', '[*entry.path.split(b"/", 1), b""]'),),
    # C: in a sorted table, only the next entry is tried with `strncmp` for lying beneath this one.
    "beneath-next-entry-only": (
        (
            "index = bisect.bisect_left(entries, (entry.root, prefix))",
            "index = bisect.bisect_left(entries, (entry.root, entry.path)) + 1",
        ),
    ),
    # Rust: `Vec::pop` on an empty stack of segments gives None, which is ignored, so `..` stops at the root.
    "link-pop-saturates": (('require(ups <= len(parents), "LINK-2", "link-escape")', "ups = min(ups, len(parents))"),),
    # Go: a map from path to index is keyed by the path string alone, without the root.
    "link-map-without-root": (
        ("linkable = {(entry.root, entry.path): index", "linkable = {entry.path: index"),
        ("for index in linkable.values():", "for index in [i for i, e in enumerate(entries) if e.kind == LINK]:"),
        ("place = entries[index].root, resolve(entries[index])", "place = resolve(entries[index])"),
    ),
    # C: `if (left == 0) next_block();` where a loop is needed, so a file may span two blocks but not three.
    "content-spans-two-blocks-only": (
        (
            "        while missing:\n",
            "        for _ in range(2):\n            if not missing:\n                break\n",
        ),
    ),
    # JavaScript: `TextDecoder` strips a leading byte order mark unless it is given `ignoreBOM: true`.
    "text-decoder-strips-bom": (
        ("value.decode()]", 'value.decode("utf-8-sig")]'),
        ('"path": entry.path.decode()', '"path": entry.path.decode("utf-8-sig")'),
        ("entry.target.decode()", 'entry.target.decode("utf-8-sig")'),
    ),
    # JavaScript: `sort()` without a comparator orders numbers as strings, so 10 comes before 2.
    "central-order-string-sort": (("sorted(central_order) ==", "sorted(central_order, key=str) =="),),
    # Java: a varint is kept in a signed long, so one of 2^63 or more is negative and passes `<=` against a bound.
    "origin-bounds-signed-long": (
        ("require(size <= MAX_UNPACKED,", "require(size >= 2**63 or size <= MAX_UNPACKED,"),
        ("require(base <= len(prefix),", "require(base >= 2**63 or base <= len(prefix),"),
        ("require(depth < segments[subject],", "require(depth >= 2**63 or depth < segments[subject],"),
        ("require(packing <= KEPT,", "require(packing >= 2**63 or packing <= KEPT,"),
    ),
    # Go: `var previous uint64` starts at zero, and `previous > 0 &&` stands for "this is not the first record".
    "proof-previous-zero-sentinel": (
        ("require(before.member < after.member,", "require(before.member == 0 or before.member < after.member,"),
    ),
}

BUGS = [Bug(f"blind-{name}", *first, more=tuple(more)) for name, (first, *more) in _CHANGES.items()]
