"""Section 1, the basic types: varints, strings and steps."""

from collections.abc import Iterable
from itertools import accumulate

from ._errors import MalformedError, MisuseError

Bytes = bytes | memoryview

MAX_VARINT = 2**64 - 1
MAX_VARINT_SIZE = 10


def encode_varint(value: int) -> bytes:
    """The one spelling of a number from 0 to 2^64 - 1: seven bits a byte, lowest group first."""
    if not 0 <= value <= MAX_VARINT:
        raise MisuseError("bad-argument", f"a varint is from 0 to 2^64 - 1, not {value}")
    encoded = bytearray()
    while value > 0x7F:
        encoded.append(value & 0x7F | 0x80)
        value >>= 7
    encoded.append(value)
    return bytes(encoded)


def decode_varint(data: Bytes, position: int = 0) -> tuple[int, int]:
    """The value at `position`, and the position after it. If `data` ends first, that is the error `truncated`."""
    value = shift = 0
    while position < len(data):
        byte = data[position]
        if shift == 63 and byte > 1:  # VARINT-2
            raise MalformedError("varint-overflow", "a number does not fit in 64 bits")
        if shift and byte == 0:  # VARINT-1
            raise MalformedError("varint-padded", "a number is not in its shortest form")
        value, shift, position = value | (byte & 0x7F) << shift, shift + 7, position + 1
        if byte < 0x80:
            return value, position
    raise MalformedError("truncated", "a number runs past the end")


class FieldReader:
    """Reads `data` from front to back. Running out, or leaving bytes over, is the error `code`."""

    def __init__(self, data: bytes, code: str) -> None:
        self._data = data
        self._code = code
        self.position = 0

    def error(self, message: str) -> MalformedError:
        return MalformedError(self._code, message)

    def take(self, size: int) -> bytes:
        if size > len(self._data) - self.position:
            raise self.error("a field runs past the end")
        self.position += size
        return self._data[self.position - size : self.position]

    def varint(self) -> int:
        try:
            value, self.position = decode_varint(self._data, self.position)
        except MalformedError as error:
            if error.code == "truncated":
                raise self.error("a field runs past the end") from None
            raise
        return value

    def string(self) -> bytes:
        return self.take(self.varint())

    def varints(self, count: int) -> list[int]:
        if self._data[self.position : self.position + count].isascii():  # Each is one byte, as in most columns.
            return list(self.take(count))
        return [self.varint() for _ in range(count)]

    def steps(self, count: int) -> list[int]:
        """The numbers that these steps lead to, starting from 0."""
        return list(accumulate(-(n + 1) // 2 if n % 2 else n // 2 for n in self.varints(count)))

    def rest(self) -> bytes:
        return self.take(len(self._data) - self.position)

    def end(self) -> None:
        if self.position != len(self._data):
            raise self.error("bytes follow the last field")


def string(data: bytes) -> bytes:
    return encode_varint(len(data)) + data


def varints(values: Iterable[int]) -> bytes:
    return b"".join(map(encode_varint, values))


def as_bytes(data: object) -> memoryview:
    """A caller's buffer, whatever the width of its items."""
    try:
        return memoryview(data).cast("B")  # type: ignore[arg-type]
    except TypeError:
        raise MisuseError("bad-argument", f"expected bytes, not {type(data).__name__}") from None


def to_text(data: bytes) -> str:
    """Decode without loss. Bytes that are not UTF-8 become lone surrogates, for a later check to refuse."""
    return data.decode("utf-8", "surrogateescape")


def is_utf8(text: str) -> bool:
    try:
        text.encode()
    except UnicodeEncodeError:
        return False
    return True
