"""The errors, and the two ways in which the codec deals with them.

The class says whose fault it is and the code says which fault. Both are stable; the wording of a message is not.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy

from ._rules import RULES


class Wheel2Error(Exception):
    """The root of all errors. `offset`, `chunk` and `path` say where in the wheel, as far as that is known."""

    #: The class in a word, as findings and JSON have it.
    category = ""

    def __init__(
        self,
        code: str,
        message: str,
        *,
        offset: int | None = None,
        chunk: bytes | None = None,
        path: str | None = None,
        rule: str | None = None,
        hint: str | None = None,
    ) -> None:
        super().__init__(code, message)
        usual_rule, usual_hint = RULES.get(code, (None, None))
        self.code = code
        self.message = message
        self.offset = offset
        self.chunk = chunk
        self.path = path
        self.rule = rule or usual_rule
        self.hint = hint or usual_hint

    def __str__(self) -> str:
        return describe_place(self.offset, self.chunk, self.path) + self.message


class MalformedError(Wheel2Error):
    """The input breaks a rule. No reader should accept it."""

    category = "malformed"


class UnsupportedError(Wheel2Error):
    """The input uses something that this release does not know. It may well be valid."""

    category = "unsupported"


class LimitError(Wheel2Error):
    """The input is over one of the `Limits`. With higher ones it may be accepted."""

    category = "limit"


class MisuseError(Wheel2Error):
    """The caller asked for something that cannot be done."""

    category = "misuse"


OnFault = Callable[[Wheel2Error], object]


class Faults:
    """Where checks send what they find: it is raised, or else handed to `on_fault` so that the checks can go on."""

    def __init__(self, on_fault: OnFault | None = None) -> None:
        self.on_fault = on_fault
        self._place: tuple[int, bytes] | None = None

    def fault(self, error: Wheel2Error) -> None:
        if self._place and error.offset is None:
            error.offset, error.chunk = self._place
        if self.on_fault:
            self.on_fault(error)
            return
        try:
            raise error
        finally:
            del error  # Its traceback has this frame. That cycle would keep every caller's blocks in memory.

    @contextmanager
    def checking(self, offset: int | None = None, chunk: bytes = b"") -> Iterator[None]:
        """Run a step that cannot go on after a fault. What is found in it is placed in the given chunk."""
        outer = self._place
        if offset is not None:
            self._place = offset, chunk
        try:
            yield
        except (MalformedError, UnsupportedError, LimitError) as error:
            self.fault(error)
        finally:
            self._place = outer


class Latch:
    """Guards the steps of a decoder or an encoder. After one has failed, every later one fails too."""

    _failure: Wheel2Error | None = None

    def __enter__(self) -> None:
        if self._failure:
            raise copy(self._failure)

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, Wheel2Error):
            self._failure = copy(error).with_traceback(None)  # Its frames would keep memory alive.
        elif error:
            self._failure = MisuseError("closed", "an earlier call was broken off")


def printable(text: str) -> str:
    """Escape whatever a terminal would act on rather than show."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quote(text: object) -> str:
    """Text from outside, made fit to stand in a message."""
    shown = str(text)
    if len(shown) > 300:
        shown = f"{shown[:200]}...{shown[-80:]}"
    return f"`{printable(shown)}`"


def type_name(chunk_type: bytes) -> str:
    return "".join(chr(b) if 0x20 < b < 0x7F and b != 0x5C else f"\\x{b:02x}" for b in chunk_type)


def describe_place(offset: int | None, chunk: bytes | None, path: str | None) -> str:
    """The start of a message: the narrowest place that is known."""
    if path is not None:
        return f"{quote(path)}: "
    words = [] if chunk is None else [f"{type_name(chunk)} chunk"]
    if offset is not None:
        words.append(f"at byte {offset}")
    return " ".join(words) + ": " if words else ""
