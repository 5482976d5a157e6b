"""Other programs change the mirror, and the disk fails to answer, at the worst moments."""

import errno
import io
import itertools
import json
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import wheel2
from tests.jobs.convert.mirrors import add_family, add_hard_link, add_link, add_wheel, run, shrinking_zip, state
from tests.samples import METADATA, NAME, ZIP_NAME, make_zip, posix_only, process, save
from wheel2._jobs.validate import validate_in_folder
from wheel2._support import disk

pytestmark = posix_only

BOTH_WAYS = pytest.mark.parametrize("to", ["whl2", "zip"])
OLD_AND_NEW = {"whl2": (ZIP_NAME, NAME), "zip": (NAME, ZIP_NAME)}
OTHER_NAME = NAME.replace("1.0", "2.0")


@pytest.fixture
def top(tmp_path):
    return tmp_path / "mirror"


def prepare(top, to, add=add_wheel):
    shutil.rmtree(top, ignore_errors=True)
    add(top)
    assert to == "whl2" or run(top) == ["done"]


def run_with_meddling(top, to, step, meddle, **options):
    """Call `meddle` just before the run's Nth change to the disk. Returns None if there are not so many."""
    steps, happened = itertools.count(), []

    def before(real):
        def call(*args, **named):
            if next(steps) == step:
                patch.undo()
                happened.append(meddle())
            return real(*args, **named)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("fsync", "link", "symlink", "rename", "replace", "unlink"):
            patch.setattr(os, name, before(getattr(os, name)))
        outcomes = run(top, to, jobs=1, **options)
    return outcomes if happened else None


def zips_at(folder):
    found = {(folder / ZIP_NAME).read_bytes()} if (folder / ZIP_NAME).exists() else set()
    if (folder / NAME).exists() and wheel2.validate(folder / NAME, exact=True):
        wheel2.to_zip(folder / NAME, out := io.BytesIO(), exact=True)
        found.add(out.getvalue())
    return found


@BOTH_WAYS
@pytest.mark.parametrize("harm", ["deleted", "replaced", "written to"])
@pytest.mark.parametrize("folder", ["pool", "twin", "all"])
def test_harm_to_a_new_name_keeps_the_old_one(top, to, harm, folder):
    old, new = (top / folder / name for name in OLD_AND_NEW[to])

    def meddle():
        if os.path.lexists(old) and os.path.lexists(new):
            if harm == "written to":
                new.write_bytes(b"junk")
            else:
                new.unlink() if harm == "deleted" else save(top / "junk", b"junk").replace(new)

    failures = 0
    for step in itertools.count():
        prepare(top, to, add_family)
        if (outcomes := run_with_meddling(top, to, step, meddle)) is None:
            break
        assert shrinking_zip() in zips_at(top / folder), step
        failures += outcomes != ["done"]
    assert failures >= 3


@pytest.mark.parametrize("folder", ["pool", "twin", "latest", "all"])
def test_a_wheel_that_arrives_under_an_old_name_is_never_deleted(top, folder):
    for step in itertools.count():
        prepare(top, "whl2", add_family)
        arriving = add_wheel(top.parent, shrinking_zip(1))
        if run_with_meddling(top, "whl2", step, lambda: arriving.replace(top / folder / ZIP_NAME)) is None:  # noqa: B023
            break
        assert (top / folder / ZIP_NAME).read_bytes() == shrinking_zip(1), step
        assert not list(top.rglob("*.part"))
    assert step >= 10


def test_a_clean_up_leaves_what_it_did_not_make(top, monkeypatch):
    def replace_both(_):
        add_wheel(top.parent, shrinking_zip(1)).replace(top / ZIP_NAME)
        save(top / "other", b"not ours").replace(top / NAME)

    add_wheel(top)
    monkeypatch.setattr(disk, "sync_folder", replace_both)
    assert (run(top), (top / NAME).read_bytes()) == (["input-changed"], b"not ours")


@BOTH_WAYS
def test_the_new_file_stays_if_somebody_else_deletes_the_old(top, to, monkeypatch):
    prepare(top, to)
    monkeypatch.setattr(disk, "sync_folder", lambda _: (top / OLD_AND_NEW[to][0]).unlink())
    assert (run(top, to), zips_at(top)) == (["done"], {shrinking_zip()})


@pytest.mark.parametrize("force", [False, True])
def test_opposite_runs_lose_nothing_even_without_locks(top, force, monkeypatch):
    monkeypatch.setattr(disk, "lock", lambda *_, **__: False)
    monkeypatch.setattr("wheel2._support.output.lock", disk.lock)
    for step in itertools.count():
        prepare(top, "whl2")
        wheel2.from_zip(top / ZIP_NAME, directory=top, exact=True)
        if run_with_meddling(top, "whl2", step, lambda: run(top, "zip", force=force), force=force) is None:
            break
        assert zips_at(top) == {shrinking_zip()}, step
    assert step >= 3


@BOTH_WAYS
def test_two_wheels_whose_new_forms_are_one_file(top, to):
    old, new = OLD_AND_NEW[to]
    prepare(top / "a", to)
    data = (top / "a" / old).read_bytes()
    assert run(top, to) == ["done"]
    add_hard_link(top / "b", top / "a" / new, new)
    for folder in "ab":
        save(top / folder / old, data)
    with ThreadPoolExecutor(2) as executor:
        assert run(top, to, executor=executor) == ["done", "done"]
    assert set(state(top)) == {f"a/{new}", f"b/{new}"}


