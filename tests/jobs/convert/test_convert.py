"""`from_zip`, `to_zip` and batches of them. Odd zips have tests of their own."""

import hashlib
import io
import os
import pickle
import subprocess
import sys
import zipfile
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import pytest

import wheel2
from tests.jobs.convert.mirrors import dask_executor
from tests.samples import (
    FILES,
    INFO,
    NAME,
    ZIP_NAME,
    Pipe,
    chunks_of,
    files_in,
    flipped,
    make_wheel,
    make_zip,
    needs_dask,
    noise,
    posix_only,
    refusal,
    save,
)
from wheel2._support.processes import ProcessPool
from wheel2.codec._framing import ZIP_PREAMBLE

TEXT = {f"demo/{n}.py": " ".join(map(str, noise(3000, n))).encode() for n in range(4)}


def foreign_zip():
    """Deflated by something that is not the zlib of any level from 1 to 9."""
    return make_zip(TEXT, level=0)


def converted(data, **options):
    wheel2.from_zip(io.BytesIO(data), out := io.BytesIO(), **options)
    return out.getvalue()


def back(data, **options):
    result = wheel2.to_zip(Pipe(data), out := io.BytesIO(), **options)
    assert (result.zip_sha256, result.output_size) == (hashlib.sha256(out.getvalue()).hexdigest(), len(out.getvalue()))
    assert (result.digest, result.source_size) == (data[-32:].hex(), len(data))
    return result, out.getvalue()


@pytest.mark.parametrize("jobs", [1, 3])
def test_the_very_same_zip_comes_back_in_one_pass(small_blocks, jobs):
    original = make_zip(dict(reversed(TEXT.items())))
    result, data = back(converted(original, jobs=jobs), jobs=jobs)
    assert (result.original, result.warnings, data) == (True, (), original)


def test_a_miss_gives_the_canonical_zip_and_says_so():
    wheel = converted(foreign_zip())
    result, data = back(wheel)
    assert (result.original, [warning.code for warning in result.warnings]) == (False, ["not-original"])
    assert data == back(wheel, canonical=True)[1] == back(make_wheel(TEXT))[1]
    assert refusal(back, wheel, exact=True).code == refusal(back, make_wheel(), exact=True).code == "not-original"


def test_exact_keeps_what_does_not_reproduce():
    assert back(converted(foreign_zip(), exact=True), exact=True)[1] == foreign_zip()
    *same, proof, _ = chunks_of(converted(make_zip(TEXT), exact=True))
    assert (same, proof[0]) == (chunks_of(converted(make_zip(TEXT)))[:-1], b"pROF")


def test_without_the_origin_only_the_files_count():
    assert converted(make_zip(), origin=False) == converted(make_zip(level=1), origin=False) == make_wheel()


def test_the_magic_is_put_in_front_once():
    with_magic = back(converted(make_zip()), magic=True)[1]
    assert with_magic == ZIP_PREAMBLE + make_zip()
    assert [back(converted(data), magic=True)[0].original for data in (make_zip(), with_magic)] == [False, True]
    assert back(converted(with_magic), magic=True)[1] == back(converted(with_magic))[1] == with_magic


def test_options_that_contradict_each_other():
    assert refusal(converted, make_zip(), exact=True, origin=False).code == "bad-argument"
    assert refusal(back, make_wheel(), exact=True, canonical=True).code == "bad-argument"


def test_the_wrong_direction_is_named():
    assert refusal(converted, make_wheel()).code == "not-a-zip"
    assert refusal(back, make_zip()).code == "zip-wheel"


# `RECORD` has to quote this name. Windows allows no quotation mark in one.
QUOTED = "demo/a,b\xe9.txt" if sys.platform == "win32" else 'demo/a,"b\xe9.txt'


@pytest.fixture
def canonical(tmp_path):
    def more(writer):
        writer.add_symlink("demo/link.py", "__init__.py")
        writer.add_bytes(QUOTED, b"quoted")
        writer.add_directory("demo/void")

    return wheel2.to_zip(io.BytesIO(make_wheel(more=more)), directory=tmp_path).output


def test_the_canonical_zip(canonical):
    with zipfile.ZipFile(canonical) as archive:
        assert [(i.filename, i.external_attr >> 16, i.compress_type, i.flag_bits) for i in archive.infolist()] == [
            ("demo/__init__.py", 0o100644, 8, 0),
            (QUOTED, 0o100644, 0, 0x800),
            ("demo/empty.txt", 0o100644, 0, 0),
            ("demo/link.py", 0o100644, 8, 0),
            ("demo/void/", 0o40755, 0, 0),
            ("demo-1.0.data/scripts/run", 0o100755, 0, 0),
            (f"{INFO}/WHEEL", 0o100644, archive.getinfo(f"{INFO}/WHEEL").compress_type, 0),
            (f"{INFO}/METADATA", 0o100644, archive.getinfo(f"{INFO}/METADATA").compress_type, 0),
            (f"{INFO}/RECORD", 0o100644, 8, 0),
        ]
        assert {(i.date_time, i.extra, i.comment) for i in archive.infolist()} == {((1980, 1, 1, 0, 0, 0), b"", b"")}
        assert archive.read("demo/link.py") == FILES["demo/__init__.py"]


@pytest.mark.parametrize(
    "command",
    [
        "wheel unpack -d out",
        "pip install --isolated --no-index --disable-pip-version-check --target out/demo-1.0",
        "uv pip install --no-config --no-cache --offline --no-index --python {} --target out/demo-1.0",
    ],
)
def test_real_tools_take_the_canonical_zip(canonical, tmp_path, command):
    words = [word.format(sys.executable) for word in command.split()]
    subprocess.run([sys.executable, "-m", *words, canonical], cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / "out/demo-1.0/demo/link.py").read_bytes() == FILES["demo/__init__.py"]


