"""Section 3: which chunk may follow which."""

from ._errors import MalformedError, UnsupportedError, type_name
from ._framing import BASE, DATA, FILE, META, ORIG, PROOF, WEND, WHDR, ChunkHead, is_optional

START = b""

#: ORDER-2: the critical types, each with those that may come next.
FOLLOWERS = {START: (WHDR,), WHDR: (META,), META: (FILE,), FILE: (DATA,), DATA: (DATA, WEND), WEND: ()}
#: DELTA-1: the same for a decoder that reads deltas.
WITH_DELTAS = FOLLOWERS | {FILE: (DATA, BASE), BASE: (DATA,)}

# ORIG-1 and PROOF-1: these may occur once, after the data.
_ONCE_AFTER_DATA = {ORIG: "origin-place", PROOF: "proof-place"}


def unknown_critical(head: ChunkHead) -> UnsupportedError:
    """ORDER-1."""
    message = "the wheel cannot be used safely without this chunk, and its type is unknown"
    return UnsupportedError("unknown-critical", message, offset=head.offset, chunk=head.type)


class ChunkOrder:
    def __init__(self, *, deltas: bool) -> None:
        self.followers = WITH_DELTAS if deltas else FOLLOWERS
        self._last_critical = START
        self._data_is_over = False
        self._seen: set[bytes] = set()

    def admit(self, chunk_type: bytes) -> None:
        """Raise if this type may not come next. It counts as seen all the same, so one slip is one error."""
        if is_optional(chunk_type):
            self._admit_optional(chunk_type)
            return
        expected, self._last_critical = self.followers[self._last_critical], chunk_type
        if chunk_type not in expected:
            message = f"{' or '.join(type_name(other) for other in expected if other != BASE)} must come here"
            raise MalformedError("chunk-order", message, rule="DELTA-1" if chunk_type == BASE else "ORDER-2")
        if chunk_type == DATA and self._data_is_over:
            self._data_is_over = False
            raise MalformedError("chunk-order", "an optional chunk stands between two DATA chunks", rule="ORDER-4")

    def _admit_optional(self, chunk_type: bytes) -> None:
        self._data_is_over = self._last_critical == DATA
        if self._last_critical == START:
            raise MalformedError("chunk-order", "WHDR must come first", rule="ORDER-3")
        if code := _ONCE_AFTER_DATA.get(chunk_type):
            if chunk_type in self._seen or self._last_critical != DATA:
                raise MalformedError(code, f"there may be only one {type_name(chunk_type)} chunk, after the data")
            self._seen.add(chunk_type)
