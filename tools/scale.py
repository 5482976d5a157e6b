"""Measure how time and memory grow with the shape of a wheel, and how soon a wheel over a limit is refused.

    python tools/scale.py [--only PATTERN] [--scratch DIR]

Each figure is one whole process with `--jobs 2`. The refusals run with their address space capped at 1 GiB. This
needs a POSIX system, and 15 GB of disk for the largest file.
"""

import argparse
import io
import os
import resource
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from fnmatch import fnmatch
from functools import partial
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(REPOSITORY))

import zstandard  # noqa: E402

import wheel2  # noqa: E402
from tools.bench.markdown import table  # noqa: E402
from wheel2._conformance.forge.wire import Chunk, seal, varint, varints  # noqa: E402

HEADER = wheel2.Header.from_filename("demo-1.0-py3-none-any.whl2")
STRUCTURE = {
    "METADATA": "Metadata-Version: 2.1\nName: demo\nVersion: 1.0\n",
    "WHEEL": "Wheel-Version: 1.0\nTag: py3-none-any\n",
}

Fill = Callable[[wheel2.Writer], None]


def written(fill: Fill, level: int = 1) -> bytes:
    with wheel2.Writer(out := io.BytesIO(), HEADER, level=level) as writer:
        for name, text in STRUCTURE.items():
            writer.add_bytes(f"{HEADER.dist_info}/{name}", text)
        fill(writer)
    return out.getvalue()


def replaced(wheel: bytes, chunk_type: bytes, new: list[Chunk]) -> bytes:
    old = [Chunk(chunk.type, chunk.data or b"") for chunk in wheel2.ChunkReader(io.BytesIO(wheel))]
    return seal(part for chunk in old for part in (new if chunk.type == chunk_type else [chunk]))


def files(count: int, writer: wheel2.Writer) -> None:
    for n in range(count):
        writer.add_bytes(f"demo/part{n // 100}/module{n}.py", f"value = {n}\n" * 20)


def deep_paths(count: int, writer: wheel2.Writer) -> None:
    for n in range(count):
        writer.add_bytes(f"{n}/{'d/' * 500}file", str(n))


def link_chain(count: int, writer: wheel2.Writer) -> None:
    writer.add_bytes("link0", "the end")
    for n in range(count):
        writer.add_symlink(f"link{n + 1}", f"link{n}")


def one_file(size: int, writer: wheel2.Writer) -> None:
    with tempfile.TemporaryFile() as sparse:
        sparse.truncate(size)
        writer.add_file("large", sparse)


def tiny_chunks(count: int) -> bytes:
    stream = STRUCTURE["WHEEL"].encode() + bytes(count)
    blocks = [Chunk(b"DATA", varint(at) + b"\0" + stream[at : at + 1]) for at in range(len(stream))]
    return replaced(written(partial(one_file, count)), b"DATA", blocks)


def shapes() -> Iterator[tuple[str, Callable[[], bytes]]]:
    for name, fill, sizes in (
        ("files", files, (16_000, 160_000)),
        ("paths 500 deep", deep_paths, (20, 200)),
        ("links in a chain", link_chain, (16_000, 160_000)),
        ("bytes in one file", one_file, (450_000_000, 4_500_000_000)),
    ):
        yield from ((f"{size:,} {name}", partial(written, partial(fill, size))) for size in sizes)
    yield from ((f"{count:,} one-byte blocks", partial(tiny_chunks, count)) for count in (16_000, 160_000))


def with_block(chunk_type: bytes, content: bytes) -> bytes:
    parameters = zstandard.ZstdCompressionParameters.from_level(1, source_size=len(content), window_log=26)
    frame = zstandard.ZstdCompressor(compression_params=parameters).compress(content)
    return replaced(written(lambda _: None), chunk_type, [Chunk(chunk_type, b"\1" + frame)])


def with_table(paths: list[bytes], size: int = 0) -> bytes:
    count = len(paths)
    columns = varint(count + 1), b"\0", b"\1" * count, bytes(count + 1), varints([0]), varint(size) * count
    return with_block(b"FILE", b"".join(columns) + b"\0".join([b"WHEEL", *paths, b""]))


def numbered(count: int, pattern: bytes = b"%07d") -> list[bytes]:
    return [pattern % n for n in range(count)]


def zip_of_members(count: int) -> bytes:
    """Central records alone, with a count that has wrapped around, so that they have to be counted."""
    records = (b"PK\1\2" + bytes(24) + b"\1" + bytes(17) + b"x") * count
    return b"PK\3\4" + records + struct.pack("<4s4x2H2L2x", b"PK\5\6", count & 0xFFFF, count & 0xFFFF, len(records), 4)


def bombs() -> dict[str, Callable[[], bytes]]:
    return {
        "1,000,001 entries": lambda: with_table(numbered(1_000_000)),
        "1,000,000 entries that add up to just over 64 GiB": lambda: with_table(numbered(999_999), 68_720),
        "over 1,000,000 implied directories": lambda: with_table(numbered(30_000, b"%07d" + b"/d" * 1000)),
        "a path of 60 MiB": lambda: with_table([b"x" * (60 << 20)]),
        "64 MiB of METADATA": lambda: with_block(b"META", bytes(64 << 20)),
        "a zip of 1,000,001 members": lambda: zip_of_members(1_000_001),
    }


def measure(arguments: list[str], scratch: Path, cap: int | None = None) -> tuple[str, str]:
    """The time and peak memory of a command, and its standard error if it fails."""
    peak = [sys.executable, str(REPOSITORY / "tools/bench/peer.py"), "peak"]
    limit = partial(resource.setrlimit, resource.RLIMIT_AS, (cap, cap)) if cap else None
    start = time.perf_counter()
    done = subprocess.run(
        [*peak, sys.executable, "-m", "wheel2", *arguments, "--jobs", "2", "--quiet"],
        cwd=scratch,
        env={**os.environ, "PYTHONPATH": str(REPOSITORY)},
        capture_output=True,
        text=True,
        preexec_fn=limit,
        check=False,
    )
    cost = f"{time.perf_counter() - start:.2f} s, {int(done.stdout.split()[-1]) / 1e6:.0f} MB"
    return cost, done.stderr + done.stdout if done.returncode else ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", metavar="PATTERN", default="*")
    parser.add_argument("--scratch", metavar="DIR")
    args = parser.parse_args()
    commands = {
        "validate": "validate wheel",
        "unpack": "unpack wheel -d tree",
        "to-zip": f"to-zip wheel -o {HEADER.zip_filename}",
        "from-zip": f"from-zip {HEADER.zip_filename} -o again",
        "to-zip --exact": "to-zip again --exact -o back",
    }
    growth, refusals, failures = [], [], []
    for name, make in [*shapes(), *bombs().items()]:
        if not fnmatch(name, args.only):
            continue
        with tempfile.TemporaryDirectory(dir=args.scratch) as folder:
            Path(folder, "wheel").write_bytes(make())
            if name in bombs():
                cost, error = measure(["unpack", "wheel"], Path(folder), cap=1 << 30)
                code = error.partition("\n")[0].rpartition("[")[2].rstrip("]")
                refusals.append((name, f"`{code}`", cost))
                failures += [f"{name}: {error}"] * (not code.startswith("limit-"))
            else:
                results = [measure(command.split(), Path(folder)) for command in commands.values()]
                growth.append((name, *(cost for cost, _ in results)))
                failures += [f"{name}: {error}" for _, error in results if error]
    print(table(("Wheel", *(f"`{name}`" for name in commands)), growth), end="\n\n")
    print(table(("`unpack` of", "Refused with", "After"), refusals), *failures, sep="\n")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
