"""Time whole processes against each other."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeVar

from tools.bench.results import Row
from tools.bench.scratch import Scratch

Command = Sequence[str | Path]

# Settings of the caller's shell, such as PYTHONUNBUFFERED or UV_LINK_MODE, would change what is measured.
SETTINGS = ("PYTHON", "PIP_", "UV_", "WHEEL2_")
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith(SETTINGS)}
ENVIRONMENT["PIP_CONFIG_FILE"] = os.devnull
# The only server that a measured command talks to is ours, on this machine.
ENVIRONMENT["no_proxy"] = ENVIRONMENT["NO_PROXY"] = "127.0.0.1"


class Failure(Exception):
    """A command ended in an error, or did not do its work."""


class Trial(NamedTuple):
    command: Command
    # Given the standard output, tells whether the work was done. A command that does nothing would win every race.
    done: Callable[[bytes], bool]
    # The figure is the last word that the command prints, and not the time that it takes.
    self_measured: bool = False


# What one command works on: a zip wheel, or a list of them.
Subject = TypeVar("Subject", Path, list[Path])

# Given a subject and an empty folder, a contender does its untimed preparation and says what to time.
Contender = Callable[[Subject, Path], Trial]


def run(command: Command, folder: Path) -> bytes:
    process = subprocess.run(command, cwd=folder, env=ENVIRONMENT, stdin=subprocess.DEVNULL, capture_output=True)
    if process.returncode:
        last_line = process.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise Failure(f"exit status {process.returncode}: {last_line}")
    return process.stdout


@cache
def warm(path: Path) -> None:
    """Bring an input into the page cache, where it would be after a download."""
    with path.open("rb") as file:
        while file.read(1 << 20):
            pass


def measure(contender: Contender[Subject], subject: Subject, scratch: Scratch) -> float:
    with scratch.folder() as folder:
        trial = contender(subject, folder)
        for word in trial.command:
            if isinstance(word, Path) and word.is_file():
                warm(word)
        # Otherwise the kernel would write out one contender's files on the next one's time.
        os.sync()
        start = time.perf_counter()
        output = run(trial.command, folder)
        seconds = time.perf_counter() - start
        if not trial.done(output):
            raise Failure("the command succeeded, but its output is incomplete")
    return float(output.split()[-1]) if trial.self_measured else seconds


def rotated(names: list[str], turn: int) -> list[str]:
    cut = turn % len(names) if names else 0
    return names[cut:] + names[:cut]


def race(
    contenders: dict[str, Contender[Subject]],
    subjects: dict[str, Subject],
    runs: int,
    scratch: Scratch,
    *,
    warm_up: bool = True,
) -> Row:
    """Measure every contender on every subject, so that a slow spell of the machine falls on all of them alike."""
    row = Row({name: {} for name in contenders} if subjects else {})
    for turn in range(runs):
        for place, (label, subject) in enumerate(subjects.items()):
            for name in rotated(list(row.samples), turn + place):
                try:
                    if warm_up and turn == place == 0:
                        # Unrecorded: a program's first start reads its code from the disk.
                        measure(contenders[name], subject, scratch)
                    row.add(name, label, measure(contenders[name], subject, scratch))
                except Failure as failure:
                    row.fail(name, f"{label}: {failure}")
        print(".", end="", file=sys.stderr, flush=True)
    return row
