"""What counts as a difference between two wheels, and how it is shown."""

import io
import json
import zipfile

import pytest

import wheel2
from tests.samples import (
    FILES,
    INFO,
    METADATA,
    NAME,
    WHEEL,
    ZIP_NAME,
    Pipe,
    flipped,
    make_wheel,
    make_zip,
    refusal,
    save,
)
from wheel2._jobs.diff import diff

MAKERS = [make_zip, make_wheel]
RUN = "demo-1.0.data/scripts/run"


def compared(old, new):
    return diff(io.BytesIO(old), io.BytesIO(new))


def changes(old, new):
    return {difference.name: difference.changes for difference in compared(old, new).differences}


def linked(target, files=FILES):
    return make_wheel(files, more=lambda writer: writer.add_symlink("demo/link", target))


def noted(*notes):
    return make_wheel(more=lambda writer: [writer.add_note(*note) for note in notes])


def zip_of(wheel):
    wheel2.to_zip(io.BytesIO(wheel), out := io.BytesIO())
    return out.getvalue()


def metadata_lines(old, new):
    (difference,) = compared(*(make_wheel({f"{INFO}/METADATA": text}) for text in (old, new))).differences
    return difference.lines


def test_how_a_wheel_is_stored_is_no_difference():
    backwards = dict(reversed(FILES.items())) | {"demo/": b""}
    wheel2.from_zip(io.BytesIO(make_zip()), converted := io.BytesIO())
    for other in (make_zip(backwards, method=zipfile.ZIP_STORED), make_wheel(level=0), converted.getvalue()):
        result = diff(io.BytesIO(make_zip()), Pipe(other))
        assert (result.same, result.differences, result.unchanged) == (True, (), 5)


@pytest.mark.parametrize("make_old", MAKERS)
@pytest.mark.parametrize("make_new", MAKERS)
def test_files_that_come_go_and_change(make_old, make_new):
    files = {"demo/__init__.py": b"answer = 43\n" * 20, "demo/new.py": b"", RUN: FILES[RUN]}
    assert changes(make_old(), make_new(files, executables=("demo/__init__.py",))) == {
        RUN: ("mode",),
        "demo/__init__.py": ("content", "mode"),
        "demo/empty.txt": ("removed",),
        "demo/new.py": ("added",),
    }


def test_empty_directories_count():
    assert changes(make_zip({"x/": b"", "y/": b""}), make_wheel({"x": b""})) == {"x": ("kind",), "y": ("removed",)}


def test_files_that_share_their_content_are_each_compared():
    assert changes(make_wheel({"a": b"1", "b": b"1"}), make_wheel({"a": b"1", "b": b"2"})) == {"b": ("content",)}


def test_links_count_between_two_whl2_files():
    twins = {"demo/a": b"1", "demo/b": b"1"}
    assert changes(linked("a", twins), linked("b", twins)) == {"demo/link": ("link",)}
    assert changes(linked("a", twins), make_wheel(twins | {"demo/link": b"1"})) == {"demo/link": ("link",)}


def test_against_a_zip_a_link_is_its_copy():
    wheel = linked("__init__.py")
    for result in (compared(wheel, zip_of(wheel)), compared(zip_of(wheel), wheel)):
        assert (result.same, result.links_as_copies) == (True, 1)
    assert changes(zip_of(wheel), linked("empty.txt")) == {"demo/link": ("content",)}


def test_notes_count_only_between_two_whl2_files():
    old, new = noted(("a", "1"), ("b", "1"), ("c", "")), noted(("d", ""), ("b", "1"), ("a", "1"), ("a", "2"))
    assert changes(old, new) == {"a": ("changed",), "c": ("removed",), "d": ("added",)}
    assert (compared(old, make_zip()).same, compared(old, make_zip()).notes_ignored) == (True, 3)


def test_a_record_that_is_not_true_is_a_warning():
    stored = make_zip({"demo/a": b"1"}, method=zipfile.ZIP_STORED)
    with zipfile.ZipFile(out := io.BytesIO(stored), "a") as archive:
        archive.writestr("demo/unlisted", b"")
    result = compared(out.getvalue(), make_zip({"demo/a": b"1", "demo/unlisted": b""}))
    assert (result.same, result.old_warnings[-1].code) == (True, "record-missing-row")


