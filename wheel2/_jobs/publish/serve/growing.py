"""A zip that is sent while it is rebuilt: never whole before its checks have passed, and never with a long silence.

Both come from one reserve: the newest bytes are held back. While the rebuild has nothing new, because it is deflating
a large member or waiting for its turn, the reserve is sent a byte at a time, which keeps the client from giving up.
"""

import time
from collections.abc import AsyncIterator

from ...._support.content import PIECE_SIZE, Bytes
from ..listing import Listing
from .folder import OpenFile
from .rebuilds import RESERVE, Rebuild, Rebuilds
from .replies import BINARY, PATIENCE, Body, on_thread


class GrowingBody(Body):
    """Nothing is rebuilt until `start`, so that `HEAD` and a 304 cost nothing. It takes `file` over."""

    def __init__(self, rebuilds: Rebuilds, key: str, file: OpenFile, listing: Listing) -> None:
        super().__init__(listing.size, listing.sha256, BINARY)
        self._rebuilds = rebuilds
        self._key = key
        self._file = file
        self._rebuild: Rebuild | None = None
        self._must_answer_by = time.monotonic() + PATIENCE

    async def start(self) -> None:
        self._rebuild = self._rebuilds.join(self._key, self._file, self.size)

    async def can_send(self, span: range) -> bool:
        """A part that is short or lies far in has no reserve. If it is not ready soon, the whole zip is sent."""
        rebuild = self._rebuild
        assert rebuild
        while not rebuild.is_checked and min(rebuild.made, span.stop) - span.start < RESERVE:
            rebuild.raise_if_failed()
            if time.monotonic() > self._must_answer_by:
                return span == range(self.size)
            await rebuild.wait(until=self._must_answer_by)
        return True

    async def pieces(self, span: range) -> AsyncIterator[Bytes]:
        rebuild = self._rebuild
        assert rebuild
        position = span.start
        must_speak_by = time.monotonic() + PATIENCE
        while position < span.stop:
            rebuild.raise_if_failed()
            if rebuild.is_checked:
                ready = span.stop - position
            else:
                at_hand = min(rebuild.made, span.stop - 1) - position  # The very last byte always waits.
                ready = at_hand - RESERVE
                if ready <= 0 and time.monotonic() >= must_speak_by:
                    ready = min(at_hand, 1)
                    must_speak_by = time.monotonic() + PATIENCE
            if ready <= 0:
                await rebuild.wait(until=must_speak_by)
                yield b""  # So that a hang-up is noticed.
                continue
            piece = await on_thread(rebuild.read, position, min(ready, PIECE_SIZE))
            yield piece
            position += len(piece)
            must_speak_by = time.monotonic() + PATIENCE

    async def close(self) -> None:
        await (self._rebuilds.leave(self._rebuild) if self._rebuild else on_thread(self._file.release))
