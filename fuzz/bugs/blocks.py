"""Bugs in blocks: in the use of a zstd library, and in the x86 filter."""

from fuzz.bugs.kit import Bug, ahead_of, redefined

# The library is left to find the frame, and what it gives is padded to the declared size.
_LAX_ZSTD = """
def read_block(block, walked=read_block):
    if block[:1] not in (b"\\1", b"\\3"):
        return walked(block)
    content = zstandard.ZstdDecompressor().stream_reader(block[1:], read_across_frames=True).read()
    content = content.ljust(zstandard.frame_content_size(block[1:]))
    return undo_x86_filter(content) if block[0] == ZSTD_X86 else content
def frame_size(body):
    return len(read_block(b"\\1" + body))
"""
_MASKED_CODEC = """
def block_size(block, plain=block_size): return plain(bytes(byte & 3 for byte in block[:1]) + block[1:])
def read_block(block, plain=read_block): return plain(bytes(byte & 3 for byte in block[:1]) + block[1:])
"""

BUGS = [
    Bug(
        "x86-only-in-data",
        "    return read_block(data)",
        '    return read_block(data.replace(b"\\3", b"\\1", data[0] == 3))',
    ),
    Bug("x86-for-every-frame", "if block[0] == ZSTD_X86 else", "if block[0] else"),
    Bug("x86-skips-jumps", r"[\xe8\xe9]", r"\xe8"),
    Bug("x86-skips-last-call", "filtered[:-4]", "filtered[:-5]"),
    Bug("x86-scans-operands", "if at < resume:", "if False:"),
    Bug("x86-recent-too-long", "at - earlier <= 3", "at - earlier <= 4"),
    Bug("x86-two-recent-allowed", "len(recent) > 1", "False"),
    Bug("x86-recent-top-byte-ignored", "(recent and data[recent[0] + 4] in plausible)", "False"),
    Bug("x86-never-inverts", "if (value >> (bits - 8)) & 0xFF in plausible", "if False"),
    Bug("x86-top-byte-from-sign", "value & 2**24", "value & 2**31"),
    Bug("x86-position-cut-to-16-bits", '"little") - resume)', '"little") - resume % 2**16)'),
    Bug("x86-position-cut-to-24-bits", '"little") - resume)', '"little") - resume % 2**24)'),
    Bug(
        "x86-not-in-the-plan", "read_block(fields.string())", r'read_block(re.sub(rb"^\x03", b"\x01", fields.string()))'
    ),
    Bug("x86-reads-past-the-end", "filtered[:-4]", "filtered[:-3]"),
    Bug("x86-plausible-too-wide", "plausible = (0x00, 0xFF)", "plausible = (0x00, 0x01, 0xFF)"),
    Bug("x86-opcode-mask-too-wide", r"[\xe8\xe9]", r"[\xe8-\xeb]"),
    redefined("frames-left-to-the-library", _LAX_ZSTD),
    redefined("codec-masked", _MASKED_CODEC),
    ahead_of(
        "zstd-history-of-8-mib",
        "    require(len(content) == size",
        r"content = content[: 8 * MIB] + content[8 * MIB :].replace(content[:1000], bytes(1000))",
    ),
    Bug(
        "zstd-tables-not-kept",
        "        frame.take(1 if run",
        "        assert header >> 1 & 3 != 2 or frame.data[frame.position] & 3 != 3\n        frame.take(1 if run",
    ),
]
