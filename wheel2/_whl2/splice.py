"""The content stream of an edited wheel, which reuses each old block that the edit leaves whole."""

from bisect import bisect_left
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from .._findings import Report
from .._model.assembly import Assembly
from .._model.judgement import PARSED_FILES
from .._model.source import Excerpts
from .._support.content import Bytes, Content, PieceReader
from .._support.spool import Spool
from ..codec import Block, DataBlock
from ..codec._blocks import read_block
from .sink import even_blocks
from .source import Whl2Source, map_blocks


class OldBlock(NamedTuple):
    position: int
    size: int
    #: The codec byte and the body.
    data: Content

    def encoded(self) -> Block:
        return read_block(self.data.read())


class OldWheel:
    """The input of an edit, read in one pass. It keeps the blocks as they are, and the files that get judged."""

    def __init__(self, source: Whl2Source, spool: Spool, jobs: int) -> None:
        self._source, self._spool, self._jobs = source, spool, jobs
        self.blocks: list[OldBlock] = []
        self.excerpts = Excerpts(source.table, PARSED_FILES, source.limits, Report())

    def read(self) -> Generator[Bytes]:
        """The content stream. When it ends, all of the input has been verified."""
        position = 0
        with closing(map_blocks(self._source.decode, self._kept_blocks(), self._jobs)) as decoded:
            for content in decoded:
                self.excerpts.collect(position, content)
                position += len(content)
                yield content

    def _kept_blocks(self) -> Iterator[DataBlock]:
        for data_block in self._source.data_blocks():
            stored = self._spool.store([data_block.block.codec, data_block.block.body])
            self.blocks.append(OldBlock(data_block.position, data_block.block.size, stored))
            yield data_block


class _Run(NamedTuple):
    """A stretch of the new content stream that is also a stretch of the old one."""

    new: int
    old: int
    size: int


def splice(
    assembly: Assembly, old_positions: dict[int, int], old_blocks: Sequence[OldBlock], block_size: int
) -> Iterator[Bytes | Block]:
    """`old_positions` says, for each unchanged entry of `assembly`, where its content was in the old stream."""
    stream = PieceReader(assembly.blocks())
    done = 0
    for run in _runs(assembly, old_positions):
        first = bisect_left(old_blocks, run.old, key=lambda block: block.position)
        for block in map(old_blocks.__getitem__, range(first, len(old_blocks))):
            if block.position + block.size > run.old + run.size:
                break
            start = run.new + block.position - run.old
            yield from even_blocks(stream, start - done, block_size)
            yield block.encoded()
            stream.skip(block.size)
            done = start + block.size
    yield from even_blocks(stream, assembly.table.stream_size - done, block_size)


def _runs(assembly: Assembly, old_positions: dict[int, int]) -> list[_Run]:
    runs: list[_Run] = []
    for index, new in assembly.table.positions.items():
        old, size = old_positions.get(index), assembly.table.sizes[index]
        if old is None or not size:
            continue
        if runs and (runs[-1].new + runs[-1].size, runs[-1].old + runs[-1].size) == (new, old):
            runs[-1] = runs[-1]._replace(size=runs[-1].size + size)
        else:
            runs.append(_Run(new, old, size))
    return runs
