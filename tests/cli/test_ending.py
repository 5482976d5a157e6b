"""How a command ends when it is told to, when its reader has gone, and when memory runs out."""

import subprocess
import sys
from unittest.mock import Mock

import pytest
import zstandard

import wheel2
from tests.samples import COMMAND, ENVIRONMENT, NAME, make_wheel, noise, posix_only, refusal, save
from wheel2._errors import os_errors

# Stands in for a command, and says when it has reached the part that the signal is to find it in.
SCRIPT = """
import hashlib, signal, sys, threading, time
import wheel2.__main__, wheel2._cli
wheel2.__main__._GRACE = {grace}

def ready():
    print("ready", flush=True)

def command(*_):
{body}

wheel2._cli._dispatch = command
wheel2.__main__.run()
"""


def terminated(body, grace=0.1):
    script = SCRIPT.format(grace=grace, body="\n".join(f"    {line}" for line in body))
    with subprocess.Popen([sys.executable, "-c", script], env=ENVIRONMENT, stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "ready\n"
            child.terminate()
            return child.wait(60), child.stdout.read()
        finally:
            child.kill()


@posix_only
def test_sigterm_unwinds_the_stack():
    assert terminated(["try: ready(); time.sleep(600)", "finally: print('tidied')"], grace=600) == (143, "tidied\n")


@posix_only
@pytest.mark.parametrize(
    "body",
    [
        ["threading.Timer(0.2, ready).start()", "hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)"],
        ["try: ready(); time.sleep(600)", "finally: time.sleep(600)"],
        ["try: ready(); time.sleep(600)", "except SystemExit: time.sleep(600)"],
    ],
    ids=["a long call into C", "tidying that is stuck", "the exit is swallowed"],
)
def test_sigterm_ends_it_whatever_it_is_doing(body):
    assert terminated(body) == (143, "")


@posix_only
def test_a_command_with_its_own_handler_takes_its_own_time():
    body = ["signal.signal(signal.SIGTERM, lambda *_: None)", "ready(); time.sleep(1)", "return 0"]
    assert terminated(body) == (0, "")


@pytest.mark.parametrize("words", [["cat", NAME, "demo/large"], ["to-zip", NAME, "-o", "-"], ["list", NAME]], ids=str)
def test_a_reader_that_has_gone_is_no_error(tmp_path, words):
    files = {"demo/large": noise(1 << 20)} | {f"demo/{number}{'x' * 200}": b"" for number in range(1000)}
    save(tmp_path / NAME, make_wheel(files))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, *words], cwd=tmp_path, env=ENVIRONMENT, **pipes) as child:
        assert child.stdout.read(1)
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 141)


@pytest.fixture
def costly(monkeypatch, tmp_path):
    """Reading the file of this name takes more memory than there is."""
    read = wheel2._support.input.FileInput.read
    monkeypatch.setattr(
        "wheel2._support.input.FileInput.read",
        lambda input, *span: bytes(1 << 60) if input.name == "costly.whl2" else read(input, *span),
    )
    return save(tmp_path / "costly.whl2", make_wheel())


def test_running_out_of_memory_is_the_error_of_one_wheel(cli, tmp_path, costly):
    save(tmp_path / NAME, make_wheel())
    assert cli("validate", costly.name, NAME) == (
        1,
        f"{NAME}: valid\n".encode(),
        "error: cannot validate `costly.whl2`: out of memory [io]\n"
        "hint: try fewer --jobs\nchecked 2 wheels, 1 failed\n",
    )
    assert cli("inspect", costly.name).err.startswith("error: cannot inspect `costly.whl2`: out of memory [io]\n")
    assert str(refusal(wheel2.read_metadata, costly)) == "out of memory"


@pytest.mark.parametrize(
    "error",
    [
        zstandard.ZstdError("cannot compress: Allocation error : not enough memory"),
        RuntimeError("can't start new thread"),
    ],
)
def test_zstd_and_threads_have_their_own_words_for_it(error):
    assert str(refusal(os_errors()(Mock(side_effect=error)))) == "out of memory"
    with pytest.raises(type(error)):
        os_errors()(Mock(side_effect=type(error)("another fault")))()