def fail_for(monkeypatch, calls, part, number):
    def failing(real):
        def call(path, *args, **options):
            if part in str(path):
                raise OSError(number, os.strerror(number), str(path))
            return real(path, *args, **options)

        return call

    for name in calls:
        monkeypatch.setattr(os, name, failing(getattr(os, name)))


@BOTH_WAYS
@pytest.mark.parametrize(("number", "code"), [(errno.EIO, "io"), (errno.EACCES, "permission")])
@pytest.mark.parametrize(
    ("calls", "part"),
    [
        (["stat", "lstat"], "pool/demo"),
        (["stat", "lstat"], "all/demo"),
        (["readlink"], "all/demo"),
        (["scandir"], "mirror/all"),
        (["scandir"], "mirror"),
        *([(["listxattr"], "pool/demo")] if sys.platform == "linux" else []),
    ],
)
def test_an_error_is_not_an_absence(top, to, calls, part, number, code, monkeypatch):
    prepare(top, to, add_family)
    before = state(top)
    with monkeypatch.context() as patch:
        fail_for(patch, calls, part, number)
        assert code in run(top, to)
    check = {name: facts for name, facts in state(top).items() if name in before}
    assert {name: facts[0] for name, facts in check.items()} == {name: facts[0] for name, facts in before.items()}
    assert run(top, to) == ["done"]
    assert all(zips_at(folder) == {shrinking_zip()} for folder in top.iterdir())


def test_an_output_that_cannot_be_examined_is_not_written_over(top, monkeypatch):
    wheel, output = add_wheel(top), save(top / "precious.whl2", b"mine")
    with monkeypatch.context() as patch, pytest.raises(wheel2.OperationError, match="Input/output error"):
        fail_for(patch, ["stat", "lstat"], "precious", errno.EIO)
        wheel2.from_zip(wheel, output)
    assert output.read_bytes() == b"mine"


@pytest.mark.skipif(sys.platform != "linux", reason="Python has extended attributes only on Linux")
@pytest.mark.parametrize("number", [errno.EINVAL, errno.ENOTSUP, errno.EIO])
def test_an_attribute_that_cannot_be_copied_keeps_the_zip(top, number, monkeypatch):
    try:
        os.setxattr(add_wheel(top), "user.origin", b"upstream")
    except OSError:
        pytest.skip("this file system has no extended attributes")
    fail_for(monkeypatch, ["setxattr"], "", number)
    (outcome,) = wheel2.convert_all(top, replace=True)
    assert ("user.origin" in str(outcome.error), os.listdir(top)) == (True, [ZIP_NAME])


def test_only_root_can_list_lost_and_found(top, monkeypatch):
    add_wheel(top)
    (top / "lost+found").mkdir()
    add_link(top, "loop", "loop")
    fail_for(monkeypatch, ["scandir"], "lost+found", errno.EACCES)
    assert run(top) == ["done"]


def test_a_whl2_under_another_name_replaces_no_zip_and_is_replaced_by_none(top):
    wheel2.from_zip(add_wheel(top.parent), top / OTHER_NAME, exact=True)
    assert run(top, "zip") == run(top, "zip", force=True) == run(top, "zip", dry_run=True) == ["file-name-mismatch"]
    add_wheel(top, name=OTHER_NAME[:-1])
    assert (run(top), len(os.listdir(top))) == (["exists"], 2)


def test_a_wheel_that_needs_a_raised_limit_says_so(top):
    add_wheel(top / "a", make_zip({"demo-1.0.dist-info/METADATA": METADATA + b"\n" + b"words\n" * 2_900_000}))
    add_wheel(top / "b")
    outcomes = wheel2.convert_all(top, replace=True, limits=wheel2.Limits(metadata_size=32 << 20))
    assert [[warning.code for warning in outcome.result.warnings] for outcome in outcomes] == [["limit-metadata"], []]


def scrub(top):
    done = process("validate", top, "--exact", "--json")
    lines = [json.loads(line) for line in done.stdout.splitlines()]
    return done.returncode, [f["code"] for line in lines for f in line.get("findings") or [line.get("error")] if f]


@pytest.mark.parametrize("name", [OTHER_NAME, ZIP_NAME, "copy.whl2", NAME.replace("1.0", "1.0%2Bcpu")])
def test_a_scrub_passes_only_what_can_be_served(top, name):
    prepare(top, "zip")
    assert scrub(top) == (0, [])
    (top / NAME).rename(top / name)
    assert scrub(top) == (1, ["file-name-mismatch"])


def test_a_scrub_reports_what_is_no_file(top):
    add_wheel(top)
    os.mkfifo(top / "a.whl2")
    add_link(top, "nowhere", "b.whl2")
    assert scrub(top) == (1, ["io", "not-found"])


@BOTH_WAYS
def test_a_scrub_follows_a_wheel_into_its_other_form(top, to):
    old, new = (str(top / name) for name in OLD_AND_NEW[to])
    prepare(top, to)
    assert run(top, to) == ["done"]
    path, result = validate_in_folder(old, wheel2.validate, exact=True)
    assert (path, result.valid) == (new, True)
    os.unlink(new)
    assert validate_in_folder(old, wheel2.validate, exact=True) is None
