"""The start of a `.whl2`: header and metadata. A resolver wants no more, so this loads no more than it must."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .._chunks import header
from .._chunks.blocks import Block
from .._findings import Report
from .._limits import Limits, enforce
from .._support.input import Input
from .._support.spool import Spool
from .parser import Walk


def decode_metadata(data: bytes, limits: Limits) -> bytes:
    block = Block(data)
    enforce(limits, "metadata_size", block.size, "the size of METADATA")
    return bytes(block.decode())


class Opening:
    def __init__(self, input: Input, limits: Limits, spool: Spool, keep: Callable[[bytes], bool]) -> None:
        self.report = Report()
        self.walk = Walk(input, limits, self.report, spool, keep)
        #: The data of the critical chunks read so far, for an editor to copy.
        self.chunks: dict[bytes, bytes] = {}
        with self.next_chunk() as data:
            self.header = header.decode(data, self.report)
        with self.next_chunk() as data:
            self.metadata = decode_metadata(data, limits)

    @contextmanager
    def next_chunk(self) -> Iterator[bytes]:
        """The data of the next critical chunk. An error in the `with` block is placed in that chunk."""
        chunk_type, offset, data = self.walk.next()
        assert data is not None
        self.chunks[chunk_type] = data
        with self.report.checking(offset, chunk_type):
            yield data
