"""Where a wheel is to go, and whether it may go there."""

import os
import re
import sys
from contextlib import suppress
from dataclasses import dataclass

from ..._errors import MisuseError, OperationError, quote
from ..._model.text import HeaderFields
from ..._support.input import StrPath
from ...codec._header import normalize, stem_belongs_to
from .interpreter import Interpreter, find_interpreter, own_interpreter

# All the ways in which installers, old and new, mark a project as installed.
_MARKERS = (".dist-info", ".egg-info", ".egg-link", ".egg")

_OUR_ADVICE = "use a virtual environment or --target; --break-system-packages installs here anyway, at your own risk"


@dataclass(frozen=True)
class Environment:
    """The folders are real paths, so that two ways to one place are seen to meet."""

    interpreter: Interpreter
    purelib: str
    platlib: str
    scripts: str
    headers: str
    data: str

    def homes(self, name: str, pure: bool) -> list[str]:
        """The folder of each root of a wheel, in the order of `ROOTS`."""
        site = self.purelib if pure else self.platlib
        headers = os.path.join(self.headers, normalize(name))
        return [site, site, self.purelib, self.platlib, self.scripts, headers, self.data]


def find_environment(
    python: StrPath | None, target: StrPath | None, *, break_system_packages: bool = False
) -> Environment:
    if python is not None and target is not None:
        raise MisuseError("bad-argument", "give an interpreter or a target folder, not both")
    if "" in (python, target):  # An unset shell variable must not come to mean the current folder.
        raise MisuseError("bad-argument", "the path of the interpreter or the target folder is empty")
    chosen = python or os.environ.get("VIRTUAL_ENV")
    if not chosen and target is None and sys.prefix == sys.base_prefix:
        hint = "activate one, or pass --python or --target"
        raise OperationError("no-environment", "no virtual environment is active", hint=hint)
    interpreter = find_interpreter(os.fspath(chosen)) if chosen else own_interpreter()
    paths = interpreter.paths
    if target is not None:
        top = os.fspath(target)
        paths = dict.fromkeys(paths, top) | {"scripts": f"{top}/bin", "headers": f"{top}/include/python"}
    elif interpreter.managed_marker and not break_system_packages:
        raise _externally_managed(interpreter.executable, interpreter.managed_marker)
    return Environment(interpreter, **{scheme: os.path.realpath(path) for scheme, path in paths.items()})


def nearest_existing(path: str) -> str:
    while not os.path.lexists(path) and path != os.path.dirname(path):
        path = os.path.dirname(path)
    return path


def check_absent(name: str, environment: Environment) -> None:
    for site in filter(os.path.isdir, sorted({environment.purelib, environment.platlib})):
        for marker in os.listdir(site):
            stem, suffix = os.path.splitext(marker)
            path = os.path.join(site, marker)
            if suffix.lower() in _MARKERS and stem_belongs_to(stem, name) and _may_be(name, path):
                message = f"{quote(name)} is already installed, as {quote(path)}"
                raise OperationError("already-installed", message, hint=_how_to_remove(path))


def _how_to_remove(marker: str) -> str:
    """pip and uv refuse to uninstall a project whose files nobody has listed."""
    no_record = marker.lower().endswith(".dist-info") and not os.path.isfile(os.path.join(marker, "RECORD"))
    by_distutils = marker.lower().endswith(".egg-info") and os.path.isfile(marker)
    if no_record or by_distutils:
        return "it lists no files, so pip and uv cannot uninstall it; delete it, and what is left of the project"
    return "uninstall it first, with pip or uv"


def _may_be(name: str, marker: str) -> bool:
    """Old tools left dashes in these names, so only its metadata tells `demo-extra-1.0` from a version of `demo`."""
    for path in (f"{marker}/METADATA", f"{marker}/PKG-INFO", f"{marker}/EGG-INFO/PKG-INFO", marker):
        with suppress(OSError), open(path, "rb") as file:
            if found := HeaderFields(file.read(1 << 16)).get("Name"):
                return normalize(found) == normalize(name)
    after_name = normalize(os.path.splitext(os.path.basename(marker))[0])[len(normalize(name)) + 1 :]
    return not after_name[:1].isalpha()


def _externally_managed(python: str, marker: str) -> OperationError:
    """The refusal that PEP 668 asks for. Its hint starts with what the owner says in the file `marker`."""
    message = f"the environment of {quote(python)} belongs to another package manager"
    theirs = _owners_message(marker)
    return OperationError("externally-managed", message, hint=f"{theirs}\n{_OUR_ADVICE}" if theirs else _OUR_ADVICE)


def _owners_message(marker: str) -> str:
    """Empty if there is none. The environment is managed all the same, even if the file cannot be read."""
    import configparser  # Only now, since few installs are refused.

    parser = configparser.ConfigParser(interpolation=None)
    with suppress(configparser.Error, UnicodeDecodeError):
        parser.read(marker, encoding="utf-8-sig")
        locale = _locale()
        for key in (f"Error-{locale}", f"Error-{re.split('[_-]', locale)[0]}", "Error"):
            if message := parser.get("externally-managed", key, fallback="").strip():
                return message
    return ""


def _locale() -> str:
    """Such as `pt_BR`. `locale.getlocale` would know it only after `setlocale`, which a library must not call."""
    setting = os.environ.get("LC_ALL") or os.environ.get("LC_MESSAGES") or os.environ.get("LANG", "")
    return re.split("[.@]", setting)[0]
