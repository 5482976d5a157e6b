import io
import tracemalloc
from pathlib import PurePath

import pytest
import xxhash
from hypothesis import given
from hypothesis import strategies as st

import wheel2
from spec import decoder
from tests.samples import (
    FILES,
    INFO,
    METADATA,
    NAME,
    STRUCTURE,
    chunks_of,
    make_wheel,
    noise,
    posix_only,
    refusal,
    save,
)

HEADER = wheel2.Header.from_filename(NAME)


def data_blocks(wheel):
    return [data for kind, data in chunks_of(wheel) if kind == b"DATA"]


def test_the_bytes_depend_on_neither_jobs_nor_order(small_blocks):
    files = {f"demo/{n}.py": noise(200, n).hex().encode() * n for n in range(20)}
    wheels = {make_wheel(files, jobs=jobs) for jobs in (1, 2, 7)} | {make_wheel(dict(reversed(files.items())))}
    assert len(wheels) == 1
    assert len(data_blocks(wheels.pop())) > 50


def test_what_does_not_shrink_is_stored():
    assert data_blocks(make_wheel({"a": noise(100_000)}))[0][:2] == b"\x00\x00"
    assert data_blocks(make_wheel({"a": bytes(100_000)}))[0][:2] == b"\x00\x01"
    assert data_blocks(make_wheel({"a": bytes(100_000)}, level=0))[0][:2] == b"\x00\x00"


def test_the_window_spans_the_block():
    far = noise(1 << 20)
    assert len(make_wheel({"a": far + bytes(12 << 20) + far}, level=3)) < 1.1 * len(far)


def test_identical_files_are_stored_once():
    same = noise(5000)
    wheel = make_wheel({"a": same, "b": same[::-1], "demo-1.0.data/data/c": same}, level=0)
    assert wheel.count(same) == wheel.count(same[::-1]) == 1
    assert wheel2.Reader(io.BytesIO(wheel)).read("demo-1.0.data/data/c") == same


def test_a_hash_collision_merges_nothing(monkeypatch):
    class Colliding:
        update = staticmethod(len)
        digest = staticmethod(bytes)

    monkeypatch.setattr(xxhash, "xxh3_128", Colliding)
    assert wheel2.Reader(io.BytesIO(make_wheel({"a": b"one", "b": b"two"}))).read("b") == b"two"


def test_an_empty_content_stream_is_one_empty_block():
    assert data_blocks(make_wheel({f"{INFO}/WHEEL": b""})) == [b"\x00\x00"]


def test_memory_does_not_grow_with_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr("wheel2._support.memory._HUGE_PAGE", 1 << 60)  # So that tracemalloc sees the blocks.
    with open(tmp_path / "large", "wb") as file:
        file.truncate(300 << 20)
    tracemalloc.start()
    try:
        wheel = make_wheel({}, more=lambda writer: writer.add_file("large", tmp_path / "large"), level=1, jobs=2)
        assert wheel2.Reader(io.BytesIO(wheel), jobs=2).verify()
        size = sum(len(p) for _, f in wheel2.Reader(io.BytesIO(wheel), jobs=2) for p in iter(f.read1, b""))
        assert tracemalloc.get_traced_memory()[1] < 120 << 20 < size
    finally:
        tracemalloc.stop()


@posix_only
def test_a_file_is_taken_at_once_with_its_mode(tmp_path):
    def add(writer):
        save(tmp_path / "tool", b"#!/bin/sh\n").chmod(0o750)
        writer.add_file("tool", tmp_path / "tool")
        writer.add_file("stream", io.BytesIO(b"text"))
        writer.add_bytes("text", "\N{SNOWMAN}")
        writer.add_bytes(PurePath("a", "wide"), memoryview(bytes(range(8))).cast("I"))
        for directory in ("demo/", INFO, "demo-1.0.data", "demo-1.0.data/scripts/"):
            writer.add_directory(directory)
        (tmp_path / "tool").unlink()

    found = {e.name: (e.kind, f.read()) for e, f in wheel2.Reader(io.BytesIO(make_wheel(more=add)))}
    assert (found["tool"], found["stream"]) == (("executable", b"#!/bin/sh\n"), ("file", b"text"))
    assert found["text"][1] == b"\xe2\x98\x83"
    assert found["a/wide"][1] == bytes(range(8))
    assert "directory" not in {kind for kind, _ in found.values()}


def test_optional_chunks_go_on_the_side_that_is_asked_for():
    def add(writer):
        writer.add_chunk(b"laST", b"2", after_data=True)
        writer.add_chunk(b"fiRS", b"1")

    assert [kind for kind, _ in chunks_of(make_wheel(more=add))] == b"WHDR META FILE fiRS DATA laST WEND".split()


