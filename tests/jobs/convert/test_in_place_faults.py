"""No kill, full disk, bad disk or second run costs a mirror a wheel, and the next run finishes the job."""

import errno
import io
import itertools
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import wheel2
from tests.jobs.convert.mirrors import add_family, add_wheel, run, shrinking_zip, state
from tests.samples import ENVIRONMENT, NAME, ZIP_NAME, flipped, posix_only, process
from wheel2._jobs.convert import in_place
from wheel2._support import disk
from wheel2._support.output import new_file

BOTH_WAYS = pytest.mark.parametrize("to", ["whl2", "zip"])
OLD_AND_NEW = {"whl2": (ZIP_NAME, NAME), "zip": (NAME, ZIP_NAME)}

# This kills itself just before its Nth change to a name, or as it is about to stamp a file.
KILLED_AT_A_STEP = """
import itertools, os, sys, wheel2, wheel2._support.output
top, to, step, temporary = sys.argv[1:]
if temporary == "named":
    wheel2._support.output._open_unnamed = lambda _: None
steps = itertools.count()
def hook(event, arguments):
    if event in ("os.link", "os.symlink", "os.remove", "os.rename", "os.utime") and next(steps) == int(step):
        os.kill(os.getpid(), 9)
sys.addaudithook(hook)
sys.exit(not all(outcome.result for outcome in wheel2.convert_all(top, to=to, replace=True, jobs=1)))
"""


@pytest.fixture
def top(tmp_path):
    return tmp_path / "mirror"


def prepared(top, to, add=add_wheel):
    """Fill the mirror with what `to` starts from. Returns its state as zips."""
    add(top)
    as_zips = state(top)
    if to == "zip":
        assert run(top) == ["done"]
    return as_zips


def check_every_name_gives_the_zip(top):
    for folder in top.iterdir():
        present = [path for path in (folder / ZIP_NAME, folder / NAME) if os.path.lexists(path)]
        assert present, folder
        for path in present:
            if path.name == NAME:
                wheel2.to_zip(path, out := io.BytesIO(), exact=True)
            assert (out.getvalue() if path.name == NAME else path.read_bytes()) == shrinking_zip()


def without_link_times(found):
    return {name: facts[:1] if isinstance(facts[0], str) else facts for name, facts in found.items()}


@posix_only
@pytest.mark.parametrize(
    ("to", "then", "temporary"),
    [("whl2", "whl2", "unnamed"), ("whl2", "zip", "named"), ("zip", "zip", "named"), ("zip", "whl2", "unnamed")],
)
def test_a_kill_at_every_step(top, to, then, temporary):
    for step in itertools.count():
        shutil.rmtree(top, ignore_errors=True)
        as_zips = prepared(top, to, add_family)
        command = [sys.executable, "-c", KILLED_AT_A_STEP, top, to, str(step), temporary]
        status = subprocess.run(command, env=ENVIRONMENT, check=False).returncode
        assert status in (0, -9)
        check_every_name_gives_the_zip(top)
        assert set(run(top, then)) <= {"done"}
        assert {os.path.basename(name) for name in state(top)} == {OLD_AND_NEW[then][1]}
        assert set(run(top, "zip")) <= {"done"}
        assert without_link_times(state(top)) == without_link_times(as_zips)
        if status == 0:
            break
    assert step >= 10


@posix_only
@BOTH_WAYS
def test_all_is_on_the_disk_before_anything_is_deleted(top, to, monkeypatch):
    prepared(top, to, add_family)
    fsync, rename, synced, synced_by_then = os.fsync, os.rename, set(), []

    def noting_fsync(descriptor):
        synced.add(os.fstat(descriptor).st_ino)
        fsync(descriptor)

    def noting_rename(path, aside):
        if os.path.basename(path) == OLD_AND_NEW[to][0]:
            synced_by_then.append(set(synced))
        rename(path, aside)

    monkeypatch.setattr(os, "fsync", noting_fsync)
    monkeypatch.setattr(os, "rename", noting_rename)
    assert run(top, to) == ["done"]
    assert {path.stat().st_ino for path in top.rglob("*")} <= synced_by_then[0]


@posix_only
@BOTH_WAYS
def test_a_full_disk(top, to):
    import resource

    as_zips = prepared(top, to, add_family)
    before = state(top)
    command = ["from-zip" if to == "whl2" else "to-zip", top, "--replace"]
    # The kernel then fails writes in the middle of a file, just as it does when the disk is full.
    full = process(*command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)))
    assert (full.returncode, b"[disk-full]" in full.stderr, state(top)) == (1, True, before)
    assert process(*command).returncode == 0
    run(top, "zip")
    assert state(top) == as_zips


