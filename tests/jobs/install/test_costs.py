"""What an install generates counts against the limits, no depth is too much, and a signal is heard."""

import errno
import io
import os
import signal
import subprocess
import sys
import time

import pytest

import wheel2
from tests.samples import COMMAND, ENVIRONMENT, FILES, INFO, NAME, make_wheel, posix_only, record_row, refusal, save
from wheel2._jobs.install import compile_modules, scripts
from wheel2._tree.staging import remove_tree

DATA = "demo-1.0.data"
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs paths of 4,096 bytes")


def install(files, more=None, **options):
    return wheel2.install(io.BytesIO(make_wheel(files, more=more)), **options)


@pytest.fixture
def target(env, tmp_path):
    """pytest's own clean-up recurses."""
    (tmp_path / "top").mkdir()
    yield tmp_path / "top/target"
    remove_tree(str(tmp_path / "top"))


@pytest.mark.parametrize(
    ("limit", "code"), [({"entries": 50}, "limit-entries"), ({"unpacked_size": 5000}, "limit-unpacked")]
)
def test_launchers_count_before_the_first_is_written(target, monkeypatch, limit, code):
    monkeypatch.delattr(scripts.StagedInstall, "write")
    points = b"[console_scripts]\n" + b"".join(b"s%d=demo:f\n" % number for number in range(49))
    error = refusal(install, {f"{INFO}/entry_points.txt": points}, target=target, limits=wheel2.Limits(**limit))
    assert (error.code, os.listdir(target.parent)) == (code, [])


@pytest.mark.parametrize(
    ("source", "limit", "code"),
    [
        (b"", {"entries": 15}, "limit-entries"),
        (b"#" * 1000, {"unpacked_size": 15_000}, "limit-unpacked"),
        (b"x = 'a' * 4000", {"unpacked_size": 15_000}, "limit-unpacked"),  # The compiler multiplies this out.
    ],
)
def test_bytecode_counts(target, source, limit, code):
    files = {f"m{number}.py": source for number in range(10)}
    error = refusal(install, files, target=target, compile=True, limits=wheel2.Limits(**limit))
    assert (error.code, os.listdir(target.parent)) == (code, [])
    assert install(files, target=target, limits=wheel2.Limits(**limit)).name == "demo"


def test_compiling_stops_once_it_is_over_the_limit(tmp_path):
    modules = [(str(save(tmp_path / f"m{number}.py", b"x = 'a' * 4000")), "m.py") for number in range(10)]
    assert len(compile_modules.compile_modules(modules, 5000)) == 2


def test_a_module_too_large_to_parse_gets_no_bytecode(target):
    files = {"large.py": b"x = 1\n" * 200, "small.py": b""}
    result = install(files, target=target, compile=True, limits=wheel2.Limits(metadata_size=1000))
    assert [(warning.code, warning.path) for warning in result.warnings] == [("limit-metadata", "large.py")]
    assert [name.partition(".")[0] for name in os.listdir(target / "__pycache__")] == ["small"]


def chain(writer):
    for number in range(1500):
        writer.add_symlink(f"demo/{number}.py", f"{number + 1}.py")


@posix_only
def test_a_long_chain_of_links_is_recorded_and_does_not_trip_the_next_wheel(target):
    install({"demo/1500.py": b"end = 1"}, chain, target=target, compile=True)
    assert ",".join(record_row("demo/0.py", b"end = 1")) in (target / INFO / "RECORD").read_text().splitlines()
    remove_tree(str(target / INFO))
    assert refusal(install, {f"{DATA}/data/demo/0.py/x": b""}, target=target).code == "file-conflict"


@linux_only
@pytest.mark.parametrize("root", ["", f"{DATA}/data/", f"{DATA}/purelib/", f"{DATA}/scripts/", f"{DATA}/headers/"])
def test_a_deep_path_in_any_root(target, root):
    install({root + "d/" * 1200 + "deep.py": b"deep"}, target=target, compile=True)
    [path] = [row.partition(",")[0] for row in (target / INFO / "RECORD").read_text().splitlines() if "deep.py," in row]
    assert (target / path).read_bytes() == b"deep"


@linux_only
def test_a_deep_folder_is_looked_at_once_and_not_for_each_file(target, monkeypatch):
    lstat, calls = os.lstat, []
    monkeypatch.setattr(os, "lstat", lambda path, **options: (calls.append(1), lstat(path, **options))[1])
    install({f"{DATA}/data/{'d/' * 500}{number}/f": b"" for number in range(50)}, target=target)
    assert 0 < len(calls) < 2000


@linux_only
def test_a_deep_path_is_copied_to_another_file_system(target, monkeypatch):
    rename = os.rename

    def limited(source, destination):
        if destination == str(target / "d") and os.path.dirname(source) != str(target):
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        rename(source, destination)

    target.mkdir()
    monkeypatch.setattr(os, "rename", limited)
    install({"d/" * 1200 + "deep": b"deep"}, target=target)
    assert (target / ("d/" * 1200 + "deep")).read_bytes() == b"deep"


@linux_only
def test_a_path_that_outgrows_the_system_when_it_is_moved_leaves_nothing(env):
    """It fits where it is extracted, but not below the staged `lib/python3.x/site-packages`."""
    length = 4090 - len(str(env.site / ".wheel2-0123456789ab.part/wheel/"))
    name = ("d" * 99 + "/") * (length // 100) + "f" * (length % 100 or 1)
    error = refusal(install, {name: b"", f"{DATA}/data/pyvenv.cfg": b"in the way"})
    assert (error.code, os.listdir(env.site)) == ("io", [])


@posix_only
def test_sigterm_ends_the_compilers(env, tmp_path):
    """The interpreter hangs as it starts, which stands for a module that takes minutes."""
    started = tmp_path / "started"
    started.mkdir()
    hang = f"import os, time; open({str(started)!r} + '/%d' % os.getpid(), 'w').close(); time.sleep(100)\n"
    save(env.site / "hang.pth", hang.encode())
    wheel = save(tmp_path / NAME, make_wheel({**FILES, **{f"m{number}.py": b"" for number in range(30)}}))
    with subprocess.Popen(
        [*COMMAND, "install", wheel, "--compile", "-j2"], env=ENVIRONMENT | {"VIRTUAL_ENV": str(env.path)}
    ) as run:
        try:
            while len(os.listdir(started)) < 2 and run.poll() is None:
                time.sleep(0.02)
            run.terminate()
            assert run.wait(30) == 128 + signal.SIGTERM
        finally:
            run.kill()
    assert os.listdir(env.site) == ["hang.pth"]
    for pid in os.listdir(started):
        with pytest.raises(ProcessLookupError):
            os.kill(int(pid), 0)


def test_copying_can_be_broken_off(tmp_path, monkeypatch):
    """Copies come after the last block, and a few kB can ask for gigabytes of them."""
    monkeypatch.setattr("wheel2._tree.sink._LARGE", 1000)
    wheel = make_wheel({f"copy{number}": bytes(2000) for number in range(5)})

    def progress(*_):
        if copies := list(tmp_path.rglob("copy[1-4]")):
            raise KeyboardInterrupt(len(copies))

    with pytest.raises(KeyboardInterrupt, match="1"):
        wheel2.unpack(io.BytesIO(wheel), tmp_path / "out", jobs=2, progress=progress)
    assert os.listdir(tmp_path) == []
