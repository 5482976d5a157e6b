"""What only a real process shows: pipes, terminals and locales."""

import os
import shlex
import subprocess
from contextlib import suppress

import pytest

from tests.samples import (
    COMMAND,
    ENVIRONMENT,
    INFO,
    METADATA,
    NAME,
    ZIP_NAME,
    make_wheel,
    make_zip,
    noise,
    posix_only,
    process,
    save,
)

pytestmark = posix_only


@pytest.fixture(autouse=True)
def wheels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"demo/\xe9.bin": noise(1 << 20), f"{INFO}/METADATA": METADATA + b"\x1b]0;title\x07\tend\n"}
    save(tmp_path / ZIP_NAME, make_zip(files))
    save(tmp_path / NAME, make_wheel(files))


def shell(line):
    script = "set -o pipefail; " + line.replace("wheel2", shlex.join(COMMAND))
    return subprocess.run(["bash", "-c", script], env=ENVIRONMENT, capture_output=True, text=True, check=False)


def on_terminal(command, **env):
    import pty

    ours, theirs = pty.openpty()
    env = {**ENVIRONMENT, "TERM": "xterm", "NO_COLOR": "", **env}
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=env) as child:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # How Linux says that the other end has closed.
            while piece := os.read(ours, 1 << 16):
                shown += piece
    os.close(ours)
    return child.returncode, shown.decode()


def test_pipelines(tmp_path):
    assert shell(f"cat {NAME} | wheel2 unpack - -d out").returncode == 0
    assert (tmp_path / "out/demo/\xe9.bin").read_bytes() == noise(1 << 20)
    listed = shell(f"wheel2 from-zip {ZIP_NAME} -o - | wheel2 list -")
    assert (listed.returncode, "1048576 demo/" in listed.stdout) == (0, True)
    assert shell(f"wheel2 from-zip {ZIP_NAME} -o /dev/fd/1 > redirected; wheel2 validate redirected").returncode == 0
    assert shell(f"wheel2 validate <(cat {ZIP_NAME}) <(cat {NAME})").returncode == 0


@pytest.mark.parametrize("command", [f"cat {NAME} demo/\xe9.bin", f"to-zip {NAME} -o -"])
def test_a_closed_pipe_is_a_quiet_end(command):
    result = shell(f"wheel2 {command} | head -c 1 > /dev/null")
    assert (result.returncode, result.stderr) == (141, "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_standard_output_is_an_error():
    result = shell(f"PYTHONUNBUFFERED= wheel2 list {NAME} > /dev/full")
    assert (result.returncode, "[disk-full]" in result.stderr, "Exception" in result.stderr) == (1, True, False)


@pytest.mark.parametrize("command", [f"cat {NAME} demo/\xe9.bin", f"from-zip {ZIP_NAME} -o -", "list -"])
def test_no_binary_to_or_from_a_terminal(command):
    status, shown = on_terminal([*COMMAND, *command.split()])
    assert (status, "[terminal]" in shown, len(shown) < 300) == (1, True, True)


def test_text_from_a_wheel_stays_text_on_a_terminal():
    assert on_terminal([*COMMAND, "metadata", NAME])[1].endswith("\\x1b]0;title\\x07\tend\r\n")
    assert process("metadata", NAME).stdout.endswith(b"\x1b]0;title\x07\tend\n")


def test_colour_only_on_a_terminal_and_never_with_no_color():
    assert on_terminal([*COMMAND, "list", "missing"])[1].startswith("\x1b[1;31merror:")
    assert "\x1b" not in on_terminal([*COMMAND, "list", "missing"], NO_COLOR="1")[1]
    assert b"\x1b" not in process("list", "missing").stderr


@pytest.mark.parametrize(("patience", "quiet", "drawn"), [(0, [], True), (0, ["-q"], False), (1e9, [], False)])
def test_a_bar_is_drawn_for_long_work_and_only_then_is_rich_loaded(tmp_path, patience, quiet, drawn):
    save(tmp_path / "[red]large", make_wheel({"zeros": bytes(40 << 20)}, level=1))
    script = (
        f"import sys, wheel2._cli as cli; cli.console._PATIENCE = {patience};"
        # The work waits for a bar that is due, so that it cannot be over first.
        "from wheel2._cli.console import _Bar as Bar; show = Bar.show;"
        f"Bar.show = lambda bar, *state: (show(bar, *state), {not patience} and bar._timer.join());"
        "cli.main(sys.argv[1:]); print('rich' in sys.modules)"
    )
    shown = on_terminal([COMMAND[0], "-c", script, "unpack", "[red]large", *quiet])[1]
    assert ("[red]large" in shown, shown.endswith("True\r\n")) == (drawn, drawn)


def test_the_locale_changes_nothing(tmp_path):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "TZ": "Asia/Tokyo"}
    assert process("unpack", NAME, "-d", "out", env=ascii_only).returncode == 0
    assert process("pack", "out", "-o", "-", env=ascii_only).stdout == (tmp_path / NAME).read_bytes()
    assert b"demo/\\xe9.bin" in process("list", NAME, env=ascii_only).stdout
