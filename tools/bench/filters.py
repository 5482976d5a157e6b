"""Measure what xz's ARM64 branch filter would save on aarch64 wheels. It needs xz 5.4 or later."""

import lzma
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

import zstandard

from tools.bench import corpus, layouts
from tools.bench.markdown import table

PROJECTS = {"cryptography", "lxml", "numpy", "pillow", "pydantic_core"}
PLATFORMS = ["manylinux_2_28_aarch64", "manylinux2014_aarch64"]
BLOCK_MIB = 64
PARAMETERS = zstandard.ZstdCompressionParameters(compression_level=19, window_log=26)
INSTRUCTION_SIZE = 4

NOTE = f"""Zstd is at level 19, on blocks of {BLOCK_MIB} MiB of the files in path order. Sizes are of contents only, as
shares of the whole zips. The filter sees instructions only at multiples of four bytes, and files lie end to end in a
`.whl2`. So the last column pads each file to such a multiple."""


def filtered(block: bytes) -> bytes:
    """Python's lzma does not know this filter. So xz applies it and LZMA2, and only LZMA2 is undone."""
    command = ["xz", "--format=raw", "--arm64", "--lzma2=preset=0"]
    packed = subprocess.run(command, input=block, stdout=subprocess.PIPE, check=True).stdout
    return lzma.decompress(packed, lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA2, "preset": 0}])


def aligned(content: bytes) -> bytes:
    return content + bytes(-len(content) % INSTRUCTION_SIZE)


def compressed_size(blocks: Iterable[bytes]) -> int:
    compressor = zstandard.ZstdCompressor(compression_params=PARAMETERS)
    return sum(len(compressor.compress(block)) for block in blocks)


def sizes_of(wheel: Path) -> list[int]:
    files = layouts.contents(wheel)
    blocks = layouts.blocks(files, BLOCK_MIB)
    aligned_blocks = layouts.blocks([aligned(content) for content in files], BLOCK_MIB)
    return [
        corpus.size_of(wheel),
        compressed_size(blocks),
        compressed_size(map(filtered, blocks)),
        compressed_size(map(filtered, aligned_blocks)),
    ]


def line(name: str, zip_size: int, *sizes: int) -> list[str]:
    return [name, f"{zip_size / 1e6:.1f}", *(f"{size / zip_size:.3f}" for size in sizes)]


def report(work: Path) -> str:
    if not shutil.which("xz"):
        sys.exit("measuring the ARM64 filter needs the xz command")
    pins = [pin for pin in corpus.pins(corpus.PINS) if pin.partition("==")[0] in PROJECTS]
    sizes = {corpus.project(wheel): sizes_of(wheel) for wheel in corpus.fetch(pins, work / "aarch64", PLATFORMS)}
    sizes["**Total**"] = [sum(column) for column in zip(*sizes.values(), strict=True)]
    head = ["Wheel for aarch64", "Zip, MB", "Zstd", "Filter, then zstd", "The same, files aligned"]
    return f"{table(head, (line(name, *figures) for name, figures in sizes.items()))}\n\n{NOTE}"
