"""What Windows does differently: wildcards, the encoding of a pipe, and a pipe that has closed."""

import errno
import glob
import io
import os
import sys
from typing import TYPE_CHECKING

from .._remote import is_url

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


def expand_wildcards(argument: str) -> list[str]:
    """The paths that `*` and `?` stand for, which a Windows shell leaves to the program. Without any, the argument."""
    if is_url(argument) or os.path.lexists(argument):
        return [argument]
    # On Windows, brackets are ordinary characters of a name.
    return sorted(glob.glob(argument.replace("[", "[[]"))) or [argument]


class _Pipe(io.FileIO):
    def write(self, data: "ReadableBuffer", /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno == errno.EINVAL:  # How Windows says that the reader has gone.
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
            raise


def reopen_output() -> None:
    """Write UTF-8 to a pipe or a file, and not the legacy code page, which has no way to spell most names."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream.isatty():
            continue
        encoding = stream.encoding if os.environ.get("PYTHONIOENCODING") else "utf-8"
        pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
        setattr(sys, name, io.TextIOWrapper(pipe, encoding, "backslashreplace", line_buffering=name == "stderr"))
