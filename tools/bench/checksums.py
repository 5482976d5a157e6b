"""Compare candidates for the chunk checksum, each chained to the one before as the format requires."""

import hashlib
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from statistics import median

import xxhash
from blake3 import blake3

from tools.bench import layouts
from tools.bench.markdown import table

# From the previous checksum and a chunk's bytes to that chunk's checksum.
Checksum = Callable[[bytes, bytes], bytes]

BLOCK_MIB = 16
TINY = [bytes(64)] * 100_000
RUNS = 7


def sha256(previous: bytes, data: bytes) -> bytes:
    state = hashlib.sha256(previous)
    state.update(data)
    return state.digest()


# With each, whether it is infeasible to find two inputs of one checksum, which a digest that names a wheel needs.
CANDIDATES: dict[str, tuple[Checksum, bool]] = {
    "CRC-32": (lambda previous, data: zlib.crc32(data, int.from_bytes(previous[:4])).to_bytes(4), False),
    "XXH3-128": (lambda previous, data: xxhash.xxh3_128_digest(data, int.from_bytes(previous[:8])), False),
    "BLAKE2b-256": (lambda previous, data: hashlib.blake2b(data, key=previous, digest_size=32).digest(), True),
    "SHA-256": (sha256, True),
    "BLAKE3": (lambda previous, data: blake3(data, key=previous).digest(), True),
}


def seconds(checksum: Checksum, chunks: list[bytes]) -> float:
    def once() -> float:
        previous = bytes(32)
        start = time.process_time()
        for chunk in chunks:
            previous = checksum(previous, chunk)
        return time.process_time() - start

    return median(once() for _ in range(RUNS))


def report(wheels: list[Path]) -> str:
    chunks = [frame for wheel in wheels for frame in layouts.frames(layouts.blocks(layouts.contents(wheel), BLOCK_MIB))]
    size = sum(map(len, chunks))
    lines = []
    for name, (checksum, resistant) in CANDIDATES.items():
        bulk, tiny = seconds(checksum, chunks), seconds(checksum, TINY) / len(TINY)
        figures = f"{size / bulk / 1e9:.2f}", f"{bulk * 1e3:.0f}", f"{tiny * 1e9:.0f}"
        lines.append([name, len(checksum(bytes(32), b"")), "yes" if resistant else "no", *figures])
    head = ["Checksum", "Bytes", "Resists collisions", "GB/s", "CPU ms in all", f"ns for a {len(TINY[0])}-byte chunk"]
    note = f"""One thread, called from Python, on the wheels' {len(chunks)} compressed blocks ({size / 1e6:.0f} MB).
SHA-256 is several times slower on a processor without SHA instructions, and CRC-32 depends on the build of zlib."""
    return f"{table(head, lines)}\n\n{note}"
