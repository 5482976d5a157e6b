"""Bringing the files of an index up to date, or only saying which are not.

A file is ours if it still has the bytes that the ledger says we gave it. No other is replaced or removed unforced.
"""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from ..._errors import OperationError, Wheel2Error, os_errors, quote
from ..._findings import Finding, finding_of
from ..._support.disk import look
from ..._support.input import changed, file_sha256
from ..._support.output import new_file
from .ledger import Ledger, is_link, is_page, is_regular, require_plain_folder
from .listing import sha256_of

_MEND = "run `wheel2 index` without --check"
_MEND_BY_FORCE = "run `wheel2 index --force`"

# Windows has no error number for a name that is longer.
_LONGEST_NAME = 255


class Site:
    """Paths are relative to `root`, with `/` between their parts."""

    def __init__(self, root: str, ledger: Ledger, *, check: bool, force: bool) -> None:
        self.root = root
        self.ledger = ledger
        self._check = check
        self._force = force
        self._wanted: set[str] = set()
        self.written: list[str] = []
        self.removed: list[str] = []
        self.problems: list[Finding] = []

    def locate(self, path: str) -> str:
        return os.path.join(self.root, *path.split("/"))

    def problem(self, path: str, cause: Wheel2Error | Finding) -> None:
        finding = finding_of(cause) if isinstance(cause, Wheel2Error) else cause
        message = str(finding).removeprefix(f"{quote(self.locate(path))}: ")
        self.problems.append(replace(finding, message=message, offset=None, chunk=None, path=path, occurrences=1))

    def has_room_for(self, path: str) -> bool:
        """False if no run could ever write this file: its name is too long, or it would lie behind a link."""
        try:
            look(self.locate(path), follow=False)
            return len(os.path.basename(path)) <= _LONGEST_NAME and not any(map(is_link, self._folders_above(path)))
        except OSError as error:  # Any other error is for `put` to report.
            return error.errno != errno.ENAMETOOLONG and len(os.path.basename(path)) <= _LONGEST_NAME

    @contextmanager
    def attempt(self, path: str) -> Iterator[None]:
        """An error in the `with` block becomes a problem with `path`, and the run goes on."""
        try:
            with os_errors():
                yield
        except Wheel2Error as error:
            self.problem(path, error)

    def put(self, path: str, digest: str, make: Callable[[], bytes]) -> None:
        """See that the file has this SHA-256. `make` is called only if it must be written."""
        self._wanted.add(path)
        file, found = self.locate(path), self._digest(path)
        if found == digest:
            # Nobody else writes just these pages, whereas a mirror may well have brought its own metadata files.
            if is_page(path):
                self.ledger.written[path] = digest
            return
        if self._check:
            code, message = (
                ("index-wrong", "it does not match the wheels") if found else ("index-missing", "no such file")
            )
            self.problem(path, OperationError(code, message, hint=self._remedy(path, found)))
            return
        self._require_ours(path, found)
        data = make()
        if sha256_of(data) != digest:
            raise changed(path.removesuffix(".metadata"))
        if is_link(file):  # It may lead to a folder or a device, and `new_file` would go by that.
            os.unlink(file)
        elif found and not is_regular(file):
            raise OperationError("exists", "it is not a regular file", hint="move it away")
        with new_file(file, force=found is not None) as output:
            output.write(data)
        self.ledger.written[path] = digest
        self.written.append(path)

    def remove_the_rest(self) -> None:
        """Remove what earlier runs wrote and this one has not put, pages first."""
        for path in sorted(self.ledger.written.keys() - self._wanted, key=lambda path: (not is_page(path), path)):
            with self.attempt(path):
                self._remove(path)

    def _remove(self, path: str) -> None:
        found = self._digest(path)
        if found and self._check:
            raise OperationError("index-stale", "it belongs to no listed wheel", hint=self._remedy(path, found))
        if found:
            self._require_ours(path, found)
            os.unlink(self.locate(path))
            self.removed.append(path)
            if is_page(path):
                with suppress(OSError):  # It stays while anything else is in it.
                    os.rmdir(os.path.dirname(self.locate(path)))
        del self.ledger.written[path]

    def _digest(self, path: str) -> str | None:
        """The file's SHA-256, None if nothing is there, and something else for what is not a file."""
        for folder in self._folders_above(path):
            require_plain_folder(folder)
        file = self.locate(path)
        if is_regular(file):
            return file_sha256(file).hex()
        return "not a file" if look(file, follow=False) else None

    def _folders_above(self, path: str) -> list[str]:
        parts = path.split("/")
        return [os.path.join(self.root, *parts[:depth]) for depth in range(1, len(parts))]

    def _is_foreign(self, path: str, found: str | None) -> bool:
        return found not in (None, self.ledger.written.get(path)) or is_link(self.locate(path))

    def _remedy(self, path: str, found: str | None) -> str:
        return _MEND_BY_FORCE if self._is_foreign(path, found) else _MEND

    def _require_ours(self, path: str, found: str | None) -> None:
        if self._is_foreign(path, found) and not self._force:
            origin = (
                "it has been changed since wheel2 wrote it"
                if path in self.ledger.written
                else "wheel2 did not write it"
            )
            raise OperationError("exists", f"it does not match the wheels, and {origin}")
