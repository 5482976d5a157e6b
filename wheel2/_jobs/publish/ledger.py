"""What earlier runs of `index` have learnt and written, kept in a file beside the pages.

The folder may have come from anywhere, so the file is checked like any other input: it decides what gets removed.
"""

import json
import os
import stat
from typing import get_type_hints

from ..._errors import OperationError, quote
from ..._support.disk import look
from ..._support.output import new_file
from . import pages
from .listing import Listing

PATH = f"{pages.FOLDER}/.wheel2-index.json"

_FORMAT = 1


class Ledger:
    def __init__(self, root: str, *, force: bool) -> None:
        self._file = os.path.join(root, *PATH.split("/"))
        #: The sound wheels and sdists by path, in the order in which they were first seen.
        self.wheels: dict[str, Listing] = {}
        #: The SHA-256 of each file that we wrote, by path.
        self.written: dict[str, str] = {}
        self._saved = b""
        require_plain_folder(os.path.dirname(self._file))
        self.exists = look(self._file, follow=False) is not None
        try:
            if self.exists:
                self._load()
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            if not force:
                message = f"{quote(self._file)} is damaged, or is not from this release of wheel2"
                raise OperationError("exists", message) from None

    def save(self) -> None:
        wheels = [listing._asdict() for listing in self.wheels.values()]
        data = json.dumps({"format": _FORMAT, "wheels": wheels, "written": self.written}, sort_keys=True).encode()
        if data != self._saved:
            with new_file(self._file, force=True) as file:
                file.write(data)

    def _load(self) -> None:
        if not is_regular(self._file):  # Not even by force: saving would write into a device or a named pipe.
            raise OperationError("exists", f"{quote(self._file)} is not a regular file", hint="move it away")
        with open(self._file, "rb") as file:
            data = file.read()
        fields = json.loads(data)
        wheels, written = [Listing(**wheel) for wheel in fields["wheels"]], fields["written"]
        types = [*get_type_hints(Listing).values()]
        if fields["format"] != _FORMAT or any([*map(type, wheel)] != types for wheel in wheels):
            raise ValueError
        if not all(_could_be_ours(path) and isinstance(digest, str) for path, digest in written.items()):
            raise ValueError
        self.wheels, self.written, self._saved = {wheel.path: wheel for wheel in wheels}, written, data


def is_page(path: str) -> bool:
    parts = path.split("/")
    return parts[0] == pages.FOLDER and parts[-1] in pages.NAMES and len(parts) <= 3


def is_regular(file: str) -> bool:
    status = look(file)
    return status is not None and stat.S_ISREG(status.st_mode)


def is_link(file: str) -> bool:
    status = look(file, follow=False)
    return status is not None and stat.S_ISLNK(status.st_mode)


def require_plain_folder(folder: str) -> None:
    """Through a link, files would be written and removed somewhere else, and relative URLs would miss."""
    status = look(folder, follow=False)
    if status and not stat.S_ISDIR(status.st_mode):
        kind = "a link" if stat.S_ISLNK(status.st_mode) else "not a folder"
        raise OperationError(
            "exists", f"{quote(folder)} is {kind}", hint="move it away; the index needs a folder there"
        )


def _could_be_ours(path: str) -> bool:
    parts = path.replace(os.sep, "/").split("/")
    inside = not ({"", ".", ".."} & {*parts} or os.path.splitdrive(path)[0] or b"\0" in os.fsencode(path))
    return inside and (is_page(path) or path.endswith((".whl.metadata", ".whl2.metadata")))
