"""Converting in place shrinks a mirror, leaves no name dangling, and can be undone."""

import io
import os
import sys
import zipfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

import wheel2
from tests.jobs.convert.mirrors import (
    add_family,
    add_hard_link,
    add_link,
    add_wheel,
    dask_executor,
    growing_zip,
    run,
    shrinking_zip,
    state,
)
from tests.samples import NAME, ZIP_NAME, files_in, flipped, make_wheel, make_zip, needs_dask, posix_only, refusal, save
from wheel2._jobs.convert import from_zip


@pytest.fixture
def top(tmp_path):
    return tmp_path / "mirror"


def whl2_of(data, **options):
    wheel2.from_zip(io.BytesIO(data), out := io.BytesIO(), **options)
    return out.getvalue()


def with_an_odd_member(method, level):
    """The samples come from the eight members that shrink most, and so never from this ninth."""
    text = zipfile.ZipFile(io.BytesIO(shrinking_zip())).read("demo/0.py")
    files = {f"demo/{number}.py": b"%d" % number + text for number in range(8)} | {"demo/odd.py": text[:9000]}
    with zipfile.ZipFile(io.BytesIO(make_zip(files))) as usual, zipfile.ZipFile(out := io.BytesIO(), "w") as odd:
        for info in usual.infolist():
            how = (method, level) if info.filename == "demo/odd.py" else (zipfile.ZIP_DEFLATED, 6)
            odd.writestr(info.filename, usual.read(info), *how)
    return out.getvalue()


@pytest.mark.parametrize(
    ("method", "level", "is_guessed"),
    [(zipfile.ZIP_DEFLATED, 6, True), (zipfile.ZIP_DEFLATED, 1, False), (zipfile.ZIP_BZIP2, 9, False)],
)
def test_members_are_tried_one_by_one_only_after_a_miss(top, monkeypatch, method, level, is_guessed):
    data = with_an_odd_member(method, level)
    expected, proofs = whl2_of(data, exact=True), []
    prove = from_zip.prove_packings
    monkeypatch.setattr(from_zip, "prove_packings", lambda *args: proofs.append(args) or prove(*args))
    add_wheel(top, data)
    assert run(top, jobs=1) == ["done"]
    assert (len(proofs), files_in(top)) == (0 if is_guessed else 1, {NAME: expected})


def check_round_trip(top, executor=None):
    add_wheel(top / "a")
    add_wheel(top / "b", growing_zip())
    add_wheel(top / "c", name="download (1).whl")
    others = [f"a/{ZIP_NAME}.metadata", f"a/._{ZIP_NAME}", "a/.DS_Store", "a/__pycache__/x.whl", "simple/index.html"]
    for other in others:
        save(top / other, b"not a wheel")
    before = state(top)
    assert run(top, executor=executor) == ["done", "not-smaller", "name"]
    after = state(top)
    assert set(after) == {f"a/{NAME}", f"b/{ZIP_NAME}", "c/download (1).whl", *others}
    assert after[f"a/{NAME}"][1:] == before[f"a/{ZIP_NAME}"][1:]
    assert run(top, executor=executor) == ["not-smaller", "name"]
    assert state(top) == after
    assert run(top, "zip", executor=executor) == ["done"]
    assert state(top) == before


def test_there_and_back(top):
    check_round_trip(top)


def test_no_number_of_jobs_means_all_cores(top):
    add_wheel(top)
    assert run(top, jobs=None) == ["done"]


def test_there_and_back_on_processes(top):
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        check_round_trip(top, executor)


# Dask leaves some of its own sockets and folders for the collector to close.
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
@needs_dask
def test_there_and_back_on_dask(top):
    with dask_executor() as executor:
        check_round_trip(top, executor)


def test_a_finished_folder_is_no_mistake_but_one_without_wheels_is(top):
    add_wheel(top)
    assert (run(top, "zip"), run(top), run(top)) == ([], ["done"], [])
    (top / NAME).unlink()
    assert run(top) == run(top / "missing.whl") == ["not-found"]


def test_a_bad_wheel_stays_and_stops_no_other(top):
    add_wheel(top / "a", b"<html>Not found</html>")
    add_wheel(top / "b")
    assert run(top) == ["not-a-wheel", "done"]
    assert set(state(top)) == {f"a/{ZIP_NAME}", f"b/{NAME}"}


@posix_only
def test_a_name_with_no_room_for_the_2_stays(top):
    add_wheel(top, name="demo-1.0-py3-none-".ljust(251, "x") + ".whl")
    assert run(top) == ["name"]


