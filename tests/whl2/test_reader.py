import io
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import PurePath

import pytest
from hypothesis import given

import wheel2
from fuzz.describe import by_hopping, by_streaming
from spec import decoder
from tests.samples import FILES, INFO, METADATA, NAME, WHEEL, Pipe, flipped, make_wheel, make_zip, noise, refusal, save
from wheel2.strategies import invalid_wheels, valid_wheels

LIMITS = wheel2.Limits()
MANY = {f"demo/{n:02}.bin": noise(700, n) for n in range(20)}


class Counting(io.BytesIO):
    taken = 0

    def read(self, size):
        data = super().read(size)
        self.taken += len(data)
        return data


def extras(writer):
    writer.add_directory("demo/void")
    writer.add_symlink("demo/link", "__init__.py")
    writer.add_bytes("demo/same.py", FILES["demo/__init__.py"], executable=True)
    writer.add_note("by", "tests")


def test_reading_by_path(tmp_path):
    with wheel2.Reader(save(tmp_path / "any name", make_wheel(more=extras))) as reader:
        assert (reader.header.filename, reader.metadata, reader.notes) == (NAME, METADATA, (("by", "tests"),))
        assert tuple(tuple(vars(entry).values()) for entry in reader.entries) == (
            (f"{INFO}/WHEEL", "dist-info", "WHEEL", "file", len(WHEEL), None),
            ("demo/__init__.py", "site", "demo/__init__.py", "file", 240, None),
            ("demo/empty.txt", "site", "demo/empty.txt", "file", 0, None),
            ("demo/link", "site", "demo/link", "symlink", 240, "__init__.py"),
            ("demo/same.py", "site", "demo/same.py", "executable", 240, None),
            ("demo/void", "site", "demo/void", "directory", 0, None),
            ("demo-1.0.data/scripts/run", "scripts", "run", "executable", 9, None),
        )
        assert reader.read("demo/link") == reader.read("demo/same.py") == FILES["demo/__init__.py"]
        assert reader.open("demo/same.py").readline() == b"answer = 42\n"
        assert reader.read(f"{INFO}/METADATA") == METADATA
        assert {refusal(reader.read, name).code for name in ("demo/void", "demo", "x", "")} == {"no-such-entry"}
    assert refusal(reader.read, "demo/link").code == "closed"


@pytest.mark.parametrize("data", [make_wheel(), make_zip()], ids=["whl2", "zip"])
def test_names_and_contents_are_those_of_the_zip(data):
    with wheel2.open_wheel(io.BytesIO(data)) as wheel, zipfile.ZipFile(io.BytesIO(make_zip())) as archive:
        assert sorted(wheel.namelist()) == sorted(archive.namelist())
        for name in wheel.namelist():
            assert sorted(wheel.read(name).splitlines()) == sorted(archive.read(name).splitlines())
    assert wheel2.read_metadata(Pipe(data)) == METADATA


def test_iterating_a_pipe_gives_shared_content_and_allows_skipping(small_blocks):
    reader = wheel2.Reader(Pipe(make_wheel({**FILES, **MANY}, more=extras)))
    read = {entry.name: file.read() for entry, file in reader if entry.name not in ("demo/__init__.py", "demo/05.bin")}
    assert (read["demo/same.py"], read["demo/06.bin"]) == (FILES["demo/__init__.py"], MANY["demo/06.bin"])
    assert read["demo/link"] == read["demo/void"] == b""


def test_the_metadata_is_read_without_touching_the_rest():
    data = make_wheel(MANY)
    pipe = Pipe(data)
    assert wheel2.Reader(pipe).metadata == METADATA
    assert pipe.consumed == next(
        chunk.offset for chunk in wheel2.inspect(io.BytesIO(data)).chunks if chunk.type == b"FILE"
    )


def test_one_file_is_found_by_hopping(small_blocks):
    data = make_wheel(MANY)
    file = Counting(flipped(data, 2000))  # Damage in a block that is only hopped over.
    reader = wheel2.Reader(file)
    assert reader.read("demo/19.bin") == MANY["demo/19.bin"]
    assert file.taken < 2500 < len(data) / 5
    assert refusal(reader.verify).code == "checksum"
    assert refusal(reader.read, "demo/19.bin").code == "checksum"


def test_open_files_may_be_read_in_turns(small_blocks):
    files = {"a": noise(5000, 1), "b": noise(5000, 2)}
    reader = wheel2.Reader(io.BytesIO(make_wheel(files)))
    a, b = reader.open("a"), reader.open("b")
    turns = [(a.read(500), b.read(500)) for _ in range(10)]
    assert [b"".join(parts) for parts in zip(*turns, strict=True)] == [files["a"], files["b"]]


def test_a_pipe_goes_forward_only(small_blocks):
    data = make_wheel(MANY)
    reader = wheel2.Reader(Pipe(data))
    assert all(reader.read(name) == MANY[name] for name in ("demo/03.bin", "demo/10.bin", "demo/15.bin"))
    assert refusal(reader.read, "demo/00.bin").code == refusal(list, reader).code == "not-seekable"
    assert reader.read("demo/16.bin") == MANY["demo/16.bin"]  # The mistake has cost nothing.
    assert reader.verify() == data[-32:].hex()


