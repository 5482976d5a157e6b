"""The checkout's own virtual environment, for the commands that must work with nothing but Python and pip."""

import os
import subprocess
import sys
import venv
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parent.parent


def run(*command: str | Path, cwd: Path = REPOSITORY) -> None:
    """Run a command, and stop with its status if it fails."""
    sys.stdout.flush()
    if status := subprocess.call(command, cwd=cwd):
        sys.exit(status)


def prepare(requirement: str) -> Path:
    """Install the checkout, as `requirement` names it, and return the environment's interpreter."""
    if sys.version_info < (3, 11):  # noqa: UP036 - this runs before anything has checked the version
        sys.exit("wheel2 needs Python 3.11 or later")
    folder = REPOSITORY / f".venv-{sys.version_info.major}.{sys.version_info.minor}"
    commands = folder / ("Scripts" if os.name == "nt" else "bin")
    if not any(commands.glob("pip*")):
        print(f"Making a virtual environment in {folder.name}")
        venv.create(folder, with_pip=True, symlinks=os.name != "nt")
    print("Installing wheel2 and what it needs")
    run(
        commands / "python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", requirement
    )
    return commands / "python"
