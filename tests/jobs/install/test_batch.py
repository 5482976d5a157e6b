"""Extracting wheels ahead of their turn changes nothing but the time."""

import errno
import io
import json
import os
import threading
import time
from functools import partial

import pytest

import wheel2
from tests.samples import WHEEL, files_in, noise, save
from wheel2._jobs import install
from wheel2._jobs.install import batch
from wheel2._jobs.install.batch import InstallQueue
from wheel2._jobs.install.environment import find_environment


def wheel(folder, name, files, version="1"):
    out, info = io.BytesIO(), f"{name}-{version}.dist-info"
    filename = f"{name}-{version}-py3-none-any.whl2"
    with wheel2.Writer(out, wheel2.Header.from_filename(filename)) as writer:
        writer.add_bytes(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n".encode())
        writer.add_bytes(f"{info}/WHEEL", WHEEL)
        for path, data in files.items():
            writer.add_bytes(path, data)
    return str(save(folder / filename, out.getvalue()))


def cut_short(path):
    os.truncate(path, os.path.getsize(path) - 1)
    return path


def batch_of(paths):
    return InstallQueue(paths, partial(find_environment, None, None), compile=False, jobs=2, limits=wheel2.Limits())


@pytest.mark.parametrize("jobs", ["1", "2", "8"])
def test_the_first_wheel_wins_even_if_it_is_the_slowest(cli, env, tmp_path, jobs):
    slow = {f"a/{number}": noise(100, number) for number in range(500)}
    paths = [
        wheel(tmp_path, "a", {**slow, "shared.py": b"a", "ns/__init__.py": b""}),
        wheel(tmp_path, "b", {"b.py": b"", "shared.py": b"b"}),
        wheel(tmp_path, "a", {"a2.py": b""}, version="2"),
        cut_short(wheel(tmp_path, "a", {"a3.py": b""}, version="3")),
        cut_short(wheel(tmp_path, "c", {"c.py": b""})),
        "absent.whl2",
        *(wheel(tmp_path, f"n{number}", {"ns/__init__.py": b"", f"ns/{number}.py": b""}) for number in range(8)),
    ]
    run = cli("install", *paths, "--json", "-j", jobs)
    results = [json.loads(line) for line in run.out.splitlines()]
    assert [result["source"] for result in results] == paths
    codes = [result.get("error", {}).get("code") for result in results]
    assert codes == [
        None,
        "file-conflict",
        "already-installed",
        "already-installed",
        "truncated",
        "not-found",
        *[None] * 8,
    ]
    assert {name for name in os.listdir(env.site) if not name.endswith(".dist-info")} == {"a", "ns", "shared.py"}
    assert ((env.site / "shared.py").read_bytes(), len(files_in(env.site / "ns"))) == (b"a", 9)


def test_a_wheel_that_runs_out_of_memory_does_not_stop_the_others(cli, env, tmp_path, monkeypatch):
    extract = install.extract

    def greedy(source, *rest):
        digests = extract(source, *rest)
        if source.header.name == "b":
            raise MemoryError
        return digests

    monkeypatch.setattr(install, "extract", greedy)
    run = cli("install", *(wheel(tmp_path, name, {}) for name in "abc"), "-j2")
    assert (run.status, "out of memory" in run.err) == (1, True)
    assert sorted(os.listdir(env.site)) == ["a-1.dist-info", "c-1.dist-info"]


@pytest.mark.parametrize(
    ("sizes", "jobs"), [([20_000, 20_000, 20_000, 20_000, 20_000], [1] * 5), ([10, 200_000, 10], [1, 4, 1])]
)
def test_each_wheel_gets_its_share_of_the_jobs(cli, env, tmp_path, monkeypatch, sizes, jobs):
    given, extract = {}, install.extract

    def watched(source, folder, jobs, progress):
        given[source.header.name] = jobs
        return extract(source, folder, jobs, progress)

    monkeypatch.setattr(install, "extract", watched)
    paths = [wheel(tmp_path, f"n{number}", {f"n{number}.bin": noise(size)}) for number, size in enumerate(sizes)]
    assert cli("install", *paths, "-j4").status == 0
    assert [given[name] for name in sorted(given)] == jobs


def test_a_large_wheel_is_extracted_first_and_each_only_once(cli, env, tmp_path, monkeypatch):
    started, start = [], batch._EarlyExtraction.start
    monkeypatch.setattr(batch._EarlyExtraction, "start", lambda *how: started.append(how[1]) or start(*how))
    paths = [wheel(tmp_path, f"n{number}", {}) for number in range(40)]
    paths.append(wheel(tmp_path, "large", {"large.bin": noise(50_000)}))
    run = cli("install", *paths, "--json", "-j2")
    assert (run.status, [json.loads(line)["source"] for line in run.out.splitlines()]) == (0, paths)
    assert started == [paths[-1], *paths[:-1]]


@pytest.mark.parametrize("step", ["extract", "move_in"])
def test_a_wheel_that_is_ahead_does_not_take_the_room_of_those_before_it(cli, env, tmp_path, monkeypatch, step):
    extract, is_full = install.extract, threading.Event()

    def filling(source, *rest):
        assert source.header.name == "large" or is_full.wait(60)
        digests = extract(source, *rest)
        is_full.set()
        return digests

    monkeypatch.setattr(install, "extract", filling)
    usual = getattr(install, step)

    def cramped(*args, **options):
        result = usual(*args, **options) if step == "extract" else None
        if any("large.bin" in names for _, _, names in os.walk(env.site)):
            raise OSError(errno.ENOSPC, "No space left on device")
        return result or usual(*args, **options)

    monkeypatch.setattr(install, step, cramped)
    files = {"a": {}, "b": {}, "large": {"large.bin": noise(50_000)}, "c": {}}
    run = cli("install", *(wheel(tmp_path, name, files[name]) for name in files), "--json", "-j2")
    codes = [json.loads(line).get("error", {}).get("code") for line in run.out.splitlines()]
    assert codes == [None, None, "disk-full", None]
    assert sorted(os.listdir(env.site)) == ["a-1.dist-info", "b-1.dist-info", "c-1.dist-info"]


def test_without_an_environment_each_wheel_has_its_error(cli, tmp_path):
    paths = [wheel(tmp_path, name, {}) for name in "ab"]
    run = cli("install", *paths, "--json", "-j2", "--python", tmp_path / "absent")
    results = [json.loads(line) for line in run.out.splitlines()]
    assert [(result["source"], result["error"]["code"]) for result in results] == [
        (p, "bad-interpreter") for p in paths
    ]


def test_an_interruption_stops_the_wheels_that_are_ahead_and_removes_them(env, tmp_path, monkeypatch):
    extract, under_way, stopped = install.extract, threading.Event(), []

    def endless(source, folder, jobs, progress):
        digests = extract(source, folder, jobs, progress)
        if source.header.name != "a":
            under_way.set()
            try:
                for _ in range(3000):
                    progress(0, 1)
                    time.sleep(0.01)
            except Exception:
                stopped.append(source.header.name)
                raise
        return digests

    def interrupt(*_):
        if under_way.is_set():
            raise KeyboardInterrupt

    monkeypatch.setattr(install, "extract", endless)
    paths = [wheel(tmp_path, name, {f"{name}.py": b""}) for name in "abcde"]
    with batch_of(paths) as batch:
        batch.install(paths[0], lambda *_: None)
        with pytest.raises(KeyboardInterrupt):
            batch.install(paths[1], interrupt)
    assert "b" in stopped
    assert sorted(os.listdir(env.site)) == ["a-1.dist-info", "a.py"]
