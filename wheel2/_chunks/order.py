"""This says which chunk may follow which. The reader and the writer both consult it."""

from typing import NamedTuple

from .._errors import MalformedError, type_name
from .._framing.chain import DATA, FILE, META, ORIG, PROOF, WEND, WHDR, is_optional
from .._support.content import Content

START = b""

FOLLOWERS = {START: (WHDR,), WHDR: (META,), META: (FILE,), FILE: (DATA,), DATA: (DATA, WEND), WEND: ()}
CRITICAL = frozenset(FOLLOWERS) - {START}

# These may occur once, after the data. Each has its own error code.
_ONCE_AFTER_DATA = {ORIG: "origin-place", PROOF: "proof-place"}


class OptionalChunk(NamedTuple):
    """An optional chunk, and the critical type that it follows."""

    type: bytes
    content: Content
    after: bytes
    offset: int = 0


class ChunkOrder:
    def __init__(self) -> None:
        #: The last critical type that was admitted.
        self.last = START
        self._data_is_over = False
        self._seen: frozenset[bytes] = frozenset()

    def admit(self, chunk_type: bytes) -> None:
        """Raise if this type may not come next. It counts as seen all the same, so one slip is one error."""
        last = self.last
        if is_optional(chunk_type):
            self._admit_optional(chunk_type)
            return
        self.last = chunk_type
        if chunk_type not in FOLLOWERS[last]:
            expected = " or ".join(map(type_name, FOLLOWERS[last]))
            raise MalformedError("chunk-order", f"{expected} must come here", rule="ORDER-2")
        if chunk_type == DATA and self._data_is_over:
            self._data_is_over = False
            raise MalformedError("chunk-order", "an optional chunk stands between two DATA chunks", rule="ORDER-4")

    def _admit_optional(self, chunk_type: bytes) -> None:
        self._data_is_over = self.last == DATA
        if self.last == START:
            raise MalformedError("chunk-order", "WHDR must come first", rule="ORDER-3")
        if code := _ONCE_AFTER_DATA.get(chunk_type):
            if chunk_type in self._seen or self.last != DATA:
                raise MalformedError(code, f"there may be only one {type_name(chunk_type)} chunk, after the data")
            self._seen |= {chunk_type}
