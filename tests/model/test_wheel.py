"""The first programs that people write, on both shapes, from files and from pipes."""

import array
import inspect
import io
import pickle
import sys
import zipfile

import installer
import pytest
from installer.destinations import SchemeDictionaryDestination
from installer.sources import WheelFile

import wheel2
from tests.samples import EXECUTABLES, FILES, NAME, ZIP_NAME, Pipe, flipped, make_wheel, make_zip, noise, refusal, save

LARGE = noise(3 << 20)


def add_the_unusual(writer):
    writer.add_symlink("demo/a.so", "z.so")
    writer.add_bytes("demo/z.so", b"a library", executable=True)
    writer.add_bytes("demo/twin.py", FILES["demo/__init__.py"])
    writer.add_bytes("demo/large", LARGE)
    writer.add_bytes("demo-1.0.dist-info/entry_points.txt", "[console_scripts]\ndemo = demo:main\n")
    writer.add_directory("demo/void")
    writer.add_chunk(b"sbOM", b"first")
    writer.add_chunk(b"sbOM", LARGE, after_data=True)


@pytest.fixture(scope="module")
def shapes():
    whl2 = make_wheel(more=add_the_unusual, level=1)
    wheel2.to_zip(whl2, zipped := io.BytesIO())
    return {"whl2": whl2, "zip": zipped.getvalue()}


@pytest.fixture(params=["whl2 file", "whl2 pipe", "zip file", "zip pipe"])
def wheel(request, shapes):
    shape, way = request.param.split()
    with wheel2.open_wheel(Pipe(shapes[shape]) if way == "pipe" else shapes[shape]) as opened:
        yield opened


