"""Fetch the pinned wheels."""

import subprocess
import sys
from fnmatch import fnmatch
from pathlib import Path

from packaging.tags import sys_tags
from packaging.utils import canonicalize_name, parse_wheel_filename

PINS = Path(__file__).resolve().parents[1] / "corpus.txt"
LARGE_PIN = "torch==2.14.1"
PLATFORMS = ["manylinux_2_34_x86_64", "manylinux_2_28_x86_64", "manylinux2014_x86_64"]


def project(wheel: Path) -> str:
    return wheel.name.split("-")[0].lower()


def installable(wheel: Path) -> bool:
    return not parse_wheel_filename(wheel.name)[3].isdisjoint(sys_tags())


def find(pin: str, folder: Path) -> Path | None:
    name, version = pin.split("==")
    for wheel in sorted(folder.glob(f"*-{version}-*.whl")):
        if canonicalize_name(project(wheel)) == canonicalize_name(name):
            return wheel
    return None


def fetch(pins: list[str], work: Path) -> list[Path]:
    """Return the wheel of each pin, downloading those that are absent."""
    folder = work / "wheels"
    if missing := [pin for pin in pins if not find(pin, folder)]:
        command = [sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:", "--python-version=3.11"]
        command += [f"--platform={platform}" for platform in PLATFORMS]
        subprocess.run([*command, f"--dest={folder}", *missing], stdout=sys.stderr, check=True)
    return [find(pin, folder) or sys.exit(f"pip gave no wheel for {pin}") for pin in pins]


def wheels(work: Path) -> list[Path]:
    return fetch([line for line in PINS.read_text().splitlines() if line and not line.startswith("#")], work)


def matching(wheels: list[Path], patterns: list[str]) -> list[Path]:
    chosen = [wheel for wheel in wheels if any(fnmatch(project(wheel), pattern) for pattern in patterns)]
    return chosen or sys.exit(f"no project of the corpus matches {','.join(patterns)}")
