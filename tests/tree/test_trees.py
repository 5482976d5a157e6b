"""`unpack` and `pack`."""

import csv
import io
import os

import pytest

import wheel2
from tests.samples import (
    FILES,
    INFO,
    METADATA,
    NAME,
    STRUCTURE,
    WHEEL,
    Pipe,
    files_in,
    flipped,
    make_wheel,
    make_zip,
    noise,
    posix_only,
    record_row,
    refusal,
    save,
)

pytestmark = pytest.mark.usefixtures("small_blocks")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rich(writer):
    writer.add_symlink("demo/sub/link", "../same")
    writer.add_bytes("demo/same", FILES["demo/__init__.py"], executable=True)
    writer.add_bytes('demo/a,"\xe9', noise(4321))
    writer.add_directory("demo/void")


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("make", [make_wheel, make_zip])
def test_the_tree_is_what_unzip_would_give_with_a_true_record(tmp_path, make, jobs):
    files = {**FILES, **{f"demo/{n % 7}/{n},.bin": noise(n * 37 % 2500, n % 90) for n in range(400)}}
    result = wheel2.unpack(Pipe(make(files)), jobs=jobs)
    assert (result.directory, result.entries, result.size) == (
        "demo-1.0",
        len(files) + 1,
        sum(map(len, [*files.values(), WHEEL])),
    )
    found = files_in(tmp_path / "demo-1.0")
    rows = list(csv.reader(found.pop(f"{INFO}/RECORD").decode().splitlines()))
    assert found == {**STRUCTURE, **files}
    assert sorted(rows) == sorted([*(record_row(*item) for item in found.items()), [f"{INFO}/RECORD", "", ""]])
    assert os.listdir() == ["demo-1.0"]


@posix_only
def test_kinds_survive_unpacking_and_packing(tmp_path):
    wheel = make_wheel(more=rich)
    wheel2.unpack(io.BytesIO(wheel), "a/b")
    demo = tmp_path / "a/b/demo"
    assert os.readlink(demo / "sub/link") == "../same"
    assert (os.access(demo / "same", os.X_OK), os.access(demo / "__init__.py", os.X_OK)) == (True, False)
    assert (demo / "same").stat().st_nlink == 1
    assert list((demo / "void").iterdir()) == []
    assert wheel2.pack("a/b").output == NAME
    assert (tmp_path / NAME).read_bytes() == wheel


def test_a_link_becomes_a_copy_where_there_are_none(tmp_path, monkeypatch):
    def no_links(*_):
        raise PermissionError

    monkeypatch.setattr(os, "symlink", no_links)
    wheel2.unpack(io.BytesIO(make_wheel(more=lambda writer: writer.add_symlink("link", "demo/__init__.py"))), "out")
    assert not (tmp_path / "out/link").is_symlink()
    assert (tmp_path / "out/link").read_bytes() == FILES["demo/__init__.py"]


@pytest.mark.parametrize("damage", [lambda d: d[:-1], lambda d: flipped(d, len(d) - 1), lambda d: d + b"x"])
@pytest.mark.parametrize("exists", [False, True])
def test_nothing_appears_unless_the_very_end_is_right(tmp_path, damage, exists):
    before = [tmp_path / "out"] * exists
    for folder in before:
        folder.mkdir()
    assert type(refusal(wheel2.unpack, Pipe(damage(make_wheel())), "out")) is wheel2.MalformedError
    assert list(tmp_path.rglob("*")) == before


def test_an_empty_folder_is_filled_and_not_replaced(tmp_path):
    before = tmp_path.stat().st_ino
    wheel2.unpack(io.BytesIO(make_wheel()), ".")
    assert (sorted(os.listdir()), tmp_path.stat().st_ino) == (["demo", "demo-1.0.data", INFO], before)


def test_force_replaces_only_an_unpacked_wheel(tmp_path):
    save(tmp_path / "mine/keep", b"precious")
    for target in ("mine", "mine/keep", "."):
        assert refusal(wheel2.unpack, io.BytesIO(make_wheel()), target, force=True).code == "exists"
    assert files_in(tmp_path) == {"mine/keep": b"precious"}

    wheel2.unpack(io.BytesIO(make_wheel()), "out")
    assert refusal(wheel2.unpack, io.BytesIO(make_wheel({})), "out").code == "exists"
    assert refusal(wheel2.unpack, io.BytesIO(make_wheel({})[:-1]), "out", force=True).code == "truncated"
    assert refusal(wheel2.unpack, save(tmp_path / "out" / NAME, make_wheel()), "out", force=True).code == "exists"
    os.remove(f"out/{NAME}")
    for foreign in ("handler.py", ".git/HEAD", f"{INFO}/INSTALLER"):
        save(tmp_path / "out" / foreign, b"precious")
        assert refusal(wheel2.unpack, io.BytesIO(make_wheel({})), "out", force=True).code == "exists"
        os.remove(f"out/{foreign}")
    wheel2.unpack(io.BytesIO(make_wheel({})), "out", force=True)
    assert os.listdir("out") == [INFO]


def test_names_that_collide_on_this_file_system_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("wheel2._tree.sink.on_disk", lambda name: name.replace("Twin", "twin"))
    error = refusal(wheel2.unpack, io.BytesIO(make_wheel({"Twin": b"1", "twin": b"2"})), "out")
    assert (error.code, error.path, os.listdir()) == ("path-collision", "twin", [])


def test_names_that_windows_forbids_are_refused_there(monkeypatch):
    monkeypatch.setattr("wheel2._tree.sink._ON_WINDOWS", True)
    error = refusal(wheel2.unpack, io.BytesIO(make_wheel({"demo/aux.py": b""})), "out")
    assert (error.code, error.path, os.listdir()) == ("path-illegal", "demo/aux.py", [])


