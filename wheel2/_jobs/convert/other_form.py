"""The other form of a wheel, for a conversion in place: made anew, or checked if it is there already.

Either way the answer rests on what the disk holds: the `.whl2` has just given back a zip with the very bytes of the
`.whl`, under the same name. A proof that is recorded in the file is never enough.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import replace
from typing import BinaryIO

from ..._errors import LimitError, MalformedError, OperationError, UnsupportedError, Wheel2Error, explained, quote
from ..._findings import Report
from ..._model.identity import misnaming
from ..._model.optional import ORIGIN_TYPES
from ..._support import disk
from ..._support.content import Bytes
from ..._support.held import HeldFile, require_same
from ..._support.input import Input, changed
from ..._support.output import Writable, new_file
from ..._support.pool import job_count
from ..._zip.original.capture import is_from_another_deflater
from ..._zip.source import ZipSource
from ...codec._limits import DEFAULT_LIMITS
from ..results import Conversion, Kept
from ..sources import open_input, open_whl2
from .from_zip import WayBack, convert_zip
from .original import check_comes_back
from .tasks import Form, Options


class Stays(Exception):
    """The wheel is sound, and is to keep the form that it has."""

    def __init__(self, reason: Kept) -> None:
        super().__init__(reason)
        self.reason = reason


class _WrongGuess(Exception):
    """Some member is not deflated as the samples suggested."""


class Nowhere:
    """The output of a dry run."""

    def write(self, data: Bytes) -> int:
        return len(data)


class _Capped:
    """Ends a conversion as soon as its output has filled `room`."""

    def __init__(self, output: Writable, room: int) -> None:
        self._output = output
        self._room = room

    def write(self, data: Bytes) -> int | None:
        self._room -= len(data)
        if self._room <= 0:
            raise Stays("not-smaller")
        return self._output.write(data)


def measure(old: HeldFile, stand_in: str | None, to: Form, options: Options, room: int) -> Conversion:
    """For a dry run. The output goes to `stand_in`, or else nowhere."""
    with open(stand_in, "wb") if stand_in else nullcontext(Nowhere()) as output:
        return _convert(old, output, to, options, room, "proven")


def refuse_another_deflater(zipped: HeldFile, options: Options) -> None:
    """Such a wheel stays, and so is met again by every run. A few samples cost far less than converting it."""
    with suppress(Wheel2Error), ZipSource(_input(zipped.file), options.limits, Report()) as wheel:
        if is_from_another_deflater(wheel):
            raise Stays("not-smaller")


def is_delta(whl2: HeldFile, options: Options) -> bool:
    """False for a file that is no sound `.whl2`, of which the conversion will say more."""
    try:
        with _input(whl2.file) as input, open_whl2(input, options.limits, 1) as wheel:
            return wheel.base is not None
    except (MalformedError, UnsupportedError, LimitError):
        return False


def left_by_a_kill(delta: HeldFile, zipped: HeldFile, options: Options) -> Conversion | None:
    """For a delta that has no base: a result if it is whole, and stands for this very zip. Then it can go."""
    with open_whl2(_input(delta.file), options.limits, 1, ORIGIN_TYPES) as wheel:
        wheel.finish()
        recorded, end = wheel.origin(), wheel.at_end()
    if not recorded or recorded.sha256 != _sha256(zipped.file):
        return None
    return Conversion(zipped.path, end.size, recorded.size, end.digest, recorded.sha256.hex(), True, skipped=True)


def write(
    old: HeldFile, path: str, to: Form, options: Options, room: int, *, force: bool
) -> tuple[Conversion, HeldFile]:
    """Write the new file, which gets its name only once it has been checked. The caller closes it.

    Reading a `.whl2` back deflates every member, and so is its proof too. Only if that misses is each one tried first.
    """
    if to == "whl2":
        with suppress(_WrongGuess):
            return _write(old, path, to, options, room, force, "claimed")
    return _write(old, path, to, options, room, force, "proven")


def _write(
    old: HeldFile, path: str, to: Form, options: Options, room: int, force: bool, way_back: WayBack
) -> tuple[Conversion, HeldFile]:
    with ExitStack() as stack:
        with new_file(path, force=force) as file:
            if sys.platform != "win32":  # Before the work, and before a stranger could read what is not for them.
                disk.copy_access(old.path, file.fileno())
                kept = stack.enter_context(open(os.dup(file.fileno()), "rb"))  # This keeps the lock too.
            result = _convert(old, file, to, options, room, way_back)
            file.flush()
            if sys.platform != "win32":
                disk.copy_times(old.status, file.fileno())
            disk.sync_file(file)
            checked = os.fstat(file.fileno())
            result = _read_back(file, old, to, result, options, way_back)
            old.check_untouched()
        if sys.platform == "win32":  # It can give a name only to a file that is closed.
            kept = stack.enter_context(open(path, "rb"))
        require_same(checked, path, os.fstat(kept.fileno()))
        if sys.platform == "win32":
            disk.copy_times(old.status, path)
            disk.copy_access(old.path, path)
        return result, HeldFile(path, kept, stack.pop_all())


def check_existing(old: HeldFile, found: HeldFile, to: Form, options: Options) -> Conversion:
    """Raises `exists` unless the `.whl2`, whichever of the two that is, gives back the zip."""
    zipped, whl2 = (old, found) if to == "whl2" else (found, old)
    report = Report()
    try:
        with _reading(whl2):
            _check_name(whl2, options)
            sha256 = _rebuilt_sha256(whl2.file, options, report if to == "whl2" else Report())
    except Wheel2Error as error:
        if to == "zip" or not _is_bad_file(error):
            raise
        message = f"{quote(found.path)} already exists, and does not give this zip back: {error}"
        raise OperationError("exists", message) from error
    if sha256 != _sha256(zipped.file):
        raise OperationError("exists", f"{quote(found.path)} already exists, and is another wheel")
    if to == "whl2" and found.status.st_size >= old.status.st_size:
        raise Stays("not-smaller")
    with open_whl2(_input(whl2.file), options.limits, 1) as wheel:
        end = wheel.at_end()
    base = end.base.name if end.base and to == "whl2" else None
    sizes = old.status.st_size, found.status.st_size
    return Conversion(
        found.path, *sizes, end.digest, sha256.hex(), True, skipped=True, warnings=report.findings, base=base
    )


def _convert(old: HeldFile, output: Writable, to: Form, options: Options, room: int, way_back: WayBack) -> Conversion:
    with _reading(old):
        if to == "zip":
            _check_name(old, options)
            return replace(options, exact=True, resume=False, force=False).convert(to, old.file, output)
        capped, level = _Capped(output, room), options.chosen_level
        return convert_zip(
            old.file, capped, options.base, level, way_back, options.jobs, options.limits, options.progress
        )


@contextmanager
def _reading(held: HeldFile) -> Iterator[None]:
    """A file that is written to while it is read looks damaged, and is not."""
    try:
        yield
    except Wheel2Error:
        held.check_untouched()
        raise


def _check_name(whl2: HeldFile, options: Options) -> None:
    """Under another wheel's name, its zip is not the one that was there, and would not be served."""
    with open_whl2(_input(whl2.file), options.limits, 1) as wheel:
        if problem := misnaming(os.path.basename(whl2.path), wheel.header, is_whl2=True):
            raise explained(MalformedError("file-name-mismatch", problem))


