"""A script with which an interpreter describes itself.

Other interpreters run this file as a script, so it uses only what the standard library of Python 3.7 has.
"""

from __future__ import annotations

import os
import sys
import sysconfig
from contextlib import suppress

#: The old names of three manylinux platforms, by the minor version of their glibc.
OLD_MANYLINUX = {5: "manylinux1", 12: "manylinux2010", 17: "manylinux2014"}


def describe(venv: str | None = None) -> dict[str, object]:
    """The fields of an `Interpreter`: for this one, or for the same binary in the virtual environment `venv`."""
    paths = sysconfig.get_paths("venv", vars={"base": venv, "platbase": venv}) if venv else sysconfig.get_paths()
    if venv or sys.prefix != sys.base_prefix or hasattr(sys, "real_prefix"):
        # A virtual environment's `include` is its base's, so pip has a place of its own for headers.
        headers = os.path.join(venv or sys.prefix, "include", "site", "python" + sysconfig.get_python_version())
        marker = None
    else:
        headers = paths["include"]
        marker = os.path.join(paths["stdlib"], "EXTERNALLY-MANAGED")
    platform = _platform()
    return {
        "executable": sys.executable,
        "version": sys.version_info[:3],
        "implementation": sys.implementation.name,
        "abi": _abi(),
        "platform": platform,
        "glibc": _glibc_minors(platform.partition("_")[2]),
        "paths": {"headers": headers, **{key: paths[key] for key in ("purelib", "platlib", "scripts", "data")}},
        "managed_marker": marker if marker and os.path.isfile(marker) else None,
    }


def _abi() -> str:
    if sys.implementation.name == "cpython":
        flags = getattr(sys, "abiflags", None)
        if flags is None:  # Windows does not have them.
            flags = "t" if sysconfig.get_config_var("Py_GIL_DISABLED") else ""
            flags += "d" if hasattr(sys, "gettotalrefcount") else ""
        return f"cp{sys.version_info[0]}{sys.version_info[1]}{flags}"
    # Such as `.pypy311-pp73-x86_64-linux-gnu.so`, where the ABI ends before the platform.
    words = (sysconfig.get_config_var("EXT_SUFFIX") or ".none").split(".")[1].split("-")
    return "_".join(words[: {"pypy": 2, "graalpy": 3}.get(sys.implementation.name)])


def _platform() -> str:
    """The platform tag of this process, which may have fewer bits than the kernel or be one half of a fat binary."""
    if sys.platform == "darwin":
        return "macosx_" + os.uname().machine
    platform = sysconfig.get_platform().replace("-", "_").replace(".", "_").replace(" ", "_")
    narrower = {"linux_x86_64": "linux_i686", "linux_aarch64": "linux_armv8l"}
    return platform if sys.maxsize > 1 << 32 else narrower.get(platform, platform)


def _glibc_minors(machine: str) -> list[int]:
    """Each N for which `manylinux_2_N` wheels run here."""
    minors: list[int] = []
    if sys.platform == "linux":
        with suppress(OSError, ValueError):  # Another C library has no such name.
            _, minor, *_ = (os.confstr("CS_GNU_LIBC_VERSION") or "").replace("-", ".").split(".")
            minors += range(5 if machine in ("x86_64", "i686") else 17, int(minor) + 1)
    try:
        override = __import__("_manylinux")  # How a distributor opts out (PEP 600).
    except ImportError:
        return minors
    if hasattr(override, "manylinux_compatible"):
        return [n for n in minors if override.manylinux_compatible(2, n, machine) in (None, True)]
    return [n for n in minors if getattr(override, f"{OLD_MANYLINUX.get(n)}_compatible", True)]


if __name__ == "__main__":
    import json

    print(sys.argv[1], json.dumps(describe()))
