"""Check that `wheel2 install` gives what pip gives: `python tools/compare_with_pip.py FOLDER`.

Each zip wheel in the folder is installed by pip, and its conversion by wheel2, each into a fresh virtual environment.
The two must have the same files, bytes and executable bits, but for bookkeeping and the bytes of launchers. Then
`pip uninstall` must leave no file of ours behind.
"""

from __future__ import annotations

import argparse
import hashlib
import importlib.metadata
import os
import re
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

import wheel2

BOOKKEEPING = re.compile(r"\.dist-info/(RECORD|INSTALLER|REQUESTED|direct_url\.json)$")
# These launchers are named for the interpreter, so the entry points do not list them.
VERSIONED = re.compile(r"(bin|Scripts)/(pip3[.\d]*|easy_install-[.\d]+)(\.exe)?$")

#: The digest of each file, and whether it is executable.
Snapshot = dict[str, tuple[bytes, bool]]


class Failure(Exception):
    pass


def pip(environment: Path, *arguments: str) -> None:
    command = [sys.executable, "-m", "pip", "--isolated", "--disable-pip-version-check", "--python", str(environment)]
    done = subprocess.run([*command, *arguments], capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        raise Failure(f"pip {arguments[0]} failed: {done.stderr.strip()[-300:]}")


def snapshot(environment: Path) -> Snapshot:
    found = {}
    for folder, _, names in os.walk(environment):
        for path in (Path(folder, name) for name in names):
            content = os.fsencode(path.readlink()) if path.is_symlink() else path.read_bytes()
            found[path.relative_to(environment).as_posix()] = hashlib.sha256(content).digest(), os.access(path, os.X_OK)
    return found


def launchers(site: str) -> set[str]:
    points = [point for found in importlib.metadata.distributions(path=[site]) for point in found.entry_points]
    names = [point.name for point in points if point.group in ("console_scripts", "gui_scripts")]
    return {f"Scripts/{name}.exe" if os.name == "nt" else f"bin/{name}" for name in names}


def differences(theirs: Snapshot, ours: Snapshot, generated: set[str]) -> list[str]:
    found = []
    for path in sorted(theirs.keys() | ours.keys()):
        if BOOKKEEPING.search(path):
            continue
        if path not in ours or path not in theirs:
            found.append(f"only {'wheel2' if path in ours else 'pip'} installs {path}")
        elif theirs[path][1] != ours[path][1]:
            found.append(f"the executable bit differs: {path}")
        elif theirs[path] != ours[path] and path not in generated and not VERSIONED.match(path):
            found.append(f"the bytes differ: {path}")
    return found


def compare(wheel: Path, scratch: Path) -> list[str]:
    environment = scratch / "venv"  # One path for both, because shebangs hold it.
    builder = venv.EnvBuilder(clear=True, symlinks=os.name != "nt")
    builder.create(environment)
    pip(environment, "install", "--no-index", "--no-deps", "--no-compile", str(wheel))
    theirs = snapshot(environment)

    builder.create(environment)
    fresh = snapshot(environment)
    converted = scratch / "converted.whl2"
    wheel2.from_zip(wheel, converted, level=1)
    installed = wheel2.install(converted, python=environment)
    found = differences(theirs, snapshot(environment), launchers(installed.directory))
    pip(environment, "uninstall", "--yes", installed.name)
    changed = {path for path, _ in snapshot(environment).items() ^ fresh.items()}
    return found + [f"not as it was after pip uninstall: {path}" for path in sorted(changed)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", metavar="FOLDER", type=Path)
    wheels = sorted(parser.parse_args().folder.resolve().glob("*.whl"))
    if not wheels:
        parser.error("the folder has no .whl files")
    failed = 0
    for wheel in wheels:
        with tempfile.TemporaryDirectory() as scratch:
            try:
                problems = compare(wheel, Path(scratch))
            except (Failure, wheel2.Wheel2Error) as error:
                problems = [str(error)]
        failed += bool(problems)
        print(f"{wheel.name}: {'NOT the same' if problems else 'the same'}", *problems, sep="\n  ", flush=True)
    print(f"{len(wheels) - failed} of {len(wheels)} wheels install as with pip")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
