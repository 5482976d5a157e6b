"""Run ruff, mypy and the tests, in a virtual environment that this makes. Arguments go to pytest."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tools.workspace import prepare, run

if __name__ == "__main__":
    python = prepare(".[dev]")
    for tool in (
        ["ruff", "check"],
        ["ruff", "format", "--check"],
        ["mypy"],
        ["pytest", "-q", "-rfEs", "-n", "auto", *sys.argv[1:]],  # The summary says why a test was skipped.
    ):
        print("$", *tool)
        run(python, "-m", *tool)
