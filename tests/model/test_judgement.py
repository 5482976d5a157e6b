"""One judgement: what each command does with the same flawed wheel."""

import io
import zipfile
from importlib.metadata import PathDistribution

import pytest

import wheel2
from tests.samples import INFO, METADATA, STRUCTURE, ZIP_NAME, Pipe, make_wheel, make_zip, process, refusal, save

META, POINTS, DATA = f"{INFO}/METADATA", f"{INFO}/entry_points.txt", "demo-1.0.data"
SCRIPT = "[console_scripts]\ndemo = demo:main\n"

UNREADABLE = {
    "metadata-bom": ({META: METADATA.decode().encode("utf-8-sig")}, "text-encoding"),
    "metadata-utf-16": ({META: METADATA.decode().encode("utf-16")}, "text-encoding"),
    "metadata-cp1252": ({META: METADATA + "caf\xe9".encode("cp1252")}, "text-encoding"),
    "metadata-empty": ({META: b""}, "metadata-incomplete"),
    "name-after-a-stray-line": ({META: METADATA.replace(b"Name", b"two\nName")}, "metadata-incomplete"),
    "entry-points-bom": ({POINTS: SCRIPT.encode("utf-8-sig")}, "text-encoding"),
    "entry-points-utf-16": ({POINTS: SCRIPT.encode("utf-16")}, "text-encoding"),
    "no-equals-sign": ({POINTS: SCRIPT.encode() + b"[plugins]\ndemo:load\n"}, "entry-point-syntax"),
    "ini-comment": ({POINTS: SCRIPT.encode() + b"; a comment\n"}, "entry-point-syntax"),
}
UNINSTALLABLE = {
    "no-function": ({POINTS: b"[console_scripts]\ndemo = demo\n"}, "entry-point"),
    "file-over-folder": ({"a/b": b"", "a.txt": b"", f"{DATA}/purelib/a": b""}, "path-collision"),
    "folder-over-file": ({f"{DATA}/purelib/a": b"", f"{DATA}/platlib/a/b": b""}, "path-collision"),
}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def codes(findings):
    return {finding.code for finding in findings}


def pack(files, tmp_path):
    for name, data in {**STRUCTURE, **files}.items():
        save(tmp_path / "tree" / name, data)
    return wheel2.pack("tree", directory="out").warnings


def edit(files):
    with wheel2.Editor(Pipe(make_wheel({})), directory="out", force=True) as editor:
        for name, data in files.items():
            editor.add_bytes(name, data)
    return editor.warnings


def python_reads(data):
    found = PathDistribution(zipfile.Path(io.BytesIO(data), INFO + "/"))
    try:
        return found.metadata.get("Name") == "demo" and bool(found.entry_points.select(name="demo"))
    except (ValueError, TypeError, FileNotFoundError):
        return False


@pytest.mark.parametrize("case", UNREADABLE | UNINSTALLABLE)
def test_a_flawed_wheel_converts_faithfully_fails_strict_and_does_not_install(case, tmp_path):
    files, code = (UNREADABLE | UNINSTALLABLE)[case]
    original = save(tmp_path / ZIP_NAME, make_zip(files))
    converted = wheel2.from_zip(original, exact=True)
    assert code in codes(converted.warnings)
    assert wheel2.to_zip(converted.output, io.BytesIO()).original
    for wheel in (original, converted.output):
        result = wheel2.validate(wheel)
        assert (result.valid, code in codes(result.warnings)) == (True, True)
        assert refusal(wheel2.install, wheel, target="target").code == code
    assert list(tmp_path.glob("target/*")) == []


@pytest.mark.parametrize("case", UNREADABLE)
def test_what_python_cannot_read_is_never_written(case, tmp_path):
    files, code = UNREADABLE[case]
    sound = {POINTS: SCRIPT.encode()}
    assert (python_reads(make_zip(sound)), python_reads(make_zip(sound | files))) == (True, False)
    assert refusal(edit, files).code == code
    # Without a name in METADATA, a folder has no name to be packed under.
    assert refusal(pack, files, tmp_path).code in (code, "file-name-unknown")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("case", UNINSTALLABLE)
def test_other_flaws_are_written_with_a_warning(case, tmp_path):
    files, code = UNINSTALLABLE[case]
    assert codes(pack(files, tmp_path)) == codes(edit(files)) == {code}


def problems(fields):
    findings = wheel2.validate(Pipe(make_wheel({META: METADATA.replace(b"\n\n", b"\n" + fields + b"\n\n")}))).findings
    assert codes(findings) <= {"metadata-invalid"}
    return [finding.message for finding in findings]


def test_every_problem_of_metadata_is_listed_in_the_order_of_the_file():
    fields = ["Requires-Dist: a (", "Requires-Dist: b (", "Colour: red", "Provides-Extra: c!", "Requires-Python: 3.x"]
    found = problems("\n".join([*fields, "Summary: 1", "Summary: 2", "stray", "Requires-Dist: lost"]).encode())
    expected = ["'a ('", "'b ('", "`colour`", "'c!'", "'3.x'", "`summary`", "line 11"]
    assert [part in message for part, message in zip(expected, found, strict=True)] == [True] * len(expected)


def test_the_report_does_not_depend_on_the_hash_seed(tmp_path):
    bad = b"Requires-Python: x\nRequires-Dist: (\nProvides-Extra: !\nA: 1\nB: 2\n"
    wheel = save(tmp_path / ZIP_NAME, make_zip({META: bad + METADATA}))
    (said,) = {process("validate", wheel, env={"PYTHONHASHSEED": seed}).stdout for seed in "123"}
    assert said.count(b"metadata-invalid") == 5


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        (b"Description: twice", "both in a field and after"),
        (b"Project-URL: a, b\nProject-URL: a, c", "a label is repeated"),
        (b"Requires-Dist: a; " + b"(" * 5000, "requires-dist"),
        (b"Requires-Dist: " + b"a" * 9000, "too long to check"),
        (b"\n".join([b"Classifier: a"] * 10_000), "only the first 10,000"),
    ],
    ids=["description", "label", "nesting", "long", "many"],
)
def test_one_problem_of_metadata(fields, said):
    assert [said in message for message in problems(fields)] == [True]


def test_a_long_licence_is_no_problem():
    assert problems(b"License: " + b"\n        Permission is granted." * 2000) == []
