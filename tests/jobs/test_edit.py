import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import wheel2
from spec import decoder
from tests.samples import (
    FILES,
    INFO,
    METADATA,
    ROOT,
    WHEEL,
    Pipe,
    chunks_of,
    flipped,
    make_wheel,
    make_zip,
    noise,
    refusal,
)
from wheel2._conformance.forge.wire import Chunk, seal
from wheel2.codec import Block
from wheel2.strategies import valid_wheels

MANY = {f"demo/{n:02}.txt": noise(400, n).hex().encode() for n in range(20)}
NEW_METADATA = b"Requires-Dist: six<2\n" + METADATA
VECTORS = ROOT / "spec" / "vectors"


def edited(data, change, **options):
    with wheel2.Editor(Pipe(data), out := io.BytesIO(), **options) as editor:
        change(editor)
    assert decoder.decode(out.getvalue())["digest"] == editor.digest
    return out.getvalue(), [warning.code for warning in editor.warnings]


def contents(data):
    return {entry.name: file.read() for entry, file in wheel2.Reader(io.BytesIO(data))}


def bodies(data):
    """Each block, without its position."""
    return [body[body.index(b"\x01\x28\xb5") :] for kind, body in chunks_of(data) if kind == b"DATA"]


def found_in(data):
    return {finding.code for finding in wheel2.validate(Pipe(data)).findings}


def with_origin():
    wheel2.from_zip(io.BytesIO(make_zip()), out := io.BytesIO())
    return out.getvalue()


def test_metadata_and_notes_recompress_no_data(small_blocks, monkeypatch):
    data = make_wheel(MANY, level=19)
    compressed = []
    encode = Block.compress
    monkeypatch.setattr(Block, "compress", lambda content, *how: compressed.append(content) or encode(content, *how))
    new, _ = edited(data, lambda editor: (editor.set_metadata(NEW_METADATA), editor.set_note("why", "pin")))
    assert compressed == [NEW_METADATA]
    assert bodies(new) == bodies(data)
    assert (wheel2.read_metadata(Pipe(new)), wheel2.Reader(Pipe(new)).notes) == (NEW_METADATA, (("why", "pin"),))


def test_files_are_added_replaced_and_removed_and_other_blocks_are_reused(small_blocks):
    def change(editor):
        editor.add_bytes("demo/03.txt", b"replaced")
        editor.add_bytes("demo/10a.txt", b"added " * 50, executable=True)
        editor.remove("demo/17.txt")

    data = make_wheel(MANY, level=19)
    new, _ = edited(data, change, level=1)
    expected = contents(data) | {"demo/03.txt": b"replaced", "demo/10a.txt": b"added " * 50}
    del expected["demo/17.txt"]
    assert contents(new) == expected
    assert sum(body in new for body in bodies(data)) >= len(bodies(data)) - 5 > 10


def test_shared_content_outlives_the_entry_that_held_it():
    new, _ = edited(
        make_wheel({"a": b"same", "b": b"same", "c/d": b"", "c/e": b""}), lambda e: (e.remove("a"), e.remove("c/"))
    )
    assert contents(new) == {f"{INFO}/WHEEL": WHEEL, "b": b"same"}


def test_the_last_word_on_a_file_counts_and_a_replaced_script_stays_executable():
    def change(editor):
        editor.add_bytes("demo/empty.txt", b"new")
        editor.add_bytes("demo/added", b"new")
        editor.remove("demo")
        editor.add_bytes("demo-1.0.data/scripts/run", b"new")

    entries = wheel2.Reader(Pipe(edited(make_wheel(), change)[0])).entries
    assert [(entry.path, entry.kind, entry.size) for entry in entries[1:]] == [("run", "executable", 3)]


def test_an_edit_warns_as_the_validator_would():
    assert edited(make_wheel(), lambda e: e.add_bytes("demo-1.0.data/purelib/demo/empty.txt", b""))[1] == [
        "install-collision"
    ]
    assert edited(make_wheel(), lambda editor: editor.set_metadata(b"Name: demo\nVersion: 2"))[1] == [
        "version-mismatch",
        "metadata-invalid",
    ]