@posix_only
@BOTH_WAYS
@pytest.mark.parametrize("call", ["fsync", "symlink", "link"])
def test_a_disk_that_fills_at_a_later_step(top, to, call, monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    as_zips = prepared(top, to, add_family)
    with monkeypatch.context() as patch:
        patch.setattr(os, call, fail)
        assert run(top, to) == ["disk-full"]
    check_every_name_gives_the_zip(top)
    assert run(top, to) == ["done"]
    run(top, "zip")
    assert state(top) == as_zips


@BOTH_WAYS
def test_a_disk_that_gives_back_other_bytes(top, to, monkeypatch):
    def damage(file):
        file.seek(0)
        data = file.read()
        file.seek(0)
        file.write(flipped(data, len(data) // 2))
        file.flush()

    prepared(top, to)
    before = state(top)
    monkeypatch.setattr(disk, "sync_file", damage)
    assert (run(top, to), state(top)) == (["read-back"], before)


@posix_only
@pytest.mark.parametrize("step", ["copy_access", "sync_file", "sync_folder"])
@pytest.mark.parametrize("how", ["written to", "replaced"])
def test_a_zip_that_changes_during_the_run(top, step, how, monkeypatch):
    wheel, usual = add_wheel(top), getattr(disk, step)

    def change(*args):
        monkeypatch.undo()
        if how == "replaced":
            add_wheel(top, shrinking_zip(1), "incoming").replace(wheel)
        else:
            wheel.write_bytes(shrinking_zip(1))
        usual(*args)

    monkeypatch.setattr(disk, step, change)
    assert run(top) == ["input-changed"]
    assert (os.listdir(top), wheel.read_bytes()) == ([ZIP_NAME], shrinking_zip(1))
    assert run(top) == ["done"]


@posix_only
def test_a_change_that_keeps_the_size_and_the_time(top, monkeypatch):
    wheel, changed = add_wheel(top), flipped(shrinking_zip(), 10)
    ctime = wheel.stat().st_ctime_ns

    def change(_):
        while wheel.stat().st_ctime_ns == ctime:  # That clock moves in steps.
            add_wheel(top, changed)

    monkeypatch.setattr(disk, "sync_folder", change)
    assert (run(top), wheel.read_bytes()) == (["input-changed"], changed)


@BOTH_WAYS
def test_a_new_file_that_goes_missing_before_the_end(top, to, monkeypatch):
    prepared(top, to)
    before, hand_over = state(top), in_place._Change._hand_over

    def lose_it_first(*args, **options):
        (top / OLD_AND_NEW[to][1]).unlink()
        hand_over(*args, **options)

    monkeypatch.setattr(in_place._Change, "_hand_over", lose_it_first)
    assert (run(top, to), state(top)) == (["not-found"], before)


@posix_only
@BOTH_WAYS
@pytest.mark.parametrize("force", [False, True])
def test_a_run_the_other_way_at_the_worst_moment_waits_its_turn(top, to, force, monkeypatch):
    prepared(top, to)
    hand_over, lock, is_waiting, others = in_place._Change._hand_over, disk.lock, threading.Event(), []

    def announce(file, *, wait):
        is_waiting.set()
        return lock(file, wait=wait)

    def meet_the_other_run(*args):
        monkeypatch.undo()
        monkeypatch.setattr(disk, "lock", announce)
        others.append(pool.submit(run, top, "zip" if to == "whl2" else "whl2", force=force))
        assert is_waiting.wait(60)
        hand_over(*args)

    monkeypatch.setattr(in_place._Change, "_hand_over", meet_the_other_run)
    with ThreadPoolExecutor(1) as pool:
        assert (run(top, to), others[0].result(), os.listdir(top)) == (["done"], ["done"], [OLD_AND_NEW[to][0]])


@posix_only
@BOTH_WAYS
def test_two_runs_the_same_way_share_the_work(top, to):
    for number in range(6):
        add_wheel(top / str(number))
    as_zips = state(top)
    if to == "zip":
        assert set(run(top)) == {"done"}
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: run(top, to), range(2))
    assert {*first, *second} == {"done"}
    assert {os.path.basename(name) for name in state(top)} == {OLD_AND_NEW[to][1]}
    run(top, "zip")
    assert state(top) == as_zips


@posix_only
def test_an_owner_that_cannot_be_kept_is_an_error(top, monkeypatch):
    def refuse(*_):
        raise PermissionError

    wheel = add_wheel(top)
    other_groups = [1234] if os.geteuid() == 0 else list(set(os.getgroups()) - {wheel.stat().st_gid})
    if not other_groups:
        pytest.skip("this user has only one group")
    os.chown(wheel, -1, other_groups[0])
    monkeypatch.setattr(os, "chown", refuse)
    assert (run(top), os.listdir(top)) == (["permission"], [ZIP_NAME])


def test_the_temporary_file_of_a_live_run_is_left_alone(top, monkeypatch):
    monkeypatch.setattr("wheel2._support.output._open_unnamed", lambda _: None)
    add_wheel(top)
    with new_file(top / "index.html") as file:
        file.write(b"a page")
        assert run(top) == ["done"]
    assert (top / "index.html").read_bytes() == b"a page"


@BOTH_WAYS
def test_a_wheel_that_a_server_has_open(top, to):
    prepared(top, to)
    old, new = OLD_AND_NEW[to]
    data = (top / old).read_bytes()
    with open(top / old, "rb") as served:
        outcome = run(top, to), set(os.listdir(top))
        assert served.read() == data
    # Windows cannot delete an open file, so there the wheel has both forms until the next run.
    assert outcome == ((["permission"], {old, new}) if sys.platform == "win32" else (["done"], {new}))
    run(top, to)
    assert os.listdir(top) == [new]
