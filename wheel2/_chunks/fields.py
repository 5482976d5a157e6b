"""This reads and writes the basic types of the spec: varints, strings and steps."""

from collections.abc import Iterable, Sequence
from itertools import accumulate

from .._errors import MalformedError
from .._framing import varint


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
            raise self._ran_out()
        self.position += size
        return self._data[self.position - size : self.position]

    def varint(self) -> int:
        try:
            value, self.position = varint.decode(self._data, self.position)
        except IndexError:
            raise self._ran_out() from None
        return value

    def string(self) -> bytes:
        return self.take(self.varint())

    def varints(self, count: int) -> list[int]:
        """A column. Nearly all values take three bytes or fewer, and those are read without a call."""
        data, position = self._data, self.position
        run = data[position : position + count]
        if len(run) == count and run.isascii():
            self.position += count
            return list(run)
        values = []
        try:
            for _ in range(count):
                value = data[position]
                if value < 0x80:
                    position += 1
                elif 0 < (high := data[position + 1]) < 0x80:
                    value += (high << 7) - 0x80
                    position += 2
                elif high and 0 < (higher := data[position + 2]) < 0x80:
                    value += (high << 7) + (higher << 14) - 0x4080
                    position += 3
                else:
                    value, position = varint.decode(data, position)
                values.append(value)
        except IndexError:
            raise self._ran_out() from None
        self.position = position
        return values

    def steps(self, count: int) -> list[int]:
        return list(accumulate(~(n >> 1) if n & 1 else n >> 1 for n in self.varints(count)))

    def rest(self) -> bytes:
        return self.take(len(self._data) - self.position)

    def end(self) -> None:
        if self.position != len(self._data):
            raise self.error("bytes follow the last field")

    def _ran_out(self) -> MalformedError:
        return self.error("a field runs past the end")


def string(data: bytes) -> bytes:
    return varint.encode(len(data)) + data


def varints(values: Iterable[int]) -> bytes:
    return b"".join(map(varint.encode, values))


def steps(values: Sequence[int]) -> bytes:
    differences = (value - before for before, value in zip([0, *values], values, strict=False))
    return varints(2 * d if d >= 0 else -2 * d - 1 for d in differences)


def to_text(data: bytes) -> str:
    """Decode without loss. Bytes that are not UTF-8 become lone surrogates, for a later check to refuse."""
    return data.decode("utf-8", "surrogateescape")


def is_utf8(text: str) -> bool:
    try:
        text.encode()
    except UnicodeEncodeError:
        return False
    return True
