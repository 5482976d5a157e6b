"""What each command prints, and how it ends."""

import hashlib
import io
import json
import os

import pytest

import wheel2
from tests.samples import FILES, INFO, METADATA, NAME, ZIP_NAME, flipped, make_wheel, make_zip, save
from wheel2._cli import COMMANDS
from wheel2._cli.console import size_text


@pytest.fixture(autouse=True)
def wheels(tmp_path):
    save(tmp_path / "in" / ZIP_NAME, make_zip())
    save(tmp_path / "plain.whl2", make_wheel(level=0))


def lines(run):
    return [json.loads(line) for line in run.out.splitlines()]


def test_there_and_back(cli, tmp_path):
    there = cli("from-zip", f"in/{ZIP_NAME}")
    before, after = len(make_zip()), (tmp_path / NAME).stat().st_size
    assert there == (0, b"", f"{NAME}: {size_text(before)} -> {after} B ({1 - after / before:.1%} smaller)\n")
    sha256 = hashlib.sha256(make_zip()).hexdigest()
    assert cli("to-zip", NAME) == (0, b"", f"{ZIP_NAME}: the original zip, byte for byte (sha256 {sha256})\n")
    assert "the canonical zip, not the original" in cli("to-zip", NAME, "--canonical", "-o", "c.whl").err
    assert f"origin    sha256 {sha256}, {before:,} bytes (recorded, not proven)\n" in cli("inspect", NAME).out
    assert cli("from-zip", f"in/{ZIP_NAME}").err.startswith(f"{NAME}: already there, ")
    assert cli("from-zip", f"in/{ZIP_NAME}", "-o", NAME) == (
        1,
        b"",
        f"error: cannot convert `in/{ZIP_NAME}`: `{NAME}` already exists [exists]\nhint: pass --force to replace it\n",
    )


def test_pipes(cli):
    wheel = cli("from-zip", "-", "-o", "-", "--best", "-q", stdin=make_zip())
    assert (wheel.status, wheel.err) == (0, "")
    assert cli("to-zip", "-", "-o", "-", "--exact", stdin=wheel.data).data == make_zip()
    assert cli("metadata", "-", stdin=wheel.data) == (0, METADATA, "")
    assert cli("cat", "-", "demo/__init__.py", stdin=wheel.data) == (0, FILES["demo/__init__.py"], "")
    assert cli("unpack", "-", "-d", "out", stdin=wheel.data) == (0, b"", "out: 4 entries, 325 B\n")
    assert wheel2.read_metadata(io.BytesIO(cli("pack", "out", "-o", "-").data)) == METADATA


def test_one_bad_wheel_does_not_stop_a_batch(cli, tmp_path):
    save(tmp_path / "in/a/bad-1-py3-none-any.whl", b"version https://git-lfs.example/spec/v1\n")
    save(tmp_path / "in/b" / ZIP_NAME, make_zip())
    first = cli("from-zip", "in", "-d", "out", "-j", "2")
    assert first.status == 1
    assert "it looks like a Git LFS pointer" in first.err
    assert first.err.splitlines()[-1].startswith(f"converted 2 wheels, 1 failed: {size_text(2 * len(make_zip()))} -> ")
    second = lines(cli("from-zip", "in", "-d", "out", "--json", "-j", "1"))
    assert [line.get("skipped") or line["error"]["code"] for line in second] == [True, "not-a-wheel", True]
    assert set(second[0]) == {"source", *wheel2.Conversion.__dataclass_fields__}
    assert cli("to-zip", "out", "-d", "back", "-j", "1").err.endswith("converted 2 wheels: 2 original, 0 canonical\n")


def test_a_folder_without_wheels(cli):
    assert "the folder holds no .whl2 files [not-found]" in cli("to-zip", "in").err


def test_list(cli):
    def more(writer):
        writer.add_symlink("link", "demo/empty.txt")
        writer.add_directory("void\N{RIGHT-TO-LEFT OVERRIDE}")

    assert cli("list", "-", stdin=make_wheel(more=more)).out.splitlines() == [
        f"-  55 {INFO}/METADATA",
        f"-  76 {INFO}/WHEEL",
        "- 240 demo/__init__.py",
        "-   0 demo/empty.txt",
        "l   0 link -> demo/empty.txt",
        "d   0 void\\u202e/",
        "x   9 demo-1.0.data/scripts/run",
    ]
    assert lines(cli("list", f"in/{ZIP_NAME}", "--json"))[0]["entries"][-1] == {
        "name": "demo-1.0.data/scripts/run",
        "root": "scripts",
        "path": "run",
        "kind": "executable",
        "size": 9,
        "target": None,
    }


def test_inspect(cli):
    data = make_wheel({}, level=0, more=lambda writer: writer.add_note("k", "\x1b[2J"))
    assert cli("inspect", "-", stdin=data).out == (
        f"filename  {NAME}\nname      demo\nversion   1.0\npython    py3\nabi       none\nplatform  any\n"
        f"stem      demo-1.0\nsize      {len(data)} bytes\ndigest    {data[-32:].hex()}\nnote      k=\\x1b[2J\n\n"
        "      offset       length  type  flags\n"
        "          11           33  WHDR  critical\n"
        "          81           56  META  critical\n"
        "         174           11  FILE  critical\n"
        "         222            6  teXT  optional, safe to copy\n"
        "         265           78  DATA  critical\n"
        "         380            0  WEND  critical\n"
    )
    (result,) = lines(cli("inspect", "-", "--json", stdin=data))
    assert (result["header"]["filename"], result["chunks"][-1]["checksum"]) == (NAME, result["digest"])


