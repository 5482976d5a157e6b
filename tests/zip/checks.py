"""What must hold for every zip that is accepted, and for every one that is refused."""

import io
import zipfile
from collections import Counter

import wheel2
from spec import decoder
from tests.samples import Pipe, record_row, refusal, save
from wheel2._rules import LISTED_SINGLY

#: These are about the files themselves, so no other container mends them.
LASTING = {
    *("text-encoding", "metadata-invalid", "name-mismatch", "version-mismatch", "tags-mismatch"),
    *("path-case", "path-windows", "path-long", "data-unknown-key", "install-collision"),
    *("metadata-incomplete", "entry-point-syntax", "entry-point", "path-collision", "wheel-version-newer"),
    "installer-refuses",
}
#: A conversion does not look for these. tests/model/test_installers.py has them.
ABOUT_INSTALLERS = {"installer-refuses", "zip-unportable"}
ONLY_VALIDATE = {"metadata-invalid", *ABOUT_INSTALLERS}


def source(folder, data, filename):
    return Pipe(data) if filename is None else save(folder / "in" / filename, data)


def counts(findings):
    folded = [finding.code for finding in findings if finding.code not in LISTED_SINGLY]
    assert len(set(folded)) == len(folded)
    return Counter(finding.code for finding in findings for _ in range(finding.occurrences))


def convert(source, **options):
    out = io.BytesIO()
    result = wheel2.from_zip(source, out, jobs=1, **options)
    return out.getvalue(), result


def back(wheel, **options):
    out = io.BytesIO()
    wheel2.to_zip(io.BytesIO(wheel), out, jobs=1, **options)
    return out.getvalue()


def holdings(source):
    """The files, the executables and the empty directories."""
    with wheel2.open_wheel(source, jobs=1) as wheel:
        files = {entry.name: wheel.read(entry.name) for entry in wheel.entries if entry.kind != "directory"}
        kinds = ({entry.name for entry in wheel.entries if entry.kind == kind} for kind in ("executable", "directory"))
        return {**files, f"{wheel.header.dist_info}/METADATA": wheel.metadata}, *kinds


def check_accepted(folder, data, filename, expected):
    """Takes a zip there and back in every way, and gives its warnings. `expected` is as from `holdings`."""
    wheel, result = convert(source(folder, data, filename), exact=True)
    findings = wheel2.validate(source(folder, data, filename), jobs=1).findings
    assert {finding for finding in findings if finding.code not in ONLY_VALIDATE} == set(result.warnings)
    assert holdings(io.BytesIO(wheel)) == holdings(source(folder, data, filename)) == expected
    lasting = {code: count for code, count in counts(findings).items() if code in LASTING}
    assert counts(wheel2.validate(io.BytesIO(wheel), jobs=1).findings) == lasting
    assert back(wheel, exact=True) == decoder.rebuild(wheel) == data

    with wheel2.open_wheel(io.BytesIO(wheel)) as opened:
        header = opened.header
    canonical = back(wheel, canonical=True)
    assert counts(wheel2.validate(save(folder / "out" / header.zip_filename, canonical), jobs=1).findings) == lasting
    check_canonical(canonical, header.dist_info, *expected)
    return [finding for finding in findings if finding.code not in ABOUT_INSTALLERS]


def check_canonical(data, dist_info, files, executables, directories):
    """CANON-1 to CANON-4, and the true RECORD, as `zipfile` sees them."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members, found = archive.infolist(), {name: archive.read(name) for name in archive.namelist()}
        assert archive.comment == b""
    names = list(found)
    assert len(names) == len(members)
    assert names[-2:] == [f"{dist_info}/METADATA", f"{dist_info}/RECORD"]
    assert names == sorted(names, key=lambda name: name.startswith(dist_info + "/"))
    record = found.pop(names[-1]).decode()
    assert found == {**files, **{name + "/": b"" for name in directories}}
    rows = [record_row(name, files[name]) for name in names if name in files and name != f"{dist_info}/RECORD.jws"]
    assert record.replace('"', "") == "".join(",".join(row) + "\n" for row in [*rows, [names[-1], "", ""]])
    position = 0
    for member in members:
        mode = 0o040755 if member.is_dir() else 0o100755 if member.filename in executables else 0o100644
        assert (member.external_attr >> 16, member.create_system) == (mode, 3)
        assert (member.date_time, member.extra, member.comment) == ((1980, 1, 1, 0, 0, 0), b"", b"")
        assert member.flag_bits == (0 if member.filename.isascii() else 0x800)
        assert member.compress_type == (8 if member.compress_size < member.file_size else 0)
        assert member.header_offset == position
        position += 30 + len(member.filename.encode()) + member.compress_size


def check_refused(folder, data, filename, code, names="", **options):
    """The refusal is the same from `from_zip` and `validate`, and nothing is left behind."""
    out = folder / "out"
    out.mkdir(exist_ok=True)
    error = refusal(wheel2.from_zip, source(folder, data, filename), directory=out, jobs=1, **options)
    assert (error.code, names in str(error)) == (code, True), str(error)
    assert error.rule and error.hint and str(error).isprintable()
    errors = wheel2.validate(source(folder, data, filename), jobs=1, **options).errors
    assert (code, str(error)) in [(found.code, str(found)) for found in errors]
    assert list(out.iterdir()) == []
