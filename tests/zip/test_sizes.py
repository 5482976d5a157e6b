"""Large zips, the limits, and what a zip may cost."""

import io
import struct
import tracemalloc
import zipfile
import zlib
from functools import partial

import pytest

import wheel2
from spec import decoder
from tests.samples import noise, refusal
from tests.zip.checks import check_refused, convert, counts, source
from wheel2._conformance.forge.zip_oddities import hex_row, odd_zip, padded_row
from wheel2._conformance.forge.zips import BZIP2, DEFLATE, FULL, LZMA, STORED, ZSTD, Member, Zip, true_row
from wheel2._findings import Report
from wheel2._support.input import Input
from wheel2._zip import layout, streams
from wheel2._zip import sink as canonical
from wheel2._zip.directory import read_directory
from wheel2._zip.original import capture
from wheel2.codec._limits import GIB, MIB


def test_over_65535_members(tmp_path):
    z = Zip({f"d/{number}": b"" for number in range(65_536)})
    z.set_each(method=STORED)
    z.zip64 = True
    data = z.build()
    wheel, result = convert(source(tmp_path, data, z.filename), origin=False, level=1)
    assert result.warnings == ()
    with wheel2.open_wheel(io.BytesIO(wheel)) as opened:
        assert {entry.name for entry in opened.entries} == z.files().keys() - {z.metadata.path}

    # A writer without zip64 lets the count wrap around.
    *_, count, size, offset = struct.unpack_from("<4sQ2H2I4Q", data, len(data) - 98)
    wrapped = data[:-98] + struct.pack("<4s4H2IH", b"PK\5\6", 0, 0, 3, 3, size, offset, 0)
    assert len(read_directory(Sparse({0: wrapped}), wheel2.Limits()).members) == count == 65_539


class Sparse(Input):
    """A file of zeros, but for the given parts."""

    def __init__(self, parts):
        self.parts = parts
        self.size = max(parts) + len(parts[max(parts)])

    def read(self, offset, size):
        found = bytearray(max(0, min(size, self.size - offset)))
        for start, part in self.parts.items():
            low, high = max(start, offset), min(start + len(part), offset + len(found))
            if low < high:
                found[low - offset : high - offset] = part[low - start : high - start]
        return bytes(found)


@pytest.mark.parametrize("size", [FULL - 1, FULL, 5 * GIB])
def test_the_records_of_a_member_over_4_gib(size):
    big, big_record = canonical.member_records("big", 0o100644, 1, size, size, 0)
    offset = len(big) + size
    small, small_record = canonical.member_records("small", 0o100644, 0, 0, 0, offset)
    listing = big_record + small_record
    rest = small + listing + canonical.end_records(2, len(listing), offset + len(small))
    file = Sparse({0: big, offset: rest})

    directory, report = read_directory(file, wheel2.Limits()), Report()
    members = layout.check_layout(file, directory, report)
    assert [(m.size, m.stream_size, m.offset) for m in members] == [(size, size, 0), (0, 0, offset)]
    assert report.findings == ()
    styles = [capture._style(file, member, member.raw_name, 0) for member in members]
    assert not any(struct.pack("<Q", n) in part for n in (size, offset) for style in styles for part in style)
    # `zipfile` takes the missing bytes for a negative prefix, which shifts the offsets and nothing else.
    with zipfile.ZipFile(io.BytesIO(listing + canonical.end_records(2, len(listing), 0))) as archive:
        assert [(m.file_size, m.header_offset) for m in archive.infolist()] == [(size, 0), (0, offset)]


@pytest.mark.parametrize(("count", "wide"), [(65_534, False), (65_535, True), (70_000, True)])
def test_the_end_records_are_wide_only_where_needed(count, wide):
    end = canonical.end_records(count, 10, 20)
    assert end.startswith(b"PK\6\6") == wide
    assert struct.unpack_from("<Q", end, 32) == (count,) if wide else struct.unpack_from("<H", end, 10) == (count,)


@pytest.mark.parametrize("method", [DEFLATE, BZIP2, LZMA, ZSTD])
def test_a_member_is_not_read_past_its_declared_size(method, tmp_path):
    z = Zip()
    z.add("bomb", bytes(12 * MIB), method=method, lies={"size": 10, "crc": zlib.crc32(bytes(10))})
    path = source(tmp_path, z.build(), z.filename)
    with wheel2.open_wheel(path) as wheel:
        assert "bomb" in wheel.namelist()
        tracemalloc.start()
        try:
            error = refusal(wheel.read, "bomb")
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert (error.code, error.path, peak < MIB) == ("zip-stream", "bomb", True)


def test_expansion_is_no_reason_to_refuse(tmp_path):
    z = Zip()
    z.add("zeros", bytes(8 * MIB), method=BZIP2)
    data = z.build()
    assert len(data) * 5000 < 8 * MIB
    findings = wheel2.validate(source(tmp_path, data, z.filename)).findings
    assert [(finding.severity, finding.code) for finding in findings] == [("warning", "zip-unportable")]


@pytest.fixture
def decoded(monkeypatch):
    """The name of each member, as often as it is decompressed."""
    names, contents = [], streams.contents
    monkeypatch.setattr(streams, "contents", lambda m, stream: names.append(m.name) or contents(m, stream))
    return names


