"""A decoder that misbehaves cannot hang the runner, and its failure is put down to the right file."""

import sys
import textwrap

import pytest

from wheel2._conformance.protocol import Decoder, Expectation, Outcome, Process
from wheel2._conformance.runner import load_cases, run_cases

CASES = load_cases(["frame-5-*"])
NAMES = [case.name for case in CASES]
REFUSE = """print('{"error": "no"}', flush=True)"""


def script(code):
    return [sys.executable, "-c", code]


def run(command, data, timeout):
    return Process(command, persistent=False).run_to_end(data, timeout)


def failures(on_each_file, timeout=60):
    """Run a persistent decoder, whose code can tell the third file by `chosen` and count files by `seen`."""
    loop = (
        "import os, sys, time; seen = 0\n"
        "while length := sys.stdin.buffer.read(8):\n"
        f"    chosen = sys.stdin.buffer.read(int.from_bytes(length, 'little')) == {CASES[2].read()!r}; seen += 1\n"
    )
    with Decoder(script(loop + textwrap.indent(on_each_file, "    ")), timeout, persistent=True) as decoder:
        return [(case.name, problem.kind, problem.detail) for case, problem in run_cases(decoder, CASES, int)]


@pytest.mark.parametrize(
    ("fault", "detail"),
    [
        ("raise ValueError('bad')", "exited with 1 instead of printing a line: `ValueError: bad`"),
        ("sys.exit(0)", "exited with 0 instead of printing a line"),
        ("print('{', end=''); sys.exit(3)", "exited with 3 instead of printing a line"),
        ("print('debug', flush=True)", "printed something other than one line with a JSON object"),
        ("os.write(1, b'{}\\n{}\\n')", "printed something other than one line with a JSON object"),
        ("print('{}', flush=True); continue", "printed a line and gave no `digest`"),
        ("""print('{"error": 1}', flush=True); continue""", "printed a line and named no `error`"),
        (f"{REFUSE}; sys.exit(1)", "answered this file, and then exited with 1 instead of printing a line"),
    ],
)
def test_a_crash_is_put_down_to_its_file_and_the_rest_still_run(fault, detail):
    assert failures(f"if chosen: {fault}\n{REFUSE}") == [(NAMES[2], "crash", detail)]


def test_a_hang_is_put_down_to_its_file():
    assert failures(f"if chosen: time.sleep(600)\n{REFUSE}", 2) == [(NAMES[2], "hang", "printed no line in time")]


def test_a_failure_that_takes_earlier_files_says_so():
    detail = "exited with 5 instead of printing a line (only after earlier files; alone, this one passes)"
    assert failures(f"if seen == 4: sys.exit(5)\n{REFUSE}") == [(NAMES[3], "crash", detail)]


def test_a_decoder_may_fill_standard_error():
    assert failures(f"sys.stderr.write('x' * 1_000_000)\n{REFUSE}") == []


def test_a_decoder_that_never_reads_cannot_block_us():
    with Decoder(script("import time; time.sleep(600)"), 0.2, persistent=True) as decoder:
        assert decoder.check(bytes(1 << 22), Expectation(codes=("no",))).kind == "hang"


def test_a_persistent_decoder_sees_the_end_of_its_input(tmp_path):
    code = f"import sys; sys.stdin.buffer.read(8); {REFUSE}; sys.stdin.read(); open({str(tmp_path / 'end')!r}, 'w')"
    with Decoder(script(code), 60, persistent=True) as decoder:
        assert decoder.check(b"", Expectation(codes=("no",))) is None
    assert (tmp_path / "end").exists()


def test_the_variable_is_not_passed_on_to_an_ordinary_run(monkeypatch):
    monkeypatch.setenv("WHEEL2_PERSISTENT", "1")
    assert run(script("import os; print(os.getenv('WHEEL2_PERSISTENT'), end='')"), b"", 60).stdout == b"None"


def test_a_decoder_may_leave_its_input_unread():
    assert run(script("print(end='x')"), bytes(1 << 20), 60) == Outcome(0, b"x")


def test_a_flood_of_output_is_not_kept():
    assert len(run(script("print('x' * 70_000_000)"), b"", 60).stdout) == 64 << 20


@pytest.mark.skipif(sys.platform == "win32", reason="the test sees the child's end by a lock that only POSIX has")
def test_what_a_decoder_started_ends_with_it(tmp_path):
    import fcntl

    with (tmp_path / "lock").open("w") as lock:
        code = f"import fcntl, os, time; f = open({lock.name!r}); fcntl.flock(f, fcntl.LOCK_EX); "
        assert run(script(code + "os.fork() or time.sleep(600)"), b"", 60).status == 0
        fcntl.flock(lock, fcntl.LOCK_EX)  # Would wait for the child if it were still there.
