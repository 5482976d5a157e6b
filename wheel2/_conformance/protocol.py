"""Runs a decoder by the protocol of spec/conformance.md, and judges its answer.

The decoder is a stranger's and may be broken in any way: it may never end, never read, flood its output or leave
children behind. None of that may hang us or fill our memory.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any, Literal

from wheel2._errors import OperationError, quote

Kind = Literal["crash", "hang", "accepted-invalid", "refused-valid", "different-contents", "wrong-code"]

# Over a hundred times the longest description of any file that we send.
_MAX_OUTPUT = 16 << 20
# How long to wait for the pipes to close once the decoder is gone. Only a child that escaped the kill keeps them open.
_GRACE_SECONDS = 2.0


@dataclass(frozen=True)
class Outcome:
    """What a run gave. `status` is None if it ran out of time."""

    status: int | None
    stdout: bytes = b""
    stderr: bytes = b""


@dataclass(frozen=True)
class Expectation:
    """A decoder may accept the file if there is a `description`, and may refuse it if there are `codes`."""

    description: Mapping[str, Any] | None = None
    codes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Problem:
    kind: Kind
    detail: str


def run(command: Sequence[str], data: bytes, timeout: float) -> Outcome:
    """Feed `data` to a command. Raises `OperationError` if it cannot be started."""
    pipe = subprocess.PIPE
    try:
        # A session of its own lets one signal reach a wrapper such as `cargo run` and all that it started.
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True)
    except OSError as error:
        message = f"cannot start {quote(command[0])}: {error.strerror or error}"
        hint = "give the program and each of its arguments as separate words, after `--`"
        raise OperationError("command-failed", message, hint=hint) from error
    assert process.stdin and process.stdout and process.stderr
    stdout, stderr = bytearray(), bytearray()
    try:
        pumps = [
            _start(_feed, process.stdin, data),
            _start(_drain, process.stdout, stdout),
            _start(_drain, process.stderr, stderr),
        ]
        # `wait` with a timeout polls, which would add up to 50 ms to every run.
        _start(process.wait).join(min(timeout, threading.TIMEOUT_MAX))
        status = process.returncode
    finally:
        _kill_group(process)
    for pump in pumps:
        pump.join(_GRACE_SECONDS)
    return Outcome(status, bytes(stdout), bytes(stderr))


def _start(work: Callable[..., object], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def _feed(pipe: IO[bytes], data: bytes) -> None:
    # A decoder may well refuse a file before it has read all of it.
    with suppress(OSError), pipe:
        pipe.write(data)


def _drain(pipe: IO[bytes], kept: bytearray) -> None:
    with pipe:
        while piece := os.read(pipe.fileno(), 1 << 16):
            kept += piece[: _MAX_OUTPUT - len(kept)]


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError):
        if sys.platform != "win32":
            os.killpg(process.pid, signal.SIGKILL)
        elif process.returncode is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
    process.kill()
    process.wait()


def judge(
    outcome: Outcome, expected: Expectation, *, codes: bool = False, skip_optional: bool = False
) -> Problem | None:
    """What is wrong with an outcome, if anything. Error codes are compared only with `codes`."""
    if outcome.status is None:
        return Problem("hang", "did not end in time")
    if outcome.status not in (0, 1):
        how = f"was killed by signal {-outcome.status}" if outcome.status < 0 else f"exited with {outcome.status}"
        return _crash(how, outcome)
    try:
        answer = json.loads(outcome.stdout.decode())
    except (ValueError, RecursionError):
        answer = None
    if not isinstance(answer, dict):
        return _crash(f"exited with {outcome.status} and printed no JSON object", outcome)
    if outcome.status == 1:
        if not isinstance(code := answer.get("error"), str):
            return _crash("exited with 1 and named no `error`", outcome)
        if not expected.codes:
            return Problem("refused-valid", f"refused with {quote(code)}")
        if codes and code not in expected.codes:
            return Problem("wrong-code", f"refused with {quote(code)}, not {quote(expected.codes[0])}")
        return None
    if missing := [key for key in ("digest", "header", "metadata_sha256", "entries") if key not in answer]:
        return _crash(f"exited with 0 and gave no {quote(missing[0])}", outcome)
    if expected.description is None:
        return Problem("accepted-invalid", f"accepted, not refused with {quote(expected.codes[0])}")
    wanted = {key: value for key, value in expected.description.items() if key != "notes" or not skip_optional}
    difference = _difference(wanted, answer, "")
    return Problem("different-contents", difference) if difference else None


def _crash(how: str, outcome: Outcome) -> Problem:
    last_lines = outcome.stderr.decode(errors="replace").strip().splitlines()[-1:]
    return Problem("crash", ": ".join([how, *map(quote, last_lines)]))


def _difference(wanted: object, found: object, where: str) -> str | None:
    """The first place where `found` departs from `wanted`. Keys that only `found` has do not count."""
    if isinstance(wanted, dict) and isinstance(found, dict):
        parts = [(value, found.get(key), f"{where}.{key}".lstrip(".")) for key, value in wanted.items()]
    elif isinstance(wanted, list) and isinstance(found, list):
        if len(wanted) != len(found):
            return f"{where} has {len(found)} items, not {len(wanted)}"
        parts = [(value, found[index], f"{where}[{index}]") for index, value in enumerate(wanted)]
    elif wanted == found and not isinstance(found, bool):  # To Python, true is the size 1.
        return None
    else:
        shown = "missing" if found is None else quote(json.dumps(found))
        return f"{where} is {shown}, not {quote(json.dumps(wanted))}"
    return next(filter(None, (_difference(*part) for part in parts)), None)