@pytest.mark.parametrize(
    ("add", "code"),
    [
        (lambda w: w.add_bytes("../x", b""), "path-segment"),
        (lambda w: w.add_bytes("/x", b""), "path-segment"),
        (lambda w: w.add_bytes("a\0b", b""), "path-character"),
        (lambda w: w.add_bytes("\udcff", b""), "path-encoding"),
        (lambda w: w.add_bytes("demo/__init__.py/x", b""), "path-beneath"),
        (lambda w: w.add_symlink(f"{INFO}/RECORD", "WHEEL"), "path-reserved"),
        (lambda w: w.add_bytes("other-1.dist-info/METADATA", b""), "path-reserved"),
        (lambda w: w.add_bytes("x" * 4097, b""), "limit-path"),
        (lambda w: w.add_bytes("demo/__init__.py", b""), "already-added"),
        (lambda w: w.add_bytes(f"{INFO}/METADATA", b""), "already-added"),
        (lambda w: w.add_symlink("link", "../x"), "link-escape"),
        (lambda w: w.add_symlink("link", "/etc/passwd"), "link-target"),
        (lambda w: w.add_symlink("link", "demo"), "link-dangling"),
        (lambda w: w.add_symlink("link", "link"), "link-cycle"),
        (lambda w: w.add_note("a b", ""), "text-key"),
        (lambda w: w.add_note("a", "x" * (16 << 20)), "limit-metadata"),
        (lambda w: w.add_chunk(b"teXT", b"\x05a"), "text-layout"),
        (lambda w: w.add_chunk(b"DATA", b""), "chunk-type"),
        (lambda w: w.add_chunk(b"oRIG", b""), "chunk-type"),
        (lambda w: w.add_bytes("x", 5), "bad-argument"),
        (lambda w: w.add_note("x", 5), "bad-argument"),
        (lambda w: w.add_file("x", "no such file"), "not-found"),
    ],
)
def test_what_a_reader_would_refuse_is_not_written(tmp_path, add, code):
    def write():
        with wheel2.Writer(tmp_path / NAME, HEADER) as writer:
            for name, data in {**STRUCTURE, **FILES}.items():
                writer.add_bytes(name, data)
            add(writer)

    assert refusal(write).code == code
    assert list(tmp_path.iterdir()) == []


def test_metadata_and_wheel_are_required():
    writer = wheel2.Writer(io.BytesIO(), HEADER)
    assert refusal(writer.close).code == "metadata-missing"
    assert refusal(writer.add_bytes, "x", b"").code == "closed"
    writer = wheel2.Writer(io.BytesIO(), HEADER)
    writer.add_bytes(f"{INFO}/METADATA", METADATA)
    assert refusal(writer.close).code == "wheel-missing"


@pytest.mark.parametrize("options", [{"level": 23}, {"level": "fast"}, {"jobs": 0}, {"jobs": 10**30}])
def test_bad_options(options):
    assert type(refusal(make_wheel, **options)) is wheel2.MisuseError


SEGMENTS = st.sampled_from(["a", "b", "a.b", "..", "", "C:", INFO, "x.data", "scripts", "RECORD", "\xe9", "\\"])
NAMES = st.lists(SEGMENTS, min_size=1, max_size=3).map("/".join)


@given(st.lists(st.tuples(st.sampled_from(["add_bytes", "add_symlink", "add_directory"]), NAMES, NAMES), max_size=6))
def test_whatever_the_writer_finishes_is_valid(calls):
    def add(writer):
        for method, name, other in calls:
            try:
                getattr(writer, method)(*[name, other][: 1 if method == "add_directory" else 2])
            except wheel2.Wheel2Error:
                continue

    try:
        wheel = make_wheel({}, more=add, jobs=1)
    except wheel2.MalformedError:
        return
    assert decoder.decode(wheel)["digest"] == wheel2.Reader(io.BytesIO(wheel)).verify()


@pytest.mark.parametrize(
    ("filename", "build", "variant"),
    [
        ("My.Pkg-1.0+local-py2.py3-none-any.whl2", "", ""),
        ("a-1-99999999999x-cp311-abi3-win32.whl2", "99999999999x", ""),
        ("a-1-cp311-abi3-win32-x86_64_v3.whl2", "", "x86_64_v3"),
        ("a-1!2-7-cp311-abi3-win32-null.whl2", "7", "null"),
    ],
)
def test_a_file_name_is_kept_as_it_is_spelled(filename, build, variant):
    header = wheel2.Header.from_filename(filename)
    assert (header.filename, header.build, header.variant) == (filename, build, variant)


@pytest.mark.parametrize(
    "filename", ["a-1-py3-none.whl", "a-1-py3-none-any.zip", "../a-1-py3-none-any.whl", "a--b-c-d.whl"]
)
def test_a_bad_file_name(filename):
    assert refusal(wheel2.Header.from_filename, filename).code == "header-field"
