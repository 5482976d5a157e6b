"""The conformance tool, and the protocol under it, with a good decoder and with bad ones."""

import json
import subprocess
import sys

import pytest

from spec import decoder
from tools import conformance
from wheel2._conformance.protocol import Expectation, Outcome, Problem, judge, run

GOOD = [sys.executable, decoder.__file__]
ENTRY = {"path": "a", "size": 1}
DESCRIPTION = {"digest": "d", "header": {"name": "a"}, "metadata_sha256": "m", "entries": [ENTRY], "notes": []}


def script(code):
    return [sys.executable, "-c", code]


def answering(status, answer):
    return script(f"print({json.dumps(answer)!r}); raise SystemExit({status})")


def accepted(**changes):
    answer = {key: value for key, value in {**DESCRIPTION, **changes}.items() if value is not None}
    return Outcome(0, json.dumps(answer).encode())


def test_the_plain_decoder_passes_when_the_tool_is_run_as_a_script(tmp_path):
    only = ["--only", "smallest", "--only", "link-4-itself", "--only", "text-2-empty", "--only", "orig-5-adds"]
    command = [sys.executable, conformance.__file__, "--codes", *only, "--", *GOOD]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout, result.stderr) == (0, "4 passed, 0 failed, 0 skipped\n", "")


@pytest.mark.parametrize(
    ("kind", "options", "command"),
    [
        ("crash", ["--only", "frame-1-empty"], script("raise ValueError")),
        ("hang", ["--only", "smallest", "--timeout", "0.1"], script("import time; time.sleep(600)")),
        ("accepted-invalid", ["--only", "frame-1-empty"], answering(0, DESCRIPTION)),
        ("refused-valid", ["--only", "smallest"], answering(1, {"error": "no"})),
        ("different-contents", ["--only", "smallest"], answering(0, DESCRIPTION)),
        ("wrong-code", ["--only", "frame-1-empty", "--codes"], answering(1, {"error": "no"})),
    ],
)
def test_a_bad_decoder_fails(kind, options, command, capsys):
    assert conformance.main(["--json", *options, *command]) == 1
    result = json.loads(capsys.readouterr().out)
    assert [(failure["name"], failure["kind"]) for failure in result["failures"]] == [(options[1], kind)]


def test_a_failure_is_shown_with_its_case(capsys):
    conformance.main(["--only", "frame-1-empty", "--codes", *answering(1, {"error": "no\x1b"})])
    assert capsys.readouterr().out == (
        "invalid/frame-1-empty.whl2: wrong-code: refused with `no\\x1b`, not `not-a-wheel`\n"
        "    The file is empty.\n"
        "0 passed, 1 failed, 0 skipped\n"
    )


@pytest.mark.parametrize(
    ("options", "code", "summary"),
    [
        (["--only", "frame-1-empty"], "anything", "1 passed, 0 failed, 0 skipped"),
        (["--codes", "--only", "link-1-dot"], "link-dangling", "1 passed, 0 failed, 0 skipped"),
        (["--codes", "--only", "orig-5-adds"], "origin-mismatch", "1 passed, 0 failed, 0 skipped"),
        (["--skip-optional", "--only", "text-1-*", "--only", "frame-1-empty"], "no", "1 passed, 0 failed, 4 skipped"),
    ],
)
def test_what_a_decoder_is_free_to_do(options, code, summary, capsys):
    assert conformance.main([*options, *answering(1, {"error": code})]) == 0
    assert capsys.readouterr().out == f"{summary}\n"


def test_a_command_that_cannot_start_is_an_error(tmp_path, capsys):
    assert conformance.main([str(tmp_path / "absent")]) == 2
    assert capsys.readouterr().err.startswith("error: cannot start ")


@pytest.mark.parametrize("arguments", [[], ["--"], ["--only", "no-such-case", "x"], ["--timeout", "0", "x"]], ids=str)
def test_a_run_that_would_test_nothing_is_a_usage_error(arguments):
    with pytest.raises(SystemExit, match="2"):
        conformance.main(arguments)


@pytest.mark.parametrize(
    ("outcome", "problem"),
    [
        (accepted(extra=1, entries=[{**ENTRY, "extra": 1}]), None),
        (accepted(entries=[]), Problem("different-contents", "entries has 0 items, not 1")),
        (
            accepted(entries=[{**ENTRY, "size": True}]),
            Problem("different-contents", "entries[0].size is `true`, not `1`"),
        ),
        (accepted(notes=None), Problem("different-contents", "notes is missing, not `[]`")),
        (accepted(digest=None), Problem("crash", "exited with 0 and gave no `digest`")),
        (Outcome(0, b"[]"), Problem("crash", "exited with 0 and printed no JSON object")),
        (Outcome(0, b"[" * 100_000), Problem("crash", "exited with 0 and printed no JSON object")),
        (Outcome(1, b"\xff", b"one\ntwo\n"), Problem("crash", "exited with 1 and printed no JSON object: `two`")),
        (Outcome(1, b'{"error": 1}'), Problem("crash", "exited with 1 and named no `error`")),
        (Outcome(-11), Problem("crash", "was killed by signal 11")),
    ],
)
def test_answers_are_judged_by_the_protocol(outcome, problem):
    assert judge(outcome, Expectation(DESCRIPTION)) == problem


def test_a_decoder_that_skips_optional_chunks_needs_no_notes():
    assert judge(accepted(notes=None), Expectation(DESCRIPTION), skip_optional=True) is None


def test_a_decoder_may_leave_its_input_unread():
    assert run(script("print(end='x')"), bytes(1 << 20), 60) == Outcome(0, b"x")


def test_a_flood_of_output_is_not_kept():
    assert len(run(script("print('x' * 20_000_000)"), b"", 60).stdout) == 16 << 20


@pytest.mark.skipif(sys.platform == "win32", reason="the test sees the child's end by a lock that only POSIX has")
def test_what_a_decoder_started_ends_with_it(tmp_path):
    import fcntl

    with (tmp_path / "lock").open("w") as lock:
        code = f"import fcntl, os, time; f = open({lock.name!r}); fcntl.flock(f, fcntl.LOCK_EX); "
        assert run(script(code + "os.fork() or time.sleep(600)"), b"", 60).status == 0
        fcntl.flock(lock, fcntl.LOCK_EX)  # Would wait for the child if it were still there.
