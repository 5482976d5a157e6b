"""Fetch the pinned wheels."""

import subprocess
import sys
from collections.abc import Iterable, Sequence
from fnmatch import fnmatch
from pathlib import Path

from packaging.tags import sys_tags
from packaging.utils import canonicalize_name, parse_wheel_filename

PINS = Path(__file__).resolve().parents[1] / "corpus.txt"
LARGE_PINS = PINS.with_name("corpus-large.txt")
LARGE_COUNT = 10
# The very large wheels that people wait for, and that install by themselves.
HEAVY_PINS = ["jaxlib==0.10.2", "tensorflow_cpu==2.21.0", "torch==2.14.1", "triton==3.8.0"]
# pip takes each of these literally, and prefers the earlier.
PLATFORMS = [f"manylinux{glibc}_x86_64" for glibc in ("_2_34", "_2_28", "2014", "_2_31", "_2_27", "_2_18")]


def project(wheel: Path) -> str:
    return wheel.name.split("-")[0].lower()


def by_project(wheels: Iterable[Path]) -> dict[str, Path]:
    return {project(wheel): wheel for wheel in wheels}


def size_of(path: Path) -> int:
    return path.stat().st_size


def installable(wheel: Path) -> bool:
    return not parse_wheel_filename(wheel.name)[3].isdisjoint(sys_tags())


def find(pin: str, folder: Path) -> Path | None:
    name, version = pin.split("==")
    for wheel in sorted(folder.glob(f"*-{version}-*.whl")):
        if canonicalize_name(project(wheel)) == canonicalize_name(name):
            return wheel
    return None


def fetch(pins: list[str], work: Path, platforms: Sequence[str] = PLATFORMS) -> list[Path]:
    """Return the wheel of each pin, downloading those that are absent."""
    folder = work / "wheels"
    if missing := [pin for pin in pins if not find(pin, folder)]:
        command = [sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:", "--python-version=3.11"]
        command += [f"--platform={platform}" for platform in platforms]
        subprocess.run([*command, f"--dest={folder}", *missing], stdout=sys.stderr, check=True)
    return [find(pin, folder) or sys.exit(f"pip gave no wheel for {pin}") for pin in pins]


def pins(file: Path) -> list[str]:
    return [line for line in file.read_text().splitlines() if line and not line.startswith("#")]


def wheels(work: Path) -> list[Path]:
    return fetch(pins(PINS), work)


def large_wheels(work: Path, folder: Path | None) -> list[Path]:
    """Return the pinned large wheels, or else the largest under `folder`, with one for each project."""
    if folder is None:
        return fetch(pins(LARGE_PINS), work)
    largest_of_each = by_project(sorted(folder.rglob("*.whl"), key=size_of)).values()
    return sorted(largest_of_each, key=size_of)[-LARGE_COUNT:] or sys.exit(f"there are no wheels in {folder}")


def matching(wheels: list[Path], patterns: list[str]) -> list[Path]:
    chosen = [wheel for wheel in wheels if any(fnmatch(project(wheel), pattern) for pattern in patterns)]
    return chosen or sys.exit(f"no project of the corpus matches {','.join(patterns)}")
