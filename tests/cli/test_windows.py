"""What the command does for itself on Windows."""

import os
import sys

import pytest

from tests.samples import NAME, ZIP_NAME, make_wheel, make_zip, process, save
from wheel2._cli.windows import expand_wildcards

windows_only = pytest.mark.skipif(
    sys.platform != "win32", reason="other systems leave this to the shell and the locale"
)


@pytest.fixture(autouse=True)
def wheels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "[a]" / ZIP_NAME, make_zip())
    save(tmp_path / "[a]" / NAME, make_wheel({"\xe9\u65e5\u672c": b""}))
    save(tmp_path / "a" / NAME, make_wheel())


@pytest.mark.parametrize(
    ("pattern", "names"),
    [("*", [ZIP_NAME, NAME]), ("*.whl", [ZIP_NAME]), ("demo-?.?-*2", [NAME]), ("*.txt", ["*.txt"])],
)
def test_stars_and_question_marks_are_wildcards_and_brackets_are_not(pattern, names):
    assert expand_wildcards(os.path.join("[a]", pattern)) == [os.path.join("[a]", name) for name in names]


@pytest.mark.parametrize("argument", ["-", "https://host/*.whl?signature"])
def test_what_is_no_path_is_left_alone(argument):
    assert expand_wildcards(argument) == [argument]


@windows_only
def test_every_source_may_be_a_pattern(cli):
    assert cli("validate", "[a]\\*").err == "checked 2 wheels, 0 failed\n"
    assert cli("diff", "[a]\\*.whl", "a\\*.whl2").status == 0
    assert cli("list", "[a]\\*").err.startswith("error: [a]\\* matches 2 paths, and only one can be taken\n")
    assert "[not-found]" in cli("from-zip", "a\\*.whl").err


@windows_only
def test_a_pipe_gets_utf_8_unless_another_encoding_is_asked_for():
    assert "\xe9\u65e5\u672c".encode() in process("list", f"[a]/{NAME}").stdout
    assert "\u65e5".encode() in process("list", "\u65e5").stderr
    assert b"\xe9\\u65e5" in process("list", f"[a]/{NAME}", env={"PYTHONIOENCODING": "cp1252"}).stdout
