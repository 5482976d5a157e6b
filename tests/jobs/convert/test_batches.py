"""A batch loses no output, heeds every option, and is held up by no single wheel."""

import io
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import Executor, Future
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

import wheel2
from tests.jobs.convert.mirrors import add_wheel, shrinking_zip
from tests.remote.server import isolate
from tests.samples import (
    COMMAND,
    ENVIRONMENT,
    NAME,
    ZIP_NAME,
    files_in,
    make_wheel,
    make_zip,
    noise,
    posix_only,
    process,
    save,
)
from wheel2._jobs.convert import batch
from wheel2._support.processes import ProcessPool
from wheel2._zip.original import capture


class Backwards(Executor):
    """This runs what was submitted last first, as a cluster may."""

    def __init__(self):
        self.calls = []

    def submit(self, function, *args):
        self.calls.append((future := Future(), function, args))
        future.result = partial(self._finish, future)
        return future

    def _finish(self, wanted):
        for future, function, args in reversed(self.calls):
            if not future.done():
                future.set_result(function(*args))
        return Future.result(wanted)


def codes(outcomes):
    return [outcome.error and outcome.error.code for outcome in outcomes]


@pytest.fixture
def served(tmp_path, monkeypatch):
    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    isolate(monkeypatch, tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize("by_url", [False, True])
@pytest.mark.parametrize(
    ("to", "make", "name", "output"), [("whl2", make_zip, ZIP_NAME, NAME), ("zip", make_wheel, NAME, ZIP_NAME)]
)
def test_a_renamed_wheel_clashes_with_the_first(tmp_path, served, force, by_url, to, make, name, output):
    renamed = "renamed" + os.path.splitext(name)[1]
    sources = [save(tmp_path / name, make({"which": b"first"})), save(tmp_path / renamed, make({"which": b"second"}))]
    if by_url:
        sources[1] = f"{served}/{renamed}"
    outcomes = wheel2.convert_all(sources, tmp_path / "out", to=to, force=force, executor=Backwards())
    assert codes(outcomes) == [None, "output-clash"]
    with wheel2.open_wheel(tmp_path / "out" / output) as wheel:
        assert wheel.read("which") == b"first"


@posix_only
def test_two_output_folders_that_are_one(tmp_path):
    add_wheel(tmp_path / "in/a")
    add_wheel(tmp_path / "in/b", shrinking_zip(1))
    (tmp_path / "out/a").mkdir(parents=True)
    (tmp_path / "out/b").symlink_to("a")
    assert codes(wheel2.convert_all(tmp_path / "in", tmp_path / "out", force=True)) == [None, "output-clash"]


@posix_only
def test_a_pipe_whose_name_comes_late_is_not_lost_in_silence(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=(make_zip(),), daemon=True).start()
    outcomes = wheel2.convert_all([pipe, add_wheel(tmp_path)], tmp_path / "out", force=True, jobs=1)
    assert codes(outcomes) in (["output-clash", None], ["exists", None])
    wheel2.to_zip(tmp_path / "out" / NAME, out := io.BytesIO())
    assert out.getvalue() == shrinking_zip()


def test_large_wheels_start_first_and_outcomes_keep_their_order(tmp_path):
    sizes = [10, 300, 20, 100_000, 200_000]
    sources = [save(tmp_path / f"in/{n}" / NAME, make_wheel({"a": noise(size)})) for n, size in enumerate(sizes)]
    outcomes = wheel2.convert_all(tmp_path / "in", tmp_path / "out", to="zip", executor=(executor := Backwards()))
    assert [outcome.source for outcome in outcomes] == list(map(str, sources))
    assert [args[1] for _, _, args in executor.calls] == [str(sources[n]) for n in (4, 3, 0, 1, 2)]


@pytest.mark.parametrize(
    ("sizes", "cores", "jobs"),
    [
        ([9, 9, 9, 9], 2, [1, 1, 2, 2]),
        ([900, 9, 9, 9], 2, [2, 1, 2, 2]),
        ([9, 9], 8, [4, 4]),
        ([0, 0, 0], 2, [2, 2, 2]),
        ([9, 9], 1, [1, 1]),
    ],
)
def test_a_wheel_has_several_threads_only_if_cores_would_be_idle(sizes, cores, jobs):
    assert list(batch._schedule(sizes, cores, 0)) == list(enumerate(jobs))


def test_the_jobs_that_a_caller_asks_for_go_to_every_wheel(tmp_path):
    for folder in "abcd":
        add_wheel(tmp_path / "in" / folder)
    list(wheel2.convert_all(tmp_path / "in", tmp_path / "out", jobs=2, executor=(executor := Backwards())))
    assert [args[-1].jobs for _, _, args in executor.calls] == [2] * 4


def test_a_wheel_that_runs_out_of_memory_stops_no_other(tmp_path, monkeypatch):
    def costly(wheel, guess=capture.guess_packings):
        if os.path.basename(os.path.dirname(wheel.input.path)) == "a":
            raise MemoryError
        return guess(wheel)

    monkeypatch.setattr("wheel2._jobs.convert.from_zip.guess_packings", costly)
    for folder in "ab":
        add_wheel(tmp_path / "in" / folder)
    first, second = wheel2.convert_all(tmp_path / "in", tmp_path / "out")
    assert (str(first.error), second.error) == ("out of memory", None)


@posix_only
def test_sigterm_is_heard_while_a_worker_is_stuck(tmp_path):
    os.mkfifo(pipe := tmp_path / "stall.whl")
    command = [*COMMAND, "from-zip", add_wheel(tmp_path / "in"), pipe, "-d", tmp_path / "out", "-q"]
    with subprocess.Popen(command, env=ENVIRONMENT) as child, open(pipe, "wb"):  # Opening waits for the worker.
        child.send_signal(signal.SIGTERM)
        assert child.wait(60) == 143


def test_what_a_worker_prints_is_not_taken_for_an_answer(tmp_path, monkeypatch):
    save(tmp_path / "sitecustomize.py", b"print('Welcome!', flush=True); print('no end of line', end='')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with ProcessPool(1) as pool:
        assert (pool.submit(os.write, 1, b"noise").result(), pool.submit(int, "7").result()) == (5, 7)


def test_clutter_is_passed_over_unless_it_is_named(tmp_path):
    add_wheel(tmp_path / "in")
    clutter = [
        save(tmp_path / "in" / name, b"\0\5\x16\7") for name in ("._a.whl", "__MACOSX/a.whl", "__pycache__/a.whl")
    ]
    assert codes(wheel2.convert_all([tmp_path / "in", clutter[0]], tmp_path / "out")) == [None, "not-a-wheel"]
    assert list(files_in(tmp_path / "out")) == [NAME]


@pytest.mark.parametrize(
    "words",
    [
        "from-zip in --replace -d .",
        "from-zip in --replace -o x",
        "from-zip in --replace --no-origin",
        "from-zip - --replace",
        "from-zip http://127.0.0.1:9/a.whl --replace",
        "from-zip in --sample 3",
        "from-zip a --dry-run -o x",
        "from-zip - --dry-run",
        "to-zip in --replace --canonical",
        "to-zip in --replace --magic",
    ],
)
def test_options_that_contradict_each_other_are_refused(cli, tmp_path, words):
    add_wheel(tmp_path / "in")
    assert (cli(*words.split()).status, list(files_in(tmp_path))) == (2, [f"in/{ZIP_NAME}"])


def test_a_level_that_an_existing_output_does_not_get_is_mentioned_once(cli, tmp_path):
    for folder in "ab":
        add_wheel(tmp_path / "in" / folder)
    said = [cli("from-zip", "in", "-d", "out", *level).err for level in (["--best"], [], ["--level", 0])]
    assert [text.count("--force writes it anew") for text in said] == [0, 0, 1]


def test_verbose_counts_the_requests_of_a_batch(cli, tmp_path, served):
    names = [add_wheel(tmp_path, name=f"demo-1.0-{build}-py3-none-any.whl").name for build in (1, 2)]
    said = cli("from-zip", *(f"{served}/{name}" for name in names), "-d", "out", "-v").err
    assert said.count(f": 1 request, {len(shrinking_zip()):,} bytes") == 2


def test_the_slow_deflater_is_mentioned_once_a_run(tmp_path):
    for folder in "abc":
        add_wheel(tmp_path / folder)
    done = process("from-zip", tmp_path, "--replace", env={"WHEEL2_ZLIB": "plain"})
    assert (done.returncode, done.stderr.count(b"[slow-deflate]")) == (0, 1)


def test_a_worker_whose_parent_no_longer_listens_ends_quietly():
    command = [sys.executable, "-c", "from wheel2._support.processes import serve; serve()"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, env=ENVIRONMENT, **pipes) as worker:
        worker.stdout.close()
        assert (worker.stderr.read(), worker.wait()) == (b"", 0)
