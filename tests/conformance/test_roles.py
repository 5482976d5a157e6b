"""Our own library passes as a rebuilder, a writer and an editor, and a wrong one is told what it got wrong."""

import io
import json
import struct
import sys
import zipfile
from base64 import b64decode, b64encode
from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest

import wheel2
from tests.samples import ROOT
from tools import wrappers
from wheel2._conformance import editors, rebuilders
from wheel2._conformance.forge.model import Header, Wheel, ZipHabits
from wheel2._conformance.forge.origin import origin_of
from wheel2._conformance.forge.wire import Chunk, seal
from wheel2._conformance.protocol import Outcome, Problem, judge
from wheel2._conformance.runner import VECTORS, load_cases
from wheel2._conformance.writers import chunks_in

ROLES = ["rebuilder", "writer", "editor"]
SMALLEST = Wheel.smallest(Header())
OPTIONS = ["--persistent", "--codes", "--timeout", 60, "--"]


def ours(role):
    return [sys.executable, ROOT / "tools" / "wrappers.py", role]


def altered(answer):
    """A wrapper whose answer is this expression of the request `r`."""
    code = f"import sys; sys.path.insert(0, {str(ROOT / 'tools')!r}); from wrappers import *\n"
    return [sys.executable, "-c", f"{code}sys.exit(serve(lambda r: {answer}))"]


def verdict(expected, data, key="file", **options):
    return judge(Outcome(0, json.dumps({key: b64encode(data).decode()}).encode()), expected, **options)


def chunks_of_answer(answer):
    return [Chunk(*chunk) for chunk in chunks_in(b64decode(answer["file"]))]


@pytest.mark.parametrize("role", ROLES)
def test_our_library_passes_every_case(role, cli):
    done = cli("conformance", "--as", role, *OPTIONS, *ours(role))
    assert done.out.endswith(" passed, 0 failed, 0 skipped\n"), done.out
    assert done.status == 0


@pytest.mark.parametrize("role", ROLES)
def test_our_library_passes_the_fuzzer(role, cli):
    done = cli("fuzz", "--as", role, "--json", "--seed", 1, "--examples", 150, "--seconds", 600, *OPTIONS, *ours(role))
    assert (json.loads(done.out)["examples"], json.loads(done.out)["failure"]) == (150, None)


@pytest.mark.parametrize(
    ("role", "only"), [("rebuilder", "origin-stored"), ("writer", "path-2-dot"), ("editor", "safe-note")]
)
def test_a_process_for_each_request_works_too(role, only, cli):
    assert cli("conformance", "--as", role, "--only", only, *ours(role)).out == "1 passed, 0 failed, 0 skipped\n"


def test_the_writer_class_passes_every_valid_case():
    for case in load_cases(["[!o]*", "o[!v]*", "over-2-mib"], "writer"):
        if case.rule:
            continue
        wheel = json.loads(case.read())
        header = wheel2.Header(**wheel["header"])
        folders = {"site": "", "dist-info": f"{header.dist_info}/"}
        with wheel2.Writer(output := io.BytesIO(), header, level=1) as writer:
            writer.add_bytes(f"{header.dist_info}/METADATA", b64decode(wheel["metadata"]))
            for entry in wheel["entries"]:
                name = folders.get(entry["root"], f"{header.stem}.data/{entry['root']}/") + entry["path"]
                if "content" in entry:
                    writer.add_bytes(name, b64decode(entry["content"]), executable=entry["kind"] == "executable")
                elif "target" in entry:
                    writer.add_symlink(name, entry["target"])
                else:
                    writer.add_directory(name)
            for note in wheel["notes"]:
                writer.add_note(*note)
        assert verdict(case.expected, output.getvalue()) is None, case.name


@pytest.mark.parametrize(
    ("role", "answer", "kind", "rule", "suffix"),
    [
        ("rebuilder", "{'zip': 'AAAA' + rebuilder(r)['zip']}", "different-contents", None, ".whl2"),
        ("writer", "{'file': writer(r)['file'][:-4]}", "broke-must", "WRITE-1", ".request"),
        ("editor", "editor(r) and {'file': json.loads(r)['file']}", "different-contents", None, ".request"),
    ],
)
def test_the_fuzzer_saves_a_small_request_for_a_wrong_program(role, answer, kind, rule, suffix, tmp_path):
    failure = wheel2.fuzz_parser(
        altered(answer), role=role, seed=1, timeout=60, persistent=True, directory=tmp_path
    ).failure
    file = Path(failure.file)
    assert (failure.kind, failure.rule, file.suffix) == (kind, rule, suffix)
    assert json.loads(file.with_suffix(".json").read_bytes())["role"] == role
    assert getattr(wrappers, role)(file.read_bytes())
    assert file.stat().st_size < 10_000


