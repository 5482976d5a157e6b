"""Threads can share the making of streams, and a zip can be read from where its streams lie."""

import zlib
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.samples import noise
from wheel2._support.content import Content, drain
from wheel2._support.input import ScatteredInput
from wheel2._support.spool import Spool
from wheel2._zip import deflate
from wheel2._zip.members import MemberPacker, Recipe
from wheel2.codec._limits import MIB

TEXT = noise(200_000).hex().encode()


def expected(packer, *contents):
    streams = [packer.stream(Recipe(key, 6, deflate.classic()), content) for key, content in enumerate(contents)]
    packer.expect(streams)
    return streams


def test_work_that_was_broken_off_is_taken_up_where_it_stopped():
    with MemberPacker(2) as packer:
        [stream] = expected(packer, Content.of(TEXT))
        turns = 0
        while packer.has_work_ahead:
            with closing(packer.work_ahead()) as steps:
                turns += next(steps, None) is not None
        assert turns > 10
        assert (b"".join(stream.pieces()), stream.crc) == (zlib.compress(TEXT, 6, -15), zlib.crc32(TEXT))
        assert packer.spool.size == stream.size


def test_an_unfinished_stream_lets_go_of_its_block():
    block = bytearray(TEXT)
    with MemberPacker(1) as packer:
        [stream] = expected(packer, Content.of(block))
        stream.advance()
        with pytest.raises(BufferError):
            block.clear()
    block.clear()


def test_a_stream_that_a_thread_has_taken_is_left_to_it():
    with MemberPacker(2) as packer:
        taken, other = expected(packer, Content.of(TEXT), Content.of(b"other"))
        taken.is_taken = True
        drain(packer.work_ahead())
        assert (taken.size, taken.is_done, other.is_done) == (0, False, True)


def test_a_stream_that_failed_ahead_of_its_turn_fails_again_in_its_turn():
    def pieces():
        yield TEXT
        raise MemoryError

    with MemberPacker(2) as packer:
        [stream] = expected(packer, Content(2 * len(TEXT), pieces))
        for work in (lambda: drain(packer.work_ahead()), stream.advance):
            with pytest.raises(MemoryError):
                work()
        assert not stream.is_done


@pytest.mark.parametrize(
    ("jobs", "mebibytes", "order"),
    [
        (1, [1, 1, 50], [0, 1, 2]),
        (2, [1, 1, 1], [0, 1, 2]),
        (2, [1, 1, 50], [2, 0, 1]),
        (2, [1, 3, 1, 1], [0, 1, 2, 3]),
        (8, [1, 3, 4, 0], [2, 1, 0, 3]),
    ],
)
def test_a_file_goes_first_only_if_it_would_keep_the_other_jobs_waiting(jobs, mebibytes, order):
    read = []
    contents = [Content(size * MIB, lambda key=key: read.append(key) or []) for key, size in enumerate(mebibytes)]
    with MemberPacker(jobs) as packer:
        expected(packer, *contents)
        drain(packer.work_ahead())
    assert read == order


@pytest.mark.parametrize("jobs", [1, 3])
def test_progress_rises_to_the_size_of_the_contents(jobs):
    reports = []
    with MemberPacker(jobs, lambda *report: reports.append(report)) as packer:
        expected(packer, *[Content.of(TEXT)] * 5)
        packer.pack_all()
    assert (reports, reports[-1]) == (sorted(reports), (5 * len(TEXT),) * 2)


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(0, 50))), st.integers(0, 300), st.integers(0, 300))
def test_a_scattered_file_reads_like_its_parts_joined(parts, position, size):
    data = bytes(range(100))
    with Spool() as spool:
        spool.append(data)
        scattered = ScatteredInput(spool)
        for part in parts:
            scattered.append(*part)
        whole = b"".join(data[start : start + length] for start, length in parts)
        assert (scattered.size, scattered.read(position, size)) == (len(whole), whole[position : position + size])