def test_a_file_may_go_into_an_empty_directory():
    new, _ = edited(make_wheel({}, more=lambda w: w.add_directory("d")), lambda editor: editor.add_bytes("d/x", b"x"))
    assert list(contents(new)) == [f"{INFO}/WHEEL", "d/x"]


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_retagging_keeps_wheel_in_step(tmp_path, line_end):
    data = make_wheel({f"{INFO}/WHEEL": (b"Build: 1\n" + WHEEL + b"\n").replace(b"\n", line_end)})
    with wheel2.Editor(Pipe(data), directory=tmp_path) as editor:
        editor.retag(python="cp311.cp312", platform="win32", build="2x")
    path = tmp_path / "demo-1.0-2x-cp311.cp312-none-win32.whl2"
    kept = WHEEL.replace(b"Tag: py3-none-any\n", b"Build: 2x\nTag: cp311-none-win32\nTag: cp312-none-win32\n\n")
    assert (editor.output, contents(path.read_bytes())[f"{INFO}/WHEEL"]) == (str(path), kept.replace(b"\n", line_end))
    assert wheel2.validate(path).findings == ()


@pytest.mark.parametrize(
    "change",
    [
        lambda editor: None,
        lambda editor: editor.set_metadata(METADATA),
        lambda editor: editor.retag(python="py3", build=""),
        lambda editor: editor.add_bytes("demo/__init__.py", FILES["demo/__init__.py"]),
    ],
)
def test_an_edit_that_changes_nothing_loses_nothing(change):
    assert edited(with_origin(), change) == (with_origin(), [])


def test_the_origin_outlives_a_note_but_not_a_change():
    noted, warnings = edited(with_origin(), lambda editor: editor.set_note("a", "b"))
    assert (decoder.rebuild(noted), warnings) == (make_zip(), [])
    changed, warnings = edited(with_origin(), lambda editor: editor.set_metadata(NEW_METADATA))
    assert (b"oRIG" in dict(chunks_of(changed)), warnings) == (False, ["origin-dropped"])


def test_notes_and_chunks_come_and_go():
    def add(writer):
        for key in "aabc":
            writer.add_note(key, "old")
        writer.add_chunk(b"goNE", b"")

    def change(editor):
        editor.set_note("a", "first")
        editor.set_note("a", "new")
        editor.remove_notes("b")
        editor.remove_chunks(b"goNE")
        editor.add_chunk(b"nEWX", b"1", after_data=True)

    new, _ = edited(make_wheel(more=add), change)
    assert wheel2.Reader(Pipe(new)).notes == (("c", "old"), ("a", "new"))
    assert [kind for kind, _ in chunks_of(new)] == b"WHDR META FILE teXT teXT DATA nEWX WEND".split()


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda editor: editor.remove("nothing"), "no-such-entry"),
        (lambda editor: editor.remove(f"{INFO}/WHEEL"), "wheel-missing"),
        (lambda editor: editor.remove("demo/empty.txt"), "link-dangling"),
        (lambda editor: editor.retag(python="py3/x"), "header-field"),
        (lambda editor: editor.add_bytes(f"{INFO}/WHEEL", b"Wheel-Version: 3.0\n"), "wheel-version"),
        (lambda editor: editor.retag(build=1), "bad-argument"),
        (lambda editor: editor.add_directory("demo/__init__.py"), "already-added"),
        (lambda editor: editor.remove_chunks(b"DATA"), "chunk-type"),
    ],
)
def test_an_edit_cannot_break_a_wheel(change, code):
    assert refusal(edited, make_wheel(more=lambda w: w.add_symlink("link", "demo/empty.txt")), change).code == code


def test_a_wheel_that_python_cannot_read_is_mended_or_left_alone():
    data = make_wheel({f"{INFO}/METADATA": METADATA.decode().encode("utf-16")})
    assert {refusal(edited, data, change).code for change in EDITS.values()} == {"text-encoding"}
    assert found_in(edited(data, lambda editor: editor.set_metadata(METADATA))[0]) == set()


