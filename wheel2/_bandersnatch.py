"""A storage plugin that lets bandersnatch take `x.whl2` for the `x.whl` that it gives back.

An operator selects it with `storage-backend = wheel2`. Only bandersnatch imports this module, by its entry point.
Downloads are stored as zips, and converting them stays a step after the sync.

bandersnatch always names a wheel by its zip. The wheel's *forms* are whichever of the two files are there. A conversion
locks the file that it replaces, so the plugin takes the same locks before it reads or changes either form.

The `.base` of a delta goes with that delta, and never by itself: it may be all that a moved delta can be read with.
"""

import asyncio
import hashlib
import logging
import os
import sys
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from datetime import datetime
from pathlib import Path
from typing import cast

from bandersnatch.storage import FileSpec
from bandersnatch_storage_plugins.filesystem import FilesystemStorage

from ._errors import OperationError, Wheel2Error, quote
from ._jobs.convert.original import require_origin
from ._jobs.convert.to_zip import to_zip
from ._jobs.sources import open_whl2
from ._model.optional import ORIGIN_TYPES, Origin
from ._support import disk
from ._support.content import Bytes
from ._support.input import BASE_SUFFIX, FileInput, StrPath
from ._support.output import is_temporary
from .codec._limits import DEFAULT_LIMITS

logger = logging.getLogger("bandersnatch")

# Any other `OperationError` is a fault of the machine.
_FAULTS_OF_THE_FILE = "not-original", "base-missing", "base-damaged", "base-mismatch"


class Wheel2Storage(FilesystemStorage):  # type: ignore[misc]
    """bandersnatch's storage on a file system, where a wheel may have been converted."""

    name = "wheel2"

    def exists(self, path: StrPath) -> bool:
        return bool(_forms(path))

    def is_file(self, path: StrPath) -> bool:
        return self.exists(path) and (_is_wheel(path) or super().is_file(path))

    def get_file_size(self, path: StrPath) -> int:
        with _served(path) as form:
            return _recorded(form).size if form == _whl2(path) else os.path.getsize(form)

    def get_hash(self, path: StrPath, function: str = "sha256") -> str:
        with _served(path) as form:
            if form != _whl2(path):
                return str(super().get_hash(form, function))
            return _recorded(form).sha256.hex() if function == "sha256" else _rebuilt_hash(form, function)

    def get_upload_time(self, path: StrPath) -> datetime:
        with _served(path) as form:
            return cast(datetime, super().get_upload_time(form))

    def set_upload_time(self, path: StrPath, time: datetime) -> None:
        with _served(path) as form:
            super().set_upload_time(form, time)

    def release_file_is_current(self, path: StrPath, *, size: int, digest: str, **options: object) -> bool:
        """Whether a sync can skip the download. A `.whl2` is judged by the size and the SHA-256 that it records."""
        with _held(path) as forms:
            if (whl2 := _whl2(path)) in forms:
                try:
                    recorded = _recorded(whl2)
                except Wheel2Error as error:
                    _report_damage(whl2, error)
                    return False
                if (recorded.size, recorded.sha256.hex()) != (size, digest):
                    logger.info("%s holds another zip than upstream has", quote(whl2))
                    self._delete_whl2(whl2)
                elif forms == [whl2]:
                    return True
        return bool(super().release_file_is_current(path, size=size, digest=digest, **options))

    async def verify_files(self, expected: Iterable[FileSpec], dry_run: bool = False) -> AsyncIterator[FileSpec]:
        """Yield the files to fetch again. The zip of each `.whl2` is rebuilt, whatever `compare-method` says."""
        for spec in expected:
            is_sound = await asyncio.get_running_loop().run_in_executor(self.executor, _verify_converted, spec)
            if is_sound is None:
                async for bad in super().verify_files([spec], dry_run):
                    yield bad
            elif not is_sound:
                yield spec

    def move_file(self, source: StrPath, dest: StrPath) -> None:
        """A checked download gets its name here. It replaces the `.whl2` too, which would stop the next conversion."""
        with _held(dest) as forms, _locked(source):
            super().move_file(source, dest)
            if _whl2(dest) in forms:
                self._delete_whl2(_whl2(dest))

    def iter_package_files(self, packages_path: StrPath) -> Iterator[Path]:
        """List what `verify --delete` may delete: a wheel by its zip's name, but no base and no unfinished file."""
        for folder, _, names in os.walk(packages_path, onerror=_raise_unless_gone):
            listed = (name for name in names if not (is_temporary(name) or name.endswith(".whl2" + BASE_SUFFIX)))
            for name in {name[:-1] if name.endswith(".whl2") else name for name in listed}:
                yield Path(folder, name)

    def delete_file(self, path: StrPath, dry_run: bool = False) -> int:
        with _held(path) as forms:
            for form in forms or [os.fspath(path)]:
                if form == _whl2(path):
                    self._delete_whl2(form, dry_run)
                else:
                    super().delete_file(form, dry_run)
        return 0

    def delete_package_file(self, path: StrPath) -> None:
        self.delete_file(path)
        with suppress(OSError):  # The folder goes only if it is empty.
            Path(path).parent.rmdir()

    def _delete_whl2(self, whl2: str, dry_run: bool = False) -> None:
        """Delete a form that is held. Its base goes first, since nothing would ever delete one that a kill had left."""
        base = whl2 + BASE_SUFFIX
        if disk.look(base) and not _stands_alone(whl2):
            with _locked(base):
                super().delete_file(base, dry_run)
        super().delete_file(whl2, dry_run)


