"""`unpack --force` replaces a tree in two renames. Whenever it is killed, the next run finds a whole tree."""

import io
import itertools
import os
import shutil
import subprocess
import sys

import pytest

import wheel2
from tests.samples import ENVIRONMENT, NAME, files_in, make_wheel, posix_only, refusal, save
from wheel2._tree.staging import _swap_folder

KILLED_AT_A_RENAME = """
import itertools, os, sys, wheel2
renames = itertools.count()
def hook(event, arguments):
    if event == "os.rename" and next(renames) == int(sys.argv[3]):
        os.kill(os.getpid(), 9)
sys.addaudithook(hook)
wheel2.unpack(sys.argv[1], sys.argv[2], force=True)
"""


@posix_only
def test_a_kill_at_every_rename(tmp_path):
    new, tree = save(tmp_path / NAME, make_wheel({"which": b"new"})), tmp_path / "place/tree"
    seen = []
    for step in itertools.count():
        shutil.rmtree(tree.parent, ignore_errors=True)
        wheel2.unpack(io.BytesIO(make_wheel({"which": b"old"})), tree)
        command = [sys.executable, "-c", KILLED_AT_A_RENAME, new, tree, str(step)]
        status = subprocess.run(command, env=ENVIRONMENT, check=False).returncode
        was_there = tree.exists()
        assert refusal(wheel2.unpack, new, tree).code == "exists"
        seen.append((was_there, files_in(tree)["which"]))
        assert step == 0 or os.listdir(tree.parent) == ["tree"]
        if status == 0:
            break
    assert seen == [(True, b"old"), (True, b"old"), (False, b"old"), (True, b"new"), (True, b"new")]


def test_ctrl_c_between_the_renames_puts_the_old_tree_back(tmp_path, monkeypatch):
    def interrupted(source, target, rename=os.rename):
        if os.path.basename(source) == "new":
            raise KeyboardInterrupt
        rename(source, target)

    wheel2.unpack(io.BytesIO(make_wheel()), tmp_path / "tree")
    before = files_in(tmp_path)
    monkeypatch.setattr(os, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        wheel2.unpack(io.BytesIO(make_wheel({})), tmp_path / "tree", force=True)
    assert files_in(tmp_path) == before


@posix_only
def test_a_link_under_the_name_of_the_swap_is_not_followed(tmp_path):
    for name in ("old", "new"):
        save(tmp_path / "elsewhere" / name / "file", b"precious")
    os.symlink(tmp_path / "elsewhere", _swap_folder(str(tmp_path.resolve() / "tree")))
    wheel2.unpack(io.BytesIO(make_wheel()), tmp_path / "tree")
    assert set(files_in(tmp_path / "elsewhere")) == {"old/file", "new/file"}
