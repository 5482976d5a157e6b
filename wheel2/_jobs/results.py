"""What the jobs that write a wheel give back, and where they write it."""

import os
from dataclasses import dataclass
from typing import Literal

from .._errors import Wheel2Error
from .._findings import Finding, Report
from .._model.identity import misnaming
from .._support.input import StrPath
from .._support.output import Destination
from ..codec import Header

#: Why a conversion in place left a wheel in the form that it had.
Kept = Literal["not-smaller", "name", "hard-link", "symlink", "outside", "hidden", "recent", "orphan"]


@dataclass(frozen=True)
class Conversion:
    """The result of `from_zip`, `to_zip` or `pack`."""

    #: The path that was written. None for a file object.
    output: str | None
    #: The size of the wheel that was read. For `pack`, that of its files.
    source_size: int
    output_size: int
    #: The digest of the `.whl2`, whether that was read or written.
    digest: str
    #: The SHA-256 of the zip, whether that was read or written. None for `pack`.
    zip_sha256: str | None = None
    #: From `to_zip`: the zip is the very one that the wheel came from. From `from_zip`: that has been proven.
    original: bool = False
    #: The output was there already, and has been checked and left alone.
    skipped: bool = False
    warnings: tuple[Finding, ...] = ()
    #: Set if `replace` left the source where it was. If nothing was written, `output` is that source and has no digest.
    kept: Kept | None = None
    #: If the `.whl2` that was written is a delta, the file name of its base.
    base: str | None = None


@dataclass(frozen=True)
class Outcome:
    """What became of one wheel in `convert_all`: it has a `result` or an `error`."""

    source: str
    result: Conversion | None
    error: Wheel2Error | None
    #: The size of the source when it was found, or 0 if it is not a local file.
    size: int = 0
    #: For a wheel in a sample, the bytes of wheels that it stands for, its own included.
    stands_for: int | None = None


def choose_destination(output: Destination | None, directory: StrPath, filename: str) -> Destination:
    if output is not None:
        return output
    return filename if os.fspath(directory) == "." else os.path.join(directory, filename)


def warn_if_misnamed(destination: Destination, header: Header, report: Report, *, is_whl2: bool) -> None:
    """The caller may give an output any name, but is told if that name promises another form or another wheel."""
    filename = os.path.basename(destination) if isinstance(destination, str | os.PathLike) else ""
    if problem := misnaming(filename, header, is_whl2=is_whl2):
        report.warn("file-name-mismatch", problem)


def existing_file(destination: Destination) -> str | None:
    if isinstance(destination, str | os.PathLike) and os.path.isfile(destination):
        return os.fspath(destination)
    return None