def test_repeated_rows_do_not_repeat_the_work(decoded, tmp_path):
    z = Zip()
    z.add("file", row=lambda *file: "\n".join([true_row(*file, "sha512")] * 50))
    assert counts(wheel2.validate(source(tmp_path, z.build(), z.filename)).findings) == {"record-extra-row": 49}
    assert decoded.count("file") == 2


def test_the_data_of_a_directory_is_not_read(decoded, tmp_path):
    z = Zip()
    z.add("folder/", b"data")
    assert counts(wheel2.validate(source(tmp_path, z.build(), z.filename)).findings) == {"zip-directory-data": 1}
    assert "folder" not in decoded


def grow(file):
    return lambda z: setattr(getattr(z, file), "content", getattr(z, file).content + b"\n" * 2000)


LIMITS = {
    "members": ("entries", 10, lambda z: [z.add(f"{number}") for number in range(8)]),
    "members-not-counted": ("entries", 10, lambda z: ([z.add(f"{n}") for n in range(8)], z.set(end_lies={"count": 1}))),
    "directories": ("entries", 10, lambda z: z.add("a/" * 20 + "b")),
    "contents": ("unpacked_size", 5000, lambda z: z.add("big", bytes(5001))),
    "copies": ("unpacked_size", 5000, lambda z: [z.add(name, bytes(3000)) for name in "ab"]),
    "metadata": ("metadata_size", 2000, grow("metadata")),
    "wheel": ("metadata_size", 2000, grow("wheel")),
    "entry-points": ("metadata_size", 2000, lambda z: z.add(z.info("entry_points.txt"), b"\n" * 2001)),
    "path": ("path_length", 50, lambda z: z.add("\xe9" * 26)),
    "central-directory": ("listing_size", 1000, lambda z: z.set_each(comment=b"c" * 400)),
    "record": ("listing_size", 1000, lambda z: z.set(write_record=lambda rows: b"\n" * 1001)),
}


@pytest.mark.parametrize("case", LIMITS)
def test_limits(case, tmp_path):
    name, most, change = LIMITS[case]
    z = Zip()
    limits = wheel2.Limits(**{name: most})
    assert wheel2.validate(source(tmp_path, z.build(), z.filename), limits=limits).valid
    change(z)
    check_refused(tmp_path, z.build(), z.filename, "limit-" + name.partition("_")[0], f"`{name}`", limits=limits)


def test_a_declared_size_is_refused_before_it_is_read(decoded, tmp_path):
    z = Zip()
    z.add("huge", zip64="used", lies={"size": 1 << 63})
    check_refused(tmp_path, z.build(), z.filename, "limit-unpacked")
    assert "huge" not in decoded


def plan_of(tmp_path, names, row=true_row):
    """The different styles and row templates in the oRIG of a zip of 100 files, all different."""
    z = odd_zip(names, {f"d{number % 9}/{number},x.py": noise(number + 1, number) * 9 for number in range(100)})
    z.row = row
    data = z.build()
    wheel = convert(source(tmp_path, data, z.filename))[0]
    assert decoder.rebuild(wheel) == data
    origin = decoder.read_wheel(wheel, for_rebuild=False).origin
    return {member.style for member in origin.members}, {template for _, template in origin.rows}


@pytest.mark.parametrize(
    "names",
    [
        *([f"descriptor-{size}"] for size in (12, 16, 20, 24)),
        *(["zip64"], ["zip64-leftover"], ["zip64", "descriptor-24"], ["zip64", "stored"], ["zip64", "magic"]),
        *(["record-crlf"], ["record-backwards"], ["directory-entries"], ["extra-fields", "comments"]),
        *(["central-backwards"], ["mixed-levels"], ["bytes-before-counted"]),
    ],
    ids="+".join,
)
def test_members_share_their_templates(names, tmp_path):
    styles, rows = plan_of(tmp_path, names)
    assert len(styles) <= 4
    assert len(rows) <= 3


@pytest.mark.parametrize(
    "row",
    [
        padded_row,
        lambda path, content: true_row("./" + path, content),
        lambda *file: true_row(*file).replace('"', ""),
        lambda *file: '"' + '","'.join(true_row(*file).replace('"', "").rsplit(",", 2)) + '"',
    ],
    ids=["padded", "dot", "unquoted", "all-quoted"],
)
def test_odd_rows_share_their_templates(row, tmp_path):
    assert len(plan_of(tmp_path, [], row)[1]) <= 3


@pytest.mark.parametrize("row", [hex_row, partial(true_row, algorithm="sha512")], ids=["hex", "sha512"])
def test_a_digest_without_an_escape_is_all_that_a_row_spells_out(row, tmp_path):
    templates = plan_of(tmp_path, [], row)[1]
    assert sum(t.startswith(b'"\xff\x09",') and t.endswith(b",\xff\x0b\n") for t in templates) == 100


def test_only_foreign_streams_are_kept(tmp_path):
    z = Zip({"plain": noise(5000)})
    z.members.append(foreign := Member("foreign", noise(300, 1), flush=True))
    wheel = convert(source(tmp_path, z.build(), z.filename), exact=True)[0]
    members = decoder.read_wheel(wheel, for_rebuild=False).origin.members
    assert [member.kept for member in members if member.kept] == [foreign.stream()]
