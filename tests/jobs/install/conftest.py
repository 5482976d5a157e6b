import os
import sysconfig
import venv
from pathlib import Path

import pytest


class Venv:
    def __init__(self, path):
        venv.create(path, symlinks=os.name != "nt")
        self.path = path
        paths = sysconfig.get_paths("venv", vars={"base": str(path), "platbase": str(path)})
        self.site, self.bin = Path(paths["purelib"]), Path(paths["scripts"])
        self.python = self.bin / ("python.exe" if os.name == "nt" else "python")

    def state(self):
        """Every file, link and folder."""
        paths = (Path(top, name) for top, folders, files in os.walk(self.path) for name in folders + files)
        return {p: p.readlink() if p.is_symlink() else p.is_dir() or p.read_bytes() for p in paths}


@pytest.fixture
def env(tmp_path, monkeypatch):
    """A fresh virtual environment. It is the active one, so that no slip installs into the tests' own."""
    made = Venv(tmp_path.resolve() / "venv")
    monkeypatch.setenv("VIRTUAL_ENV", str(made.path))
    return made
