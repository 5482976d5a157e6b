"""Opening whatever a caller names as a source. The bytes decide what it is, and its name never does."""

from __future__ import annotations

import os
import stat
from contextlib import suppress

from .._errors import Wheel2Error, os_errors
from .._findings import Report
from .._model.optional import Types
from .._model.source import Source
from .._model.wheel import Wheel
from .._remote import Remote, is_url, shown
from .._support.disk import look
from .._support.input import BASE_SUFFIX, HEAD_SIZE, FileInput, Input, Local, open_local
from .._support.pool import job_count
from .._whl2.reader import whl2_source
from .._whl2.source import Whl2Source
from ..codec import PREAMBLE, Limits
from ..codec._framing import diagnose, is_zip
from ..codec._limits import DEFAULT_LIMITS

#: A path, an HTTP URL, a `Remote`, bytes, or a binary file object.
Location = Local | Remote


def _resolve(source: Location) -> Location:
    return Remote(source) if isinstance(source, str) and is_url(source) else source


def open_input(
    source: Location, limits: Limits = DEFAULT_LIMITS, *, whole: bool, base: Location | None = None
) -> Input:
    """With `whole`, all of it is going to be read, so a server is asked once, and a hash in the URL is checked."""
    source = _resolve(source)
    input = source._open(limits, whole=whole) if isinstance(source, Remote) else open_local(source)
    if base is not None:
        input.named_base = lambda: open_input(base, limits, whole=True)
    return input


def label(source: Location) -> str | None:
    """What to call a source in a result. A URL loses its secrets."""
    if isinstance(source, Remote):
        return str(source)
    return shown(os.fspath(source)) if isinstance(source, str | os.PathLike) else None


def is_whl2(input: Input) -> bool:
    """Whether `input` is a `.whl2`, or was one before it was damaged. All else may be a zip with bytes in front."""
    head = input.read(0, len(PREAMBLE))
    return head == PREAMBLE or not (is_zip(head) or diagnose(head).code == "not-a-wheel")


def require_preamble(input: Input) -> None:
    """Refuse anything but a `.whl2`, with more to go on than the eleven bytes that the reader looks at."""
    if input.read(0, len(PREAMBLE)) != PREAMBLE:
        raise diagnose(input.read(0, HEAD_SIZE))


def open_whl2(input: Input, limits: Limits, jobs: int, keep: Types = ()) -> Whl2Source:
    """For jobs that take only a `.whl2`. The optional chunks of the types to `keep` can be had from it."""
    require_preamble(input)
    return whl2_source(input, limits, jobs, keep)


def open_source(
    source: Location, limits: Limits, jobs: int, report: Report, *, whole: bool, base: Location | None = None
) -> Source:
    input = open_input(source, limits, whole=whole, base=base)
    try:
        if is_whl2(input):
            return open_whl2(input, limits, jobs)
        from .._zip.source import ZipSource  # Only now, so that reading a `.whl2` loads no zip code.

        return ZipSource(input, limits, report, whole=whole)
    except BaseException:
        input.close()
        raise


def is_orphan(base_path: str) -> bool:
    """Whether there is a file of this name, `x.whl2.base`, and `x.whl2` is missing or is known to be no delta."""
    delta = base_path.removesuffix(BASE_SUFFIX)
    if not ((status := look(delta)) and stat.S_ISREG(status.st_mode)):
        return bool(look(base_path, follow=False))  # A conversion may have just taken both away.
    with suppress(Wheel2Error), FileInput(delta) as input, open_whl2(input, DEFAULT_LIMITS, 1) as wheel:
        return wheel.base is None
    return False


@os_errors()
def open_wheel(
    source: Location, *, base: Location | None = None, jobs: int | None = None, limits: Limits = DEFAULT_LIMITS
) -> Wheel:
    """Open a `.whl2` or a zip wheel, to read parts of it. From a URL, only those parts are fetched.

    The contents of a delta need its `base`, which is `PATH.base` unless given. So it is for every job that reads.
    """
    return Wheel(open_source(source, limits, job_count(jobs), Report(), whole=False, base=base))


@os_errors()
def read_metadata(source: Location, *, limits: Limits = DEFAULT_LIMITS) -> bytes:
    """The `METADATA` of a `.whl2` or a zip wheel, at the least cost. The rest of the wheel is not checked.

    For a URL whose path ends in `.whl`, the server's PEP 658 `.metadata` file is taken if there is one.
    """
    source = _resolve(source)
    if isinstance(source, Remote) and (metadata := source._metadata_file(limits)):
        return metadata
    with open_source(source, limits, 1, Report(), whole=False) as wheel:
        return wheel.metadata
