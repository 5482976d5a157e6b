"""This makes the other form of a wheel for a conversion in place, or checks one that is there already.

Either way the answer rests on what the disk holds: the `.whl2` has just given back a zip with the very bytes of the
`.whl`. A proof that is recorded in the file is never enough.
"""

import os
import sys
from dataclasses import replace
from typing import Any, BinaryIO

from ..._errors import MalformedError, OperationError, UnsupportedError, Wheel2Error, quote
from ..._support import disk
from ..._support.content import Bytes
from ..._support.input import FileInput, Input, StreamInput, changed, file_sha256, stamp
from ..._support.output import Writable, new_file
from ..results import Conversion, Kept
from ..sources import open_whl2
from .from_zip import from_zip
from .original import check_comes_back
from .tasks import Form
from .to_zip import to_zip


class Stays(Exception):
    """The wheel is sound, and is to keep the form that it has."""

    def __init__(self, reason: Kept) -> None:
        super().__init__(reason)
        self.reason = reason


class Nowhere:
    """The output of a dry run."""

    def write(self, data: Bytes) -> int:
        return len(data)


class _Capped:
    """This ends a conversion as soon as its output has filled `room`."""

    def __init__(self, output: Writable, room: int) -> None:
        self._output = output
        self._room = room

    def write(self, data: Bytes) -> int | None:
        self._room -= len(data)
        if self._room <= 0:
            raise Stays("not-smaller")
        return self._output.write(data)


def measure(old: str, to: Form, options: dict[str, Any]) -> Conversion:
    return _convert(old, Nowhere(), to, options)


def write(old: str, new: str, to: Form, force: bool, options: dict[str, Any]) -> tuple[Conversion, os.stat_result]:
    """Write `new`, which appears only once it has been checked. Also returns its status at that time."""
    before = os.stat(old)
    with new_file(new, force=force) as file:
        if sys.platform != "win32":  # Before the work, and before a stranger could read what is not for them.
            disk.copy_access(old, file.fileno())
        result = _convert(old, file, to, options)
        disk.sync_file(file)
        _read_back(file, old, to, result, options)
        if stamp(os.stat(old)) != stamp(before):
            raise changed(old)
        if sys.platform != "win32":
            disk.copy_times(before, file.fileno())
    return result, os.lstat(new)


def _convert(old: str, output: Writable, to: Form, options: dict[str, Any]) -> Conversion:
    if to == "zip":
        return to_zip(old, output, exact=True, **options)
    return from_zip(old, _Capped(output, os.path.getsize(old)), exact=True, **options)


def _read_back(file: BinaryIO, old: str, to: Form, result: Conversion, options: dict[str, Any]) -> None:
    file.seek(0)
    with StreamInput(file) as written:
        try:
            sha256 = _rebuilt_sha256(written, options) if to == "whl2" else written.sha256()
        except Wheel2Error as error:
            if not _is_bad_file(error):
                raise
            raise _bad_copy(str(error)) from error
    if sha256.hex() != result.zip_sha256:
        raise _bad_copy("its zip has another SHA-256")
    if to == "whl2" and file_sha256(old) != sha256:
        raise changed(old)


def _bad_copy(reason: str) -> OperationError:
    message = f"the new file did not read back as it was written: {reason}"
    return OperationError("read-back", message, hint="nothing was deleted; check the disk and the memory")


def check_existing(old: str, found: str, to: Form, options: dict[str, Any]) -> Conversion:
    """Raises `exists` unless the `.whl2`, whichever of the two that is, gives back the zip."""
    zip_path, whl2_path = (old, found) if to == "whl2" else (found, old)
    try:
        with FileInput(whl2_path) as input:
            sha256 = _rebuilt_sha256(input, options)
    except Wheel2Error as error:
        if to == "zip" or not _is_bad_file(error):
            raise
        raise OperationError("exists", f"{quote(found)} already exists, and gives no zip back: {error}") from error
    if sha256 != file_sha256(zip_path):
        raise OperationError("exists", f"{quote(found)} already exists, and is another wheel")
    result = Conversion(found, os.path.getsize(old), os.path.getsize(found), "", sha256.hex(), True, skipped=True)
    if to == "whl2" and result.output_size >= result.source_size:
        raise Stays("not-smaller")
    with FileInput(whl2_path) as input, open_whl2(input, options["limits"], 1) as whl2:
        return replace(result, digest=whl2.parser_at_end().digest or "")


def _rebuilt_sha256(whl2: Input, options: dict[str, Any]) -> bytes:
    return check_comes_back(whl2, options["limits"], options["jobs"])


def _is_bad_file(error: Wheel2Error) -> bool:
    """As opposed to a limit, or a fault of the machine."""
    return isinstance(error, MalformedError | UnsupportedError) or error.code == "not-original"