def test_a_new_version_is_shown_as_changed_fields_and_lines(cli, tmp_path):
    save(tmp_path / ZIP_NAME, make_zip())
    with wheel2.Writer(tmp_path / "new", wheel2.Header.from_filename("demo-1.1-7-py3-none-any.whl2")) as writer:
        writer.add_bytes("demo-1.1.dist-info/METADATA", METADATA.replace(b"1.0", b"1.1") + b"\x1b[2J\n")
        writer.add_bytes("demo-1.1.dist-info/WHEEL", WHEEL + b"Build: 7\n")
        writer.add_bytes("demo-1.1.data/scripts/run", FILES[RUN])
        writer.add_bytes("demo/__init__.py", FILES["demo/__init__.py"])
        writer.add_symlink("demo/link", "__init__.py")
    run = cli("diff", ZIP_NAME, "new")
    assert run.out.splitlines() == [
        "changed  header version: 1.0 -> 1.1",
        "added    header build: 7",
        "changed  header stem: demo-1.0 -> demo-1.1",
        "changed  demo-1.1.data/scripts/run: mode (executable -> file)",
        "changed  demo-1.1.dist-info/METADATA: content (55 -> 60 bytes)",
        "    @@ -1,5 +1,6 @@",
        "     Metadata-Version: 2.1",
        "     Name: demo",
        "    -Version: 1.0",
        "    +Version: 1.1",
        "     ",
        "     A demo.",
        "    +\\x1b[2J",
        "changed  demo-1.1.dist-info/WHEEL: content (76 -> 85 bytes)",
        "    @@ -3,2 +3,3 @@",
        "     Root-Is-Purelib: true",
        "     Tag: py3-none-any",
        "    +Build: 7",
        "removed  demo/empty.txt: file of 0 bytes",
        "added    demo/link: link to __init__.py",
    ]
    assert (run.status, run.err) == (1, "8 differences; 1 entry alike; 1 link compared by content, as a zip has none\n")
    assert cli("diff", ZIP_NAME, "new", "-q") == (1, b"", "")


def test_a_change_that_no_line_shows_is_named():
    assert metadata_lines(METADATA, METADATA.replace(b"\n", b"\r\n")) == (
        "\\ only the encoding or the line ends differ",
    )


def test_a_long_text_is_shown_in_part_or_not_at_all():
    *fields, remark = metadata_lines(METADATA, METADATA.replace(b"\n\n", b"\nSummary: new\n\n") + b"line\n" * 5000)
    assert (fields[-1], "only up to its first empty line" in remark) == ("+Summary: new", True)
    (remark,) = metadata_lines(METADATA, METADATA.replace(b"\n\n", b"\nClassifier: x" * 5000 + b"\n\n"))
    assert "too long" in remark


def test_json(cli, tmp_path):
    save(tmp_path / NAME, make_wheel())
    run = cli("diff", NAME, "-", "--json", stdin=make_wheel(FILES | {"x": b"12"}))
    result = json.loads(run.out)
    assert (run.status, result["old"], result["new"], result["same"], result["unchanged"]) == (1, NAME, "-", False, 5)
    entry = {"name": "x", "root": "site", "path": "x", "kind": "file", "size": 2, "target": None}
    assert result["differences"] == [
        {"part": "entry", "name": "x", "old": None, "new": entry, "changes": ["added"], "lines": []}
    ]


def test_the_status_is_0_only_for_the_same(cli, tmp_path):
    save(tmp_path / NAME, make_wheel())
    save(tmp_path / "bad", flipped(make_wheel(), len(make_wheel()) - 1))
    assert cli("diff", NAME, "-", stdin=make_wheel()) == (0, b"", "the same: 5 entries\n")
    for pair in (("bad", NAME), (NAME, "bad"), ("bad", "bad")):
        run = cli("diff", *pair)
        assert (run.status, run.err.startswith("error: cannot read `bad`: ")) == (1, True)
    assert cli("diff", "-", "-").status == 2
    assert refusal(diff, tmp_path / NAME, tmp_path / "missing").code == "not-found"
