"""The bytes of the zip that a `.whl2` came from, or only a check that they come back."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager

from ..._errors import OperationError
from ..._findings import Report
from ..._model.optional import ORIGIN_TYPES, Origin
from ..._model.record import HashedFiles
from ..._support.content import Bytes, drain
from ..._support.input import FileInput, Input, ScatteredInput, StrPath
from ..._whl2.source import Whl2Source
from ..._zip import deflate
from ..._zip.members import MemberPacker
from ..._zip.original.rebuild import MissError, Rebuild
from ...codec import Limits
from ..sources import open_whl2


def check_comes_back(source: StrPath | Input, limits: Limits, jobs: int) -> bytes:
    """Verify the whole file, rebuild its zip as any machine would, and return the SHA-256. Raises `not-original`."""
    with _open(source, limits, jobs) as whl2:
        recorded = require_origin(whl2)
        try_rebuild(whl2, recorded, [deflate.classic()], jobs)
    return recorded.sha256


def stream_zip(source: StrPath | Input, limits: Limits, packer: MemberPacker, made: ScatteredInput) -> Generator[Bytes]:
    """Yield the original zip while it is being made, and empty pieces while there is nothing new.

    Each piece is in `made` before it is yielded. The last comes only once every check has passed. The members are
    deflated one by one on the calling thread, unless others have the packer work ahead. Bytes that have been sent
    cannot be taken back, so there is no second try with another engine.
    """
    with _open(source, limits, 1) as whl2, explaining_a_miss():
        yield from Rebuild(HashedFiles(whl2), require_origin(whl2), packer, deflate.classic(), made).pieces()


def engines_for(recorded: Origin) -> list[deflate.Engine]:
    """A proof was made with classic zlib. A file without one may have been made for this Python's own zlib."""
    return [deflate.classic()] if recorded.proof else deflate.rebuild_engines()


def rebuild(
    files: HashedFiles, recorded: Origin, engines: list[deflate.Engine], packer: MemberPacker
) -> tuple[ScatteredInput, deflate.Engine]:
    """The checked zip, in the packer's spool, and the first of `engines` that gave it. Raises `MissError`."""
    made = ScatteredInput(packer.spool)
    try:
        attempt = Rebuild(files, recorded, packer, engines[0], made)
        packer.pack_all(most=recorded.size)
        drain(attempt.pieces())
    except MissError:
        if not engines[1:]:
            raise
        return rebuild(files, recorded, engines[1:], packer)
    return made, engines[0]


def try_rebuild(whl2: Whl2Source, recorded: Origin, engines: list[deflate.Engine], jobs: int) -> deflate.Engine:
    """Rebuild the zip, and keep only which engine gave it. Raises `not-original` if none did."""
    whl2.finish()
    with MemberPacker(jobs) as packer, explaining_a_miss():
        return rebuild(HashedFiles(whl2), recorded, engines, packer)[1]


def require_origin(whl2: Whl2Source) -> Origin:
    if recorded := whl2.origin():
        return recorded
    raise no_original("the wheel has no oRIG chunk")


def no_original(reason: str) -> OperationError:
    return OperationError("not-original", f"the original zip cannot be had: {reason}")


@contextmanager
def explaining_a_miss() -> Iterator[None]:
    try:
        yield
    except MissError as miss:
        raise no_original(miss.message) from None


def warn_if_slow(report: Report) -> None:
    if deflate.classic().slow:
        report.warn("slow-deflate", deflate.SLOW_NOTICE)


def _open(source: StrPath | Input, limits: Limits, jobs: int) -> Whl2Source:
    """An input is taken over, and closed with the wheel."""
    input = source if isinstance(source, Input) else FileInput(source)
    try:
        return open_whl2(input, limits, jobs, ORIGIN_TYPES)
    except BaseException:
        input.close()
        raise
