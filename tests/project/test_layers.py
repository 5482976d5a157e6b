"""Imports point down, and a job loads only what it needs."""

import ast
import subprocess
import sys
from collections import Counter

import pytest

from tests.samples import ENVIRONMENT, NAME, ROOT, make_wheel, save

LAYERS = [
    {"codec", "_secrets"},
    {"_rules"},
    {"_errors", "_findings"},
    {"_support"},
    {"_conformance"},
    {"_model"},
    {"_whl2", "_zip", "_tree", "_remote"},
    {"strategies"},
    {"_jobs"},
    {"_cli", "_bandersnatch"},
    {"__init__", "__main__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def parts_imported_by(path):
    package = path.relative_to(ROOT).parent.parts
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom):
            start = package[: len(package) - node.level + 1] if node.level else ()
            names = [(*start, *filter(None, (node.module or "").split(".")), alias.name) for alias in node.names]
        else:
            names = [alias.name.split(".") for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name[1] for name in names if name[0] == "wheel2" and name[1:] != ("__version__",))


@pytest.mark.parametrize("path", sorted(ROOT.glob("wheel2/**/*.py")), ids=lambda path: str(path.relative_to(ROOT)))
def test_imports_point_down(path):
    own = path.relative_to(ROOT / "wheel2").parts[0].removesuffix(".py")
    others = set(parts_imported_by(path)) - {own}
    assert {other for other in others if LEVEL[other] >= LEVEL[own]} == set()
    assert "_conformance" not in others or own in ("strategies", "_cli", "__init__")


def test_no_folder_but_the_commands_is_crowded():
    sizes = Counter(path.parent.name for path in ROOT.glob("wheel2/**/*.py"))
    assert {folder for folder, size in sizes.items() if size > 16} == {"_cli", "codec"}


def loaded_by(code, folder):
    script = f"import sys; before = set(sys.modules)\n{code}\nprint(*set(sys.modules) - before, file=sys.stderr)"
    # Without `site`, whose .pth files load all sorts of things, but with the same packages.
    script = f"import sys; sys.path += {sys.path!r}\n{script}"
    done = subprocess.run(
        [sys.executable, "-S", "-c", script], cwd=folder, env=ENVIRONMENT, capture_output=True, check=True
    )
    return set(done.stderr.decode().split())


HEAVY = {"zipfile", "email", "http", "requests", "rich", "packaging", "installer", "hypothesis"}


def test_reading_and_writing_could_be_vendored(tmp_path):
    save(tmp_path / NAME, make_wheel())
    loaded = loaded_by(
        f"import wheel2\nreader = wheel2.Reader({NAME!r})\nwith wheel2.Writer('copy', reader.header) as writer:\n"
        "    for name in reader.namelist()[:-1]: writer.add_bytes(name, reader.read(name))",
        tmp_path,
    )
    assert loaded & {*HEAVY, "argparse"} == set()
    assert max(LEVEL[name.split(".")[1]] for name in loaded if name.startswith("wheel2.")) == LEVEL["_whl2"]


@pytest.mark.parametrize(("command", "more"), [("metadata", {"hashlib"}), ("unpack", set()), ("list", set())])
def test_a_command_starts_light(tmp_path, command, more):
    save(tmp_path / NAME, make_wheel())
    loaded = loaded_by(f"from wheel2._cli import main; assert main([{command!r}, {NAME!r}, '-q']) == 0", tmp_path)
    assert "zstandard" in loaded
    assert loaded & {*HEAVY, *more, "json", "wheel2._zip"} == set()
