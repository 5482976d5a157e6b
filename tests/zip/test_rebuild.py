"""The way back to the original zip: the proof, streaming, other engines, and plans that cost too much."""

import hashlib
import io
import os
import zipfile
import zlib

import pytest
from zlib_ng import zlib_ng

import wheel2
from tests.samples import NAME, Pipe, chunks_of, flipped, make_zip, noise, refusal, save
from wheel2._conformance.forge.wire import Chunk, seal
from wheel2._jobs.convert import original
from wheel2._support.input import ScatteredInput
from wheel2._support.spool import Spool
from wheel2._zip import deflate
from wheel2._zip.members import MemberPacker, Stream
from wheel2._zip.original import templates
from wheel2.codec import DataBlock, encode_varint
from wheel2.codec._blocks import Compression
from wheel2.codec._limits import DEFAULT_LIMITS, MIB
from wheel2.codec._origin import Style, decode_proof

LARGE = noise(MIB).hex().encode()
TEXT = " ".join(map(str, noise(20_000))).encode()


@pytest.fixture(scope="module")
def large_zip():
    return make_zip({"demo/large.txt": LARGE, "demo/small.txt": TEXT}, level=1)


@pytest.fixture(scope="module")
def proven(large_zip):
    return converted(large_zip, exact=True)


def converted(data, **options):
    wheel2.from_zip(io.BytesIO(data), out := io.BytesIO(), level=1, **options)
    return out.getvalue()


def back(data, **options):
    wheel2.to_zip(io.BytesIO(data), out := io.BytesIO(), exact=True, **options)
    return out.getvalue()


def changed(data, chunk_type, change):
    """The file with a true chain, and with `change` applied to one chunk's data. None drops the chunk."""
    chunks = [(kind, change(body) if kind == chunk_type else body) for kind, body in chunks_of(data)]
    return seal([Chunk(kind, body) for kind, body in chunks if body is not None])


def streamed(tmp_path, data):
    """The pieces that were handed out, and the code of the error that ended them, if any."""
    pieces = []
    with MemberPacker(1) as packer:
        made = ScatteredInput(packer.spool)
        try:
            pieces.extend(original.stream_zip(save(tmp_path / NAME, data), DEFAULT_LIMITS, packer, made))
        except wheel2.Wheel2Error as error:
            return pieces, error.code
    return pieces, None