def test_a_read_only_wheel(top):
    add_wheel(top).chmod(0o444)
    before = state(top)
    assert run(top) == run(top, "zip") == ["done"]
    assert state(top) == before


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root can give a file away")
def test_the_owner_is_kept(top):
    add_family(top)
    os.chown(top / "pool" / ZIP_NAME, 1234, 5678)
    os.lchown(top / "all" / ZIP_NAME, 4321, 8765)
    before = state(top)
    assert run(top) == ["done"]
    assert state(top)[f"pool/{NAME}"][3:5] == (1234, 5678)
    assert run(top, "zip") == ["done"]
    assert state(top) == before


@pytest.mark.skipif(sys.platform != "linux", reason="Python has extended attributes only on Linux")
def test_extended_attributes_are_kept(top):
    try:
        os.setxattr(add_wheel(top), "user.origin", b"upstream")
    except OSError:
        pytest.skip("this file system has no extended attributes")
    assert run(top) == run(top, "zip") == ["done"]
    assert os.getxattr(top / ZIP_NAME, "user.origin") == b"upstream"


def test_a_good_whl2_that_was_there_is_used_and_gets_the_zips_times(top):
    add_wheel(top)
    before = state(top)
    save(top / NAME, earlier := whl2_of(shrinking_zip(), level=1))
    (outcome,) = wheel2.convert_all(top, replace=True)
    assert (outcome.result.skipped, outcome.result.digest) == (True, earlier[-32:].hex())
    assert (os.listdir(top), (top / NAME).read_bytes()) == ([NAME], earlier)
    assert run(top, "zip") == ["done"]
    assert state(top) == before


