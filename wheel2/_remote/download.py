"""Fetching a run of a file's bytes, through as many requests as it takes."""

from collections.abc import Callable
from time import sleep
from typing import TypeVar

from .._errors import OperationError, quote
from ..codec._limits import KIB, MIB
from .client import Client
from .failures import Setback, cut_short
from .replies import Reply

# In seconds. The first wait is pip's, and each later one is twice as long. No Retry-After holds us past the longest.
_FIRST_WAIT, _LONGEST_WAIT = 0.25, 30
# A connection that gave this much earns the retries back, so that a large file gets through a poor line.
_HEADWAY = MIB
# A read allocates all that it asks for, and a socket seldom has more than this ready.
_STEP = 256 * KIB

_Result = TypeVar("_Result")


class Download:
    """The bytes from `start` up to `end`, or up to the end of the file. Making one makes the first request."""

    def __init__(self, client: Client, start: int = 0, end: int | None = None, *, retry: bool = True) -> None:
        self._client = client
        self._position = self._last_failure = start
        self._end = end
        self._retries = client.remote._retries if retry else 0
        self._failures = 0
        self._reply: Reply | None = None
        self._error: OperationError | None = None
        reply = self._persist(self._connect)
        #: False if the server is sending the whole file, whatever it was asked for.
        self.partial = reply is None or reply.partial

    def widen(self) -> None:
        """Before the first read, and if the reply starts at byte 0: go through the whole file after all."""
        self._position, self._last_failure, self._end = 0, 0, None

    def read(self, size: int) -> bytes:
        """Up to `size` bytes. Empty only at the end."""
        return self._persist(lambda: self._read(min(size, _STEP)))

    def close(self) -> None:
        if self._reply:
            self._reply.close()
            self._reply = None

    def _connect(self) -> Reply | None:
        if self._reply is None or (self._reply.partial and self._reply.position == self._reply.end):
            self.close()
            self._reply = self._client.get(self._position, self._end)
            if self._reply is None:
                self._end = self._position
        return self._reply

    def _read(self, size: int) -> bytes:
        while True:
            end = self._client.size if self._end is None else min(self._end, self._client.size or self._end)
            if self._position == end or not (reply := self._connect()):
                return b""
            unwanted = self._position - reply.position
            most = min(
                bound - reply.position for bound in (end, reply.end, reply.position + _STEP) if bound is not None
            )
            data = reply.read(min(unwanted or size, most))
            if not data and (unwanted or self._client.size is not None):
                raise cut_short()
            if not unwanted:
                self._client.history.add(self._position, data)
                self._position += len(data)
                return data

    def _persist(self, step: Callable[[], _Result]) -> _Result:
        while not self._error:
            try:
                return step()
            except Setback as setback:
                self._recover(setback)
            except OperationError as error:
                self._give_up(error.code, error.message, error.hint)
        raise self._error

    def _recover(self, setback: Setback) -> None:
        self.close()
        self._failures = 1 if self._position >= self._last_failure + _HEADWAY else self._failures + 1
        self._last_failure = self._position
        if self._failures > self._retries:
            self._give_up(setback.code, setback.reason + (f" (tried {self._failures} times)" if self._retries else ""))
        elif self._end is None and self._position and not self._client.has_validator:
            self._give_up(setback.code, f"{setback.reason}, and without an ETag or a date it is not safe to resume")
        else:
            sleep(min(max(setback.wait, _FIRST_WAIT * 2 ** min(self._failures - 1, 10)), _LONGEST_WAIT))

    def _give_up(self, code: str, reason: str, hint: str | None = None) -> None:
        self.close()
        self._error = OperationError(code, f"{quote(self._client.remote)}: {reason}", hint=hint)