def _is_wheel(path: StrPath) -> bool:
    return os.fspath(path).endswith(".whl")


def _whl2(path: StrPath) -> str:
    return os.fspath(path) + "2"


def _forms(path: StrPath) -> dict[str, int]:
    """The inode of each file that stands for `path`, by its name. Any error but an absence is raised."""
    name = os.fspath(path)
    # The zip is looked for twice, because it may come back, and the `.whl2` go, between the first two looks.
    names = [name, _whl2(name), name] if _is_wheel(name) else [name]
    return {name: status.st_ino for name in names if (status := disk.look(name))}


def _locked(path: StrPath) -> AbstractContextManager[object]:
    """Windows could not delete a file that is held open."""
    return nullcontext() if sys.platform == "win32" else disk.locked(os.fspath(path), wait=True)


@contextmanager
def _held(path: StrPath) -> Iterator[list[str]]:
    """Wait until no conversion is at work on a wheel, keep any other off, and give its forms, the zip first.

    A file that is no wheel has none.
    """
    while True:
        forms = _forms(path) if _is_wheel(path) else {}
        with ExitStack() as locks:
            try:
                for form in sorted(forms):
                    locks.enter_context(_locked(form))
            except FileNotFoundError:
                continue
            if not forms or _forms(path) == forms:
                yield sorted(forms)
                return


@contextmanager
def _served(path: StrPath) -> Iterator[str]:
    """Hold a wheel, and give the form that a client would get."""
    with _held(path) as forms:
        yield forms[0] if forms else os.fspath(path)


def _recorded(whl2: str) -> Origin:
    """What a `.whl2` says of its zip. The compressed contents are hopped over."""
    with FileInput(whl2) as input, open_whl2(input, DEFAULT_LIMITS, 1, ORIGIN_TYPES) as wheel:
        return require_origin(wheel)


def _stands_alone(whl2: str) -> bool:
    """A file that is too damaged to tell is taken for a delta."""
    try:
        with FileInput(whl2) as input, open_whl2(input, DEFAULT_LIMITS, 1) as wheel:
            return wheel.base is None
    except OperationError:
        raise
    except Wheel2Error:
        return False


class _Hashing:
    """An output that keeps only the hash of what is written."""

    def __init__(self, function: str) -> None:
        self.hash = hashlib.new(function)

    def write(self, data: Bytes) -> int:
        self.hash.update(data)
        return len(data)


def _rebuilt_hash(whl2: str, function: str) -> str:
    output = _Hashing(function)
    to_zip(whl2, output, exact=True, jobs=1)
    return output.hash.hexdigest()


def _verify_converted(spec: FileSpec) -> bool | None:
    """Whether a wheel's `.whl2` gives upstream's zip. None leaves the answer to the check of an ordinary file."""
    with _held(spec.path) as forms:
        if (whl2 := _whl2(spec.path)) not in forms:
            return None
        try:
            if _rebuilt_hash(whl2, "sha256") != spec.digests.get("sha256"):
                return False
        except Wheel2Error as error:
            _report_damage(whl2, error)
            return False
        return True if forms == [whl2] else None


def _report_damage(whl2: str, error: Wheel2Error) -> None:
    """Log why a `.whl2` gives no zip. A fault of the machine says nothing of the file, and is raised."""
    if isinstance(error, OperationError) and error.code not in _FAULTS_OF_THE_FILE:
        raise error
    logger.warning("%s gives no zip back, and stays until it has been fetched again: %s", quote(whl2), error)


def _raise_unless_gone(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):
        raise error
