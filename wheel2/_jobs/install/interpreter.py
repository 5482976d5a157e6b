"""The interpreter that a wheel is installed for, which may not be ours, and whether the wheel suits it."""

from __future__ import annotations

import os
import sys
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from ..._errors import OperationError, UnsupportedError, quote
from ..._findings import Report
from ..._model.text import HeaderFields
from ...codec import Header
from .describe_self import OLD_MANYLINUX, describe

if TYPE_CHECKING:
    from packaging.tags import Tag

# On these, glibc alone decides which manylinux wheels run. On 32-bit machines the calling convention matters too.
_PLAIN_LINUX = ("linux_x86_64", "linux_aarch64", "linux_ppc64le", "linux_s390x")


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

    @cached_property
    def supported_tags(self) -> list[Tag]:
        return _supported_tags(self)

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


def check_compatible(header: Header, metadata: bytes, interpreter: Interpreter, report: Report) -> None:
    version = ".".join(map(str, interpreter.version))
    if header.variant not in ("", "null"):
        message = f"it is the variant {quote(header.variant)}, and wheel2 cannot tell whether that suits this machine"
        raise UnsupportedError("variant-unknown", message, hint="install the `null` variant, or a wheel without one")
    if not _has_supported_tag(header, interpreter):
        wanted = f"{header.python}-{header.abi}-{header.platform}"
        message = f"it is for {quote(wanted)}, not for Python {version} ({interpreter.abi}) on {interpreter.platform}"
        raise OperationError("incompatible-tags", message, hint="choose another wheel, or another --python")

    required = HeaderFields(metadata).get("Requires-Python")
    if not required:
        return
    from packaging.specifiers import SpecifierSet

    try:
        met = SpecifierSet(required).contains(version)
    except ValueError:
        message = f"its Requires-Python {quote(required)} is not valid, and is ignored as pip ignores it"
        report.warn("metadata-invalid", message, f"{header.dist_info}/METADATA")
        return
    if not met:
        message = f"it requires Python {quote(required)}, and {quote(interpreter.executable)} is {version}"
        raise OperationError("requires-python", message, hint="choose another release, or another --python")


def _has_supported_tag(header: Header, interpreter: Interpreter) -> bool:
    """The wheel's sets are not multiplied out, which could take a billion strings."""
    pythons, abis, platforms = (set(text.lower().split(".")) for text in (header.python, header.abi, header.platform))
    if "py3" in pythons and "none" in abis and "any" in platforms:  # It runs everywhere, so `packaging` need not load.
        return True
    supported = interpreter.supported_tags
    return any(tag.interpreter in pythons and tag.abi in abis and tag.platform in platforms for tag in supported)


def _supported_tags(interpreter: Interpreter) -> list[Tag]:
    """What `packaging.tags.sys_tags` would yield there. Our `packaging` may be too new to run there."""
    from packaging import tags

    version, platforms = interpreter.version[:2], _platforms(interpreter)
    short = tags.INTERPRETER_SHORT_NAMES.get(interpreter.implementation, interpreter.implementation)
    python = f"{short}{version[0]}{version[1]}"
    if short == "cp":
        # A debug build also loads ordinary extensions.
        found = [*tags.cpython_tags(version, [interpreter.abi, interpreter.abi.removesuffix("d")], platforms)]
    else:
        found = [*tags.generic_tags(python, [interpreter.abi], platforms)]
    return [*found, *tags.compatible_tags(version, {"cp": python, "pp": "pp3"}.get(short), platforms)]


def _platforms(interpreter: Interpreter) -> list[str]:
    from packaging import tags

    if interpreter.platform.startswith("macosx"):
        return list(tags.mac_platforms(arch=interpreter.platform.removeprefix("macosx_")))
    ours = own_interpreter()
    # `packaging` looks at our own process, which tells about another only if the two are of a kind.
    if (interpreter.platform, interpreter.glibc) == (ours.platform, ours.glibc):
        return list(tags.platform_tags())
    platforms = [interpreter.platform]
    if interpreter.platform in _PLAIN_LINUX:
        names = [f"manylinux_2_{minor}" for minor in interpreter.glibc]
        names += [name for minor, name in OLD_MANYLINUX.items() if minor in interpreter.glibc]
        platforms += [name + interpreter.platform.removeprefix("linux") for name in names]
    return platforms
