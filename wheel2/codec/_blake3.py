"""BLAKE3, from the `blake3` package if that is installed, and otherwise in plain Python.

Word by word, Python would be far too slow. But the hash's chunks of 1 KiB are independent, and so are the parents on
each level of its tree. So here one large integer holds the same word of many of them side by side, each in a *lane* of
five bytes, whose fifth takes the carries. Each addition, exclusive or and rotation then serves all lanes at once.

The names are those of the BLAKE3 specification. Its chunks have nothing to do with those of a wheel.
"""

from collections.abc import Callable
from typing import Protocol

from ._fields import Bytes

_IV = (0x6A09E667, 0xBB67AE85, 0x3C6EF372, 0xA54FF53A, 0x510E527F, 0x9B05688C, 0x1F83D9AB, 0x5BE0CD19)
_PERMUTATION = (2, 6, 3, 10, 7, 0, 4, 13, 1, 11, 12, 5, 9, 14, 15, 8)
# A round mixes the four columns of the state, and then its four diagonals.
_COLUMNS = ((0, 4, 8, 12), (1, 5, 9, 13), (2, 6, 10, 14), (3, 7, 11, 15))
_DIAGONALS = ((0, 5, 10, 15), (1, 6, 11, 12), (2, 7, 8, 13), (3, 4, 9, 14))
_CHUNK_START, _CHUNK_END, _PARENT, _ROOT, _KEYED_HASH = 1, 2, 4, 8, 16

_VALUE, _BLOCK, _CHUNK = 32, 64, 1024
_LANE = 5
# So much is hashed at a time. A power of two, so that it is a whole subtree.
_SUBTREE = 1024 * _CHUNK


class Hasher(Protocol):
    def update(self, data: Bytes, /) -> object: ...
    def digest(self) -> bytes: ...


class PlainBlake3:
    """The plain and the keyed hash, with 32 bytes of output."""

    def __init__(self, data: Bytes = b"", /, *, key: bytes | None = None) -> None:
        self._key = _IV if key is None else tuple(int.from_bytes(key[at : at + 4], "little") for at in range(0, 32, 4))
        self._flags = 0 if key is None else _KEYED_HASH
        #: The chaining value of each subtree that is done, and the input after those.
        self._subtrees = bytearray()
        self._rest = bytearray()
        self.update(data)

    def update(self, data: Bytes, /) -> None:
        for start in range(0, len(data), _SUBTREE):
            self._rest += data[start : start + _SUBTREE]
            if len(self._rest) > _SUBTREE:  # The last one waits, because it may be the root.
                self._subtrees += self._subtree(bytes(self._rest[:_SUBTREE]), 0)
                del self._rest[:_SUBTREE]

    def digest(self) -> bytes:
        if not self._subtrees:
            return self._subtree(bytes(self._rest), _ROOT)
        return self._join(bytes(self._subtrees) + self._subtree(bytes(self._rest), 0), _ROOT)

    def _subtree(self, data: bytes, root: int) -> bytes:
        first = len(self._subtrees) // _VALUE * (_SUBTREE // _CHUNK)
        if len(data) <= _CHUNK:
            return self._hash_each(data, len(data), first, _CHUNK_END | root)
        whole = len(data) - len(data) % _CHUNK
        values = self._hash_each(data[:whole], _CHUNK, first, _CHUNK_END)
        if whole < len(data):
            values += self._hash_each(data[whole:], len(data) - whole, first + whole // _CHUNK, _CHUNK_END)
        return self._join(values, root)

    def _join(self, values: bytes, root: int) -> bytes:
        """Join chaining values in pairs, level by level. One that is left over goes up as it is."""
        while len(values) > _VALUE:
            paired = len(values) - len(values) % _BLOCK
            flags = _PARENT | (root if len(values) == _BLOCK else 0)
            values = self._hash_each(values[:paired], _BLOCK, None, flags) + values[paired:]
        return values

    def _hash_each(self, data: bytes, size: int, first_chunk: int | None, last_flags: int) -> bytes:
        """The chaining value of each `size` bytes. They are chunks from `first_chunk` on, or else parents."""
        count = len(data) // size if size else 1
        ones = int.from_bytes(b"\1".ljust(_LANE, b"\0") * count, "little")
        stride = max(size + -size % _BLOCK, _BLOCK)
        data = data.ljust(count * stride, b"\0")  # Only a lone chunk can be short.
        counters = bytes(8 * count)
        if first_chunk is not None:
            counters = b"".join((first_chunk + lane).to_bytes(8, "little") for lane in range(count))
        constants = [*(word * ones for word in _IV[:4]), _gather(counters, 0, 8), _gather(counters, 4, 8)]

        value = [word * ones for word in self._key]
        for start in range(0, stride, _BLOCK):
            flags = self._flags | (last_flags if start + _BLOCK == stride else 0)
            flags |= _CHUNK_START if start == 0 and first_chunk is not None else 0
            message = [_gather(data, at, stride) for at in range(start, start + _BLOCK, 4)]
            value = _compress([*value, *constants, min(size - start, _BLOCK) * ones, flags * ones], message, ones)

        output = bytearray(count * _VALUE)
        for number, word in enumerate(value):
            lanes = word.to_bytes(count * _LANE, "little")
            for byte in range(4):
                output[4 * number + byte :: _VALUE] = lanes[byte::_LANE]
        return bytes(output)


def _gather(data: bytes, at: int, stride: int) -> int:
    """The word at `at` of every `stride` bytes, each in its lane."""
    lanes = bytearray(len(data) // stride * _LANE)
    for byte in range(4):
        lanes[byte::_LANE] = data[at + byte :: stride]
    return int.from_bytes(lanes, "little")


def _compress(state: list[int], message: list[int], ones: int) -> list[int]:
    """The compression function. `ones` has a 1 in each lane.

    No sum outgrows its lane in seven rounds, so the carries are cut off only by the rotations, and at the end.
    """
    low = {bits: (2**bits - 1) * ones for bits in (32, 16, 12, 8, 7)}
    high = {bits: low[32] ^ low[bits] for bits in low}

    def rotate_right(value: int, bits: int) -> int:
        return (value & high[bits]) >> bits | (value & low[bits]) << (32 - bits)

    for _ in range(7):
        words = iter(message)
        for a, b, c, d in (*_COLUMNS, *_DIAGONALS):
            for first, second in ((16, 12), (8, 7)):
                state[a] += state[b] + next(words)
                state[d] = rotate_right(state[d] ^ state[a], first)
                state[c] += state[d]
                state[b] = rotate_right(state[b] ^ state[c], second)
        message = [message[index] for index in _PERMUTATION]
    return [(state[index] ^ state[index + 8]) & low[32] for index in range(8)]


blake3: Callable[..., Hasher]
try:
    from blake3 import blake3
except ImportError:
    blake3 = PlainBlake3
