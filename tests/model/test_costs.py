"""What a wheel multiplies or repeats counts against the limits before it is made."""

import io
import tracemalloc
from dataclasses import replace

import wheel2
from tests.samples import INFO, METADATA, NAME, WHEEL, ZIP_NAME, Pipe, make_wheel, make_zip, refusal, save
from wheel2._conformance.forge.zips import Zip
from wheel2.codec._limits import MIB


def found(source, **limits):
    findings = wheel2.validate(source, limits=wheel2.Limits(**limits), jobs=1).findings
    return {finding.code: finding.occurrences for finding in findings}


def peak_of(call, *args, **options):
    tracemalloc.start()
    try:
        return call(*args, **options), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def with_record(tmp_path, more):
    z = Zip()
    z.write_record = lambda rows: "\n".join([*rows, more]).encode()
    return save(tmp_path / z.filename, z.build())


def test_a_run_of_blank_lines_in_record_is_one_finding(tmp_path):
    assert found(with_record(tmp_path, " \n\n" * 100_000)) == {"record-syntax": 1}


def test_rows_of_record_count_as_entries(tmp_path):
    assert "limit-entries" in found(with_record(tmp_path, "x,,\n" * 100), entries=50)


def test_a_record_with_far_more_rows_than_files_is_given_up(tmp_path):
    assert 10_000 <= found(with_record(tmp_path, "x,,\n" * 500_000))["record-extra-row"] < 10_010


def test_a_record_of_one_endless_line_is_never_split_whole(tmp_path):
    codes, peak = peak_of(found, with_record(tmp_path, "\U0001f40d" + "," * (16 * MIB)))
    assert ("record-syntax" in codes, peak < 100 * MIB) == (True, True)


def long_stem(count):
    header = replace(wheel2.Header.from_filename(NAME), stem="demo-" + "1" * 4000)
    with wheel2.Writer(out := io.BytesIO(), header) as writer:
        writer.add_bytes(f"{header.dist_info}/METADATA", METADATA)
        writer.add_bytes(f"{header.dist_info}/WHEEL", WHEEL)
        for number in range(count):
            writer.add_bytes(f"{header.stem}.data/data/{number}", b"")
    return out.getvalue()


def test_a_long_stem_is_not_repeated_to_validate_and_counts_where_it_is():
    data = long_stem(5000)
    found(Pipe(make_wheel()))  # So that what gets imported is not measured.
    codes, peak = peak_of(found, Pipe(data))
    assert ("path-long" in codes, peak < 5000 * 4000 / 2) == (True, True)
    assert "limit-listing" in found(Pipe(data), listing_size=MIB)
    with wheel2.Reader(Pipe(data), limits=wheel2.Limits(listing_size=MIB)) as reader:
        assert refusal(reader.namelist).code == "limit-listing"


def test_launchers_and_entry_points_count_as_entries(tmp_path):
    lines = b"".join(b"s%d = demo:main\n" % number for number in range(50))
    wheel = save(tmp_path / ZIP_NAME, make_zip({f"{INFO}/entry_points.txt": b"[console_scripts]\n" + lines}))
    assert [found(wheel, entries=most) for most in (52, 51, 20)] == [{}, {"limit-entries": 1}, {"limit-entries": 1}]


def test_each_link_of_a_long_chain_is_counted():
    def chain(writer):
        for step in range(2000):
            writer.add_symlink(f"l{step:04}", f"l{step + 1:04}")

    assert found(Pipe(make_wheel({"l2000": b""}, more=chain))) == {"path-long": 2000 - 32}


def test_folders_that_differ_in_case_are_one_finding_however_much_they_hold():
    files = {f"{top}/{'d/' * 100}{name}": b"" for top in ("demo", "Demo") for name in "abc"}
    assert found(Pipe(make_wheel(files | {"x/a": b"", "y/A": b""}))) == {"path-case": 1}
