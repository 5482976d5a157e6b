"""Folders to write in, which are cleared without disturbing later runs.

Ext4 without a journal may step over recently freed inodes when it creates a file, so deleting one tree can slow the
making of the next. Files are therefore only emptied between runs, which frees their blocks and pages, and are deleted
when all timing is over.
"""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def files_in(folder: Path) -> Iterator[os.DirEntry[str]]:
    """Yield the regular files of a tree. Links are not followed: those of a virtual environment lead out of it."""
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                yield from files_in(Path(entry))
            elif entry.is_file(follow_symlinks=False):
                yield entry


class Scratch:
    def __init__(self, parent: Path) -> None:
        self.trees = parent / "wheel2-benchmark-trees"
        self.trees.mkdir(parents=True, exist_ok=True)

    @contextmanager
    def folder(self) -> Iterator[Path]:
        folder = Path(tempfile.mkdtemp(dir=self.trees))
        try:
            yield folder
        finally:
            for file in files_in(folder):
                os.truncate(file, 0)

    def clear(self) -> None:
        shutil.rmtree(self.trees)
