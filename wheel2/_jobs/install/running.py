"""Running one of this package's two scripts with the environment's interpreter.

A script reads JSON from its input, and prints a marker and then JSON. The marker tells that answer from whatever else
the interpreter prints, as a `.pth` file or an exit handler may.
"""

import json
import os
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple

from ..._errors import OperationError, quote

_MARKER = "wheel2-answers:"


class _Run(NamedTuple):
    process: subprocess.Popen[bytes]
    output: IO[bytes]
    errors: IO[bytes]


def run_script(python: str, script: str, inputs: Sequence[object]) -> list[Any]:
    """Run `script` once for each of the inputs, all at the same time, and return the answers.

    No thread is involved, so a signal ends the wait at once, and the processes are killed on the way out.
    """
    with ExitStack() as stack:
        runs = [stack.enter_context(_start(python, script, input)) for input in inputs]
        return [_answer(python, run) for run in runs]


@contextmanager
def _start(python: str, script: str, input: object) -> Iterator[_Run]:
    # Isolated, so that neither the current folder nor PYTHON* variables have a say; and it leaves no bytecode.
    command = [python, "-I", "-B", "-W", "ignore", os.path.join(os.path.dirname(__file__), script), _MARKER]
    # Files and not pipes, which would fill up while we wait for another process.
    with TemporaryFile() as given, TemporaryFile() as output, TemporaryFile() as errors:
        given.write(json.dumps(input).encode())
        given.seek(0)
        try:
            process = subprocess.Popen(command, stdin=given, stdout=output, stderr=errors)
        except OSError as error:
            raise _unusable(python, f"cannot be run: {error.strerror}") from error
        try:
            yield _Run(process, output, errors)
        finally:
            process.kill()
            process.wait()


def _answer(python: str, run: _Run) -> object:
    if run.process.wait() == 0:
        run.output.seek(0)
        _, marker, rest = run.output.read().decode("latin-1").rpartition(_MARKER)
        if marker:
            with suppress(ValueError):
                return json.loads(rest.partition("\n")[0])
    run.errors.seek(0)
    complaint = run.errors.read().decode(errors="replace").strip().splitlines()
    raise _unusable(python, f"failed: {quote(complaint[-1])}" if complaint else "does not answer as Python does")


def _unusable(python: str, problem: str) -> OperationError:
    hint = "--python, or else VIRTUAL_ENV, must lead to a working Python 3.7 or later"
    return OperationError("bad-interpreter", f"{quote(python)} {problem}", hint=hint)
