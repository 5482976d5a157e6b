"""A job that fails gives its memory back at once, and not when cycles are next collected."""

import gc
import io
import types

import pytest

import wheel2
from tests.samples import flipped, make_wheel, make_zip, noise

FILES = {"demo/a.bin": noise(100_000)}


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(
    ("job", "make"),
    [
        (lambda file, **options: wheel2.from_zip(file, io.BytesIO(), **options), make_zip),
        (lambda file, **options: wheel2.to_zip(file, io.BytesIO(), **options), make_wheel),
        (lambda file, **options: wheel2.unpack(file, "out", **options), make_wheel),
    ],
    ids=["from_zip", "to_zip", "unpack"],
)
def test_an_error_leaves_no_frames_behind(job, make, jobs, small_blocks, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = make(FILES)
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        try:
            job(io.BytesIO(flipped(data, len(data) // 2)), jobs=jobs)
        except wheel2.MalformedError as error:
            code = error.code
        gc.collect()
        frames = [item for item in gc.garbage if isinstance(item, types.FrameType)]
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
    assert code in ("checksum", "zip-crc", "zip-stream")
    assert [frame for frame in frames if frame.f_globals["__name__"].startswith("wheel2.")] == []
