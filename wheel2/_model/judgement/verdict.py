"""Which findings stop which job. Whatever does not stop a job is a warning there."""

from collections.abc import Collection
from enum import Enum, auto

from ..._errors import MalformedError, OperationError, UnsupportedError, Wheel2Error, explained
from ..._findings import Report


class Purpose(Enum):
    #: Somebody's wheel is copied faithfully into another shape, flaws and all.
    CONVERT = auto()
    VALIDATE = auto()
    #: We make a wheel, by packing or editing.
    WRITE = auto()
    INSTALL = auto()


_INVALID = {"wheel-version"}
# Python's own `importlib.metadata` would raise an error, or would not find the project or its entry points.
_UNREADABLE = {"text-encoding", "metadata-incomplete", "entry-point-syntax"}
_UNINSTALLABLE = {"entry-point", "path-collision"}

#: With one of these warnings a wheel is not what its name says, and so an index cannot list it under that name.
MISIDENTIFIED = frozenset({"metadata-incomplete", "name-mismatch", "version-mismatch"})

_REFUSED = {
    Purpose.CONVERT: _INVALID,
    Purpose.VALIDATE: _INVALID,
    Purpose.WRITE: _INVALID | _UNREADABLE,
    Purpose.INSTALL: _INVALID | _UNREADABLE | _UNINSTALLABLE,
}
_ERROR_CLASSES: dict[str, type[Wheel2Error]] = {"wheel-version": UnsupportedError, "path-collision": OperationError}


class Verdict:
    """Passes each finding on to a report, as a fault or as a warning. The codes in `excused` are never faults."""

    def __init__(self, report: Report, purpose: Purpose, excused: Collection[str] = ()) -> None:
        self._report = report
        self._refused = _REFUSED[purpose].difference(excused)

    def find(self, code: str, message: str, path: str | None = None) -> None:
        if code in self._refused:
            self._report.fault(explained(_ERROR_CLASSES.get(code, MalformedError)(code, message, path=path)))
        else:
            self._report.warn(code, message, path)
