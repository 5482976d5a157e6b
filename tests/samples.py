"""Small wheels, and ways to feed and look at them, for all tests to share."""

import base64
import csv
import ctypes
import hashlib
import io
import os
import random
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import wheel2

ROOT = Path(__file__).parent.parent
ZIP_NAME = "demo-1.0-py3-none-any.whl"
NAME = ZIP_NAME + "2"
INFO = "demo-1.0.dist-info"
METADATA = b"Metadata-Version: 2.1\nName: demo\nVersion: 1.0\n\nA demo.\n"
WHEEL = b"Wheel-Version: 1.0\nGenerator: tests\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
STRUCTURE = {f"{INFO}/METADATA": METADATA, f"{INFO}/WHEEL": WHEEL}
FILES = {"demo/__init__.py": b"answer = 42\n" * 20, "demo/empty.txt": b"", "demo-1.0.data/scripts/run": b"#!python\n"}
EXECUTABLES = ("demo-1.0.data/scripts/run",)

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes, links or signals")
_ON_WINE = sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")


def not_on_wine(reason):
    """For a test that Windows itself could run. See tools/windows.py."""
    return pytest.mark.skipif(_ON_WINE, reason=f"under Wine, {reason}")


needs_dask = not_on_wine("Dask waits for ever for the coarse clock of Windows")


def noise(size, seed=0):
    """Bytes that do not compress."""
    return random.Random(seed).randbytes(size)


def record_row(name, data):
    return [
        name,
        "sha256=" + base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("="),
        str(len(data)),
    ]


def make_zip(files=FILES, *, executables=EXECUTABLES, level=6, method=zipfile.ZIP_DEFLATED):
    """A zip wheel as `zipfile` writes it. `files` may replace the demo's METADATA and WHEEL."""
    members = {**files, **{name: data for name, data in STRUCTURE.items() if name not in files}}
    record = io.StringIO()
    rows = [record_row(name, data) for name, data in members.items() if not name.endswith("/")]
    csv.writer(record, lineterminator="\n").writerows([*rows, [f"{INFO}/RECORD", "", ""]])
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, data in {**members, f"{INFO}/RECORD": record.getvalue()}.items():
            info = zipfile.ZipInfo(name, (2024, 2, 3, 4, 5, 6))
            info.external_attr = (0o100755 if name in executables else 0o100644) << 16
            archive.writestr(info, data, method, level)
    return out.getvalue()


def make_wheel(files=FILES, *, executables=EXECUTABLES, more=None, **options):
    """A `.whl2` from the writer. `more` is called with the writer, to add what is not a file."""
    out = io.BytesIO()
    with wheel2.Writer(out, wheel2.Header.from_filename(NAME), **options) as writer:
        for name, data in {**STRUCTURE, **files}.items():
            writer.add_bytes(name, data, executable=name in executables)
        if more:
            more(writer)
    return out.getvalue()


def save(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    return path


def files_in(folder):
    """The bytes of every file below `folder`, by its path."""
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


class Pipe:
    """A stream that cannot seek, gives at most `step` bytes a read, and counts."""

    def __init__(self, data, step=None):
        self._file = io.BytesIO(data)
        self._step = step
        self.largest_read = 0

    def read(self, size):
        self.largest_read = max(self.largest_read, size)
        return self._file.read(min(size, self._step or size))

    @property
    def consumed(self):
        return self._file.tell()


def refusal(call, *args, **options):
    """The error that `call` raises."""
    with pytest.raises(wheel2.Wheel2Error) as caught:
        call(*args, **options)
    return caught.value


COMMAND = [sys.executable, "-m", "wheel2"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}


def process(*args, env=None, **options):
    """Runs the command as a process of its own."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 120, **options}
    return subprocess.run([*COMMAND, *map(str, args)], env={**ENVIRONMENT, **(env or {})}, check=False, **options)


def chunks_of(data):
    """The type and the data of every chunk."""
    types = {chunk.type for chunk in wheel2.ChunkReader(io.BytesIO(data), skip_critical=True)}
    return [(chunk.type, chunk.data) for chunk in wheel2.ChunkReader(io.BytesIO(data), known=types)]


def flipped(data, position, bit=0):
    return data[:position] + bytes([data[position] ^ 1 << bit]) + data[position:][1:]