def test_an_unknown_role_is_refused(cli):
    with pytest.raises(wheel2.MisuseError, match="`role` must be one of"):
        wheel2.fuzz_parser(["x"], role="reader")
    assert cli("conformance", "--as", "reader", "--", "x").status == 2


@pytest.mark.parametrize("answer", [{}, {"file": 1}, {"file": "a b"}, {"file": "\xe9"}, {"zip": ""}], ids=str)
def test_an_answer_without_its_bytes_is_a_crash(answer):
    problem = judge(Outcome(0, json.dumps(answer).encode()), load_cases(["smallest"], "writer")[0].expected)
    assert problem == Problem("crash", "exited with 0 and gave no `file` in base64")


def test_a_wrong_zip_is_reported_by_member_and_field():
    right = origin_of(replace(SMALLEST, origin=ZipHabits(descriptors=True, prefix=b"#!"))).zip()
    with zipfile.ZipFile(io.BytesIO(right)) as archive:
        second, directory = archive.infolist()[1].header_offset, archive.start_dir
    wheel, metadata = "member `a-1.dist-info/WHEEL`: the", "member `a-1.dist-info/METADATA`: the"

    def detail(found):
        return verdict(rebuilders.expecting(right), found, "zip").detail

    for at, place in [
        (1, "the prefix"),
        (second - 1, f"{wheel} descriptor"),
        (second + 18, f"{metadata} local compressed size"),
        (second + 30, f"{metadata} local name"),
        (right.index(b"Metadata-Version"), f"{metadata} stream"),
        (directory + 42, f"{wheel} central offset"),
        (len(right) - 1, "the end record"),
    ]:
        assert detail(right[:at] + bytes([right[at] ^ 1]) + right[at + 1 :]).startswith(f"{place} differs: ")
    method = right[:10] + struct.pack("<H", 8) + right[12:]
    assert detail(method) == f"{wheel} local method differs: byte 10 starts 08 00, not 00 00"
    assert detail(right[:-1]).startswith("the end record is cut short")
    assert detail(right + b"x").startswith("the zip goes on after its end")
    assert verdict(rebuilders.expecting(right), right, "zip") is None


@pytest.mark.parametrize("name", ["smallest", "origin-miss-sha256", "orig-5-adds"])
def test_a_rebuilder_may_not_make_up_a_zip(name):
    assert verdict(load_cases([name], "rebuilder")[0].expected, b"PK", "zip").kind == "accepted-invalid"


def test_a_writer_is_judged_by_what_its_file_means():
    case, other = load_cases(["identical", "links"], "writer")
    chunks = chunks_of_answer(wrappers.writer(case.read()))
    assert verdict(case.expected, seal([*chunks[:-1], Chunk(b"miNE"), chunks[-1]])) is None
    assert verdict(case.expected, seal([*chunks[:-1], Chunk(b"mine"), chunks[-1]])).rule == "WRITE-2"
    assert verdict(case.expected, seal(chunks[:-1])).detail.startswith("WRITE-1: its file breaks FRAME-6: ")
    assert verdict(other.expected, seal(chunks)).kind == "different-contents"


def without(chunk_type):
    return lambda chunks: [chunk for chunk in chunks if chunk.type != chunk_type]


def moving(chunk_type, to):
    def move(chunks):
        rest = without(chunk_type)(chunks)
        return [*rest[:to], *(chunk for chunk in chunks if chunk.type == chunk_type), *rest[to:]]

    return move


def adding(chunk):
    return lambda chunks: [*chunks[:-1], chunk, chunks[-1]]