class TestProof:
    def test_it_names_the_zip_and_its_large_members(self, large_zip, proven):
        found = decode_proof(dict(chunks_of(proven))[b"pROF"], DEFAULT_LIMITS)
        member = zipfile.ZipFile(io.BytesIO(large_zip)).infolist()[0]
        assert found == (hashlib.sha256(large_zip).digest(), {0: (member.compress_size, zlib.crc32(LARGE))})
        assert [wheel2.inspect(Pipe(data)).origin_proven for data in (proven, converted(large_zip))] == [True, False]

    @pytest.mark.parametrize(("exact", "deflates"), [(True, False), (False, True)])
    def test_it_spares_a_second_run_the_deflating(self, tmp_path, monkeypatch, exact, deflates):
        source = save(tmp_path / NAME[:-1], make_zip({"demo/a.txt": TEXT}))
        wheel2.from_zip(source, directory=tmp_path, exact=exact)
        calls, pack = [], Stream.advance
        monkeypatch.setattr(Stream, "advance", lambda *how: calls.append(how) or pack(*how))
        result = wheel2.from_zip(source, directory=tmp_path, exact=True, resume=True)
        assert (result.skipped, result.original, bool(calls)) == (True, True, deflates)

    def test_it_does_not_vouch_for_a_damaged_output(self, tmp_path, large_zip, proven):
        save(tmp_path / NAME, flipped(proven, len(proven) // 2))
        source = save(tmp_path / NAME[:-1], large_zip)
        assert refusal(wheel2.from_zip, source, directory=tmp_path, exact=True, resume=True).code == "exists"

    def test_it_is_no_reason_to_hand_out_another_zip(self, tmp_path, large_zip, proven):
        true = hashlib.sha256(large_zip).digest()
        lying = proven
        for chunk_type in (b"oRIG", b"pROF"):
            lying = changed(lying, chunk_type, lambda body: body.replace(true, bytes(32)))
        assert wheel2.inspect(save(tmp_path / NAME, lying)).origin_proven
        assert refusal(original.check_comes_back, tmp_path / NAME, DEFAULT_LIMITS, 1).code == "not-original"
        assert refusal(back, lying).code == streamed(tmp_path, lying)[1] == "not-original"

    def test_a_wrong_record_is_a_fault(self, tmp_path, proven):
        wrong = changed(proven, b"pROF", lambda body: flipped(body, len(body) - 1))
        assert refusal(back, wrong).code == "proof-mismatch"
        assert streamed(tmp_path, wrong)[1] == "not-original"

    def test_one_for_another_zip_is_ignored(self, tmp_path, large_zip, proven):
        stale = changed(proven, b"pROF", lambda body: flipped(flipped(body, 0), len(body) - 1))
        assert not wheel2.inspect(save(tmp_path / NAME, stale)).origin_proven
        assert b"".join(streamed(tmp_path, stale)[0]) == large_zip

    @pytest.mark.parametrize(
        ("edit", "left"),
        [
            (lambda editor: editor.add_bytes("demo/new.py", b""), set()),
            (lambda editor: editor.remove_chunks(b"oRIG"), set()),
            (lambda editor: editor.add_note("key", "value"), {b"oRIG", b"pROF"}),
        ],
    )
    def test_it_goes_when_the_origin_does(self, edit, left):
        with wheel2.Editor(io.BytesIO(converted(make_zip(), exact=True)), out := io.BytesIO()) as editor:
            edit(editor)
        assert dict(chunks_of(out.getvalue())).keys() & {b"oRIG", b"pROF"} == left


class TestStreaming:
    def test_with_a_proof_a_large_member_goes_out_while_it_is_made(self, tmp_path, large_zip, proven):
        pieces, error = streamed(tmp_path, proven)
        assert (b"".join(pieces), error) == (large_zip, None)
        silent_run = max(map(len, "".join("x" if piece else "." for piece in pieces).split("x")))
        assert silent_run < 20

    def test_without_one_the_first_bytes_still_come_at_once(self, tmp_path, large_zip):
        pieces, error = streamed(tmp_path, converted(large_zip))
        assert (b"".join(pieces), error, b"".join(pieces[:2])) == (large_zip, None, large_zip[:14])

    @pytest.mark.parametrize("where", [0.1, 0.9])
    def test_damage_never_gives_the_whole_zip(self, tmp_path, large_zip, proven, where):
        pieces, error = streamed(tmp_path, flipped(proven, int(len(proven) * where)))
        assert (error, sum(map(len, pieces)) < len(large_zip)) == ("checksum", True)


class TestNothingIsDoneTwice:
    FILES = {f"demo/{number:02}.txt": noise(30_000, number).hex().encode() for number in range(20)}  # noqa: RUF012

    @pytest.fixture
    def wheel(self, monkeypatch):
        """It has a dozen blocks, and most of them end within a file."""
        with monkeypatch.context() as patch:
            patch.setattr(Compression, "of", lambda level: Compression(level, 100_000))
            return converted(make_zip(self.FILES))

    @pytest.mark.parametrize("streaming", [False, True])
    def test_each_byte_of_the_zip_is_stored_once(self, tmp_path, monkeypatch, wheel, streaming):
        stored, append = [], Spool.append
        monkeypatch.setattr(Spool, "append", lambda spool, data: stored.append(len(data)) or append(spool, data))
        data = b"".join(streamed(tmp_path, wheel)[0]) if streaming else back(wheel, jobs=1)
        assert data == make_zip(self.FILES)
        assert sum(stored) == len(data) + len(dict(chunks_of(wheel))[b"oRIG"])

    def test_each_block_is_decoded_once(self, monkeypatch, wheel):
        decoded, decode = [], DataBlock.decode
        monkeypatch.setattr(DataBlock, "decode", lambda block, *_: decoded.append(block.position) or decode(block))
        back(wheel, jobs=1)
        assert len(decoded) == len(set(decoded)) == [kind for kind, _ in chunks_of(wheel)].count(b"DATA") > 10

    @pytest.mark.parametrize("options", [{"exact": True}, {"canonical": True}])
    def test_a_block_that_no_file_leads_to_is_still_a_fault(self, wheel, options):
        chunks = [Chunk(kind, body) for kind, body in chunks_of(wheel)]
        last = max(index for index, chunk in enumerate(chunks) if chunk.type == b"DATA")
        chunks.insert(last + 1, Chunk(b"DATA", encode_varint(1 << 30) + b"\0extra"))
        out = io.BytesIO()
        error = refusal(wheel2.to_zip, io.BytesIO(seal(chunks)), out, **options)
        assert (error.code, out.getvalue()) == ("data-position", b"")

    @pytest.mark.parametrize("jobs", [1, 2, 7])
    def test_files_and_pipes_give_the_same_zip_with_any_number_of_jobs(self, wheel, jobs):
        wheel2.to_zip(Pipe(wheel), out := io.BytesIO(), jobs=jobs)
        assert out.getvalue() == back(wheel, jobs=jobs) == make_zip(self.FILES)


class TestOtherEngines:
    @pytest.fixture
    def ng_zip(self, monkeypatch):
        """A zip by zlib-ng, on a Python that has zlib-ng behind `zlib` and a classic zlib elsewhere."""

        def with_ng(pieces, level):
            deflater = zlib_ng.compressobj(level, zlib.DEFLATED, -15)
            return iter([*map(deflater.compress, pieces), deflater.flush()])

        engines = [deflate.classic(), deflate.Engine("zlib-ng", with_ng, MIB)]
        monkeypatch.setattr(deflate, "rebuild_engines", lambda: engines)
        with monkeypatch.context() as patch:
            patch.setattr(zipfile, "zlib", zlib_ng)
            return make_zip({"demo/a.txt": TEXT})

    def test_a_file_without_a_proof_may_come_back_by_pythons_own(self, tmp_path, ng_zip):
        wheel = converted(ng_zip)
        assert (back(wheel), streamed(tmp_path, wheel)[1]) == (ng_zip, "not-original")
        assert [finding.code for finding in wheel2.validate(Pipe(wheel), exact=True).errors] == ["not-portable"]
        assert [finding.code for finding in wheel2.validate(Pipe(wheel), rebuild=True).warnings] == ["not-portable"]
        assert refusal(original.check_comes_back, tmp_path / NAME, DEFAULT_LIMITS, 1).code == "not-original"

    def test_a_proof_never_rests_on_pythons_own(self, tmp_path, ng_zip):
        wheel = save(tmp_path / NAME, converted(ng_zip, exact=True))
        assert original.check_comes_back(wheel, DEFAULT_LIMITS, 1) == hashlib.sha256(ng_zip).digest()


def test_validate_exact_passes_only_what_comes_back():
    foreign = make_zip({"demo/a.txt": TEXT}, level=0)
    wheels = [converted(foreign), converted(foreign, origin=False), converted(foreign, exact=True), foreign]
    errors = [[error.code for error in wheel2.validate(Pipe(data), exact=True).errors] for data in wheels]
    assert errors == [["not-original"], ["not-original"], [], []]


class TestCostlyPlans:
    """Each plan is for a zip with one file of 100 kB, under a `listing_size` of 1 MiB."""

    def replanned(self, monkeypatch, size=1 << 35, repeats=0, **changes):
        wheel = converted(make_zip({"demo/a.bin": noise(100_000)}, method=zipfile.ZIP_STORED))
        with wheel2.Reader(io.BytesIO(wheel)) as reader:
            recorded = reader._source.origin()
            plan = recorded.plan
            columns = ("subjects", "depths", "style_of", "packings")
            plan = plan._replace(**{name: getattr(plan, name) + getattr(plan, name)[:1] * repeats for name in columns})
            plan = plan._replace(central_order=list(range(len(plan.subjects))), **changes)
            body = recorded._replace(size=size, plan=plan).encode(1).read()
        monkeypatch.delattr(Stream, "advance")
        monkeypatch.delattr(templates, "fill")
        return refusal(back, changed(wheel, b"oRIG", lambda _: body), limits=wheel2.Limits(listing_size=MIB))

    @pytest.mark.parametrize(
        ("changes", "what"),
        [
            ({"repeats": 12}, "repeats"),
            ({"styles": [Style(templates.NAME * 30_000, b"", b"")]}, "headers"),
            ({"styles": [Style(b"", templates.SIZE_64 * 40_000, b"")]}, "headers"),
            ({"styles": [Style(b"", b"", templates.NAME * 30_000)]}, "central directory"),
            ({"row_templates": [templates.DIGEST * 30_000], "row_members": [0], "template_of": [0]}, "RECORD"),
            ({"repeats": 110_000}, "names"),
        ],
    )
    def test_what_is_multiplied_counts_before_it_is_made(self, monkeypatch, changes, what):
        error = self.replanned(monkeypatch, **changes)
        assert (error.code, what in error.message) == ("limit-listing", True)

    def test_a_plan_that_cannot_fit_its_size_misses_at_once(self, monkeypatch):
        assert self.replanned(monkeypatch, size=50_000).code == "not-original"


@pytest.mark.parametrize("streaming", [False, True])
def test_deflating_stops_once_it_passes_the_recorded_size(tmp_path, monkeypatch, large_zip, streaming):
    small = changed(converted(large_zip), b"oRIG", lambda body: b"\x90\x4e" + body[3:])  # 10,000 bytes.
    sizes, leave = [], MemberPacker.__exit__
    monkeypatch.setattr(MemberPacker, "__exit__", lambda packer, *_: sizes.append(packer.spool.size) or leave(packer))
    assert (streamed(tmp_path, small)[1] if streaming else refusal(back, small).code) == "not-original"
    assert 10_000 < sizes[0] < len(large_zip) / 5


@pytest.mark.parametrize("jobs", [1, 2])
def test_wherever_a_rebuild_misses_the_canonical_zip_is_whole(jobs):
    data = make_zip({"demo/a.txt": TEXT[:3000], "demo/b.txt": TEXT[:300]})
    wheel = converted(data)
    wheel2.to_zip(io.BytesIO(wheel), canonical := io.BytesIO(), canonical=True)
    size_ends = len(encode_varint(len(data)))
    for size in range(1, len(data), 7):
        shorter = changed(wheel, b"oRIG", lambda body, size=size: encode_varint(size) + body[size_ends:])
        result = wheel2.to_zip(io.BytesIO(shorter), out := io.BytesIO(), jobs=jobs)
        assert (size, result.original, out.getvalue()) == (size, False, canonical.getvalue())


@pytest.mark.parametrize("canonical", [False, True])
def test_progress_never_goes_back(large_zip, canonical):
    reports = []
    wheel2.to_zip(
        io.BytesIO(converted(large_zip)), io.BytesIO(), canonical=canonical, progress=lambda *r: reports.append(r)
    )
    assert (reports, reports[-1][0]) == (sorted(reports), reports[0][1])


def test_a_file_that_changes_during_the_rebuild_gives_no_zip(tmp_path, large_zip):
    source, out = save(tmp_path / NAME, converted(large_zip)), io.BytesIO()
    error = refusal(wheel2.to_zip, source, out, progress=lambda *_: os.utime(source, (1, 1)))
    assert (error.code, out.getvalue()) == ("input-changed", b"")


def test_a_template_is_as_large_as_it_was_measured():
    facts = {**templates.member_facts(b"name", 1, 2, 3, 4), templates.DIGEST: bytes(43), templates.DIGITS: b"123"}
    template = b"".join(b"x" * code + bytes([0xFF, code]) for code in range(12)) * 100
    fixed, names, digits = templates.measure(template)
    assert len(b"".join(templates.fill(template, facts))) == fixed + 4 * names + 3 * digits
