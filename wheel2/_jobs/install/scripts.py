"""This writes launchers for entry points and mends shebangs, with the help of pypa/installer."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from keyword import iskeyword
from typing import TYPE_CHECKING, Literal, NamedTuple

from ..._chunks.paths import DIST_INFO, SCRIPTS, spelling_problem
from ..._chunks.table import Table
from ..._errors import MalformedError, OperationError, quote
from ..._findings import Report
from ..._model.text import script_entry_points
from ..._support.pool import Pool
from ..._tree.sink import on_disk
from .interpreter import Interpreter
from .staged import StagedInstall

if TYPE_CHECKING:
    from installer.scripts import LauncherKind

_WINDOWS_LAUNCHERS: dict[str, LauncherKind] = {
    "win32": "win-ia32",
    "win_amd64": "win-amd64",
    "win_arm32": "win-arm",
    "win_arm64": "win-arm64",
}
_NOT_IN_A_NAME = frozenset('/<>:"|?*' if sys.platform == "win32" else "/")
# What setuptools used to add to an entry point's name for the launchers that it put into wheels.
_OLD_LAUNCHERS = ("", ".exe", "-script.py", ".pya")
# Extracting less than this is over before installer has loaded.
_WORTH_PRELOADING = 8 << 20


class EntryPoint(NamedTuple):
    name: str
    module: str
    attribute: str
    section: Literal["console", "gui"]


@contextmanager
def preloading(table: Table, jobs: int) -> Iterator[None]:
    """Load installer on another thread meanwhile, if it may be needed. That takes longer than the rest of our start."""
    with Pool(jobs) as pool:
        if jobs > 1 and table.stream_size > _WORTH_PRELOADING and table.find(DIST_INFO, "entry_points.txt") is not None:
            pool.submit(lambda: import_module("installer.scripts"))
        yield


def parse(data: bytes, dist_info: str) -> list[EntryPoint]:
    """A name becomes a file name and a value becomes code, so each is held to just what it should be."""
    found = {}
    for section, name, value in script_entry_points(data):
        reference, bracket, extras = value.partition("[")
        module, _, attribute = map(str.strip, reference.partition(":"))
        words = f"{module}.{attribute}".split(".")
        if spelling_problem(name) or not _NOT_IN_A_NAME.isdisjoint(name):
            problem = f"the entry point {quote(name)} does not have a plain file name"
        elif not all(word.isidentifier() and not iskeyword(word) for word in words) or (bracket and "]" not in extras):
            problem = f"the entry point {quote(name)} is {quote(value)}, which is not MODULE:FUNCTION"
        else:
            found[name] = EntryPoint(name, module, attribute, "gui" if section == "gui_scripts" else "console")
            continue
        hint = "correct it in the project, or with `wheel2 edit`"
        raise MalformedError("entry-point", problem, path=f"{dist_info}/entry_points.txt", hint=hint)
    return list(found.values())


def superseded(table: Table, entry_points: list[EntryPoint], report: Report) -> set[int]:
    """The scripts that an entry point wins over."""
    found = (table.find(SCRIPTS, point.name + suffix) for point in entry_points for suffix in _OLD_LAUNCHERS)
    scripts = {index for index in found if index is not None}
    for index in sorted(scripts):
        report.warn("install-collision", "an entry point has the same name, and wins", table.names[index])
    return scripts


def write(image: StagedInstall, entry_points: list[EntryPoint], interpreter: Interpreter) -> None:
    try:
        for script in image.scripts:
            if not os.path.islink(script):
                _fix_shebang(image, script, interpreter.executable)
        for point in entry_points:
            from installer.scripts import Script

            kind = _WINDOWS_LAUNCHERS.get(interpreter.platform, "posix")
            name, launcher = Script(*point).generate(interpreter.executable, kind)
            image.write(image.place_of(SCRIPTS, on_disk(name)), launcher, executable=True)
    except UnicodeEncodeError:
        message = f"a script cannot name {quote(interpreter.executable)}, because that path is not UTF-8"
        raise OperationError("bad-interpreter", message) from None


def _fix_shebang(image: StagedInstall, script: str, python: str) -> None:
    with open(script, "rb") as file:
        if file.read(8) != b"#!python":  # Many are large binaries.
            return
        from installer.utils import fix_shebang

        executable = bool(os.fstat(file.fileno()).st_mode & 0o100)
        with fix_shebang(file, python) as fixed:
            data = fixed.read()
    image.remove(script)
    image.write(script, data, executable=executable)
