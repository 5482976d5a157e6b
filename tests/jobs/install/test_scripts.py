"""Launchers and `#!python` scripts start, wherever the environment is, and have the names that pip gives."""

import io
import os
import subprocess
import sys
import tracemalloc
import zipfile
from dataclasses import replace

import pytest

import wheel2
from tests.jobs.install.conftest import Venv
from tests.samples import INFO, make_wheel, posix_only, refusal
from wheel2._jobs.install import environment
from wheel2.codec._blocks import Compression

TOOL = "demo-1.0.data/scripts/tool"
POINTS = f"{INFO}/entry_points.txt"
MAJOR, MINOR = sys.version_info[:2]
SHOW = b"import sys\ndef main(): print(ascii([sys.executable, *sys.argv[1:]]))\n"


def install(files, **options):
    return wheel2.install(io.BytesIO(make_wheel(files, executables=[TOOL])), **options)


def entry_points(*names, section="console_scripts"):
    return {POINTS: "\n".join([f"[{section}]", *(f"{name} = demo:main" for name in names)]).encode()}


def output(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


@posix_only
@pytest.mark.parametrize("folder", ["plain", "my project", "long/" * 70, "a\tb", "it's \"$HOME\" `x` \\N '''é"])
def test_commands_start_from_any_path(tmp_path, folder):
    env = Venv(tmp_path.resolve() / folder / "env")
    install({"demo.py": SHOW, TOOL: b"#!python\n" + SHOW + b"main()\n", **entry_points("hello")}, python=env.python)
    for name in ("tool", "hello"):
        assert output(env.bin / name, "a b", "*") == ascii([str(env.python), "a b", "*"])


@posix_only
@pytest.mark.parametrize(
    ("script", "said"),
    [
        (b'#!python\n"""Usage"""\nfrom __future__ import annotations\nprint(__doc__)\n', "Usage"),
        (b"#!pythonw -u\r\n# -*- coding: latin-1 -*-\r\nprint(ord('\xe9'))\r\n", "233"),
        (b"#!python", ""),
    ],
)
def test_a_script_that_the_shell_starts_means_what_it_meant(tmp_path, script, said):
    env = Venv(tmp_path.resolve() / "my env")
    install({TOOL: script}, python=env.python)
    assert output(env.bin / "tool") == said


@posix_only
def test_a_path_that_no_script_can_name(tmp_path):
    env = Venv(tmp_path.resolve() / "two\nlines")
    assert refusal(install, entry_points("hello"), python=env.python).code == "bad-interpreter"
    assert install({"demo.py": b""}, python=env.python).name == "demo"


def test_a_large_script_is_not_held_in_memory(env, monkeypatch):
    monkeypatch.setattr(Compression, "of", lambda _: Compression(1, 1 << 18))
    size = 24 << 20
    wheel = make_wheel({TOOL: b"#!python" + bytes(size) + b"\n" + bytes(size)})
    tracemalloc.start()
    try:
        wheel2.install(io.BytesIO(wheel), jobs=1)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < size / 2
    assert (env.bin / "tool").read_bytes().endswith(b"\n" + bytes(size))
    assert (env.bin / "tool").stat().st_size < size + 1000


@pytest.mark.parametrize(
    ("names", "section", "expected"),
    [
        (["pip", "pip2", "pip2.7", "pipx"], "console_scripts", ["pip", f"pip{MAJOR}", f"pip{MAJOR}.{MINOR}", "pipx"]),
        (["easy_install", "easy_install-2.7"], "console_scripts", ["easy_install", f"easy_install-{MAJOR}.{MINOR}"]),
        (["pip2.7"], "console_scripts", ["pip2.7"]),
        (["pip"], "gui_scripts", ["pip"]),
    ],
)
def test_launchers_have_pips_names(env, names, section, expected):
    before = set(os.listdir(env.bin))
    install(entry_points(*names, section=section))
    assert sorted(name.removesuffix(".exe") for name in set(os.listdir(env.bin)) - before) == expected


def test_launchers_for_windows(env, monkeypatch):
    windows = replace(environment.find_interpreter(str(env.path)), platform="win_amd64")
    monkeypatch.setattr(environment, "find_interpreter", lambda _: windows)
    assert refusal(install, entry_points("what?")).code == "path-illegal"
    install(entry_points("tool.py"))
    assert (env.bin / "tool.exe").read_bytes().startswith(b"MZ")
    with zipfile.ZipFile(env.bin / "tool.exe") as launcher:
        assert b"from demo import main" in launcher.read("__main__.py")
