"""The bytes in spec/example.md are the wheel that the page says they are."""

import hashlib
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from spec import decoder

PAGE = (Path(__file__).parents[2] / "spec" / "example.md").read_text(encoding="utf-8")
LINES = "".join(re.findall(r"^```hex\n(.*?)^```$", PAGE, re.MULTILINE | re.DOTALL)).splitlines()
WHEEL = b"".join(bytes.fromhex(line.partition("#")[0]) for line in LINES)


def holding(content):
    return {"size": len(content), "sha256": hashlib.sha256(content).hexdigest()}


def test_entries():
    wheel_file = b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    assert decoder.decode(WHEEL)["entries"] == [
        {"root": "dist-info", "path": "WHEEL", "kind": "file", **holding(wheel_file)},
        {"root": "site", "path": "demo/__init__.py", "kind": "file", **holding(b"answer = 42\n")},
        {"root": "site", "path": "demo/cache", "kind": "directory"},
        {"root": "site", "path": "demo/copy.py", "kind": "file", **holding(b"answer = 42\n")},
        {"root": "site", "path": "demo/sub/link.py", "kind": "symlink", "target": "../__init__.py"},
        {"root": "scripts", "path": "demo", "kind": "executable", **holding(b"#!python\nimport demo\n")},
    ]


def test_header_metadata_and_notes():
    description = decoder.decode(WHEEL)
    assert description["header"] == {
        "name": "demo",
        "version": "1.0",
        "build": "",
        "python": "py3",
        "abi": "none",
        "platform": "any",
        "variant": "",
        "stem": "demo-1.0",
    }
    assert description["metadata_sha256"] == holding(b"Metadata-Version: 2.1\nName: demo\nVersion: 1.0\n")["sha256"]
    assert description["notes"] == [["comment", "café"]]


def test_the_page_states_the_digest_and_the_size():
    digest = decoder.decode(WHEEL)["digest"]
    assert digest == "3ee33887cff9546f0b0a7d09921b657e05d47022a9ace4c6892e88d4c7543726"
    assert f"Its digest is `{digest}`." in PAGE
    assert f", {len(WHEEL)} bytes in" in PAGE


def test_each_heading_says_where_its_chunk_starts():
    headings = re.findall(r"^## `(....)`, at byte (\d+)$", PAGE, re.MULTILINE)
    assert [name for name, _ in headings] == ["WHDR", "META", "FILE", "DATA", "DATA", "teXT", "WEND"]
    for name, start in headings:
        assert WHEEL[int(start) + 1 :].startswith(name.encode())  # Every LENGTH here is one byte.


def test_there_is_no_zip_to_rebuild():
    assert decoder.rebuild(WHEEL) is None


def test_every_cut_is_refused_as_truncated():
    for size in range(1, len(WHEEL)):
        with pytest.raises(decoder.Refused) as refusal:
            decoder.decode(WHEEL[:size])
        assert (refusal.value.rule, refusal.value.code) == ("FRAME-6", "truncated")


def run(data):
    result = subprocess.run([sys.executable, decoder.__file__], input=data, capture_output=True, check=False)
    return result.returncode, json.loads(result.stdout)


def test_the_script_speaks_the_protocol():
    assert run(WHEEL) == (0, decoder.decode(WHEEL))
    assert run(WHEEL + b"\0") == (1, {"error": "trailing-bytes", "rule": "FRAME-9"})
