"""Each limit holds at just its value, for a `.whl2`, a zip and a folder, and before memory is spent."""

import io
import tracemalloc

import pytest

import wheel2
from tests.samples import INFO, METADATA, WHEEL, make_wheel, make_zip, refusal
from tools import scale

BIG = {"a": bytes(1000), "b": bytes(1000)}


def verify(data, **limits):
    return wheel2.Reader(io.BytesIO(data), limits=wheel2.Limits(**limits)).verify()


@pytest.mark.parametrize(
    ("files", "more", "name", "most", "code"),
    [
        (BIG, None, "entries", 3, "limit-entries"),
        ({"a/b/c/x": b"", "a/b/cd/x": b"", "a.b/x": b"", f"{INFO}/a/x": b""}, None, "entries", 6, "limit-entries"),
        (BIG, lambda w: w.add_symlink("c", "b"), "unpacked_size", 3000 + len(WHEEL), "limit-unpacked"),
        ({}, None, "metadata_size", len(METADATA), "limit-metadata"),
        ({}, lambda w: [w.add_note("k", "v" * 48) for _ in "12"], "metadata_size", 100, "limit-metadata"),
        ({"\xe9" * 10: b""}, None, "path_length", 20, "limit-path"),
    ],
)
def test_reader_and_writer_have_the_same_edge(files, more, name, most, code):
    data = make_wheel(files, more=more, limits=wheel2.Limits(**{name: most}))
    assert verify(data, **{name: most}) == data[-32:].hex()
    for error in (
        refusal(verify, data, **{name: most - 1}),
        refusal(make_wheel, files, more=more, limits=wheel2.Limits(**{name: most - 1})),
    ):
        assert (type(error), error.code, f"`{name}`" in str(error)) == (wheel2.LimitError, code, True)


def test_a_limit_can_be_raised():
    data = make_wheel({"x/" * 3000 + "y": b""}, limits=wheel2.Limits(path_length=10_000))
    assert (refusal(verify, data).code, verify(data, path_length=10_000)) == ("limit-path", data[-32:].hex())


@pytest.mark.parametrize("limit", [{"entries": 2}, {"unpacked_size": 1999}, {"metadata_size": 9}, {"path_length": 4}])
def test_zips_and_folders_have_the_same_limits(tmp_path, limit):
    wheel2.unpack(io.BytesIO(make_wheel(BIG)), tmp_path / "tree")
    for job, source in ((wheel2.from_zip, io.BytesIO(make_zip(BIG))), (wheel2.pack, tmp_path / "tree")):
        assert type(refusal(job, source, io.BytesIO(), limits=wheel2.Limits(**limit))) is wheel2.LimitError


def test_a_declared_size_is_refused_before_it_is_allocated(monkeypatch):
    monkeypatch.setattr("wheel2._support.memory._HUGE_PAGE", 1 << 60)  # So that tracemalloc would see the block.
    data = scale.with_block(b"META", bytes(64 << 20))
    tracemalloc.start()
    try:
        assert refusal(verify, data).code == "limit-metadata"
        assert tracemalloc.get_traced_memory()[1] < 1 << 20
    finally:
        tracemalloc.stop()


def test_long_chains_and_tiny_blocks_need_no_recursion():
    chain = wheel2.Reader(io.BytesIO(scale.written(lambda writer: scale.link_chain(5000, writer))))
    assert chain.read("link5000") == b"the end"
    assert wheel2.Reader(io.BytesIO(scale.tiny_chunks(5000))).read("large") == bytes(5000)