@pytest.mark.parametrize("options", [{}, {"exact": True}, {"origin": False}])
def test_resume_skips_only_what_is_really_done(tmp_path, options):
    source = save(tmp_path / ZIP_NAME, foreign_zip())

    def again():
        return wheel2.from_zip(source, directory=tmp_path, resume=True, **options)

    first = again()
    assert (first.skipped, again()) == (False, replace(first, skipped=True))
    whole = (tmp_path / NAME).read_bytes()
    unproven = converted(foreign_zip(), origin=bool(options))  # Not what these options ask for.
    for other in (whole[:-1], flipped(whole, len(whole) // 2), converted(make_zip(), **options), unproven, b""):
        save(tmp_path / NAME, other)
        assert refusal(again).code == "exists"
        assert (tmp_path / NAME).read_bytes() == other


@pytest.mark.parametrize("options", [{}, {"canonical": True}, {"magic": True}])
def test_resume_of_to_zip(tmp_path, options):
    def again():
        return wheel2.to_zip(io.BytesIO(converted(make_zip())), directory=tmp_path, resume=True, **options)

    assert replace(again(), skipped=True) == again()
    save(tmp_path / ZIP_NAME, make_zip(level=1, files=TEXT))
    assert refusal(again).code == "exists"


@pytest.fixture
def mirror(tmp_path):
    for folder in ("a", "b/deep"):
        save(tmp_path / "mirror" / folder / ZIP_NAME, make_zip({"demo/where.txt": folder.encode()}))
    save(tmp_path / "mirror/b/bad-1-py3-none-any.whl", b"<html>Not found</html>")
    save(tmp_path / "mirror/b/notes.txt", b"no wheel")
    return tmp_path / "mirror"


def check_batch(mirror, executor):
    out = mirror.parent / "out"
    outcomes = list(wheel2.convert_all(mirror, out, executor=executor, exact=True))
    assert [outcome.error and outcome.error.code for outcome in outcomes] == [None, "not-a-wheel", None]
    assert set(files_in(out)) == {f"a/{NAME}", f"b/deep/{NAME}"}
    again = wheel2.convert_all([mirror], out, executor=executor, exact=True)
    assert [outcome.result.skipped for outcome in again if outcome.result] == [True, True]
    assert all(o.result.original for o in wheel2.convert_all(out, mirror.parent / "back", to="zip", executor=executor))
    assert files_in(mirror.parent / "back").items() < files_in(mirror).items()


def test_a_batch_on_threads(mirror):
    check_batch(mirror, None)


def test_a_batch_on_processes(mirror):
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        check_batch(mirror, executor)


# Dask leaves some of its own sockets and folders for the collector to close.
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
@needs_dask
def test_a_batch_on_a_dask_cluster(mirror):
    with dask_executor() as executor:
        check_batch(mirror, executor)


def test_only_so_many_wheels_are_in_flight(tmp_path):
    class Idle(Executor):
        submitted = 0

        def submit(self, function, *args):
            self.submitted += 1
            future = Future()
            future.result = lambda: function(*args)
            return future

    endless = (tmp_path / f"{n}.whl" for n in range(10**9))
    executor = Idle()
    assert next(wheel2.convert_all(endless, tmp_path, executor=executor, in_flight=5)).error.code == "not-found"
    assert executor.submitted == 5


def test_a_lost_worker_fails_its_wheel_only(mirror):
    class Flaky(Executor):
        def submit(self, function, *args):
            future = Future()
            future.set_exception(RuntimeError("killed")) if "bad" in args[1] else future.set_result(function(*args))
            return future

    outcomes = wheel2.convert_all(mirror, mirror.parent / "out", executor=Flaky())
    assert [outcome.error and outcome.error.code for outcome in outcomes] == [None, "worker-lost", None]


def test_two_sources_never_share_an_output(mirror):
    sources = [mirror / "a", mirror / "b/../a" / ZIP_NAME, mirror / "b/deep"]
    outcomes = wheel2.convert_all(sources, mirror.parent / "out", force=True)
    assert [outcome.error and outcome.error.code for outcome in outcomes] == [None, "output-clash"]
    assert wheel2.Reader(Pipe((mirror.parent / "out" / NAME).read_bytes())).read("demo/where.txt") == b"a"


@posix_only
def test_links_to_folders_are_followed_but_not_in_circles(mirror):
    (mirror / "a/to-deep").symlink_to("../b/deep")
    (mirror / "b/deep/to-a").symlink_to("../../a")
    (mirror / "a/here").symlink_to(".")
    assert all(outcome.result for outcome in wheel2.convert_all(mirror / "a", mirror.parent / "out"))
    assert set(files_in(mirror.parent / "out")) == {NAME, f"to-deep/{NAME}"}


def test_the_commands_pool_outlives_a_killed_worker():
    with ProcessPool(1) as pool:
        killed, failing, sound = pool.submit(os._exit, 3), pool.submit(int, "x"), pool.submit(int, "7")
        assert (str(killed.exception()), type(failing.exception())) == ("the process ended with status 3", ValueError)
        assert sound.result() == 7


def test_an_unknown_option_is_refused_once_and_at_the_call(mirror):
    for options in {"canonical": True}, {"to": "zip", "level": 3}, {"to": "tar"}, {"jobs": 0}, {"in_flight": 0}:
        assert refusal(wheel2.convert_all, mirror, **options).code == "bad-argument"
    with pytest.raises(TypeError, match="exat"):
        wheel2.convert_all(mirror, exat=True)


def test_an_error_survives_the_trip_between_processes():
    error = refusal(back, make_wheel()[:-40])
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), vars(copy), str(copy)) == (type(error), vars(error), str(error))