def test_a_later_wheel_version_does_not_stop_an_edit_of_other_files():
    data = make_wheel({f"{INFO}/WHEEL": WHEEL.replace(b"1.0", b"2.0")})
    assert [edited(data, change)[1] for change in EDITS.values()] == [[], ["wheel-version"], ["wheel-version"]]


@pytest.mark.parametrize("signature", ["RECORD.jws", "RECORD.p7s"])
def test_a_signature_is_not_left_beside_a_changed_record_without_a_word(signature):
    data = make_wheel({f"{INFO}/{signature}": b"signed"})
    assert [edited(data, change)[1] for change in EDITS.values()] == [[], ["signature-stale"], ["signature-stale"]]
    assert edited(data, lambda editor: editor.remove(f"{INFO}/{signature}"))[1] == []


def test_a_level_alone_compresses_everything_again():
    assert edited(make_wheel(MANY, level=0), lambda editor: None, level=19) == (make_wheel(MANY, level=19), [])
    assert edited(with_origin(), lambda editor: None, level=1)[1] == ["origin-dropped"]


def test_a_level_that_has_nothing_to_compress_is_not_ignored_in_silence():
    noted, warnings = edited(with_origin(), EDITS["note"], level="best")
    assert (decoder.rebuild(noted), warnings) == (make_zip(), ["level-unused"])


def test_tags_that_multiply_out_to_too_much_are_refused_before_they_are_made():
    many = ".".join(f"t{number:03}" + "x" * 8 for number in range(100))
    error = refusal(edited, make_wheel(), lambda editor: editor.retag(python=many, abi=many, platform=many))
    assert (error.code, "44,000,000" in error.message) == ("limit-metadata", True)


def test_damage_never_gets_a_fresh_checksum():
    data = with_origin()
    bad_frame = seal(Chunk(k, body[:-3] + b"\xff" * 3 if k == b"DATA" else body) for k, body in chunks_of(data))
    for damaged in (bad_frame, *(flipped(data, position) for position in range(len(data)))):
        out = io.BytesIO()
        with pytest.raises(wheel2.Wheel2Error), wheel2.Editor(Pipe(damaged), out, jobs=1) as editor:
            editor.set_metadata(NEW_METADATA)
        assert out.getvalue() == b""


EDITS = {
    "note": lambda editor: editor.add_note("edited", "yes"),
    "metadata": lambda editor: editor.set_metadata(editor.metadata + b"\n"),
    "file": lambda editor: editor.add_bytes("added by an edit", b"new"),
}


def places(data):
    """Each optional chunk that is not a note, with the critical type before it."""
    found, last = [], None
    for kind, body in chunks_of(data):
        if not kind[0] & 0x20:
            last = kind
        elif kind != b"teXT":
            found.append((kind, body, last))
    return found


@given(valid_wheels(), st.sampled_from(list(EDITS)))
def test_edit_2_to_4_the_copy_rules(wheel, edit):
    try:
        new, warnings = edited(wheel.data, EDITS[edit])
    except wheel2.LimitError:  # The wheel stood at a limit already.
        return
    except wheel2.MalformedError as error:  # It is valid, but Python could not read it.
        assert error.code in {"text-encoding", "metadata-incomplete"} & found_in(wheel.data)
        return
    before, after = places(wheel.data), places(new)
    survivors = [place for place in before if edit == "note" or place[0][1] & 0x20]
    assert after == survivors
    assert bool({"chunk-dropped", "origin-dropped"} & set(warnings)) == (survivors != before)
    assert contents(new).items() >= contents(wheel.data).items()


@pytest.mark.parametrize("case", json.loads((VECTORS / "manifest.json").read_bytes())["edits"], ids=lambda c: c["name"])
def test_the_editor_vectors(case):
    data = (VECTORS / case["file"]).read_bytes()
    if "code" in case:
        assert refusal(edited, data, EDITS[case["edit"]]).code == case["code"]
    else:
        kept = places(edited(data, EDITS[case["edit"]])[0])
        assert [{"type": k.hex(), "data": body.hex(), "after": last.decode()} for k, body, last in kept] == case["keep"]