@pytest.mark.parametrize("kind", ["empty", "cut", "damaged", "another", "no origin"])
def test_a_whl2_that_was_there_earns_no_trust(top, kind):
    good = whl2_of(shrinking_zip(), exact=True)
    kinds = {"empty": b"", "cut": good[:-1], "damaged": flipped(good, len(good) // 2)}
    kinds |= {"another": whl2_of(shrinking_zip(1), exact=True), "no origin": whl2_of(shrinking_zip(), origin=False)}
    add_wheel(top)
    save(top / NAME, kinds[kind])
    before = state(top)
    assert run(top) == run(top, dry_run=True) == ["exists"]
    assert state(top) == before
    assert run(top, force=True) == ["done"]
    assert (os.listdir(top), (top / NAME).read_bytes()) == ([NAME], good)


@pytest.mark.parametrize(("exact", "expected"), [(False, "exists"), (True, "not-smaller")])
def test_a_whl2_with_the_right_hash_is_not_enough(top, exact, expected):
    add_wheel(top, growing_zip())
    save(top / NAME, whl2_of(growing_zip(), exact=exact))
    before = state(top)
    assert run(top) == [expected]
    assert state(top) == before


@pytest.mark.parametrize("make", [make_wheel, lambda: whl2_of(growing_zip())], ids=["no origin", "a miss"])
def test_the_way_back_never_settles_for_the_canonical_zip(top, make):
    save(top / NAME, make())
    assert run(top, "zip") == run(top, "zip", force=True) == ["not-original"]
    assert os.listdir(top) == [NAME]


def test_the_way_back_keeps_the_whl2_if_another_zip_has_the_name(top):
    save(top / NAME, whl2_of(shrinking_zip()))
    add_wheel(top, shrinking_zip(1))
    before = state(top)
    assert run(top, "zip") == ["exists"]
    assert state(top) == before


def test_the_way_back_leaves_the_original_zip_as_it_is(top):
    add_wheel(top)
    before = state(top)
    save(top / NAME, whl2_of(shrinking_zip()))
    assert run(top, "zip") == ["done"]
    assert state(top) == before


@posix_only
def test_links_change_with_their_wheel(top):
    add_family(top)
    add_link(top / "absolute", top / "twin" / ZIP_NAME)
    add_link(top, "pool", name="by-folder")
    add_link(top / "through", f"../by-folder/{ZIP_NAME}")
    before = state(top)
    assert run(top) == ["done"]
    assert set(state(top)) == {name.replace(ZIP_NAME, NAME) for name in before}
    assert os.readlink(top / "all" / NAME) == f"../latest/{NAME}"
    assert all(path.samefile(top / "pool" / NAME) for path in top.glob(f"*/{NAME}"))
    assert run(top, "zip") == ["done"]
    assert state(top) == before


@posix_only
@pytest.mark.parametrize("name", ["latest.whl", "current", f"._{ZIP_NAME}", f"__pycache__/{ZIP_NAME}.bak"])
def test_a_link_by_another_name_keeps_the_zip(top, name):
    add_family(top)
    add_link((top / name).parent, top / "all" / ZIP_NAME, os.path.basename(name))
    before = state(top)
    assert run(top) == ["symlink"]
    assert state(top) == before


@posix_only
def test_on_the_way_back_such_a_link_keeps_the_whl2_beside_the_zip(top):
    add_wheel(top)
    run(top)
    add_link(top, NAME, "current")
    assert run(top, "zip") == run(top, "zip") == ["symlink"]
    assert ((top / ZIP_NAME).read_bytes(), (top / "current").is_file()) == (shrinking_zip(), True)


@posix_only
def test_nothing_outside_is_changed(top, tmp_path):
    add_link(top / "a", add_wheel(tmp_path / "elsewhere"))
    add_link(top, add_wheel(tmp_path / "disk").parent, "b")
    add_link(top / "c", add_wheel(top / "blobs", name="0123abcd"))
    add_link(top / "d", add_link(tmp_path / "hop", add_wheel(top / "e")))
    before = state(tmp_path)
    assert run(top) == ["outside", "outside", "symlink", "symlink"]
    assert state(tmp_path) == before


@posix_only
def test_links_are_followed_between_all_that_is_named(tmp_path):
    link = add_link(tmp_path / "simple", add_wheel(tmp_path / "packages"))
    assert run([tmp_path / "simple", tmp_path / "packages", link]) == ["done"]
    assert set(state(tmp_path)) == {f"simple/{NAME}", f"packages/{NAME}"}
    assert (tmp_path / "simple" / NAME).is_file()


@posix_only
def test_a_named_file_minds_the_link_beside_it(top):
    wheel = add_wheel(top)
    link = add_link(top, ZIP_NAME, "latest.whl")
    assert run(wheel) == ["symlink"]
    link.unlink()
    assert (run(wheel), os.listdir(top)) == (["done"], [NAME])


def test_a_hard_link_elsewhere_keeps_the_zip_but_not_the_whl2(top, tmp_path):
    backup = add_hard_link(tmp_path / "backup", add_wheel(top))
    assert run(top) == ["hard-link"]
    backup.unlink()
    assert run(top) == ["done"]
    backup = add_hard_link(tmp_path / "backup", top / NAME, NAME)
    assert (run(top, "zip"), os.listdir(top), wheel2.validate(backup).valid) == (["done"], [ZIP_NAME], True)


def test_hard_links_do_not_become_two_copies(top):
    add_hard_link(top / "b", add_wheel(top / "a"))
    for folder in "ab":
        save(top / folder / NAME, whl2_of(shrinking_zip()))
    assert (run(top), run(top, force=True)) == (["exists"], ["done"])
    assert (top / "a" / NAME).samefile(top / "b" / NAME)


@posix_only
@pytest.mark.parametrize("folder", ["pool", "twin", "all"])
@pytest.mark.parametrize("force", [False, True])
def test_a_link_is_never_taken_for_the_new_file(top, tmp_path, folder, force):
    add_family(top)
    add_link(top / folder, save(tmp_path / NAME, whl2_of(shrinking_zip())), NAME)
    before = state(tmp_path)
    assert run(top, force=force) == ["exists"]
    assert state(tmp_path) == before


@posix_only
def test_what_is_no_file_is_reported_and_not_opened(top):
    add_link(top / "a", "nowhere")
    os.mkfifo(top / "pipe.whl")
    assert run(top) == ["io", "not-found"]


@pytest.mark.parametrize(
    "options",
    [
        {"directory": "out"},
        {"origin": False},
        {"resume": False},
        {"to": "zip", "canonical": True},
        {"to": "zip", "magic": True},
        {"sample": 5},
        {"sample": 0, "dry_run": True},
    ],
)
def test_options_that_contradict_replace(top, options):
    add_wheel(top)
    assert refusal(run, top, **options).code == "bad-argument"


def test_a_url_cannot_be_replaced():
    assert refusal(run, f"http://127.0.0.1:9/{ZIP_NAME}").code == "bad-argument"


def test_a_zip_from_another_deflater_is_converted_if_that_makes_it_smaller(top):
    files = {"demo/foreign.txt": b"a" * 400_000}
    with zipfile.ZipFile(data := io.BytesIO(make_zip(files, level=0)), "a") as archive:
        archive.writestr("demo/stored.txt", b"b" * 10_000)
    add_wheel(top, data.getvalue())
    assert run(top) == run(top, "zip") == ["done"]
    assert (top / ZIP_NAME).read_bytes() == data.getvalue()