def test_a_pipe_that_was_left_half_read_is_not_vouched_for(small_blocks):
    reader = wheel2.Reader(Pipe(make_wheel(MANY)), jobs=2)
    for entry, file in reader:
        if entry.name == "demo/02.bin":
            file.read()
            break
    # Blocks that were being decoded ahead have been thrown away unchecked.
    assert refusal(reader.verify).code == "not-seekable"


def test_a_reader_that_waits_for_its_pipe_holds_up_no_other():
    data = make_wheel()
    waiting, go_on = threading.Event(), threading.Event()

    class Stalling(Pipe):
        stalled = False

        def read(self, size):
            if self.stalled:
                waiting.set()
                assert go_on.wait(60)
            return super().read(size)

    slow = wheel2.Reader(pipe := Stalling(data))
    pipe.stalled = True
    with ThreadPoolExecutor() as executor:
        late = executor.submit(lambda: slow.entries)
        waiting.wait()
        entries = wheel2.Reader(Pipe(data)).entries
        go_on.set()
        assert late.result() == entries


def test_a_wheel_may_start_in_the_middle_of_a_file():
    file = io.BytesIO(b"before" + make_wheel())
    file.seek(6)
    assert wheel2.Reader(file).read("demo/__init__.py") == FILES["demo/__init__.py"]


def test_a_file_object_is_put_back_where_it_stood():
    for data in (make_wheel(), make_zip()):
        file = io.BytesIO(data)
        assert (wheel2.read_metadata(file), file.tell(), bool(wheel2.validate(file))) == (METADATA, 0, True)


def test_what_is_no_source_is_a_misuse():
    closed, at_end = io.BytesIO(), io.BytesIO(make_wheel())
    closed.close()
    at_end.read()
    for source in (io.StringIO("text"), 7, None, closed, at_end):
        assert refusal(wheel2.validate, source).code == "bad-argument"


@pytest.mark.parametrize("make", [make_wheel, make_zip])
def test_names_may_be_paths_and_can_be_looked_up(make):
    with wheel2.open_wheel(io.BytesIO(make({"a/x": b"deep", "x": b"top"}))) as wheel:
        assert (wheel.read(PurePath("a", "x")), "a/x" in wheel, "a" in wheel) == (b"deep", True, False)
    assert refusal(wheel.read, "x").code == "closed"


def test_no_byte_of_a_damaged_zip_member_is_handed_out():
    with wheel2.open_wheel(io.BytesIO(make_zip({"x": b"one\ntwo"}, method=0).replace(b"one\n", b"ONE\n"))) as wheel:
        assert refusal(wheel.open("x").readline).code == "zip-crc"
        assert refusal(lambda: next(file.read() for entry, file in wheel if entry.name == "x")).code == "zip-crc"


def test_two_different_metadata_files_are_refused_even_by_the_quickest_read():
    with zipfile.ZipFile(file := io.BytesIO(make_zip()), "a") as archive, pytest.warns(UserWarning, match="Duplicate"):
        archive.writestr(f"{INFO}/METADATA", b"Requires-Dist: other\n" + METADATA)
    assert refusal(wheel2.read_metadata, Pipe(file.getvalue())).code == "zip-duplicate"


def test_records_are_immutable_and_are_not_tuples():
    limits = wheel2.Limits(entries=5)
    assert (limits, hash(limits), limits.path_length) == (wheel2.Limits(5), hash(wheel2.Limits(5)), 4096)
    assert repr(limits).startswith("Limits(entries=5, unpacked_size=")
    for misuse in (
        lambda: len(limits),
        lambda: wheel2.Limits(size=1),
        lambda: wheel2.Limits(1, entries=1),
        wheel2.Header,
    ):
        with pytest.raises(TypeError):
            misuse()
    with pytest.raises(AttributeError):
        limits.entries = 6


@given(valid_wheels())
def test_every_legal_encoding_is_read(wheel):
    assert by_streaming(Pipe(wheel.data), LIMITS) == by_hopping(wheel.data, LIMITS) == wheel.description


@given(invalid_wheels())
def test_every_fault_is_refused_under_its_code(wheel):
    assert refusal(by_streaming, Pipe(wheel.data), LIMITS).code in (wheel.code, *wheel.also)


def _small_wheel():
    wheel2.from_zip(io.BytesIO(make_zip()), out := io.BytesIO())
    return out.getvalue()


def _is_refused_by_all(data):
    with pytest.raises(decoder.Refused):
        decoder.decode(data)
    assert isinstance(refusal(by_streaming, Pipe(data), LIMITS), wheel2.MalformedError | wheel2.UnsupportedError)
    return not wheel2.validate(io.BytesIO(data), jobs=1).valid


def test_every_truncation_is_refused():
    data = _small_wheel()
    assert all(_is_refused_by_all(data[:size]) for size in range(len(data)))
    assert {refusal(by_streaming, Pipe(data[:size]), LIMITS).code for size in range(1, len(data))} == {"truncated"}


@pytest.mark.parametrize("bit", range(8))
def test_every_flipped_bit_is_refused(bit):
    data = _small_wheel()
    assert all(_is_refused_by_all(flipped(data, position, bit)) for position in range(len(data)))