def files_of(zipped):
    with zipfile.ZipFile(io.BytesIO(zipped)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        return {m.filename: (archive.read(m), bool(m.external_attr >> 16 & 0o100)) for m in members}


def test_files_gives_what_the_zip_has(wheel, shapes):
    found = [(entry, file.read()) for entry, file in wheel.files()]
    assert {entry.name: (data, entry.kind == "executable") for entry, data in found} == files_of(shapes["zip"])
    assert [entry.size for entry, _ in found] == [len(data) for _, data in found]
    assert len(found) == len(files_of(shapes["zip"]))


def test_record_is_right_however_little_was_read(wheel, shapes):
    for entry, file in wheel.files():
        last = entry.name, file.read() if entry.path == "RECORD" else file.read(1)
    assert last[1] == files_of(shapes["zip"])[last[0]][0]


def test_files_does_not_end_well_on_a_damaged_wheel(shapes):
    files = wheel2.Reader(flipped(shapes["whl2"], len(shapes["whl2"]) - 1)).files()
    assert refusal(list, files).code == "checksum"


def check_seeking(file):
    assert file.seek(-5, io.SEEK_END) == len(LARGE) - 5
    assert file.read() == LARGE[-5:]
    assert (file.seek(7), file.read(3), file.tell()) == (7, LARGE[7:10], 10)
    assert (file.seek(2 << 20, io.SEEK_CUR), file.read(3)) == ((2 << 20) + 10, LARGE[(2 << 20) + 10 :][:3])
    assert (file.seek(len(LARGE) + 9), file.read()) == (len(LARGE) + 9, b"")
    with pytest.raises(OSError, match="negative"):
        file.seek(-1)
    assert (file.seek(0), file.read()) == (0, LARGE)


def test_an_opened_file_can_seek(wheel):
    with wheel.open("demo/large") as file:
        check_seeking(file)


def test_a_file_of_the_one_pass_can_seek(wheel):
    files = wheel.files()
    check_seeking(next(file for entry, file in files if entry.name == "demo/large"))
    assert {entry.name: file.read() for entry, file in files}["demo/z.so"] == b"a library"


def test_a_large_member_is_checked_by_a_read_of_just_its_size():
    zipped = make_zip({"demo/large": LARGE}, method=zipfile.ZIP_STORED)
    with wheel2.open_wheel(flipped(zipped, 1000)).open("demo/large") as file:
        assert isinstance(refusal(file.read, len(LARGE)), wheel2.MalformedError)


def test_a_wheel_is_copied_in_one_pass(wheel, shapes):
    with wheel2.Writer(copy := io.BytesIO(), wheel.header, level=1) as writer:
        for entry, file in wheel.files():
            writer.add_file(entry.name, file, executable=entry.kind == "executable")
    wheel2.to_zip(copy.getvalue(), zipped := io.BytesIO())
    assert files_of(zipped.getvalue()) == files_of(shapes["zip"])


@pytest.mark.parametrize("shape", ["whl2", "zip"])
def test_a_wheel_is_copied_name_by_name(shapes, shape):
    with wheel2.open_wheel(shapes[shape]) as old, wheel2.Writer(copy := io.BytesIO(), old.header, level=1) as writer:
        for name in old.namelist():
            writer.add_bytes(name, old.read(name))
    assert "demo/void/" in old.namelist()
    assert wheel2.Reader(copy.getvalue()).namelist() == old.namelist()


def test_a_missing_file_is_a_key_error(wheel):
    for error in refusal(wheel.read, "x"), pickle.loads(pickle.dumps(refusal(wheel.open, "x"))):
        assert isinstance(error, KeyError)
        assert isinstance(error, wheel2.MisuseError)
        assert (error.code, str(error)) == ("no-such-entry", "`x`: the wheel has no such file")


def test_an_editor_agrees():
    assert isinstance(refusal(wheel2.Editor(make_wheel(), io.BytesIO()).remove, "x"), KeyError)


@pytest.mark.parametrize("way", [bytes, Pipe])
def test_added_chunks_can_be_read_again(shapes, way):
    with wheel2.Reader(way(shapes["whl2"])) as reader:
        assert [(chunk.type, chunk.data) for chunk in reader.chunks(b"sbOM")] == [(b"sbOM", b"first"), (b"sbOM", LARGE)]
        assert reader.chunks(b"noNE") == ()
        assert {refusal(reader.chunks, bad).code for bad in (b"DATA", "sbOM", b"sb")} == {"chunk-type"}


@pytest.mark.parametrize("kind", [bytes, bytearray, memoryview, lambda data: array.array("B", data)])
def test_bytes_are_a_source(kind, tmp_path):
    whl2, zipped = kind(make_wheel()), kind(make_zip())
    assert wheel2.validate(whl2).digest == wheel2.inspect(whl2).digest == wheel2.Reader(whl2).verify()
    assert wheel2.diff(whl2, zipped).same
    assert wheel2.read_metadata(whl2) == wheel2.read_metadata(zipped)
    assert wheel2.from_zip(zipped, directory=tmp_path).output == str(tmp_path / NAME)
    assert wheel2.unpack(whl2, tmp_path / "tree").entries == len(FILES) + 1
    assert wheel2.install(whl2, target=tmp_path / "site").name == "demo"


def installed(source, folder):
    scheme = {name: str(folder / name) for name in ("purelib", "platlib", "headers", "scripts", "data")}
    source.validate_record()
    installer.install(source, SchemeDictionaryDestination(scheme, sys.executable, "posix"), {})
    return {p.relative_to(folder): (p.read_bytes(), p.stat().st_mode) for p in folder.rglob("*") if p.is_file()}


def test_installer_gives_the_same_files_as_from_the_zip(wheel, shapes, tmp_path):
    with WheelFile.open(save(tmp_path / ZIP_NAME, shapes["zip"])) as zipped:
        wanted = installed(zipped, tmp_path / "old")
    assert {"demo", "a.so", EXECUTABLES[0].rpartition("/")[2]} <= {path.name for path in wanted}
    assert installed(wheel2.InstallerSource(wheel), tmp_path / "new") == wanted


def test_installer_is_told_of_damage_in_its_own_terms(shapes):
    source = wheel2.InstallerSource(wheel2.Reader(flipped(shapes["whl2"], len(shapes["whl2"]) - 1)))
    with pytest.raises(source.validation_error, match="checksum"):
        source.validate_record()


@pytest.mark.parametrize("name", wheel2.__all__)
def test_a_public_name_explains_itself(name):
    value = getattr(wheel2, name)
    assert value.__doc__
    assert not value.__doc__.startswith(f"{name}("), "a dataclass has made this up"
    members = inspect.getmembers(value, lambda member: inspect.isroutine(member) or isinstance(member, property))
    public = {key: member for key, member in members if inspect.isclass(value) and not key.startswith("_")}
    assert [key for key, member in public.items() if not inspect.getdoc(member)] == []
    for call in (value, *(member for member in public.values() if inspect.isfunction(member))):
        assert inspect.getfullargspec(inspect.unwrap(call)).varkw is None


def test_the_example_in_the_help_runs(tmp_path, monkeypatch, capsys):
    save(tmp_path / ZIP_NAME, make_zip())
    monkeypatch.chdir(tmp_path)
    exec("\n".join(line[4:] for line in wheel2.__doc__.splitlines() if line.startswith("    ")), {})
    assert "demo/__init__.py 240\n" in capsys.readouterr().out