@pytest.mark.parametrize(
    ("name", "spoil", "kind", "rule"),
    [
        ("safe-file", without(b"saFE"), "broke-should", "EDIT-2"),
        ("safe-file", moving(b"saFE", -1), "broke-must", "EDIT-2"),
        ("unsafe-metadata", adding(Chunk(b"uNSA", b"\3")), "broke-must", "EDIT-3"),
        ("proof-note", without(b"oRIG"), "broke-must", "EDIT-3"),
        ("unsafe-note", without(b"uNSA"), "broke-should", "EDIT-4"),
        ("unsafe-note", moving(b"uNSA", 1), "broke-must", "EDIT-4"),
        ("twins-file", without(b"teXT"), "broke-should", "EDIT-2"),
        ("twins-note", lambda chunks: moving(b"uNSA", 1)(without(b"saFE")(chunks)), "broke-must", "EDIT-4"),
        ("safe-note", without(b"teXT"), "different-contents", None),
        ("safe-note", adding(Chunk(b"saFE", b"\3")), "different-contents", None),
    ],
)
def test_an_editor_is_told_which_duty_it_broke(name, spoil, kind, rule):
    [case] = load_cases([name], "editor")
    data = seal(spoil(chunks_of_answer(wrappers.editor(case.read()))))
    problem = verdict(case.expected, data)
    assert (problem.kind, problem.rule) == (kind, rule)
    if kind == "broke-should":
        assert verdict(case.expected, data, skip_optional=True) is None


def test_an_editor_that_compresses_again_must_drop_what_is_unsafe():
    [case] = load_cases(["unsafe-note"], "editor")
    chunks = chunks_of_answer(wrappers.editor(case.read()))
    [data] = [chunk for chunk in chunks if chunk.type == b"DATA"]
    halves = [Chunk(b"DATA", data.data[:3]), Chunk(b"DATA", b"\1\0" + data.data[3:])]
    cut = [new for chunk in chunks for new in (halves if chunk is data else [chunk])]
    assert verdict(case.expected, seal(cut)).rule == "EDIT-3"
    assert verdict(case.expected, seal(without(b"uNSA")(cut))) is None


def test_an_editor_should_retag_the_wheel_file():
    [case] = load_cases(["plain-python"], "editor")
    _, *rest = chunks_of_answer(json.loads(case.read()))
    problem = verdict(case.expected, seal([Chunk(b"WHDR", Header(python="py38.py39").encode()), *rest]))
    assert (problem.kind, problem.detail) == ("broke-should", "EDIT-6: WHEEL lacks the line `Tag: py38-none-any`")


def test_every_edit_vector_is_run_and_judged_as_the_manifest_says():
    vectors = json.loads((VECTORS / "manifest.json").read_bytes())["edits"]
    for vector, case in zip(vectors, load_cases(role="editor")[: len(vectors)], strict=True):
        assert (case.name, case.expected.codes) == (vector["name"], (vector["code"],) if "code" in vector else ())
        if "keep" in vector:
            chunks = chunks_of_answer(wrappers.editor(case.read()))
            kept = [chunk for chunk in chunks if chunk.type[0] & 0x20 and chunk.type != b"teXT"]
            assert [chunk.data.hex() for chunk in kept] == [item["data"] for item in vector["keep"]]
            bare = seal(chunk for chunk in chunks if chunk not in kept)
            assert getattr(verdict(case.expected, bare), "rule", "EDIT-3") == vector["rule"]


def test_the_fuzzer_puts_every_mix_of_flags_in_every_place():
    seen = set()
    for trial in editors.trials():
        if trial.name.endswith("-file") and "-after-" in trial.name:
            types = [chunk.type for chunk in chunks_of_answer(json.loads(trial.pose(SMALLEST)[0]))]
            [at] = [at for at, type_ in enumerate(types) if type_[0] & 0x20]
            seen.add((types[at - 1], *(byte & 0x20 for byte in types[at][1:])))
    assert seen == set(product([b"WHDR", b"META", b"FILE", b"DATA"], *[(0, 0x20)] * 3))


@pytest.mark.parametrize("role", ["writer", "editor"])
def test_the_requests_can_be_exported(role, cli, tmp_path):
    assert cli("conformance", "--as", role, "--export", "out").status == 0
    cases = json.loads((tmp_path / "out" / "manifest.json").read_bytes())["cases"]
    assert len({case["name"] for case in cases}) == len(cases) == len(list((tmp_path / "out" / role).iterdir()))
    valid, invalid = (next(case for case in cases if case["valid"] == wanted) for wanted in (True, False))
    run = getattr(wrappers, role)
    answer = wrappers.decoder(b64decode(run((tmp_path / "out" / valid["file"]).read_bytes())["file"]))
    assert answer["metadata_sha256"] == valid["expect"]["metadata_sha256"]
    with pytest.raises(wheel2.Wheel2Error) as error:
        run((tmp_path / "out" / invalid["file"]).read_bytes())
    assert error.value.code == invalid["code"]
