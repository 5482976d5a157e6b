"""What the command does for itself on Windows."""

import os
import sys
from contextlib import ExitStack

import pytest

from tests.samples import NAME, ZIP_NAME, files_in, make_wheel, make_zip, not_on_wine, process, save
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


@windows_only
@pytest.mark.parametrize(
    ("words", "held"),
    [
        (["from-zip", f"[a]/{ZIP_NAME}", "-d", "out"], f"out/{NAME}"),
        pytest.param(
            ["unpack", f"a/{NAME}", "-d", "out"],
            "out/demo/__init__.py",
            marks=not_on_wine("a folder with an open file in it can be renamed, and then not removed"),
        ),
    ],
    ids=["a file", "a folder"],
)
def test_an_output_that_is_held_open_is_kept_and_nothing_is_left_beside_it(cli, tmp_path, words, held):
    assert cli(*words).status == 0
    before = files_in(tmp_path)
    with open(held, "rb"):
        cli(*words, "--force")
    assert files_in(tmp_path) == before
    assert list(tmp_path.rglob("*.part")) == []


@windows_only
def test_a_reader_that_opens_an_output_as_it_appears_leaves_no_second_name(cli, monkeypatch):
    def opening(publish):
        return lambda source, name: (publish(source, name), readers.enter_context(open(name, "rb")))

    with ExitStack() as readers:
        monkeypatch.setattr(os, "link", opening(os.link))
        monkeypatch.setattr(os, "rename", opening(os.rename))
        assert cli("from-zip", f"[a]/{ZIP_NAME}", "-d", "out").status == 0
    assert os.listdir("out") == [NAME]
