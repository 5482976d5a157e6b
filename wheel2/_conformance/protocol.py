"""Asking a program about a file, by either protocol of spec/conformance.md, and judging its answer.

The program is a stranger's and may be broken in any way: it may never end, never read, flood its output or leave
children behind. None of that may hang us or fill our memory. It is called the decoder here, but the other roles differ
only in their `Expectation`, which the modules `rebuilders`, `writers` and `editors` make.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from base64 import b64decode
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import IO, TYPE_CHECKING, Any, Literal, Self, get_args

from wheel2._errors import OperationError, quote

if TYPE_CHECKING:
    from wheel2._conformance.forge.model import Wheel

Role = Literal["decoder", "rebuilder", "writer", "editor"]
ROLES: tuple[Role, ...] = get_args(Role)

# Over twice the longest description of any file that we send. A writer's answer may also be as long as its request.
_MAX_OUTPUT = 64 << 20
# Only the last line of standard error is shown.
_MAX_ERRORS = 1 << 16
_READ_SIZE = 1 << 16
# How long to wait for the pipes to close once the decoder is gone. Only a child that escaped the kill keeps them open.
_GRACE_SECONDS = 2.0
_PERSISTENT = "WHEEL2_PERSISTENT"


@dataclass(frozen=True)
class Outcome:
    """What the decoder did with one file. `status` is None if it has not exited."""

    status: int | None
    stdout: bytes = b""
    stderr: bytes = b""


class Process:
    """A running decoder. Each pipe is served by a thread, since on Windows a pipe cannot be read with a timeout."""

    def __init__(self, command: Sequence[str], *, persistent: bool) -> None:
        """Raises `OperationError` if the command cannot be started."""
        environment = {name: value for name, value in os.environ.items() if name != _PERSISTENT}
        if persistent:
            environment[_PERSISTENT] = "1"
        pipe = subprocess.PIPE
        try:
            # A session of its own lets one signal reach a wrapper such as `cargo run` and all that it started.
            self._process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment, start_new_session=True
            )
        except OSError as error:
            message = f"cannot start {quote(command[0])}: {error.strerror or error}"
            hint = "give the program and each of its arguments as separate words, after `--`"
            raise OperationError("command-failed", message, hint=hint) from error
        assert self._process.stdin and self._process.stdout and self._process.stderr
        self._stdin, self._stdout = self._process.stdin, self._process.stdout
        self._output, self._errors = bytearray(), bytearray()
        self._error_reader = _start(self._read_errors, self._process.stderr)
        self._pumps: list[threading.Thread] = []
        self._stopped = False
        self._most_output = _MAX_OUTPUT

    def run_to_end(self, data: bytes, timeout: float) -> Outcome:
        """Send the one file, and wait for the decoder to exit."""
        self._most_output = _MAX_OUTPUT + len(data)
        try:
            self._pumps = [_start(self._send_only, data), _start(self._read_all)]
            status = self._wait(timeout)
        finally:
            self.stop()
        return Outcome(status, bytes(self._output), bytes(self._errors))

    def ask(self, data: bytes, timeout: float) -> Outcome:
        """Send a file after its length, and wait for a line. If none comes, the decoder is stopped."""
        self._most_output = _MAX_OUTPUT + len(data)
        self._output.clear()
        self._errors.clear()
        self._pumps = [_start(self._exchange, data)]
        _join(self._pumps[0], timeout)
        status, output = None, bytes(self._output)
        if b"\n" not in output:
            # If its output has ended, the decoder is about to exit, and its status is worth a short wait.
            status = self._process.poll() if self._pumps[0].is_alive() else self._wait(_GRACE_SECONDS)
            self.stop()
        return Outcome(status, output, bytes(self._errors))

    def finish(self) -> None:
        """End the input, and give the decoder a moment to exit by itself. It may have a coverage report to write."""
        if not self._stopped and not any(pump.is_alive() for pump in self._pumps):
            with suppress(OSError):
                self._stdin.close()
            self._wait(_GRACE_SECONDS)
        self.stop()

    def stop(self) -> None:
        """Kill the decoder and all that it started."""
        if self._stopped:
            return
        self._stopped = True
        with suppress(OSError):
            if sys.platform != "win32":
                os.killpg(self._process.pid, signal.SIGKILL)
            elif self._process.returncode is None:
                subprocess.run(["taskkill", "/F", "/T", "/PID", str(self._process.pid)], capture_output=True)
        self._process.kill()
        self._process.wait()
        for thread in (*self._pumps, self._error_reader):
            thread.join(_GRACE_SECONDS)
        # To close a pipe that a thread is stuck in would be to wait with it.
        if not any(pump.is_alive() for pump in self._pumps):
            with suppress(OSError), self._stdout:
                self._stdin.close()

    def _wait(self, timeout: float) -> int | None:
        # `wait` with a timeout polls, which would add up to 50 ms to every run.
        _join(_start(self._process.wait), timeout)
        return self._process.returncode

    def _send_only(self, data: bytes) -> None:
        # A decoder may well refuse a file before it has read all of it.
        with suppress(OSError), self._stdin:
            self._stdin.write(data)

    def _read_all(self) -> None:
        while self._read_piece():
            pass

    def _exchange(self, data: bytes) -> None:
        with suppress(OSError):
            self._stdin.write(len(data).to_bytes(8, "little") + data)
            self._stdin.flush()
        while (piece := self._read_piece()) and b"\n" not in piece:
            pass

    def _read_piece(self) -> bytes:
        piece = os.read(self._stdout.fileno(), _READ_SIZE)
        self._output += piece[: self._most_output - len(self._output)]
        return piece

    def _read_errors(self, pipe: IO[bytes]) -> None:
        with pipe:
            while piece := os.read(pipe.fileno(), _READ_SIZE):
                self._errors += piece
                del self._errors[:-_MAX_ERRORS]


def _start(work: Callable[..., object], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def _join(thread: threading.Thread, timeout: float) -> None:
    thread.join(min(timeout, threading.TIMEOUT_MAX))


Kind = Literal[
    "crash",
    "hang",
    "accepted-invalid",
    "refused-valid",
    "different-contents",
    "wrong-code",
    "broke-must",
    "broke-should",
]

# How many times the timeout a large file is given.
_LARGE_PATIENCE = 10


@dataclass(frozen=True)
class Problem:
    """What a decoder got wrong. With `of_previous`, the file to blame is the one before the one that was checked.

    `rule` is the duty that a writer or an editor has broken.
    """

    kind: Kind
    detail: str
    of_previous: bool = False
    rule: str | None = None


@dataclass(frozen=True)
class Product:
    """Bytes, in base64 under `key`. `judge` gets them and `skip_optional`. It is None if only a refusal is right."""

    key: str
    judge: Callable[[bytes, bool], Problem | None] | None = None


@dataclass(frozen=True)
class Expectation:
    """A decoder may accept the file if there is a `description`, and may refuse it if there are `codes`.

    In the other roles the answer is a `product`, and the `description` only tells the user what was due.
    """

    description: Mapping[str, Any] | None = None
    codes: tuple[str, ...] = ()
    large: bool = False
    product: Product | None = None


Request = tuple[bytes, Expectation]


@dataclass(frozen=True)
class Trial:
    """A way to make a request of any wheel, for a role other than the decoder. With a `rule`, it must be refused."""

    name: str
    about: str
    pose: Callable[["Wheel"], Request]
    rule: str | None = None
    level: str = "core"


@dataclass
class Decoder:
    """The command under test. Use it in a `with` block, which ends a persistent decoder's process."""

    command: Sequence[str]
    timeout: float
    codes: bool = False
    skip_optional: bool = False
    persistent: bool = False

    def __post_init__(self) -> None:
        self._process: Process | None = None
        self._previous: tuple[bytes, Expectation] | None = None  # The file that this process answered last.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            self._process.finish()

    def check(self, data: bytes, expected: Expectation) -> Problem | None:
        """Say what is wrong with the answer to a file, if anything. Raises `OperationError` if nothing can be run."""
        previous = self._previous
        problem = self._try(data, expected)
        if not problem or not previous:
            return problem
        # An earlier file may have left the process broken. A failure has ended that process, so this try is alone.
        if alone := self._try(data, expected):
            return alone
        self._stop()
        after_previous = self._try(*previous) or self._try(*previous)
        self._stop()
        if after_previous and after_previous.kind in ("crash", "hang"):
            return Problem(after_previous.kind, f"answered this file, and then {after_previous.detail}", True)
        return replace(problem, detail=f"{problem.detail} (only after earlier files; alone, this one passes)")

    def _try(self, data: bytes, expected: Expectation) -> Problem | None:
        timeout = self.timeout * _LARGE_PATIENCE if expected.large else self.timeout
        if not self.persistent:
            outcome = Process(self.command, persistent=False).run_to_end(data, timeout)
            return judge(outcome, expected, codes=self.codes, skip_optional=self.skip_optional)
        self._process = self._process or Process(self.command, persistent=True)
        outcome = self._process.ask(data, timeout)
        self._previous = data, expected
        if problem := judge_line(outcome, expected, codes=self.codes, skip_optional=self.skip_optional):
            self._stop()
        return problem

    def _stop(self) -> None:
        if self._process:
            self._process.stop()
        self._process = self._previous = None


