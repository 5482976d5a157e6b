"""The peers' archives, made from a zip wheel and kept, since the strong settings take minutes."""

import hashlib
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import zstandard

from tools.bench.results import RIVAL, XZ

# Each with the window that its level implies, as the zstd command would use.
ZSTD_LEVELS = {"zip+zstd 3": 3, RIVAL: 9, "zip+zstd 19": 19}
KINDS = [*ZSTD_LEVELS, XZ]
INNER = "data.tar.zst"
ZSTD_VERSION = ".".join(map(str, zstandard.ZSTD_VERSION))


def files_of(wheel: Path) -> Iterator[tuple[zipfile.ZipInfo, bytes]]:
    """Yield the files of a zip in path order, which puts like with like for a solid compressor."""
    with zipfile.ZipFile(wheel) as source:
        for info in sorted(source.infolist(), key=lambda info: info.filename):
            if not info.is_dir():
                yield info, source.read(info)


def metadata_member(source: zipfile.ZipFile) -> zipfile.ZipInfo:
    return next(info for info in source.infolist() if re.fullmatch(r"[^/]+\.dist-info/METADATA", info.filename))


def metadata_of(wheel: Path) -> bytes:
    with zipfile.ZipFile(wheel) as source:
        return source.read(metadata_member(source))


def tar_of(wheel: Path) -> bytes:
    """Return the smallest usual tar: no times, owners or directory entries, and no pax headers."""
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w", format=tarfile.GNU_FORMAT) as tar:
        for info, content in files_of(wheel):
            member = tarfile.TarInfo(info.filename)
            member.size = len(content)
            member.mode = 0o755 if info.external_attr >> 16 & 0o111 else 0o644
            tar.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def encode(wheel: Path, kind: str) -> bytes:
    if kind == XZ:
        return lzma.compress(tar_of(wheel), preset=6)
    # The metadata goes into the tar too. Real designs keep it outside, which makes them a little larger than this.
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as outer:
        outer.writestr(zipfile.ZipInfo(INNER), zstandard.compress(tar_of(wheel), ZSTD_LEVELS[kind]))
    return buffer.getvalue()


def bare_size(archive: Path) -> int:
    """Return the size of the compressed tar without the zip around it."""
    with zipfile.ZipFile(archive) as outer:
        return outer.getinfo(INNER).file_size


def library_version(kind: str) -> str:
    if kind != XZ:
        return ZSTD_VERSION
    # The lzma module does not tell its library's version, so its output on a fixed sample stands in for one.
    sample = b" ".join(b"%d" % (n * n) for n in range(20_000))
    return hashlib.sha256(lzma.compress(sample, preset=6)).hexdigest()[:8]


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def cached(wheel: Path, kind: str, cache: Path, *, fresh: bool = False) -> Path:
    """Return the archive of this kind, which is made only if the wheel or the library is new."""
    path = cache / f"{kind.replace(' ', '-')}-{library_version(kind)}" / f"{wheel.stem}-{digest_of(wheel)}"
    if fresh or not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        # An interrupted run must not leave a short file that the next run takes for a small archive.
        partial = path.with_name(path.name + ".partial")
        partial.write_bytes(encode(wheel, kind))
        partial.replace(path)
    return path
