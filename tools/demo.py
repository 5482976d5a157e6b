"""Fetch a real wheel with pip, convert it, convert it back and compare, in a virtual environment that this makes.

python tools/demo.py [REQUIREMENT]
"""

import hashlib
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tools.workspace import prepare, run


def main(requirement: str = "django==5.2.17") -> None:
    python = prepare(".")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def show(*command: str) -> None:
            print("\n$", *command)
            run(python, "-m", *command, cwd=folder)

        show(
            "pip", "download", "--quiet", "--disable-pip-version-check", "--no-deps", "--only-binary=:all:", requirement
        )
        (original,) = folder.glob("*.whl")
        show("wheel2", "from-zip", original.name)
        (converted,) = folder.glob("*.whl2")
        show("wheel2", "inspect", converted.name)
        show("wheel2", "to-zip", converted.name, "-o", "back.whl")
        print()
        for label, path in (("fetched", original), ("rebuilt", folder / "back.whl")):
            print(label, "sha256", hashlib.sha256(path.read_bytes()).hexdigest())


if __name__ == "__main__":
    main(*sys.argv[1:2])