def judge(
    outcome: Outcome, expected: Expectation, *, codes: bool = False, skip_optional: bool = False
) -> Problem | None:
    """Say what is wrong with a whole run, if anything. Error codes are compared only with `codes`."""
    if outcome.status is None:
        return Problem("hang", "did not end in time")
    ended = _ended(outcome.status)
    if outcome.status not in (0, 1):
        return _crash(ended, outcome)
    if (answer := _parse(outcome.stdout)) is None:
        return _crash(f"{ended} and printed no JSON object", outcome)
    if lack := _lack(answer, expected, refused=outcome.status == 1):
        return _crash(f"{ended} and {lack}", outcome)
    if outcome.status == 1:
        return _judge_refusal(answer["error"], expected, codes)
    return _judge_description(answer, expected, skip_optional)


def judge_line(outcome: Outcome, expected: Expectation, *, codes: bool, skip_optional: bool) -> Problem | None:
    """Say what is wrong with a persistent decoder's answer, if anything."""
    if outcome.status is not None:
        return _crash(f"{_ended(outcome.status)} instead of printing a line", outcome)
    if b"\n" not in outcome.stdout:
        return Problem("hang", "printed no line in time")
    if (answer := _parse(outcome.stdout)) is None:
        return _crash("printed something other than one line with a JSON object", outcome)
    refused = answer.get("error") is not None
    if lack := _lack(answer, expected, refused=refused):
        return _crash(f"printed a line and {lack}", outcome)
    if refused:
        return _judge_refusal(answer["error"], expected, codes)
    return _judge_description(answer, expected, skip_optional)


