"""No fault leaves a partial file under the final name, harms an existing one, or leaves a worker thread behind."""

import errno
import io
import os
import signal
import subprocess
import sys
import threading

import pytest

import wheel2
from tests.samples import (
    COMMAND,
    ENVIRONMENT,
    NAME,
    ZIP_NAME,
    Pipe,
    files_in,
    make_wheel,
    make_zip,
    noise,
    posix_only,
    process,
    refusal,
    save,
)
from wheel2._tree.staging import remove_tree

BIG = {f"demo/{n}.bin": noise(30_000, n) for n in range(10)}


def heed_ctrl_c():
    """A background job inherits it ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def edit(source, output, progress=None, **options):
    with wheel2.Editor(source, output, **options) as editor:
        editor.add_bytes("added", b"x")


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch, small_blocks):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / ZIP_NAME, make_zip(BIG))
    wheel2.from_zip(ZIP_NAME)
    wheel2.unpack(NAME, "tree")
    yield
    assert [thread.name for thread in threading.enumerate() if thread.name == "wheel2"] == []


WRITERS = pytest.mark.parametrize(
    ("job", "source"), [(wheel2.from_zip, ZIP_NAME), (wheel2.to_zip, NAME), (wheel2.pack, "tree"), (edit, NAME)]
)


@pytest.fixture(params=["unnamed", "named"])
def either_kind_of_temporary_file(request, monkeypatch):
    if request.param == "named":
        monkeypatch.setattr("wheel2._support.output._open_unnamed", lambda _: None)


@posix_only
@pytest.mark.parametrize(
    "command",
    [f"from-zip {ZIP_NAME} -o", f"to-zip {NAME} -o", "pack tree -o", f"edit {NAME} --text a=b -o", f"unpack {NAME} -d"],
)
def test_a_full_disk(tmp_path, command):
    import resource

    existing = "tree" if "unpack" in command else save(tmp_path / "existing", b"precious")
    before = files_in(tmp_path)
    for output in ("new", existing):
        # The kernel then fails writes in the middle of a file, just as it does when the disk is full.
        result = process(
            *command.split(),
            output,
            "--force",
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000,) * 2),
        )
        assert (result.returncode, b"[disk-full]" in result.stderr, b"Traceback" in result.stderr) == (1, True, False)
    assert files_in(tmp_path) == before
    assert {path.name for path in tmp_path.iterdir()} == {name.partition("/")[0] for name in before}


@WRITERS
def test_an_output_stream_that_fails(job, source):
    class Full(io.BytesIO):
        def write(self, data):
            if self.tell() + len(data) > 50_000:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return super().write(data)

    assert refusal(job, source, Full(), jobs=3).code == "disk-full"


@pytest.mark.parametrize(
    ("job", "source"), [(wheel2.from_zip, ZIP_NAME), (wheel2.to_zip, NAME), (wheel2.unpack, NAME), (edit, NAME)]
)
def test_an_input_that_cannot_be_read_to_its_end(tmp_path, job, source):
    class Failing(Pipe):
        def read(self, size):
            if self.consumed > 150_000:
                raise OSError(errno.EIO, os.strerror(errno.EIO))
            return super().read(size)

    before = set(os.listdir())
    assert refusal(job, Failing((tmp_path / source).read_bytes(), 4096), "out", jobs=3).code == "io"
    assert refusal(job, "missing", "out").code == "not-found"
    assert refusal(job, "tree", "out").code in ("io", "permission")
    assert set(os.listdir()) == before


@pytest.mark.parametrize(
    ("job", "source"),
    [(wheel2.from_zip, ZIP_NAME), (wheel2.to_zip, NAME), (wheel2.pack, "tree"), (wheel2.unpack, NAME)],
)
@pytest.mark.usefixtures("either_kind_of_temporary_file")
def test_ctrl_c(job, source):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = set(os.listdir())
    with pytest.raises(KeyboardInterrupt):
        job(source, "out", jobs=3, progress=interrupt)
    assert set(os.listdir()) == before


@posix_only
@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -9), ("SIGTERM", 143), ("SIGINT", 130)])
def test_a_signal_in_mid_write(tmp_path, name, status):
    before = set(os.listdir())
    data = make_wheel({f"{n}": noise(100_000, n) for n in range(30)})
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [*COMMAND, "unpack", "-", "-d", "out"], env=ENVIRONMENT, preexec_fn=heed_ctrl_c, **pipes
    ) as child:
        child.stdin.write(data[:-100])  # Far more than a pipe holds, so the child is at work when this returns.
        child.stdin.flush()
        child.send_signal(getattr(signal, name))
        assert (child.wait(60), child.stderr.read()) == (status, b"")
    left = set(os.listdir()) - before
    assert all(leftover.startswith(".wheel2-") for leftover in left)
    assert bool(left) == (name == "SIGKILL")


@posix_only
def test_a_kill_while_a_file_is_written_and_then_another_run(tmp_path):
    save(tmp_path / "out", b"precious")
    die = "lambda *_: os.kill(os.getpid(), 9)"
    kill = f"import os, wheel2; wheel2.from_zip({ZIP_NAME!r}, 'out', force=True, progress={die})"
    assert subprocess.run([COMMAND[0], "-c", kill], env=ENVIRONMENT, check=False).returncode == -9
    assert (tmp_path / "out").read_bytes() == b"precious"
    assert wheel2.from_zip(ZIP_NAME, "out", force=True).digest == wheel2.validate("out").digest


def test_a_zip_that_changes_while_it_is_converted(tmp_path):
    def overwrite(*_):
        with open(ZIP_NAME, "r+b") as file:
            file.seek(200_000)
            file.write(b"changed")
        os.utime(ZIP_NAME, (1, 1))

    assert refusal(wheel2.from_zip, ZIP_NAME, "out", jobs=1, progress=overwrite).code == "input-changed"
    assert not (tmp_path / "out").exists()


@WRITERS
def test_an_output_that_is_the_input(tmp_path, job, source):
    target = source if source != "tree" else "tree/demo/0.bin"
    os.link(target, "alias")
    before = files_in(tmp_path)
    assert {refusal(job, source, output, force=True).code for output in (target, "alias")} == {"output-is-input"}
    assert files_in(tmp_path) == before


def test_an_input_is_known_also_as_a_stream_or_as_an_added_file():
    with open(ZIP_NAME, "rb") as stream:
        assert refusal(wheel2.from_zip, stream, ZIP_NAME, force=True).code == "output-is-input"
    editor = wheel2.Editor(NAME, ZIP_NAME, force=True)
    editor.add_file("added", ZIP_NAME)
    assert refusal(editor.close).code == "output-is-input"


@posix_only
def test_an_output_that_cannot_take_bytes_is_a_misuse():
    read_end, write_end = os.pipe()
    os.set_blocking(write_end, False)
    with open(read_end, "rb"), open(write_end, "wb", buffering=0) as non_blocking:
        for output in (non_blocking, io.StringIO(), "", "folder/"):
            assert refusal(wheel2.from_zip, ZIP_NAME, output).code == "bad-argument"


@posix_only
@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_batch_that_is_stopped_ends_quietly_and_can_be_started_again(tmp_path, name, status):
    for n in range(60):
        save(tmp_path / f"mirror/{n}" / ZIP_NAME, make_zip())
    os.mkfifo(
        stall := tmp_path / "mirror/9" / "stall.whl"
    )  # A worker waits here for good, so the run cannot end first.
    arguments = ["from-zip", "mirror", "-d", "out", "--json", "--jobs", "2"]
    options = {
        "stdout": subprocess.PIPE,
        "stderr": subprocess.PIPE,
        "start_new_session": True,
        "preexec_fn": heed_ctrl_c,
    }
    with subprocess.Popen([*COMMAND, *arguments], env={**ENVIRONMENT, "PYTHONUNBUFFERED": ""}, **options) as child:
        child.stdout.readline()
        os.killpg(child.pid, getattr(signal, name))
        # The workers share standard error, so it ends only once they all have.
        assert (child.communicate(timeout=60)[1], child.returncode) == (b"", status)
    stall.unlink()
    again = process(*arguments)
    assert (again.returncode, again.stdout.count(b"\n"), b'"skipped": true' in again.stdout) == (0, 60, True)


@WRITERS
@pytest.mark.usefixtures("either_kind_of_temporary_file")
def test_nothing_is_overwritten_without_force(tmp_path, job, source):
    save(tmp_path / "out", b"precious")
    assert refusal(job, source, "out").code == refusal(job, source, "tree", force=True).code == "exists"
    assert (tmp_path / "out").read_bytes() == b"precious"
    job(source, "out", force=True)
    assert wheel2.validate("out").valid
    assert not any(name.startswith(".") for name in os.listdir())


@pytest.mark.usefixtures("either_kind_of_temporary_file")
def test_two_runs_onto_one_file(tmp_path):
    def other_run(*_):
        if not (tmp_path / "out").exists():
            wheel2.from_zip(io.BytesIO(make_zip()), "out", origin=False)

    assert refusal(wheel2.from_zip, ZIP_NAME, "out", progress=other_run).code == "exists"
    assert (tmp_path / "out").read_bytes() == make_wheel()


@pytest.mark.parametrize("exists", [False, True])
def test_two_runs_onto_one_folder(tmp_path, exists):
    def other_run(*_):
        if not (tmp_path / "out/other").exists():
            wheel2.unpack(io.BytesIO(make_wheel({"other": b""})), "out")

    if exists:
        os.mkdir("out")
    assert refusal(wheel2.unpack, NAME, "out", progress=other_run).code == "exists"
    assert sorted(os.listdir("out")) == ["demo-1.0.dist-info", "other"]


@posix_only
def test_a_device_is_written_to_and_not_replaced():
    os.mkfifo("fifo")
    with subprocess.Popen(["sh", "-c", "cat fifo > copy"]):
        result = wheel2.from_zip(ZIP_NAME, "fifo", force=True)
    assert (os.path.isfile("fifo"), wheel2.validate("copy").digest) == (False, result.digest)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not allow so long a path")
def test_an_output_in_a_very_deep_folder():
    deep = "/".join("d" * 1200)
    try:
        assert wheel2.validate(wheel2.from_zip(ZIP_NAME, directory=deep).output).valid
    finally:
        remove_tree("d")
    assert not os.path.exists("d")


@WRITERS
@pytest.mark.usefixtures("either_kind_of_temporary_file")
def test_an_output_that_a_reader_has_open_leaves_nothing_aside(tmp_path, job, source):
    with open(save(tmp_path / "out", b"precious"), "rb") as reader:
        if sys.platform == "win32":  # An open file cannot be replaced there.
            assert refusal(job, source, "out", force=True).code == "permission"
        else:
            job(source, "out", force=True)
        assert reader.read() == b"precious"
    assert not any(name.startswith(".") for name in os.listdir())
