"""Count the requests and bytes that it takes to learn a remote wheel's metadata."""

import gzip
import struct
import tempfile
import zipfile
from collections.abc import Callable
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from statistics import mean, median
from urllib.parse import urlsplit

from tools.bench import archives
from tools.bench.corpus import project
from tools.bench.inputs import Inputs
from tools.bench.markdown import table
from tools.bench.race import Failure, run
from tools.bench.results import OURS, ZIP
from tools.bench.server import serve
from wheel2 import ChunkReader

# From a zip wheel to the size of each response's body.
Method = Callable[[Path], list[int]]

NOTE = """Bytes are those of response bodies. The rows named "least" are computed, for a client that knows every offset
in advance; the others are counted by a loopback server. PEP 658 needs a second file for each wheel."""


def with_wheel2(inputs: Inputs, kind: str, wheel: Path) -> list[int]:
    source = inputs.get(wheel, kind)
    with serve(source.name, source.read_bytes()) as (url, bodies):
        if run([inputs.commands / "wheel2", "metadata", url], source.parent) != archives.metadata_of(wheel):
            raise Failure("wrong metadata")
    return bodies


def with_uv(inputs: Inputs, wheel: Path) -> list[int]:
    """Resolve the wheel alone, for which uv reads only its metadata."""
    options = ["--no-deps", "--no-index", "--no-cache", "--no-config", f"--python={inputs.commands / 'python'}"]
    options += ["--python-version=3.11", "--python-platform=x86_64-manylinux_2_34"]
    with serve(wheel.name, wheel.read_bytes()) as (url, bodies), tempfile.TemporaryDirectory() as folder:
        Path(folder, "wheel.in").write_text(url)
        run([inputs.commands / "uv", "pip", "compile", *options, "wheel.in"], Path(folder))
    return bodies


def sidecar(encode: Callable[[bytes], bytes], wheel: Path) -> list[int]:
    with serve(f"{wheel.name}.metadata", encode(archives.metadata_of(wheel))) as (url, bodies):
        parts = urlsplit(url)
        connection = HTTPConnection(parts.netloc)
        connection.request("GET", parts.path)
        connection.getresponse().read()
        connection.close()
    return bodies


def least_of_whl2(inputs: Inputs, wheel: Path) -> list[int]:
    """Return the size of all that comes before the file table: the preamble, the header and the metadata."""
    with ChunkReader(inputs.get(wheel, OURS)) as chunks:
        return [next(chunk.offset for chunk in chunks if chunk.type == b"FILE")]


def least_of_zip(wheel: Path) -> list[int]:
    """Return the sizes of the central directory with its end record, and of the member with its local header."""
    with zipfile.ZipFile(wheel) as source, wheel.open("rb") as file:
        member = archives.metadata_member(source)
        file.seek(member.header_offset)
        header = struct.Struct("<26xHH")
        name_and_extra: int = sum(header.unpack(file.read(header.size)))
        return [wheel.stat().st_size - source.start_dir, header.size + name_and_extra + member.compress_size]


def report(wheels: list[Path], inputs: Inputs) -> str:
    methods: dict[str, Method] = {
        "`.whl2`, `wheel2 metadata URL`": partial(with_wheel2, inputs, OURS),
        "`.whl2`, least": partial(least_of_whl2, inputs),
        "zip with ranges, `wheel2 metadata URL`": partial(with_wheel2, inputs, ZIP),
        "zip with ranges, `uv pip compile`": partial(with_uv, inputs),
        "zip with ranges, least": least_of_zip,
        "PEP 658": partial(sidecar, bytes),
        "PEP 658, sent with gzip": partial(sidecar, gzip.compress),
    }
    head = ["Method", "Requests, mean", "Requests, most", "Bytes, median", "Bytes, most", "Bytes in all"]
    lines, failures = [], []
    for name, method in methods.items():
        try:
            each = {project(wheel): method(wheel) for wheel in wheels}
        except Failure as failure:
            failures.append(f"{name} **failed**: {failure}")
            continue
        requests = [len(bodies) for bodies in each.values()]
        sizes = {wheel: sum(bodies) for wheel, bodies in each.items()}
        worst = max(sizes, key=sizes.__getitem__)
        figures = f"{median(sizes.values()):,.0f}", f"{sizes[worst]:,} ({worst})", f"{sum(sizes.values()):,}"
        lines.append([name, f"{mean(requests):.2f}", max(requests), *figures])
    return "\n\n".join([table(head, lines), *failures, NOTE])
