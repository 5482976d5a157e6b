"""The clean virtual environment that every timed command comes from, and a description of the machine."""

import os
import platform
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

import zstandard

from tools.bench.archives import ZSTD_VERSION

CHECKOUT = Path(__file__).resolve().parents[2]


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, cwd=CHECKOUT).stdout.strip()


def prepare(work: Path) -> Path:
    """Install this checkout beside its peers, as a user would have it, and return the folder of the commands.

    A development environment would skew start-up: editable hooks and .pth files run in every process.
    """
    home = work / f"venv-{platform.python_version()}"
    python = home / "bin" / "python"
    pip: list[str | Path] = [python, "-I", "-m", "pip", "--quiet", "--disable-pip-version-check"]
    needs = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
    requirements = [*needs["project"]["dependencies"], *needs["build-system"]["requires"], "pip", "uv", "wheel"]
    # The peers' archives are made in this process, and wheel2 has to compress with the same library.
    requirements.append(f"zstandard=={zstandard.__version__}")
    stamp = home / "requirements.txt"
    if not stamp.exists() or stamp.read_text().splitlines() != requirements:
        venv.create(home, clear=True, symlinks=True, with_pip=True)
        output_of(*pip, "install", "--upgrade", *requirements)
        output_of(*pip, "uninstall", "--yes", "setuptools")
        stamp.write_text("\n".join(requirements))
    with tempfile.TemporaryDirectory() as folder:
        output_of(python, "-I", "-m", "hatchling", "build", "--target=wheel", f"--directory={folder}")
        output_of(*pip, "install", "--no-index", "--no-deps", "--force-reinstall", "--compile", *Path(folder).iterdir())
    if hooks := list(site_packages(python.parent).glob("*.pth")):
        sys.exit(f"{hooks[0]} would run in every timed process")
    return python.parent


def site_packages(commands: Path) -> Path:
    return next(commands.parent.glob("lib/python*/site-packages"))


def proc_lines(name: str) -> list[str]:
    path = Path("/proc", name)
    return path.read_text().splitlines() if path.exists() else []


def file_system(folder: Path) -> str:
    mounts = {point: kind for _, point, kind, *_ in map(str.split, proc_lines("mounts"))}
    return next((mounts[str(point)] for point in (folder, *folder.parents) if str(point) in mounts), "unknown")


def processor() -> str:
    models = (line.partition(": ")[2] for line in proc_lines("cpuinfo") if line.startswith("model name"))
    return f"{next(models, platform.machine())}, {os.cpu_count()} cores"


def commit() -> str:
    try:
        return output_of("git", "describe", "--always", "--dirty")
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def describe(commands: Path, scratch: Path) -> dict[str, str]:
    installed = dict(path.stem.split("-") for path in site_packages(commands).glob("*.dist-info"))
    return {
        "Processor": processor(),
        "Memory": f"{os.sysconf('SC_PAGE_SIZE') * os.sysconf('SC_PHYS_PAGES') / 2**30:.0f} GiB",
        "System": f"{platform.system()} {platform.release()}",
        "Scratch file system": file_system(scratch),
        "Load at the start": f"{os.getloadavg()[0]:.2f}",
        "Python": platform.python_version(),
        "Commit": commit(),
        "libzstd": ZSTD_VERSION,
        **{name: installed[name] for name in ("wheel2", "pip", "uv", "wheel", "zstandard", "blake3")},
    }
