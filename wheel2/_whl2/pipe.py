"""A `.whl2` that can be read only once, from its start to its end."""

from collections import deque
from collections.abc import Generator, Iterator

from .._model.optional import Types
from .._support.content import Bytes
from .._support.input import Input
from ..codec import DataBlock, Limits, MisuseError
from .passes import Pass
from .source import Whl2Source


class PipeSource(Whl2Source):
    """The opening pass is the only one."""

    is_pipe = True

    def __init__(self, input: Input, limits: Limits, jobs: int, keep: Types) -> None:
        #: The position and the content of the newest blocks. Two, so that a file can look back at shared content.
        self._newest: deque[tuple[int, memoryview]] = deque(maxlen=2)
        self._has_begun = False
        #: Set while blocks have been taken off the pipe that nobody has decoded. They are lost if the caller stops.
        self._is_taken = False
        super().__init__(input, limits, jobs, keep)

    def data_blocks(self) -> Iterator[DataBlock]:
        if self._has_begun:
            raise MisuseError("not-seekable", "a pipe can only be read once, and its contents have gone by")
        return self._rest()

    def blocks(self) -> Generator[Bytes]:
        blocks = super().blocks()
        self._is_taken = True
        return blocks

    def at_end(self) -> Pass:
        with self._lock, self._remembering():
            return self.opening if self.opening.digest else self.verify()

    def verify(self) -> Pass:
        with self._remembering():
            rest, self._is_taken = self._rest(), True
            self._try_all(rest)
            self._is_taken = False
            self.origin()
            return self.opening

    def close(self) -> None:
        self._newest.clear()
        super().close()

    def _all_blocks_were_decoded(self) -> None:
        self._is_taken = False

    def _rest(self) -> Iterator[DataBlock]:
        if self._is_taken:
            raise MisuseError("not-seekable", "a loop over this pipe is still running, or was left early")
        _ = self.base
        self._has_begun = True
        return self.opening.data_blocks()

    def _piece_at(self, position: int, end: int) -> tuple[int, Bytes]:
        while not self._newest or position >= self._newest[-1][0] + len(self._newest[-1][1]):
            if (block := next(self._rest(), None)) is None:
                break
            if len(self._newest) == self._newest.maxlen:
                self._newest.popleft()  # Before the next is decoded, and not after.
            # Even one that is not wanted: there is no second chance, and `verify` must not vouch for it untried.
            self._newest.append((block.position, self.decode(block)))
        for start, content in self._newest:
            if start <= position < start + len(content):
                return start, content[position - start : end - start]
        raise MisuseError("not-seekable", "a pipe can only be read from start to end, and this file has gone by")
