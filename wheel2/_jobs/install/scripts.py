"""A wheel's commands: a launcher for each entry point, and the real interpreter in each `#!python` line."""

import os
import re
import shlex
from collections.abc import Iterable, Iterator
from functools import partial
from typing import BinaryIO, Literal

from ..._errors import OperationError, quote
from ..._model.judgement import Script
from ..._support.content import PIECE_SIZE
from ..._tree.sink import on_disk
from ...codec._paths import SCRIPTS
from .interpreter import Interpreter
from .staged import Allowance, StagedInstall

_LAUNCHER = """\
import sys
from {module} import {name}
if __name__ == "__main__":
    sys.exit({attribute}())
"""

_WINDOWS_LAUNCHERS: dict[str, Literal["win-ia32", "win-amd64", "win-arm", "win-arm64"]] = {
    "win32": "win-ia32",
    "win_amd64": "win-amd64",
    "win_arm32": "win-arm",
    "win_arm64": "win-arm64",
}
_NOT_IN_A_WINDOWS_NAME = frozenset('<>:"|?*')

# Two projects put the version of the Python that built them into their commands' names. pip drops the names that
# match the pattern, and writes these in their place.
_VERSIONED = {
    "pip": (r"pip(\d+(\.\d+)?)?", ("pip", "pip{major}", "pip{major}.{minor}")),
    "easy_install": (r"easy_install(-\d+\.\d+)?", ("easy_install", "easy_install-{major}.{minor}")),
}

# Linux before 5.1 reads no more of a `#!` line than this.
_LONGEST_SHEBANG = 127
# PEP 263. It counts only in the first two lines of a script.
_ENCODING_LINE = re.compile(rb"[ \t]*#.*coding[:=].*\n")


def launchers_of(scripts: Iterable[Script], interpreter: Interpreter) -> list[Script]:
    """The launchers for these entry points, under the names that pip would give them."""
    major, minor, _ = interpreter.version
    launchers = {script.name: script for script in scripts}
    for command, (pattern, templates) in _VERSIONED.items():
        script = launchers.get(command)
        if script and script.section == "console":
            launchers = {name: other for name, other in launchers.items() if not re.fullmatch(pattern, name)}
            for template in templates:
                name = template.format(major=major, minor=minor)
                launchers[name] = script._replace(name=name)
    return list(launchers.values())


def write_launchers(
    staged: StagedInstall, launchers: list[Script], interpreter: Interpreter, allowance: Allowance
) -> None:
    generate = _windows_launcher if interpreter.is_windows else _posix_launcher
    for script in launchers:
        _, data = generate(script, interpreter)
        allowance.spend("launchers", entries=1, size=len(data))
    # Made a second time, because on Windows each has 100 kB, and there may be too many to keep.
    for script in launchers:
        name, data = generate(script, interpreter)
        staged.write(staged.place_of(SCRIPTS, on_disk(name)), [data], executable=True)


def _posix_launcher(script: Script, interpreter: Interpreter) -> tuple[str, bytes]:
    code = _LAUNCHER.format(module=script.module, name=script.attribute.partition(".")[0], attribute=script.attribute)
    return script.name, _opening_lines(interpreter, b"") + code.encode()


def _windows_launcher(script: Script, interpreter: Interpreter) -> tuple[str, bytes]:
    """A small program with the script appended, which pypa/installer has for each kind of processor."""
    from installer.scripts import Script as WindowsScript

    if not _NOT_IN_A_WINDOWS_NAME.isdisjoint(script.name):
        raise OperationError("path-illegal", "Windows does not allow a launcher of this name", path=script.name)
    stem, suffix = os.path.splitext(script.name)
    name = stem if suffix.startswith(".py") else script.name  # pip makes `tool.exe` of `tool.py`.
    launcher = WindowsScript(name, script.module, script.attribute, script.section)
    return launcher.generate(_path_for_scripts(interpreter), _WINDOWS_LAUNCHERS[interpreter.platform])


def rewrite_shebangs(staged: StagedInstall, interpreter: Interpreter, allowance: Allowance) -> None:
    """Like pip, this replaces the whole first line of each script that starts with `#!python`."""
    for place in staged.scripts:
        if not os.path.islink(place) and _asks_for_python(place):
            allowance.spend("shebangs", size=len(_opening_lines(interpreter, b"")))
            staged.rewrite(place, partial(_with_shebang, interpreter))


def _asks_for_python(place: str) -> bool:
    with open(place, "rb") as file:
        return file.read(len(b"#!python")) == b"#!python"


def _with_shebang(interpreter: Interpreter, script: BinaryIO) -> Iterator[bytes]:
    """A script may be larger than memory, and so may a single line of it."""
    while (piece := script.readline(PIECE_SIZE)) and not piece.endswith(b"\n"):
        pass
    yield _opening_lines(interpreter, script.readline(PIECE_SIZE))
    while piece := script.read(PIECE_SIZE):
        yield piece


def _opening_lines(interpreter: Interpreter, second_line: bytes) -> bytes:
    """What makes the system start a script with this interpreter, together with the script's own second line."""
    python = _path_for_scripts(interpreter)
    shebang = f"#!{python}{os.linesep}".encode()
    if interpreter.is_windows or (len(shebang) <= _LONGEST_SHEBANG and not re.search("[ \t]", python)):
        return shebang + second_line
    # A `#!` line cannot hold this path, so the shell has to start Python. It does so in a line that Python takes for
    # a comment: a form feed is a blank to Python, while to the shell it begins the name of a command that does not
    # exist. pip's launchers use a string here, but that would push out a script's docstring and `__future__` imports.
    start_python = f'\f# 2>/dev/null; exec {shlex.quote(python)} "$0" "$@"\n'.encode()
    if _ENCODING_LINE.match(second_line):
        return b"#!/bin/sh\n" + second_line + start_python
    return b"#!/bin/sh\n" + start_python + second_line


def _path_for_scripts(interpreter: Interpreter) -> str:
    python = interpreter.executable
    if re.search("[\r\n\ud800-\udfff]", python):
        message = f"a script cannot name {quote(python)}, because that path is not UTF-8 or has a line break"
        raise OperationError("bad-interpreter", message)
    return python
