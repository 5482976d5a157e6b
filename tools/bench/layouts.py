"""Compare ways to cut a wheel's contents into zstd frames."""

import time
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import zstandard

from tools.bench import archives
from tools.bench.markdown import table
from tools.bench.results import ratio

LEVEL = 9
BLOCK_MIB = [1, 4, 8, 16, 64]
# zstd's own window at this level is 4 MiB, which would hide what a larger block or file has to gain.
PARAMETERS = zstandard.ZstdCompressionParameters(compression_level=LEVEL, window_log=26)
# The defaults of the zstd command.
DICTIONARY_BYTES, SAMPLE_BYTES = 112_640, 131_072

NOTE = f"""Zstd is at level {LEVEL}, on files in path order. Sizes are of contents only, with no names or headers and no
sharing of identical files, as shares of the whole zips. A dictionary is trained for each wheel and stored compressed;
its size and its training are counted."""


class Cost(NamedTuple):
    size: int
    compress: float
    decompress: float


def contents(wheel: Path) -> list[bytes]:
    return [content for _, content in archives.files_of(wheel)]


def blocks(files: list[bytes], mib: int) -> list[bytes]:
    stream, size = b"".join(files), mib << 20
    return [stream[start : start + size] for start in range(0, len(stream), size)]


def frames(pieces: list[bytes], dictionary: zstandard.ZstdCompressionDict | None = None) -> list[bytes]:
    compressor = zstandard.ZstdCompressor(compression_params=PARAMETERS, dict_data=dictionary)
    return [compressor.compress(piece) for piece in pieces]


def separately(pieces: list[bytes], dictionary: zstandard.ZstdCompressionDict | None = None) -> Cost:
    start = time.process_time()
    packed = frames(pieces, dictionary)
    middle = time.process_time()
    decompressor = zstandard.ZstdDecompressor(dict_data=dictionary)
    for frame in packed:
        decompressor.decompress(frame)
    end = time.process_time()
    # Any format would store a piece that does not shrink.
    return Cost(sum(map(min, map(len, packed), map(len, pieces))), middle - start, end - middle)


def with_dictionary(files: list[bytes]) -> Cost:
    start = time.process_time()
    samples = [content[:SAMPLE_BYTES] for content in files if content]
    try:
        # zstd advises a hundredth of the samples; more would cost a small wheel more than it saves.
        dictionary = zstandard.train_dictionary(min(DICTIONARY_BYTES, sum(map(len, samples)) // 100), list(samples))
    except zstandard.ZstdError:
        # Too few files to learn from.
        return separately(files)
    training = time.process_time() - start
    own, rest = separately([dictionary.as_bytes()]), separately(files, dictionary)
    return Cost(own.size + rest.size, training + own.compress + rest.compress, own.decompress + rest.decompress)


def solid(mib: int, files: list[bytes]) -> Cost:
    return separately(blocks(files, mib))


def deflated(files: list[bytes]) -> Cost:
    start = time.process_time()
    packed = [zlib.compress(content, 6, wbits=-15) for content in files]
    middle = time.process_time()
    for stream in packed:
        zlib.decompress(stream, wbits=-15)
    return Cost(sum(map(len, packed)), middle - start, time.process_time() - middle)


LAYOUTS: dict[str, Callable[[list[bytes]], Cost]] = {
    "Each file, deflate 6, as in a zip": deflated,
    "Each file, zstd": separately,
    "Each file, zstd with a dictionary": with_dictionary,
    **{f"Solid blocks of {mib} MiB, zstd": partial(solid, mib) for mib in BLOCK_MIB},
}


def report(wheels: list[Path]) -> str:
    costs: dict[str, dict[str, Cost]] = {name: {} for name in LAYOUTS}
    for wheel in wheels:
        files = contents(wheel)
        for name, layout in LAYOUTS.items():
            costs[name][wheel.name] = layout(files)
    zips: dict[str, float] = {wheel.name: wheel.stat().st_size for wheel in wheels}
    lines = []
    for name, each in costs.items():
        share = ratio({wheel: cost.size for wheel, cost in each.items()}, zips)
        _, compress, decompress = map(sum, zip(*each.values(), strict=True))
        lines.append([name, f"{share.total:.3f}", f"{share.mean:.3f}", f"{compress:.1f}", f"{decompress:.2f}"])
    head = ["Layout", "Total", "Geometric mean", "CPU s to compress", "CPU s to decompress"]
    return f"{table(head, lines)}\n\n{NOTE}"
