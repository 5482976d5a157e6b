"""This package deflates content to the very bytes of classic zlib, whichever zlib the machine has.

A zip's SHA-256 depends on those bytes, and the forks of zlib give others. So an engine is used for a proof or a
rebuild only after it has given the known answers.
"""

from __future__ import annotations

import os
import sys
import zlib
from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import chain

from ..._errors import OperationError, printable, quote
from . import plain
from .engine import PIECE_SIZE, STEP_SIZE, Engine
from .known_answers import is_classic

__all__ = ["PYTHON", "SLOW_NOTICE", "Engine", "classic", "quick", "rebuild_engines"]

_HOW_TO_NAME_ONE = "set WHEEL2_ZLIB to the path of a classic zlib library (libz.so.1, libz.1.dylib or zlib1.dll)"

SLOW_NOTICE = f"wheel2 is using its own plain deflater, which is very slow; for a fast one, {_HOW_TO_NAME_ONE}"


def _deflate_with_python(pieces: Iterable[bytes], level: int) -> Iterator[bytes]:
    deflater = zlib.compressobj(level, zlib.DEFLATED, -zlib.MAX_WBITS)
    yield from map(deflater.compress, pieces)
    yield deflater.flush()


#: Python's own zlib, whatever it is. It is fed whole pieces, because the bytes of zlib-ng depend on every cut.
PYTHON = Engine("Python's zlib", _deflate_with_python, PIECE_SIZE)

_PYTHON_IN_STEPS = Engine(PYTHON.name, _deflate_with_python, STEP_SIZE)
_PLAIN = Engine("plain", plain.deflate, STEP_SIZE, slow=True)


@cache
def classic() -> Engine:
    """Return the first engine that gives the bytes of classic zlib.

    Raises `OperationError` if WHEEL2_ZLIB names one that cannot be loaded, or that gives other bytes.
    """
    if setting := os.environ.get("WHEEL2_ZLIB"):
        return _named_engine(setting)
    for engine in chain([_PYTHON_IN_STEPS], _system_engines(), [_PLAIN]):
        if is_classic(engine):
            return engine
    raise _bad_zlib("no deflater gives the bytes of classic zlib, not even wheel2's own")


def quick() -> Engine:
    """Return an engine for streams whose bytes nobody has pinned, which need not wait for the plain deflater."""
    return PYTHON if classic().slow else classic()


def rebuild_engines() -> list[Engine]:
    """Return the engines to try in turn. Early releases proved a zip with Python's zlib, even if that was a fork."""
    return [classic()] if is_classic(_PYTHON_IN_STEPS) else [classic(), PYTHON]


def _named_engine(setting: str) -> Engine:
    try:
        engine = _PLAIN if setting == "plain" else _load(setting)
    except OSError as error:
        reason = printable(str(error).removeprefix(f"{setting}: "))
        raise _bad_zlib(f"WHEEL2_ZLIB names {quote(setting)}, which cannot be loaded: {reason}") from error
    if not is_classic(engine):
        raise _bad_zlib(f"WHEEL2_ZLIB names {quote(setting)}, which does not give the bytes of classic zlib")
    return engine


def _system_engines() -> Iterator[Engine]:
    for name in _system_libraries():
        try:
            yield _load(name)
        except OSError:
            continue


def _system_libraries() -> list[str]:
    if sys.platform == "win32":
        # Windows has no zlib of its own, but Python's installer brings one for Tcl.
        return [os.path.join(sys.base_prefix, "DLLs", "zlib1.dll"), "zlib1.dll"]
    if sys.platform == "darwin":
        # A bare name would be looked for in the current folder too.
        return ["/usr/lib/libz.1.dylib"]
    return ["libz.so.1", "libz.so"]


def _load(path: str) -> Engine:
    try:
        # Imported here because few runs need ctypes, and some builds of Python lack it.
        from . import library
    except ImportError as error:
        raise OSError("this Python has no ctypes") from error
    return Engine(path, partial(library.deflate, library.load(path)), STEP_SIZE)


def _bad_zlib(message: str) -> OperationError:
    return OperationError("bad-zlib", message, hint=f"{_HOW_TO_NAME_ONE} or to `plain`, or unset it")
