"""The options of a batch, and one task for each of its wheels. No two tasks share an output."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

from ..._errors import OperationError, Wheel2Error, quote
from ..._findings import Report
from ..._remote import Remote, is_url
from ..._support.content import Progress
from ..._support.input import StrPath
from ..._support.output import Destination
from ..._support.search import Found, find_wheels
from ..._whl2.source import Whl2Source
from ...codec import Header, Limits
from ...codec._blocks import DEFAULT_LEVEL, Level
from ...codec._header import split_filename
from ...codec._limits import DEFAULT_LIMITS
from ..results import Conversion, Outcome
from ..sources import Location, label, open_source
from .families import Family
from .from_zip import from_zip
from .to_zip import to_zip

#: What the wheels are converted to.
Form = Literal["whl2", "zip"]

SOURCE_SUFFIX: dict[Form, str] = {"whl2": ".whl", "zip": ".whl2"}


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    """How each wheel of a batch is converted: the options of `from_zip` and `to_zip`."""

    base: Location | None = None
    deltas: bool = False
    older_than: float | None = None
    level: Level | None = None
    origin: bool = True
    exact: bool = False
    canonical: bool = False
    magic: bool = False
    resume: bool = True
    force: bool = False
    jobs: int | None = None
    limits: Limits = DEFAULT_LIMITS
    progress: Progress | None = None

    @property
    def chosen_level(self) -> Level:
        return DEFAULT_LEVEL if self.level is None else self.level

    def convert(self, to: Form, source: Location, output: Destination | None, directory: str = ".") -> Conversion:
        if to == "whl2":
            convert = partial(from_zip, level=self.chosen_level, origin=self.origin)
        else:
            convert = partial(to_zip, canonical=self.canonical, magic=self.magic)
        return convert(
            source,
            output,
            directory=directory,
            base=self.base,
            exact=self.exact,
            resume=self.resume,
            force=self.force,
            jobs=self.jobs,
            limits=self.limits,
            progress=self.progress,
        )


class Offer(NamedTuple):
    """The chance for a wheel to become a delta."""

    #: The `.whl2` files that it may draw on, the nearest first.
    bases: tuple[str, ...]
    #: The delta must come to less than this share of what the wheel would be by itself.
    share: float
    #: For a dry run: where to write the wheel if it stands alone, so that others can draw on it.
    stand_in: str | None


@dataclass(frozen=True, slots=True)
class Task:
    """The conversion of one wheel. It holds only plain values, so that any executor can ship it."""

    source: str | Remote
    #: The size of the source, or 0 if it is not a local file.
    size: int = 0
    #: Set if the task has failed before it began.
    error: Wheel2Error | None = None
    #: The output's folder, and its name if that can be learnt beforehand.
    directory: str = "."
    filename: str | None = None
    #: For a conversion in place, all the names of the source.
    family: Family | None = None
    #: For a wheel in a sample, the bytes of wheels that it stands for.
    stands_for: int | None = None
    #: With deltas: the `.whl2` files of its project from earlier runs, and what has been chosen among all.
    bases: tuple[str, ...] = ()
    offer: Offer | None = None

    @property
    def label(self) -> str:
        return label(self.source) or ""

    def outcome(self, result: Conversion | None, error: Wheel2Error | None) -> Outcome:
        return Outcome(self.label, result, error, self.size, self.stands_for)


class Outputs:
    """Remembers which source each output belongs to, so that a second source cannot write over it."""

    def __init__(self) -> None:
        self._owners: dict[str, str | Remote] = {}

    def claim(self, path: str, source: str | Remote) -> bool:
        """Returns False if this very source has the output already, and raises `output-clash` if another has."""
        folder, name = os.path.split(path)
        key = os.path.join(os.path.realpath(folder), name)
        if sys.platform in ("darwin", "win32"):  # Their usual file systems ignore case.
            key = key.casefold()
        first = self._owners.get(key)
        if first is None:
            self._owners[key] = source
        elif _identity(first) != _identity(source):
            message = f"its output would replace that of {quote(label(first))}"
            raise OperationError("output-clash", message, hint="convert the two into different folders")
        return first is None


def _identity(source: str | Remote) -> str | Remote:
    return source if isinstance(source, Remote) or is_url(source) else os.path.realpath(source)


def plan_copies(
    sources: Iterable[StrPath | Remote], directory: str, to: Form, limits: Limits, outputs: Outputs
) -> Iterator[Task]:
    """The tasks that convert into `directory`, where a folder keeps its layout. A file named twice gets one task."""
    for source, found in _find(sources, to):
        if found.error:
            yield Task(source, error=found.error)
            continue
        folder = directory if found.below is None or found.below == "." else os.path.join(directory, found.below)
        filename = _output_name(source, to, limits)
        try:
            if filename is None or outputs.claim(os.path.join(folder, filename), source):
                yield Task(source, _size(source), directory=folder, filename=filename)
        except OperationError as clash:
            yield Task(source, error=clash)


def _find(sources: Iterable[StrPath | Remote], to: Form) -> Iterator[tuple[str | Remote, Found]]:
    for source in sources:
        if isinstance(source, Remote):
            yield source, Found(str(source))
        else:
            yield from ((found.path, found) for found in find_wheels([source], (SOURCE_SUFFIX[to],)))


def _size(source: str | Remote) -> int:
    with suppress(OSError):
        return 0 if isinstance(source, Remote) else os.path.getsize(source)
    return 0


def _output_name(source: str | Remote, to: Form, limits: Limits) -> str | None:
    """An output is named by the wheel's header. A zip takes that from its file name, if it has a proper one."""
    shown = label(source) or ""
    header = split_filename(os.path.basename(shown.partition("?")[0] if is_url(shown) else shown))
    # A pipe cannot be looked at without using it up.
    if (to == "zip" or header is None) and (is_url(shown) or os.path.isfile(shown)):
        header = _read_header(source, to, limits)
    if header is None:
        return None
    return header.filename if to == "whl2" else header.zip_filename


def _read_header(source: str | Remote, to: Form, limits: Limits) -> Header | None:
    """None for a source that cannot be converted. The conversion will say why."""
    with suppress(Wheel2Error, OSError, MemoryError), open_source(source, limits, 1, Report(), whole=False) as wheel:
        if isinstance(wheel, Whl2Source) == (to == "zip"):
            return wheel.header
    return None