def _read_back(
    file: BinaryIO, old: HeldFile, to: Form, result: Conversion, options: Options, way_back: WayBack
) -> Conversion:
    report = Report()
    try:
        sha256 = _rebuilt_sha256(file, options, report) if to == "whl2" else _sha256(file)
    except Wheel2Error as error:
        if error.code == "not-original" and way_back == "claimed":
            raise _WrongGuess from None
        if not _is_bad_file(error):
            raise
        raise _bad_copy(str(error)) from error
    if sha256.hex() != result.zip_sha256:
        raise _bad_copy("its zip has another SHA-256")
    if to == "whl2" and _sha256(old.file) != sha256:
        raise changed(old.path)
    return replace(result, warnings=result.warnings + report.findings)


def _bad_copy(reason: str) -> OperationError:
    message = f"the new file did not read back as it was written: {reason}"
    return OperationError("read-back", message, hint="nothing was deleted; check the disk and the memory")


def _rebuilt_sha256(whl2: BinaryIO, options: Options, report: Report) -> bytes:
    """It is tried within the default limits first, since those are what a later command will have."""
    try:
        return check_comes_back(_input(whl2, options), DEFAULT_LIMITS, job_count(options.jobs))
    except LimitError as error:
        sha256 = check_comes_back(_input(whl2, options), options.limits, job_count(options.jobs))
        report.warn(error.code, f"`serve`, `validate` and `to-zip` will need the same --limit for it: {error}")
        return sha256


def _input(file: BinaryIO, options: Options | None = None) -> Input:
    file.seek(0)
    return open_input(file, whole=True, base=options.base if options else None)


def _sha256(file: BinaryIO) -> bytes:
    with _input(file) as input:
        return input.sha256()


def _is_bad_file(error: Wheel2Error) -> bool:
    """As opposed to a limit, or a fault of the machine."""
    return isinstance(error, MalformedError | UnsupportedError) or error.code in (
        "not-original",
        "base-missing",
        "base-mismatch",
    )
