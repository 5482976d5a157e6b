"""A `teXT` chunk is a note, which has a key and a value."""

from .._errors import MalformedError, MisuseError, quote
from .._limits import Limits, enforce
from . import fields

Note = tuple[str, str]


def _check(key: str, value: str) -> None:
    if not (1 <= len(key) <= 255 and all("!" <= c <= "~" and c != "=" for c in key)):
        raise MalformedError("text-key", f"{quote(key)} is not allowed as the key of a note")
    if not fields.is_utf8(value):
        raise MalformedError("text-value", f"the note {quote(key)} is not valid UTF-8")


def encode(key: str, value: str) -> bytes:
    if not (isinstance(key, str) and isinstance(value, str)):
        raise MisuseError("bad-argument", "a note's key and value are text")
    _check(key, value)
    return fields.string(key.encode()) + value.encode()


def decode(data: bytes) -> Note:
    reader = fields.FieldReader(data, "text-layout")
    key, value = fields.to_text(reader.string()), fields.to_text(reader.rest())
    _check(key, value)
    return key, value


def add_size(so_far: int, length: int, limits: Limits) -> int:
    """The size of all notes with one more of this `length`. They are held in memory, so they share one limit."""
    enforce(limits, "metadata_size", so_far + length, "the size of the notes")
    return so_far + length
