"""Whether an output that is there already is what a conversion would write. If so, it is the result."""

from __future__ import annotations

from ..._errors import LimitError, MalformedError, UnsupportedError
from ..._framing.chain import ORIG
from ..._model.record import digests_of, first_difference
from ..._support.input import FileInput
from ..._whl2.source import Archive
from ..._zip.original.capture import file_sha256
from ..._zip.original.rebuild import comes_back
from ..._zip.source import ZipSource
from ..results import Conversion
from ..sources import open_archive


def converted_before(
    wheel: ZipSource, zip_sha256: bytes, path: str, *, origin: bool, exact: bool, jobs: int
) -> Conversion | None:
    """For `from_zip`: the file at `path` is whole, and is this conversion at some level."""
    try:
        with FileInput(path) as input, open_archive(input, wheel.limits, jobs, ORIG) as archive:
            recorded = archive.origin()
            if archive.header != wheel.header or bool(recorded) != origin:
                return None
            if recorded is None:
                digests = digests_of(archive.table, archive.blocks())
                same = first_difference(archive, digests, wheel, wheel.digests()) is None
            elif exact:  # Nothing in a wheel says that its rebuild was proven, so it has to be proven again.
                same = recorded.sha256 == zip_sha256 and comes_back(archive, recorded, jobs)
            else:
                same = recorded.sha256 == zip_sha256 and bool(archive.verify())
            end = archive.ending()
    except (MalformedError, UnsupportedError, LimitError):
        return None
    result = Conversion(path, wheel.size, end.offset, end.digest or "", zip_sha256.hex(), original=exact, skipped=True)
    return result if same else None


def rebuilt_before(archive: Archive, path: str) -> Conversion | None:
    """For `to_zip`: the file at `path` has the recorded SHA-256. A pipe cannot look ahead at that."""
    recorded = archive.origin() if archive.input.size is not None else None
    with FileInput(path) as found:
        if not recorded or found.size != recorded.size or file_sha256(found) != recorded.sha256:
            return None
    end = archive.verify()
    return Conversion(
        path, end.offset, recorded.size, end.digest or "", recorded.sha256.hex(), original=True, skipped=True
    )
