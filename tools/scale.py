"""Measure how time and memory grow with the shape of a wheel, and how soon a costly wheel is refused.

    python tools/scale.py [--only PATTERN] [--scratch DIR]

Each figure is one whole process with `--jobs 2`. The wheels that are costly or over a limit run with caps of 1 GiB on
memory and on each file, and of a minute on CPU time. This needs a POSIX system, and 15 GB of disk for the largest file.
"""

import argparse
import fnmatch
import io
import os
import re
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

REPOSITORY = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(REPOSITORY))

import wheel2  # noqa: E402
from fuzz import costly  # noqa: E402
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
    return replaced(written(lambda _: None), chunk_type, [Chunk(chunk_type, costly.block(content))])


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


def costly_shapes() -> dict[str, Callable[[], bytes]]:
    return {f"{shape.large:,} {shape.what}": partial(shape.make, shape.large) for shape in costly.SHAPES}


class Outcome(NamedTuple):
    #: The time and the peak memory, in words.
    cost: str
    #: What the command said, if it failed.
    complaint: str | None

    @property
    def code(self) -> str | None:
        found = re.search(r"^error: .*[ \[]([a-z0-9-]+)\]$", self.complaint or "", re.MULTILINE)
        return found[1] if found else None


def set_caps() -> None:
    import resource  # Windows lacks it, and the tests import this module there too.

    for cap, amount in ((resource.RLIMIT_AS, 1 << 30), (resource.RLIMIT_FSIZE, 1 << 30), (resource.RLIMIT_CPU, 60)):
        resource.setrlimit(cap, (amount, amount))


def measure(command: str, folder: Path, *, capped: bool = False) -> Outcome:
    peak = [sys.executable, str(REPOSITORY / "tools/bench/peer.py"), "peak"]
    start = time.perf_counter()
    done = subprocess.run(
        [*peak, sys.executable, "-m", "wheel2", *command.split(), "--jobs", "2", "--quiet"],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(REPOSITORY)},
        capture_output=True,
        text=True,
        preexec_fn=set_caps if capped else None,
        check=False,
    )
    cost = f"{time.perf_counter() - start:.2f} s, {int(done.stdout.split()[-1]) / 1e6:.0f} MB"
    return Outcome(cost, done.stderr + done.stdout if done.returncode else None)


def measure_all(
    wheels: dict[str, Callable[[], bytes]], commands: Iterable[str], args: argparse.Namespace, *, capped: bool
) -> dict[str, list[Outcome]]:
    outcomes = {}
    for name in fnmatch.filter(wheels, args.only):
        folder = Path(tempfile.mkdtemp(dir=args.scratch))
        try:
            (folder / "wheel").write_bytes(wheels[name]())
            outcomes[name] = [measure(command, folder, capped=capped) for command in commands]
        finally:
            subprocess.run(["rm", "-rf", folder], check=True)  # `shutil.rmtree` runs out of stack in a deep tree.
    return outcomes


def report_growth(args: argparse.Namespace) -> list[str]:
    """Print a table, and return what went wrong. So do the next two."""
    commands = {
        "`validate`": "validate wheel",
        "`unpack`": "unpack wheel -d tree",
        "`to-zip`": f"to-zip wheel -o {HEADER.zip_filename}",
        "`from-zip`": f"from-zip {HEADER.zip_filename} -o again",
        "`to-zip --exact`": "to-zip again --exact -o back",
    }
    rows = measure_all(dict(shapes()), commands.values(), args, capped=False)
    print(table(("Wheel", *commands), ([name, *(one.cost for one in row)] for name, row in rows.items())), end="\n\n")
    return [f"{name}: {one.complaint}" for name, row in rows.items() for one in row if one.complaint is not None]


def report_refusals(args: argparse.Namespace) -> list[str]:
    rows = measure_all(bombs(), ["unpack wheel"], args, capped=True)
    lines = [(name, f"`{one.code}`", one.cost) for name, (one,) in rows.items()]
    print(table(("`unpack` of", "Refused with", "After"), lines), end="\n\n")
    return [f"{name}: {one.complaint}" for name, (one,) in rows.items() if not (one.code or "").startswith("limit-")]


def report_costly(args: argparse.Namespace) -> list[str]:
    def cell(outcome: Outcome) -> str:
        return outcome.cost if outcome.complaint is None else f"{outcome.cost}, `{outcome.code}`"

    def hit_a_cap(outcome: Outcome) -> bool:
        if outcome.complaint is None:
            return False
        # A process that was killed gives no code.
        return outcome.code in (None, "disk-full") or "out of memory" in outcome.complaint

    commands = {"`validate --rebuild`": "validate --rebuild wheel", "`install`": "install wheel --target site"}
    rows = measure_all(costly_shapes(), commands.values(), args, capped=True)
    print(table(("Costly wheel", *commands), ([name, *map(cell, row)] for name, row in rows.items())))
    return [f"{name}: {one.complaint}" for name, row in rows.items() for one in row if hit_a_cap(one)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", metavar="PATTERN", default="*")
    parser.add_argument("--scratch", metavar="DIR")
    args = parser.parse_args()
    failures = report_growth(args) + report_refusals(args) + report_costly(args)
    for failure in failures:
        print(f"failed: {failure}", file=sys.stderr)
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
