"""The codec's errors, and one more for what goes wrong around a wheel: a disk, a server or an environment."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

from ._rules import describe
from .codec import LimitError as LimitError
from .codec import MalformedError as MalformedError
from .codec import MisuseError as MisuseError
from .codec import UnsupportedError as UnsupportedError
from .codec import Wheel2Error as Wheel2Error
from .codec import _errors
from .codec._errors import printable as printable
from .codec._errors import type_name as type_name


class OperationError(Wheel2Error):
    """The wheel is not at fault: a disk, a server or an environment stood in the way."""

    category = "operation"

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
        super().__init__(code, _without_secrets(message), offset=offset, chunk=chunk, path=path, rule=rule, hint=hint)
        explained(self)


_Error = TypeVar("_Error", bound=Wheel2Error)


def explained(error: _Error) -> _Error:
    """The error with its usual rule and hint. The codec knows those only for its own codes."""
    rule, hint = describe(error.code)
    error.rule, error.hint = error.rule or rule, error.hint or hint
    return error


def quote(text: object) -> str:
    """Text from outside, made fit to stand in a message. A URL in it loses its secrets."""
    return _errors.quote(_without_secrets(str(text)))  # In this order, since a URL that is cut short is no URL.


def _without_secrets(text: str) -> str:
    from ._secrets import hide_secrets  # Reading a sound wheel never gets here.

    return hide_secrets(text)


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
            setattr(error, attribute, _without_secrets(name))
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