@posix_only
def test_a_path_too_deep_for_the_system_leaves_nothing():
    error = refusal(wheel2.unpack, io.BytesIO(make_wheel({"a/" * 2047 + "b": b""})), "out")
    assert (error.code, os.listdir()) == ("io", [])


@pytest.fixture
def tree(tmp_path):
    for name, data in {**STRUCTURE, "demo/a.py": b"a" * 3000, "demo/z.py": b"z" * 3000}.items():
        save(tmp_path / "tree" / name, data)
    return tmp_path / "tree"


def test_the_name_comes_from_metadata_and_wheel(tree):
    save(tree / INFO / "METADATA", METADATA.replace(b"1.0", b"1.0-rc1"))
    save(tree / INFO / "WHEEL", WHEEL.replace(b"Tag: py3", b"Build: 7\nTag: py2-none-any\nTag: py3"))
    save(tree / INFO / "variant.json", b'{"variants": {"fast": {}}}')
    assert wheel2.pack(tree).output == "demo-1.0rc1-7-py2.py3-none-any-fast.whl2"


def test_packing_into_the_folder_itself(tree):
    first = wheel2.pack(tree, directory=tree / "dist")
    assert first.digest == make_wheel({"demo/a.py": b"a" * 3000, "demo/z.py": b"z" * 3000})[-32:].hex()
    assert refusal(wheel2.pack, tree, directory=tree / "dist", force=True).code == "output-is-input"
    assert [(warning.code, warning.path) for warning in wheel2.pack(tree).warnings] == [("stray-file", f"dist/{NAME}")]


def test_tags_that_no_file_name_can_say(tree):
    save(tree / INFO / "WHEEL", WHEEL + b"Tag: cp311-cp311-win32\n")
    assert [warning.code for warning in wheel2.pack(tree).warnings] == ["tags-mismatch"]


@posix_only
@pytest.mark.parametrize(
    ("make", "code"),
    [
        (lambda path: path.symlink_to("/etc/hostname"), "link-target"),
        (lambda path: path.symlink_to("../outside"), "link-escape"),
        (lambda path: path.symlink_to("demo"), "link-dangling"),
        (lambda path: os.mkfifo(path), "special-file"),  # Windows has none.
    ],
)
def test_what_a_wheel_cannot_hold_is_refused(tree, make, code):
    make(tree / "odd")
    assert (refusal(wheel2.pack, tree).code, os.listdir()) == (code, ["tree"])


@pytest.mark.parametrize(
    "change",
    [
        lambda tree: save(tree / "demo/z.py", b"shorter"),
        lambda tree: save(tree / "demo/z.py", b"longer" * 1000),
        lambda tree: os.utime(tree / INFO / "WHEEL", (1, 1)),
        lambda tree: (tree / "demo/z.py").unlink(missing_ok=True),
        lambda tree: save(tree / "demo/new.py", b""),
    ],
)
def test_a_folder_that_changes_while_it_is_packed(tree, change):
    error = refusal(wheel2.pack, tree, jobs=1, progress=lambda *_: change(tree))
    assert (error.code, os.listdir()) == ("input-changed", ["tree"])


def packed_names(tree, *args):
    result = wheel2.pack(tree, *args)
    with wheel2.Reader(result.output) as reader:
        return reader.header.filename, reader.namelist(), {warning.code for warning in result.warnings}


def test_dist_info_and_data_follow_a_new_version(tree):
    save(tree / INFO / "METADATA", METADATA.replace(b"1.0", b"2.0"))
    save(tree / "demo-1.0.data/scripts/run", b"")
    filename, names, warnings = packed_names(tree)
    assert (filename, warnings) == ("demo-2.0-py3-none-any.whl2", {"dist-info-renamed"})
    assert {name.partition("/")[0] for name in names} == {"demo", "demo-2.0.dist-info", "demo-2.0.data"}


@pytest.mark.parametrize("filename", ["demo-1.0-1-py3-none-any.whl", "demo-1.0-py3-none-linux_x86_64.whl"])
def test_a_name_that_the_files_do_not_give_is_warned_of_and_can_be_kept(tmp_path, filename):
    warnings = wheel2.unpack(save(tmp_path / filename, make_zip()), "tree").warnings
    assert [(w.code, f"`-o {filename}2`" in w.message) for w in warnings] == [("name-not-kept", True)]
    assert packed_names("tree", filename + "2")[0] == filename + "2"


def test_an_output_name_that_is_not_the_projects_changes_no_header(tree):
    assert packed_names(tree, "my-own-copy-of-it.whl2")[::2] == (NAME, set())


@pytest.mark.parametrize("name", ["demo/.DS_Store", "demo/__pycache__/a.pyc", "demo/._a.py", f"._{INFO}", "__MACOSX/a"])
def test_litter_is_left_out(tree, name):
    save(tree / name, b"\0\5\x16\7\0\2\0\0")
    _, names, warnings = packed_names(tree)
    assert (name in names, warnings) == (False, {"stray-omitted"})


def test_what_only_looks_like_litter_is_packed(tmp_path):
    wheel2.unpack(Pipe(make_wheel({"demo/__pycache__/shipped.pyc": b""})), "tree")
    save(tmp_path / "tree/demo/._mine", b"text")
    _, names, warnings = packed_names("tree")
    assert ({"demo/__pycache__/shipped.pyc", "demo/._mine"} <= set(names), warnings) == (True, set())


def test_packing_a_signed_wheel(tree):
    save(tree / INFO / "RECORD.jws", b"signed")
    assert packed_names(tree)[2] == {"signature-stale"}
