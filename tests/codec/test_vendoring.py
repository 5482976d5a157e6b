"""A copy of the folder is all that a program needs."""

import ast
import json
import shutil
import subprocess
import sys

from tests.samples import ROOT
from wheel2 import Reader

FOLDER = ROOT / "wheel2" / "codec"
VECTORS = ROOT / "spec" / "vectors"

PROGRAM = """
import hashlib, json, pathlib, sys
sys.modules.update(blake3=None, zstandard=None, packaging=None, wheel2=None)
from installer_of_ours import whl2

for path in json.load(sys.stdin):
    decoder, hashes = whl2.Decoder(), {}
    try:
        for event in decoder.feed(pathlib.Path(path).read_bytes()):
            if isinstance(event, whl2.FilePiece):
                for entry in (event.entry, *event.copies):
                    hashes.setdefault((entry.root, entry.path), hashlib.sha256()).update(event.data)
        print(json.dumps([decoder.close(), [hashes[key].hexdigest() for key in sorted(hashes)]]))
    except whl2.Wheel2Error as error:
        print(json.dumps(error.code))

files = {("dist-info", "WHEEL"): b"Wheel-Version: 2.0", ("site", "a.py"): b"pass;" * 1000}
entries = [whl2.Entry("", root, path, "file", len(data)) for (root, path), data in files.items()]
header = next(whl2.Decoder().feed(pathlib.Path(sys.argv[1]).read_bytes()))
events = [header, whl2.Metadata(b"Name: a"), whl2.Entries(entries), *map(whl2.FilePiece, entries, files.values())]
encoder = whl2.Encoder()
pathlib.Path("made").write_bytes(b"".join(map(encoder.send, events)) + encoder.close())
"""


def test_a_copy_runs_the_core_vectors_and_encodes_without_compiled_packages(tmp_path):
    shutil.copytree(FOLDER, tmp_path / "installer_of_ours" / "whl2", ignore=shutil.ignore_patterns("__pycache__"))
    manifest = json.loads((VECTORS / "manifest.json").read_text(encoding="utf-8"))
    cases = [case for case in manifest["cases"] if case["level"] == "core"]
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, VECTORS / "valid" / "smallest.whl2"],
        input=json.dumps([str(VECTORS / case["file"]) for case in cases]),
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    for case, answer in zip(cases, map(json.loads, done.stdout.splitlines()), strict=True):
        if case["valid"]:
            hashes = {(e["root"], e["path"]): e["sha256"] for e in case["expect"]["entries"] if "sha256" in e}
            assert answer == [case["expect"]["digest"], [hashes[key] for key in sorted(hashes)]], case["name"]
        else:
            assert answer in (case["code"], *(case.get("also", ()) if case["rule"] == "FRAME-6" else ())), case["name"]

    assert (tmp_path / "made").stat().st_size < 1000
    with open(tmp_path / "made", "rb") as file, Reader(file) as reader:
        assert reader.read("a.py") == b"pass;" * 1000
        reader.verify()


def test_imports_are_relative_or_of_the_standard_library():
    outside = set()
    for path in FOLDER.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                assert node.level <= 1, path.name
                outside |= set() if node.level else {(path.name, node.module)}
            elif isinstance(node, ast.Import):
                outside |= {(path.name, alias.name) for alias in node.names}
    standard = {*sys.stdlib_module_names, "compression"}
    optional = {(file, module) for file, module in outside if module.partition(".")[0] not in standard}
    for_project = {("_header.py", "packaging.utils"), ("_header.py", "packaging.version")}
    assert optional - for_project == {("_blake3.py", "blake3"), ("_zstd.py", "zstandard"), ("_zstd.py", "backports")}


def test_the_folder_can_be_read_in_an_evening():
    assert sum(len(path.read_bytes().splitlines()) for path in FOLDER.rglob("*.py")) <= 2500
