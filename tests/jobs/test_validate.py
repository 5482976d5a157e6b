"""What the validator adds to the reader: going on, meaning, and its options."""

import io

import pytest

import wheel2
from tests.samples import (
    INFO,
    METADATA,
    NAME,
    WHEEL,
    ZIP_NAME,
    Pipe,
    chunks_of,
    flipped,
    make_wheel,
    make_zip,
    noise,
    refusal,
    save,
)
from wheel2._conformance.forge.wire import Chunk, seal
from wheel2._conformance.forge.zip_oddities import odd_zip
from wheel2.codec import PREAMBLE
from wheel2.codec._framing import ZIP_PREAMBLE


def named(data):
    file = io.BytesIO(data)
    file.name = NAME if data.startswith(PREAMBLE) else ZIP_NAME
    return file


def codes(data, **options):
    return [finding.code for finding in wheel2.validate(named(data), **options).findings]


def test_sound_wheels_of_every_shape():
    assert wheel2.validate(Pipe(make_wheel())) == wheel2.Validation((), "whl2", make_wheel()[-32:].hex())
    for data in (make_zip(), odd_zip(["magic-counted"]).build()):
        assert wheel2.validate(named(data)) == wheel2.Validation((), "zip", None)
    with_magic = wheel2.validate(named(ZIP_PREAMBLE + make_zip()))
    assert (with_magic.valid, [warning.code for warning in with_magic.warnings]) == (True, ["zip-unportable"])


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_damaged_chunk_is_one_finding_at_its_offset(small_blocks, jobs):
    data = make_wheel({"a": noise(9000)})
    chunks = wheel2.inspect(io.BytesIO(data)).chunks
    hit = [chunks[1], chunks[4], chunks[7]]
    for chunk in hit:
        data = flipped(data, chunk.offset + 10)
    result = wheel2.validate(Pipe(data + b"!"), jobs=jobs)
    assert [(f.code, f.rule, f.offset, f.chunk) for f in result.findings] == [
        *(("checksum", "FRAME-7", chunk.offset, chunk.type) for chunk in hit),
        ("trailing-bytes", "FRAME-9", len(data), None),
    ]
    assert (result.valid, bool(result), result.digest) == (False, False, None)


def resealed(data, old, new):
    return seal(Chunk(kind, body.replace(old, new)) for kind, body in chunks_of(data))


def test_every_bad_path_is_listed_up_to_a_point():
    data = resealed(make_wheel({f"d{n:03}_x": b"" for n in range(150)}, level=0), b"_x\0", b"\\x\0")
    errors = wheel2.validate(Pipe(data)).errors
    assert (len(errors), errors[0].path, errors[0].chunk, errors[-1].occurrences) == (100, "d000\\x", b"FILE", 51)


@pytest.mark.parametrize(
    ("files", "code"),
    [
        ({f"{INFO}/METADATA": METADATA.replace(b"demo", b"other")}, "name-mismatch"),
        ({f"{INFO}/METADATA": METADATA.replace(b"1.0", b"2.0")}, "version-mismatch"),
        ({f"{INFO}/METADATA": b"Requires-Dist: ???\n" + METADATA}, "metadata-invalid"),
        ({f"{INFO}/METADATA": b"\xef\xbb\xbf" + METADATA}, "text-encoding"),
        ({f"{INFO}/WHEEL": WHEEL.replace(b"py3", b"py2")}, "tags-mismatch"),
        ({"Demo/a": b"", "demo/b": b""}, "path-case"),
        ({"demo/con.txt": b""}, "path-windows"),
        ({"x" * 256: b""}, "path-long"),
        ({"d/" * 384 + "x": b""}, "path-long"),
        ({f"{INFO}/entry_points.txt": b"[gui_scripts]\n%b = a:b" % (b"x" * 256)}, "path-long"),
        ({f"{INFO}/entry_points.txt": b"[gui_scripts]\nx? = a:b"}, "path-windows"),
        ({f"{INFO}/WHEEL": WHEEL.replace(b"1.0", b"1.9")}, "wheel-version-newer"),
        ({"demo-1.0.data/odd/x": b""}, "data-unknown-key"),
        ({"a.py": b"", "demo-1.0.data/purelib/a.py": b""}, "install-collision"),
        ({"demo-1.0.data/scripts/x": b"", f"{INFO}/entry_points.txt": b"[gui_scripts]\nx = a:b"}, "install-collision"),
    ],
)
def test_what_pip_installs_is_at_most_a_warning(small_blocks, files, code):
    padded = {f"{INFO}/AAA": noise(950), **files}  # So that WHEEL lies across two blocks.
    for data in (make_wheel(padded), make_zip(padded)):
        result = wheel2.validate(named(data))
        assert (result.valid, [warning.code for warning in result.warnings]) == (True, [code])


def test_equal_versions_may_be_spelled_differently():
    assert codes(make_wheel({f"{INFO}/METADATA": METADATA.replace(b"1.0", b"1.0.0")})) == []


def test_a_later_wheel_version_is_an_error():
    assert codes(make_wheel({f"{INFO}/WHEEL": WHEEL.replace(b"1.0", b"2.0")})) == ["wheel-version"]


@pytest.mark.parametrize(("steps", "expected"), [(32, []), (33, ["path-long"])])
def test_a_chain_of_links_that_some_systems_give_up_on(steps, expected):
    def chain(writer):
        for step in range(steps):
            writer.add_symlink(f"l{step + 1}", f"l{step}")

    assert codes(make_wheel({"l0": b""}, more=chain)) == expected


def test_framing_only_lets_other_chunk_types_pass():
    data = seal([Chunk(b"MINE", b"anything"), Chunk(b"DATA"), Chunk(b"WEND")])
    assert "unknown-critical" in codes(data)
    assert codes(data, framing_only=True, digest=data[-32:].hex()) == []
    assert codes(flipped(data, 20), framing_only=True) == ["checksum"]


def test_a_pinned_digest():
    digest = make_wheel()[-32:].hex()
    assert codes(make_wheel(), digest=digest.upper()) == []
    assert codes(make_wheel({}), digest=digest) == codes(make_zip(), digest=digest) == ["digest-mismatch"]
    assert refusal(codes, make_wheel(), digest="abc").code == "bad-argument"


def test_a_rebuild_that_misses_is_a_warning():
    wheel2.from_zip(io.BytesIO(make_zip(level=0)), out := io.BytesIO())
    assert (codes(out.getvalue()), codes(out.getvalue(), rebuild=True)) == ([], ["not-original"])


def test_a_wheel_that_runs_out_of_memory_does_not_stop_a_folder(cli, tmp_path, monkeypatch):
    def too_costly(*_):
        raise MemoryError

    monkeypatch.setattr("wheel2._jobs.validate.judge", too_costly)
    save(tmp_path / "wheels/a" / NAME, make_wheel())
    save(tmp_path / "wheels/b" / ZIP_NAME, make_zip())
    run = cli("validate", "wheels")
    assert (run.status, "out of memory" in run.err, f"{ZIP_NAME}: valid" in run.out) == (1, True, True)
