"""A disk that fails for one path, for the tests of `index` and `serve`."""

import builtins
import errno
import io
import os
from contextlib import contextmanager

import pytest

ERRORS = pytest.mark.parametrize("number", [errno.EIO, errno.EACCES], ids=["EIO", "EACCES"])


@contextmanager
def failing(call, path, number=errno.EIO):
    """`call` is "stat", "scandir" or "read"."""

    def fail(*_):
        raise OSError(number, os.strerror(number), str(path))

    class Unreadable(io.FileIO):
        readinto = fail

    def patch(module, name, instead):
        def patched(target=".", *others, **options):
            is_hit = isinstance(target, str | os.PathLike) and os.path.abspath(target) == str(path)
            return instead(target) if is_hit else usual(target, *others, **options)

        usual = getattr(module, name)
        patches.setattr(module, name, patched)

    with pytest.MonkeyPatch.context() as patches:
        if call == "read":
            patch(builtins, "open", lambda target: io.BufferedReader(Unreadable(target)))
        else:
            for name in ("stat", "lstat") if call == "stat" else (call,):
                patch(os, name, fail)
        yield
