"""This module runs a decoder's process and collects what it prints, by either protocol of spec/conformance.md.

The decoder is a stranger's and may be broken in any way: it may never end, never read, flood its output or leave
children behind. None of that may hang us or fill our memory.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

from wheel2._errors import OperationError, quote

# Over twice the longest description of any file that we send.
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

    def run_to_end(self, data: bytes, timeout: float) -> Outcome:
        """Send the one file, and wait for the decoder to exit."""
        try:
            self._pumps = [_start(self._send_only, data), _start(self._read_all)]
            status = self._wait(timeout)
        finally:
            self.stop()
        return Outcome(status, bytes(self._output), bytes(self._errors))

    def ask(self, data: bytes, timeout: float) -> Outcome:
        """Send a file after its length, and wait for a line. If none comes, the decoder is stopped."""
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
        self._output += piece[: _MAX_OUTPUT - len(self._output)]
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
