"""All that the command says, as plain text: data on standard output, and the rest on standard error.

Every URL loses its password here. The one exception is content: what a wheel itself holds is shown as it is.
"""

from __future__ import annotations

import codecs
import os
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Iterable
from typing import TYPE_CHECKING, TextIO

from .._errors import OperationError, Wheel2Error, printable, quote, type_name
from .._findings import Finding, finding_of
from .._jobs.sources import Location
from .._remote import Remote, is_url, pinned_hashes, shown
from .._secrets import hide_secrets
from .._support.output import Destination, Output

if TYPE_CHECKING:
    from rich.progress import Progress

_COLOURS = {"error": "31", "warning": "33", "hint": "36"}

# Work that is over sooner than this many seconds gets no bar, and so never loads the library that draws one.
_PATIENCE = 0.5


def size_text(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if abs(size) < 999.95 or unit == "TB":
            break
        size /= 1000
    return f"{size:.0f} B" if unit == "B" else f"{size:.1f} {unit}"


def saving(before: int, after: int) -> str:
    change = f"{abs(1 - after / before):.1%} {'smaller' if after <= before else 'larger'}" if before else "no change"
    return f"{size_text(before)} -> {size_text(after)} ({change})"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def facts(finding: Finding) -> dict[str, object]:
    """A finding as JSON."""
    return vars(finding) | {"chunk": None if finding.chunk is None else type_name(finding.chunk)}


class Console:
    def __init__(self) -> None:
        self.json = self._quiet = self._verbose = False
        self._timeout: float | None = None
        self._action = ""
        self._subject: str | None = None
        self._remotes: list[Remote] = []
        self._bar: _Bar | None = None
        self._started = time.monotonic()

    def configure(self, args: Namespace) -> None:
        self.json, self._quiet, self._verbose = args.json, args.quiet, args.verbose
        self._timeout = args.http_timeout

    def begin(self, action: str, subject: str) -> None:
        """Say what is being tried, for the message if it fails."""
        self._action, self._subject = action, shown(subject)

    @property
    def subject(self) -> str:
        return "standard input" if self._subject == "-" else self._subject or ""

    def source(self, action: str, argument: str, *, whole: bool = True) -> Location:
        """Begin `action` on what a `SRC` argument stands for. Without `whole`, only a part of it will be read."""
        self.begin(action, argument)
        if is_url(argument):
            if not whole and pinned_hashes(argument) and not (self._quiet or self.json):
                self._write(sys.stderr, "warning", "the hash in the URL is not checked, as only a part is fetched")
            self._remotes.append(Remote(argument, timeout=self._timeout))
            return self._remotes[-1]
        if argument != "-":
            return argument
        if sys.stdin.isatty():
            raise OperationError("terminal", "it is a terminal", hint="pipe a wheel in, or name a file")
        return sys.stdin.buffer

    def destination(self, argument: str | None) -> Destination | None:
        """What an `-o` argument stands for."""
        if argument != "-":
            return argument
        if sys.stdout.isatty():
            raise _binary_refused()
        return sys.stdout.buffer

    def finish_pipe(self) -> None:
        """Read a pipe to its end, so that the program that feeds it does not fail."""
        while self._subject == "-" and sys.stdin.buffer.read(1 << 20):
            pass

    def print(self, line: str = "", label: str = "") -> None:
        """A line of data."""
        self._write(sys.stdout, label, line)

    def print_content(self, line: str) -> None:
        """A line that shows what a wheel holds."""
        self.stop_progress()
        sys.stdout.write(f"{printable(line)}\n")

    def print_json(self, result: dict[str, object], content: dict[str, object] | None = None) -> None:
        """A result, with its source and, for a URL, what it took to fetch. `content` is what a wheel holds."""
        import json

        result = {key: _fit_to_show(value) for key, value in {"source": self._subject, **result}.items()}
        result |= content or {}
        if self._remotes and str(self._remotes[-1]) == self._subject:
            result |= {"requests": self._remotes[-1].requests, "bytes": self._remotes[-1].bytes}
        self.print_content(json.dumps(result))
        sys.stdout.flush()  # A long batch is followed line by line.

    def print_bytes(self, pieces: Iterable[bytes]) -> None:
        """A file as it is or, on a terminal, as harmless text."""
        if not sys.stdout.isatty():
            output = Output(sys.stdout.buffer)
            for piece in pieces:
                output.write(piece)
            return
        decoder = codecs.getincrementaldecoder("utf-8")("backslashreplace")
        for piece in pieces:
            if b"\0" in piece:
                raise _binary_refused()
            lines = decoder.decode(piece).replace("\r\n", "\n").split("\n")
            sys.stdout.write("\n".join("\t".join(map(printable, line.split("\t"))) for line in lines))
        sys.stdout.write(decoder.decode(b"", final=True))

    def status(self, line: str) -> None:
        if not (self._quiet or self.json):
            self._write(sys.stderr, "", line)

    def warn(self, findings: Iterable[Finding]) -> None:
        for finding in findings if not (self._quiet or self.json) else ():
            self._write(sys.stderr, "warning", f"{os.path.basename(self.subject)}: {finding} [{finding.code}]")

    def fail(self, error: Wheel2Error) -> None:
        what = self.subject if self._subject == "-" else quote(self.subject)
        reason = str(error).removeprefix(f"{what}: ")
        line = f"cannot {self._action} {what}: {reason}" if self._action else reason
        self._write(sys.stderr, "error", f"{line} [{error.code}]")
        for line in (error.hint or "").splitlines():
            self._write(sys.stderr, "hint", line)
        if self.json:
            self.print_json({"error": finding_of(error)})

    def show_traffic(self) -> None:
        for remote in self._remotes if self._verbose else ():
            self._write(sys.stderr, "", f"{remote}: {counted(remote.requests, 'request')}, {remote.bytes:,} bytes")

    def progress(self, done: int, total: int, *, in_bytes: bool = True) -> None:
        if self._bar is None:
            if self._quiet or done >= total or not sys.stderr.isatty():
                return
            self._bar = _Bar(in_bytes, delay=self._started + _PATIENCE - time.monotonic())
        self._bar.show(printable(os.path.basename(self.subject)), done, total)

    def stop_progress(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None

    def _write(self, stream: TextIO, label: str, line: str) -> None:
        self.stop_progress()
        if label:
            coloured = stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM", "dumb") != "dumb"
            label = f"\x1b[1;{_COLOURS[label]}m{label}:\x1b[0m " if coloured else f"{label}: "
        stream.write(f"{label}{printable(hide_secrets(line))}\n")


def _fit_to_show(value: object) -> object:
    """A value for JSON, with findings as objects and without secrets."""
    if isinstance(value, Finding):
        value = facts(value)
    if isinstance(value, dict):
        return {key: _fit_to_show(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_fit_to_show(item) for item in value]
    return hide_secrets(value) if isinstance(value, str) else value


def _binary_refused() -> OperationError:
    return OperationError("terminal", "binary data would go to the terminal", hint="redirect it to a file or a pipe")


class _Bar:
    """Appears after `delay` seconds, by the clock and not at the next report: one block can take half a minute."""

    def __init__(self, in_bytes: bool, delay: float) -> None:
        self._in_bytes = in_bytes
        self._state = "", 0, 0
        self._drawn: Progress | None = None
        self._timer = threading.Timer(delay, self._appear)
        self._timer.daemon = True

    def show(self, name: str, done: int, total: int) -> None:
        self._state = name, done, total
        if self._timer.ident is None:
            self._timer.start()
        if drawn := self._drawn:
            drawn.update(drawn.task_ids[0], description=name, completed=done, total=total)

    def stop(self) -> None:
        self._timer.cancel()
        self._timer.join()
        if self._drawn:
            self._drawn.stop()

    def _appear(self) -> None:
        """Nothing else loads rich, so a command that draws no bar does not wait for it."""
        from rich import progress
        from rich.console import Console
        from rich.table import Column

        drawn = progress.Progress(
            # A wheel's name is text, so brackets in it must not be taken for markup.
            progress.TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, max_width=40)),
            progress.BarColumn(),
            progress.DownloadColumn() if self._in_bytes else progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        name, done, total = self._state
        drawn.add_task(name, completed=done, total=total)
        drawn.start()
        self._drawn = drawn