def _ended(status: int) -> str:
    return f"was killed by signal {-status}" if status < 0 else f"exited with {status}"


def _parse(output: bytes) -> dict[str, Any] | None:
    try:
        answer = json.loads(output.decode())
    except (ValueError, RecursionError):
        return None
    return answer if isinstance(answer, dict) else None


def _lack(answer: dict[str, Any], expected: Expectation, *, refused: bool) -> str | None:
    if refused:
        return None if isinstance(answer.get("error"), str) else "named no `error`"
    if expected.product:
        key = expected.product.key
        return f"gave no {quote(key)} in base64" if _bytes(answer.get(key)) is None else None
    missing = [key for key in ("digest", "header", "metadata_sha256", "entries") if key not in answer]
    return f"gave no {quote(missing[0])}" if missing else None


def _bytes(text: object) -> bytes | None:
    with suppress(ValueError):
        return b64decode(text, validate=True) if isinstance(text, str) else None
    return None


def _judge_refusal(code: str, expected: Expectation, codes: bool) -> Problem | None:
    if not expected.codes:
        return Problem("refused-valid", f"refused with {quote(code)}")
    if codes and code not in expected.codes:
        return Problem("wrong-code", f"refused with {quote(code)}, not {quote(expected.codes[0])}")
    return None


def _judge_description(answer: dict[str, Any], expected: Expectation, skip_optional: bool) -> Problem | None:
    if expected.description is None:
        return Problem("accepted-invalid", f"accepted, not refused with {quote(expected.codes[0])}")
    if expected.product and expected.product.judge:
        return expected.product.judge(b64decode(answer[expected.product.key]), skip_optional)
    return difference(expected.description, answer, skip_optional)


def difference(wanted: Mapping[str, Any], found: dict[str, Any], skip_optional: bool) -> Problem | None:
    """Compare two descriptions."""
    detail = _difference(
        {key: value for key, value in wanted.items() if key != "notes" or not skip_optional}, found, ""
    )
    return Problem("different-contents", detail) if detail else None


def _crash(how: str, outcome: Outcome) -> Problem:
    last_lines = outcome.stderr.decode(errors="replace").strip().splitlines()[-1:]
    return Problem("crash", ": ".join([how, *map(quote, last_lines)]))


def _difference(wanted: object, found: object, where: str) -> str | None:
    """The first place where `found` departs from `wanted`. Keys that only `found` has do not count."""
    if isinstance(wanted, dict) and isinstance(found, list) and "length" in wanted:  # Samples of a long list.
        if wanted["length"] != len(found):
            return f"{where} has {len(found)} items, not {wanted['length']}"
        parts = [(value, found[int(key)], f"{where}[{key}]") for key, value in wanted.items() if key != "length"]
    elif isinstance(wanted, dict) and isinstance(found, dict):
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
