"""Whether a wheel or an sdist is fit for a static index, and what the index says about it."""

import os
import stat

from ..._errors import MalformedError, OperationError, os_errors, quote
from ..._findings import Finding, Report
from ..._model.judgement import MISIDENTIFIED
from ..._model.source import Source
from ..._support.input import FileInput, changed, file_sha256
from ..._whl2.source import Whl2Source
from ...codec import Limits
from ..sources import open_source
from ..validate import validate
from . import sdists
from .listing import Listing, stamp_of

# This starts each stamp in the ledger. Raise it when `validate` gets stricter or a listing says more: no stamp then
# matches, so every file that an earlier release let in is read again. The first release wrote no such number.
_JUDGEMENT = 3


@os_errors()
def examine(file: str, path: str, known: Listing | None, limits: Limits) -> Listing | Finding | None:
    """What to list, or why not to. None for an archive that is only named like an sdist.

    It is `known` if the file is unchanged. Otherwise the file is read in full, so that damage is never given a hash.
    """
    status = os.stat(file)
    if not stat.S_ISREG(status.st_mode):  # Opening a named pipe would wait for ever.
        raise OperationError("io", "it is not a regular file")
    stamp = f"{_JUDGEMENT}:{stamp_of(status)}"
    if known and known.stamp == stamp:
        return known

    if path.endswith(sdists.SUFFIXES):
        with FileInput(file) as archive:
            metadata = sdists.read_pkg_info(archive, limits, whole=True)
        if metadata is None:
            return None
    else:
        with open_source(file, limits, 1, Report(), whole=False) as wheel:
            check_name(os.path.basename(file), wheel)
            metadata = wheel.metadata
        for finding in validate(file, jobs=1, limits=limits).findings:
            if finding.severity == "error" or finding.code in MISIDENTIFIED:
                return finding

    digest = file_sha256(file).hex()
    if stamp_of(os.stat(file)) != stamp_of(status):
        raise changed(path)
    return Listing.of(path, stamp, status.st_size, digest, metadata)


def check_name(filename: str, wheel: Source) -> None:
    """Installers choose by the file name, and fail later if the wheel turns out to be another."""
    header = wheel.header
    proper = header.filename if isinstance(wheel, Whl2Source) else header.zip_filename
    if filename != proper:
        raise MalformedError("index-file-name", f"by its contents it is {quote(proper)}", hint="give it that name")
