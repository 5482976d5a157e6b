"""The blocks in memory are bounded by the number of jobs, and their buffers are used again."""

import io
import sys

import pytest

import wheel2
from tests.samples import files_in, make_wheel, noise
from wheel2._support import memory
from wheel2.codec._blocks import Compression

MIB = 1 << 20

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="buffers are used again only on Linux")


def test_a_buffer_is_handed_out_again_only_when_no_view_of_it_is_left():
    with memory.reusing_buffers():
        piece = memory.allocate(2 * MIB)[5:5]
        first = piece.obj
        other = memory.allocate(2 * MIB)
        assert other.obj is not first
        del piece
        larger = memory.allocate(3 * MIB)
        assert (larger.obj is first, len(larger)) == (True, 3 * MIB)
        del larger
    assert memory.allocate(2 * MIB).obj is not first


@pytest.mark.parametrize("jobs", [1, 2, 3])
def test_an_install_needs_about_one_buffer_for_each_job(env, tmp_path, monkeypatch, jobs):
    monkeypatch.setattr(Compression, "of", lambda _: Compression(1, 3 * MIB))
    monkeypatch.setattr("wheel2._tree.sink._MOST_HELD", MIB)
    files = {f"small/{number}": noise(1000, number) * 100 for number in range(120)} | {"large": noise(999) * 12_000}
    wheel = make_wheel(files)
    new_buffer, sizes = memory._new_buffer, []
    monkeypatch.setattr(memory, "_new_buffer", lambda size: (sizes.append(size), new_buffer(size))[1])
    wheel2.install(io.BytesIO(wheel), target=tmp_path / "out", jobs=jobs)
    assert files_in(tmp_path / "out").items() > files.items()
    assert 0 < len(sizes) <= jobs + 1  # A worker may still be letting go of a block when the next is allocated.
