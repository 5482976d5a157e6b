"""Bugs that come from numbers that have too few bits, or a sign."""

from fuzz.bugs.kit import Bug, ahead_of

# Each varint that is read, as the text before it and the call.
_VARINTS = {
    "length": ("length = ", "file.varint()"),
    "count": ("count = ", "self.varint()"),
    "string-length": ("self.take(", "self.varint()"),
    "number": ("numbers = [", "table.varint()"),
    "position": ("require(", "fields.varint()"),
    "column": ("return [", "self.varint()"),
    "step": ("   n = ", "self.varint()"),
    "base": ("plan.string(), ", "plan.varint()"),
    "kept-size": ("kept.take(", "plan.varint()"),
    "origin-size": ("size = ", "fields.varint()"),
    "proof-member": ("ProofRecord(", "fields.varint()"),
}
BUGS = [
    *(Bug(f"{name}-cut-to-32-bits", f"{at}{call}", f"{at}{call} % 2**32") for name, (at, call) in _VARINTS.items()),
    Bug(
        "step-halved-then-cut",
        "else -(n + 1) // 2",
        "and n < 2**32 else (n // 2 % 2**32 if n % 2 == 0 else -((n + 1) // 2 % 2**32))",
    ),
    Bug(
        "varint-signed",
        "                return value",
        "                return value - 2**64 if value >= 2**63 else value",
    ),
    Bug("varint-rounded-to-double", "                return value", "                return int(float(value))"),
    Bug("column-cut-to-8-bits", "return [self.varint()", "return [self.varint() % 256"),
    Bug(
        "copy-index-cut-to-8-bits",
        "{index: entry.number for index, entry in enumerate(entries) if entry.kind in COPIES}",
        "{index: entry.number % 256 for index, entry in enumerate(entries) if entry.kind in COPIES}",
    ),
    ahead_of(
        "frame-size-cut-to-32-bits",
        "    require(block_size(data) <= MAX_METADATA",
        r'if data[5:6] == b"\xc0": data = data[:11] + bytes(4) + data[15:]',
    ),
    Bug("roots-read-as-7-bit", "roots = table.take(count)", "roots = [root & 0x7F for root in table.take(count)]"),
    Bug("kinds-read-as-7-bit", "kinds = table.take(count)", "kinds = [kind & 0x7F for kind in table.take(count)]"),
    Bug("window-mantissa-ignored", "// 8 * (8 + mantissa)", ""),
    Bug("window-must-exceed-size", "window >= size", "window > size"),
    Bug(
        "varint-wraps-at-64-bits",
        'require(length < 10 or byte <= 0x01, "VARINT-2", "varint-overflow")',
        "value %= 2**64",
    ),
    Bug("sha256-padded-wrongly", "sha256.digest(), b", "sha256.digest() if size % 64 != 56 else bytes(32), b"),
    Bug("blake3-wrong-at-a-full-chunk", "chunk.checksum == checksum", "chunk.checksum == checksum and length != 1020"),
]