def test_validate(cli, tmp_path):
    save(tmp_path / "odd.whl2", make_wheel({"aux.py": b""}))
    save(tmp_path / "bad.whl2", flipped(make_wheel(level=0), 100))
    assert cli("validate", "plain.whl2", "odd.whl2", "bad.whl2") == (
        1,
        b"plain.whl2: valid\n"
        b"odd.whl2: valid, 1 warning\n"
        b"warning: `aux.py`: Windows does not allow this name [MEAN-8, path-windows]\n"
        b"hint: rename the file, or tag the wheel for the systems that can hold it\n"
        b"bad.whl2: invalid, 1 error\n"
        b"error: META chunk at byte 81: the checksum does not match the data [FRAME-7, checksum]\n"
        b"hint: the file is damaged; fetch it again\n",
        "checked 3 wheels, 1 failed\n",
    )
    assert (cli("validate", "odd.whl2", "-q"), cli("validate", "odd.whl2", "--strict").status) == ((0, b"", ""), 1)
    assert lines(cli("validate", "bad.whl2", "--json"))[0]["findings"] == [
        {
            "severity": "error",
            "code": "checksum",
            "rule": "FRAME-7",
            "message": "the checksum does not match the data",
            "hint": "the file is damaged; fetch it again",
            "offset": 81,
            "chunk": "META",
            "path": None,
            "occurrences": 1,
            "category": "malformed",
        }
    ]


def test_edit(cli, tmp_path):
    save(tmp_path / "a=b", b"new")
    save(tmp_path / "METADATA", METADATA + b"More.\n")
    edits = "--metadata METADATA --add demo/k=v/x=a=b --remove demo/empty.txt --text by=a=b --build 3 --abi-tag abi3"
    (result,) = lines(cli("edit", "plain.whl2", *edits.split(), "--json"))
    with wheel2.Reader(result["output"]) as reader:
        assert (result["output"], reader.verify()) == ("demo-1.0-3-py3-abi3-any.whl2", result["digest"])
        assert (reader.read("demo/k=v/x"), reader.metadata[-6:], reader.notes) == (b"new", b"More.\n", (("by", "a=b"),))
        assert "demo/empty.txt" not in reader.namelist()


def test_an_error_names_what_failed_and_what_to_do(cli):
    assert cli("unpack", "-", stdin=make_wheel({}, level=0)[:260]) == (
        1,
        b"",
        "error: cannot unpack standard input: DATA chunk at byte 222: it declares 78 bytes, and only 33 remain "
        "[truncated]\nhint: the download may have been cut short; fetch the file again\n",
    )
    reason = "No such file, and Windows does not allow this name" if os.name == "nt" else "No such file or directory"
    assert cli("list", "no\x1b[1m").err == f"error: cannot list `no\\x1b[1m`: {reason} [not-found]\n"
    assert lines(cli("metadata", "missing", "--json"))[0]["error"]["code"] == "not-found"


def test_limits_can_be_set(cli):
    assert cli("validate", "plain.whl2", "--limit", "entries=3").out.startswith("plain.whl2: refused, 1 error\n")
    assert "over the limit `entries` of 3 [limit-entries]" in cli("list", "plain.whl2", "--limit", "entries=3").err
    assert cli("list", "plain.whl2", "--limit", "entries=4", "--limit", "unpacked-size=1KiB").status == 0


@pytest.mark.parametrize(
    "arguments",
    [
        "",
        "nonsense",
        "list",
        "list a b",
        "from-zip a b -o c",
        "from-zip in -o c",
        "from-zip a - ",
        "from-zip a -o - --json",
        "from-zip a --level 23",
        "from-zip a --level 3 --best",
        "from-zip a --exact --no-origin",
        "from-zip a --exa",
        "to-zip a --exact --canonical",
        "unpack a --jobs 0",
        "list a --limit size=1",
        "list a --limit entries=many",
        "validate a --digest 12",
        "edit a --text novalue",
        "fuzz --seconds 0 -- x",
    ],
)
def test_wrong_usage(cli, arguments):
    run = cli(*arguments.split())
    assert (run.status, run.data, bool(run.err)) == (2, b"", True)


@pytest.mark.parametrize("start", [[], ["list", "a"]])
def test_wrong_usage_shows_no_password(cli, start):
    run = cli(*start, "https://me:secret@localhost/x.whl2")
    assert (run.status, "secret" in run.err, "localhost/x.whl2" in run.err) == (2, False, True)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples(cli, command):
    run = cli(command, "--help")
    assert (run.status, f"wheel2 {command} " in run.out.partition("examples:")[2]) == (0, True)
    assert command in cli("--help").out


def test_version(cli):
    assert cli("--version") == (0, f"wheel2 {wheel2.__version__}\n".encode(), "")
