"""Deflating to the very bytes of classic zlib, whichever zlib the machine has.

A zip's SHA-256 depends on those bytes, and the forks of zlib give others. So an engine is used for a proof or a
rebuild only after it has given the known answers.
"""

from __future__ import annotations

import hashlib
import os
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain

from ..._errors import OperationError, printable, quote
from ..._support.content import Bytes
from ...codec._limits import KIB, MIB
from . import plain

#: The format defines a stream as what comes of feeding zlib pieces of this size.
PIECE_SIZE = MIB

#: Classic zlib takes in this much each time that its window slides, however much it is offered. So steps of this size
#: give the same bytes as whole pieces, and let a caller stop early. Cuts elsewhere can change the bytes.
STEP_SIZE = 32 * KIB

# The samples of the known-answer test are made from these.
_NOISE = hashlib.shake_128(b"wheel2").digest(20000)
_LETTERS = bytes(b"aaaaabbc"[byte % 8] for byte in _NOISE[:1500])

#: This has long chains and matches of many lengths, so that no two levels give it the same stream.
SHORT_SAMPLE = _LETTERS + b"".join(_LETTERS[_NOISE[i] :][: _NOISE[i + 1]] + _NOISE[i : i + 3] for i in range(30))

#: This fills a block, has far matches, and makes the window slide.
LONG_SAMPLE = (SHORT_SAMPLE + _NOISE) * 3

# These are the SHA-256 of the stream at each level. One greedy level and one lazy one are enough for the long sample.
_SHORT_ANSWERS = {
    1: "cdb366a00e6f5f840ac7b6f17e45606e490e9afe5c231b5fc3b5f73b72820b05",
    2: "622d8d1eae160cf307d2f2c2b80b874065e169e4bfc9153ca53c76f044264168",
    3: "63026160075acc28c65050b06e7d38b1d0632005c5da1ec7330c7484f6e11563",
    4: "70ee62399ea3fb823ca889c7a5cc6d6d45fa7332f8e854d9071d4abfd4ad3597",
    5: "c35cced16b66d96d92291f239764126b81d0f92c852268f8c9073d8ee5dfc37b",
    6: "710aa72385c27e9778a4f8d4761bb3388c8612cb090292a6c2f090cfc6077562",
    7: "73cac647d7c4e2a18b4dd5f72951cce49a3f1c8ea59a56f755e4487a8eaf4185",
    8: "a1094711f27d38cfd382a18448731dcbb109656882adf5089853b664c3fb65fb",
    9: "0f928a601fbe8fdb00113ae6e60224a2e397dcd0b1364a370172b350b6352745",
}
_LONG_ANSWERS = {
    1: "969fd606c7669f510cf3cba073c176ea0b223c09eb6157b3706842699f0d6bb0",
    6: "f886f79217f463d43301cf817899622b98e809c48aef8994416b0b30f3ebd92c",
}

_HOW_TO_NAME_ONE = "set WHEEL2_ZLIB to the path of a classic zlib library (libz.so.1, libz.1.dylib or zlib1.dll)"

SLOW_NOTICE = f"wheel2 is using its own plain deflater, which is very slow; for a fast one, {_HOW_TO_NAME_ONE}"


@dataclass(frozen=True, eq=False)
class Engine:
    """A deflater, and the way that its input is cut. It keeps no state, so threads may share it."""

    name: str
    _deflater: Callable[[Iterator[bytes], int], Iterator[bytes]]
    _feed_size: int
    slow: bool = False

    def deflate(self, pieces: Iterable[Bytes], level: int) -> Iterator[bytes]:
        """Yield the raw deflate stream of `pieces` at a level from 1 to 9. It does not depend on how they are cut.

        Input is read only as it is needed. Many of the parts are empty: they are chances for the caller to stop.
        """
        return self._deflater(_recut(pieces, self._feed_size), level)


def _recut(pieces: Iterable[Bytes], size: int) -> Iterator[bytes]:
    """Yield the same bytes in pieces of exactly `size`, of which only the last may be shorter."""
    held = bytearray()
    for piece in pieces:
        rest = memoryview(piece)
        while len(held) + len(rest) >= size:
            missing = size - len(held)
            yield b"".join((held, rest[:missing]))
            held.clear()
            rest = rest[missing:]
        held += rest
    if held:
        yield bytes(held)


@cache
def is_classic(engine: Engine) -> bool:
    """The known-answer test, which tells classic zlib from its forks in a few milliseconds."""
    try:
        return _gives(engine, SHORT_SAMPLE, _SHORT_ANSWERS) and _gives(engine, LONG_SAMPLE, _LONG_ANSWERS)
    except OperationError:  # A library may load and yet refuse to work.
        return False


def _gives(engine: Engine, sample: bytes, answers: dict[int, str]) -> bool:
    return all(
        hashlib.sha256(b"".join(engine.deflate([sample], level))).hexdigest() == answer
        for level, answer in answers.items()
    )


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
