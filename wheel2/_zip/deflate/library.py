"""Calls to a zlib shared library through ctypes, which releases the GIL during each."""

from __future__ import annotations

import ctypes
import os
from collections.abc import Iterable, Iterator
from ctypes import c_char_p, c_int, c_uint, c_ulong, c_void_p

from ..._errors import OperationError
from ...codec._limits import KIB

# These are from zlib.h.
_Z_NO_FLUSH = 0
_Z_FINISH = 4
_Z_OK = 0
_Z_STREAM_END = 1
_Z_MEM_ERROR = -4
_Z_BUF_ERROR = -5
_Z_DEFLATED = 8
_Z_DEFAULT_STRATEGY = 0

_RAW_WITH_32_KIB_WINDOW = -15
_MEMORY_LEVEL = 8
# zlib compares only the first digit of this with its own version.
_VERSION = b"1.2.3"
_OUTPUT_SIZE = 64 * KIB


class _Stream(ctypes.Structure):
    """zlib's `z_stream`. Its `uLong` is C's `unsigned long`, which like `c_ulong` has 32 bits on 64-bit Windows."""

    _fields_ = (
        ("next_in", c_char_p),
        ("avail_in", c_uint),
        ("total_in", c_ulong),
        ("next_out", c_void_p),
        ("avail_out", c_uint),
        ("total_out", c_ulong),
        ("msg", c_char_p),
        ("state", c_void_p),
        ("zalloc", c_void_p),
        ("zfree", c_void_p),
        ("opaque", c_void_p),
        ("data_type", c_int),
        ("adler", c_ulong),
        ("reserved", c_ulong),
    )


def load(path: str) -> ctypes.CDLL:
    """Load a zlib, or raise `OSError`."""
    # If Python is linked with another zlib, this one must still call its own functions and not their namesakes.
    library = ctypes.CDLL(path, mode=ctypes.DEFAULT_MODE | getattr(os, "RTLD_DEEPBIND", 0))
    stream = ctypes.POINTER(_Stream)
    try:
        library.deflateInit2_.argtypes = (stream, c_int, c_int, c_int, c_int, c_int, c_char_p, c_int)
        library.deflate.argtypes = (stream, c_int)
        library.deflateEnd.argtypes = (stream,)
    except AttributeError as error:
        raise OSError("it lacks the functions of zlib") from error
    return library


def deflate(library: ctypes.CDLL, pieces: Iterable[bytes], level: int) -> Iterator[bytes]:
    stream = _Stream()
    output = ctypes.create_string_buffer(_OUTPUT_SIZE)

    def feed(piece: bytes, flush: int) -> Iterator[bytes]:
        stream.next_in = piece
        stream.avail_in = len(piece)
        while True:
            stream.next_out = ctypes.addressof(output)
            stream.avail_out = _OUTPUT_SIZE
            _check(library.deflate(stream, flush))
            yield ctypes.string_at(output, _OUTPUT_SIZE - stream.avail_out)
            if stream.avail_out:  # zlib leaves room only when it has nothing more to give.
                return

    settings = (level, _Z_DEFLATED, _RAW_WITH_32_KIB_WINDOW, _MEMORY_LEVEL, _Z_DEFAULT_STRATEGY)
    _check(library.deflateInit2_(stream, *settings, _VERSION, ctypes.sizeof(stream)))
    try:
        for piece in pieces:
            yield from feed(piece, _Z_NO_FLUSH)
        yield from feed(b"", _Z_FINISH)
    finally:
        library.deflateEnd(stream)


def _check(status: int) -> None:
    if status == _Z_MEM_ERROR:
        raise MemoryError
    # Z_BUF_ERROR says only that a call had nothing left to do.
    if status not in (_Z_OK, _Z_STREAM_END, _Z_BUF_ERROR):
        raise OperationError("bad-zlib", f"the zlib library failed with status {status}")
