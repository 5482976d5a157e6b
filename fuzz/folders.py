"""Folders made from bytes, so that `pack` can be fuzzed. The bytes are a zip, and need be no wheel."""

import io
import os
import stat
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

_MOST_MEMBERS = 50
_MOST_BYTES = 1 << 14


def fill(top: Path, data: bytes) -> None:
    """Make a file, folder or link under `top` for each member that can be read and that stays inside."""
    for name, mode, content in _members(data):
        with suppress(OSError, ValueError, RuntimeError):  # The name is one that no file can have, or a link loops.
            path = top / name
            # This leaves out a name with `..`, and one that leads through a link that an earlier member made.
            if path.resolve() != path or top not in path.parents:
                continue
            path.parent.mkdir(parents=True, exist_ok=True)
            if name.endswith("/"):
                path.mkdir()
            elif stat.S_ISLNK(mode):
                path.symlink_to(os.fsdecode(content))
            else:
                path.write_bytes(content)
                path.chmod(0o755 if mode & 0o100 else 0o644)


def _members(data: bytes) -> list[tuple[str, int, bytes]]:
    members = []
    # `zipfile` has many ways to complain of a bad zip. Whatever it gave until then is enough.
    with suppress(Exception), warnings.catch_warnings(action="ignore"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        for info in archive.infolist()[:_MOST_MEMBERS]:
            members.append((info.filename, info.external_attr >> 16, archive.open(info).read(_MOST_BYTES)))
    return members
