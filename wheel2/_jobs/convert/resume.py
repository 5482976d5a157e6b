"""This tells whether an output that is there already is what a conversion would write, so that it can be skipped."""

from ..._errors import LimitError, MalformedError, OperationError, UnsupportedError
from ..._model.optional import ORIGIN_TYPES
from ..._model.record import digests_of, first_difference
from ..._support.input import FileInput
from ..._whl2.source import Whl2Source
from ..._zip import deflate
from ..._zip.source import ZipSource
from ..results import Conversion
from ..sources import open_whl2
from .original import try_rebuild


def converted_before(
    wheel: ZipSource, zip_sha256: bytes, path: str, *, origin: bool, exact: bool, jobs: int
) -> Conversion | None:
    """For `from_zip`: the file at `path` is whole, and is this conversion at some level."""
    try:
        with FileInput(path) as input, open_whl2(input, wheel.limits, jobs, ORIGIN_TYPES) as whl2:
            recorded = whl2.origin()
            if whl2.header != wheel.header or bool(recorded) != origin:
                return None
            if recorded is None:
                digests = digests_of(whl2.table, whl2.blocks())
                same = first_difference(whl2, digests, wheel, wheel.digests()) is None
            elif recorded.sha256 != zip_sha256:
                return None
            elif exact and not recorded.proof:
                same = bool(try_rebuild(whl2, recorded, [deflate.classic()], jobs))
            else:
                same = bool(whl2.verify())
            end = whl2.at_end()
    except (MalformedError, UnsupportedError, LimitError):
        return None
    except OperationError as error:
        if error.code != "not-original":
            raise
        return None
    result = Conversion(path, wheel.size, end.size, end.digest, zip_sha256.hex(), original=exact, skipped=True)
    return result if same else None


def rebuilt_before(whl2: Whl2Source, path: str) -> Conversion | None:
    """For `to_zip`: the file at `path` has the recorded SHA-256. A pipe cannot look ahead at that."""
    recorded = whl2.origin() if whl2.input.size is not None else None
    with FileInput(path) as found:
        if not recorded or found.size != recorded.size or found.sha256() != recorded.sha256:
            return None
    end = whl2.verify()
    return Conversion(path, end.size, recorded.size, end.digest, recorded.sha256.hex(), original=True, skipped=True)
