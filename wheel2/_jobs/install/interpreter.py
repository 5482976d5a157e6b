"""This asks about the interpreter that a wheel is installed for, which may be another version than ours."""

import os
import sys
from dataclasses import dataclass, replace
from typing import Any, Self

from .describe_self import describe


@dataclass(frozen=True)
class Interpreter:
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
    #: The path of its `EXTERNALLY-MANAGED` file, if another package manager owns its environment (PEP 668).
    managed_marker: str | None

    @classmethod
    def of(cls, description: dict[str, Any]) -> Self:
        major, minor, micro = description.pop("version")  # JSON has no tuples.
        return cls(version=(major, minor, micro), **description)

    @property
    def is_windows(self) -> bool:
        return self.platform.startswith("win")


def own_interpreter(venv: str | None = None) -> Interpreter:
    return Interpreter.of(describe(venv))


def find_interpreter(python: str) -> Interpreter:
    """`python` is an executable, a command on `PATH`, or the folder of a virtual environment."""
    if os.path.isdir(python):
        python = os.path.join(python, *(("Scripts", "python.exe") if os.name == "nt" else ("bin", "python")))
    if os.path.dirname(python):
        python = os.path.abspath(python)  # Links are not followed: that would lead out of a virtual environment.
        if interpreter := _answer_for(python):
            return interpreter
    return _ask(python)


def _ask(python: str) -> Interpreter:
    from .running import run_script  # Only now, so that most installs do not load `subprocess`.

    [description] = run_script(python, "describe_self.py", [None])
    return Interpreter.of(description)


def _answer_for(python: str) -> Interpreter | None:
    """If `python` is our own binary in a plain virtual environment, we know what it would say.

    Asking takes about 30 ms, which would add a third to the install of a small wheel.
    """
    venv = os.path.dirname(os.path.dirname(python))
    if os.path.realpath(python) != os.path.realpath(sys.executable) or not os.path.isfile(f"{venv}/pyvenv.cfg"):
        return None
    interpreter = replace(own_interpreter(venv), executable=python)
    site = interpreter.paths["purelib"]
    if interpreter.paths["scripts"] != os.path.dirname(python) or not os.path.isdir(site):
        return None
    # This module changes the tags, and only one of us may see it.
    overridden = "_manylinux" in sys.modules or any(name.startswith("_manylinux") for name in os.listdir(site))
    return None if overridden else interpreter
