"""The blocks in memory are bounded by the number of jobs."""

import io
import mmap
import sys
import weakref

import pytest

import wheel2
from tests.samples import files_in, make_wheel, noise
from wheel2._support.memory import allocate
from wheel2.codec._blocks import Compression

MIB = 1 << 20

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only a mapped buffer can be watched")


@pytest.mark.parametrize("size", [0, 1, 2 * MIB - 1, 2 * MIB, 2 * MIB + 1])
def test_a_buffer_has_the_size_that_was_asked_for(size):
    buffer = allocate(size)
    buffer[:] = b"x" * size
    assert bytes(buffer) == b"x" * size


def test_a_buffer_that_cannot_be_had_is_a_memory_error():
    with pytest.raises(MemoryError):
        allocate(1 << 60)


@pytest.mark.parametrize("jobs", [1, 2, 3])
def test_an_install_holds_about_one_block_for_each_job(env, tmp_path, monkeypatch, jobs):
    monkeypatch.setattr(Compression, "of", lambda _: Compression(1, 3 * MIB))
    monkeypatch.setattr("wheel2._tree.sink._MOST_HELD", MIB)
    files = {f"small/{number}": noise(1000, number) * 100 for number in range(120)} | {"large": noise(999) * 24_000}
    wheel = make_wheel(files)
    alive, counts = weakref.WeakValueDictionary(), []

    def watched(size):
        buffer = allocate(size)
        if isinstance(buffer.obj, mmap.mmap):
            alive[id(buffer.obj)] = buffer.obj
            counts.append(len(alive))
        return buffer

    monkeypatch.setattr("wheel2._whl2.source.allocate", watched)
    wheel2.install(io.BytesIO(wheel), target=tmp_path / "out", jobs=jobs)
    assert files_in(tmp_path / "out").items() > files.items()
    assert len(counts) > 10
    assert max(counts) <= jobs + 2  # One is still being hashed, and a worker may not have let go of another.
