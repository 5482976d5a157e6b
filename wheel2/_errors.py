"""These are all the errors that wheel2 raises.

The class says whose fault it is and the code says which fault. Both are stable; the wording of a message is not.
"""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ._rules import describe
from ._secrets import hide_secrets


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
        message = hide_secrets(message)
        super().__init__(code, message)
        usual_rule, usual_hint = describe(code)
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


class OperationError(Wheel2Error):
    """The wheel is not at fault: a disk, a server or an environment stood in the way."""

    category = "operation"


def printable(text: str) -> str:
    """Escape whatever a terminal would act on rather than show."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quote(text: object) -> str:
    """Text from outside, made fit to stand in a message."""
    shown = hide_secrets(str(text))  # First, because a URL that is cut short is no longer known for one.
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


_OS_CODES = {
    errno.ENOENT: "not-found",
    errno.EEXIST: "exists",
    errno.EACCES: "permission",
    errno.EPERM: "permission",
    errno.EROFS: "permission",
    errno.ENOSPC: "disk-full",
    errno.EDQUOT: "disk-full",
    errno.EFBIG: "disk-full",
    errno.EPIPE: "closed-pipe",
}


def from_os_error(error: OSError, subject: object = None) -> OperationError:
    subject = subject or error.filename
    for attribute in ("filename", "filename2"):  # A traceback shows `error` too, as the cause.
        if isinstance(name := getattr(error, attribute), str):
            setattr(error, attribute, hide_secrets(name))
    if sys.platform == "win32" and error.errno == errno.EINVAL and error.filename:  # As for `*.whl` without a match.
        return OperationError("not-found", f"{quote(subject)}: No such file, and Windows does not allow this name")
    reason = error.strerror or str(error) or type(error).__name__
    message = reason if subject is None else f"{quote(subject)}: {reason}"
    return OperationError(_OS_CODES.get(error.errno or 0, "io"), message)


def means_out_of_memory(error: Exception) -> bool:
    """zstd has no class of error for it. Nor has `threading`, when there is no room for another stack."""
    if isinstance(error, Wheel2Error):
        return False  # Its message may quote a wheel.
    return isinstance(error, MemoryError) or str(error).endswith(("not enough memory", "can't start new thread"))


def out_of_memory() -> OperationError:
    return OperationError("io", "out of memory", hint="try fewer --jobs")


@contextmanager
def os_errors(subject: object = None) -> Iterator[None]:
    """Turn an `OSError` into an `OperationError` about `subject`, and a lack of memory too.

    Every job is decorated with this, so that either is the error of one wheel, and a batch goes on.
    """
    try:
        yield
    except OSError as error:
        raise from_os_error(error, subject) from error
    except Exception as error:
        if not means_out_of_memory(error):
            raise
        error.__traceback__ = None  # Its frames hold what took the memory.
        raise out_of_memory() from None
