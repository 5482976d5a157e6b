"""This asks about the interpreter that a wheel is installed for, which may be another version than ours."""

import os
import sys
from functools import partial
from typing import Any, NamedTuple

from ..._errors import OperationError, quote
from ..._support.pool import ordered_map
from .describe_self import describe

# Starting an interpreter takes about as long as compiling this many modules.
_MODULES_PER_PROCESS = 20


class Interpreter(NamedTuple):
    executable: str
    version: tuple[int, int, int]
    #: As `sys.implementation` names it.
    implementation: str
    abi: str
    #: Such as `linux_x86_64`, `win_amd64` or, without a version, `macosx_arm64`.
    platform: str
    #: The minor versions of glibc whose manylinux wheels it accepts.
    glibc: list[int]
    #: The folder of each of the five schemes.
    paths: dict[str, str]
    #: Whether another package manager owns its environment (PEP 668).
    managed: bool

    def compile(self, modules: list[tuple[str, str]], jobs: int) -> list[str]:
        """Write bytecode for each pair of a module's present and final path, and return the new files."""
        processes = min(jobs, -(-len(modules) // _MODULES_PER_PROCESS))
        shares = [modules[start::processes] for start in range(processes)]
        run = partial(_run, self.executable, "write_bytecode.py")
        return [path for written in ordered_map(run, shares, jobs) for path in written]


def own_interpreter(venv: str | None = None) -> Interpreter:
    facts: dict[str, Any] = describe(venv)
    return Interpreter(**facts)


def ask(python: str) -> Interpreter:
    """`python` is an executable, a command on `PATH`, or the folder of a virtual environment."""
    if os.path.isdir(python):
        python = os.path.join(python, *(("Scripts", "python.exe") if os.name == "nt" else ("bin", "python")))
    if os.path.dirname(python):
        python = os.path.abspath(python)  # Links are not followed: that would lead out of a virtual environment.
        if twin := _twin(python):
            return twin
    return Interpreter(**_run(python, "describe_self.py"))


def _twin(python: str) -> Interpreter | None:
    """If `python` is our own binary in a plain virtual environment, we can answer for it and save a process."""
    venv = os.path.dirname(os.path.dirname(python))
    if os.path.realpath(python) != os.path.realpath(sys.executable) or not os.path.isfile(f"{venv}/pyvenv.cfg"):
        return None
    twin = own_interpreter(venv)._replace(executable=python)
    site = twin.paths["purelib"]
    if twin.paths["scripts"] != os.path.dirname(python) or not os.path.isdir(site):
        return None
    # This module changes the tags, and only one of us may see it.
    overridden = "_manylinux" in sys.modules or any(name.startswith("_manylinux") for name in os.listdir(site))
    return None if overridden else twin


def _run(python: str, script: str, argument: object = None) -> Any:  # noqa: ANN401
    """Run a script of this package with `argument` as its input, and return the value that it prints."""
    import ast
    import subprocess

    # Isolated, so that neither the current folder nor PYTHON* variables have a say; and it leaves no bytecode.
    command = [python, "-I", "-B", "-W", "ignore", os.path.join(os.path.dirname(__file__), script)]
    try:
        done = subprocess.run(command, input=ascii(argument).encode(), capture_output=True, check=False)
    except OSError as error:
        raise _unusable(python, f"cannot be run: {error.strerror}") from error
    # A `.pth` file or an exit handler may print lines of its own.
    for line in reversed(done.stdout.splitlines() if done.returncode == 0 else ()):
        if line.startswith((b"{'executable'", b"['", b'["', b"[]")):
            try:
                return ast.literal_eval(line.decode("latin-1"))
            except (SyntaxError, ValueError):
                continue
    complaint = done.stderr.decode(errors="replace").strip().splitlines()
    raise _unusable(python, f"failed: {quote(complaint[-1])}" if complaint else "does not answer as Python does")


def _unusable(python: str, problem: str) -> OperationError:
    hint = "--python, or else VIRTUAL_ENV, must lead to a working Python 3.7 or later"
    return OperationError("bad-interpreter", f"{quote(python)} {problem}", hint=hint)
