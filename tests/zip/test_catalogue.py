"""Each oddity and each fault of the catalogues, alone."""

import csv
import random
import re
import zlib
from collections import Counter

import pytest

import wheel2
from tests.model.test_judgement import UNINSTALLABLE, UNREADABLE
from tests.samples import ROOT, files_in, make_wheel, record_row, refusal, save
from tests.zip.checks import ONLY_VALIDATE, back, check_accepted, check_refused, convert, counts, source
from wheel2._conformance.forge.zip_faults import ZIP_FAULTS
from wheel2._conformance.forge.zip_oddities import GROUPS, MAGIC_01, NO_ROWS, ODDITIES, odd_zip


def prose(seed):
    """Text on which the levels of zlib give different streams."""
    return "".join(random.Random(seed).choices(["a", "b", "ab ", "abab", "c\n"], k=4000)).encode()


FILES = {"demo/a.py": prose(1), "demo/b.py": prose(2), "demo/empty": b"", "demo/sub/c.py": prose(3)}
NOT_PLAIN_ZLIB = {"level-0", "flushed", "bzip2", "lzma", "zstd", "mixed-methods"}
REFUSED_BY_PIP_OR_UV = {"variant-label", "bzip2", "lzma", "zstd", "mixed-methods", "zip64-leftover", "magic"}
ALL_MEMBERS = [name for name in GROUPS if name in ODDITIES]
MIXES = [
    *([name] for name in ODDITIES),
    *(["stored", name] for name in GROUPS["descriptors"]),
    *(["zip64", "zip64-end", name] for name in (*GROUPS["descriptors"], *GROUPS["prefix"])),
    *(["row-hex", "unflagged-utf-8", name] for name in sorted(NO_ROWS)),
    pytest.param(ALL_MEMBERS, id="all-members"),
]


@pytest.mark.parametrize("names", MIXES, ids="+".join)
def test_accepted(names, tmp_path):
    z = odd_zip(names, FILES)
    data = z.build()
    findings = check_accepted(tmp_path, data, z.filename, (z.files(), z.executables(), z.empty_directories()))
    assert counts(findings) == Counter(code for code, _ in z.warnings)
    assert all(finding.severity == "warning" and (finding.code, finding.path) in z.warnings for finding in findings)
    by_default = back(convert(source(tmp_path, data, z.filename))[0])
    assert (by_default == data) == NOT_PLAIN_ZLIB.isdisjoint(names)


@pytest.mark.parametrize("name", ODDITIES)
def test_strict_fails_on_just_the_warnings(name, cli, tmp_path):
    z = odd_zip([name])
    data = z.build()
    run = cli("validate", "--strict", save(tmp_path / z.filename, data) if z.filename else "-", stdin=data)
    assert run.status == bool(z.warnings or name in REFUSED_BY_PIP_OR_UV)
    assert all(len(re.findall(rf", {code}[],]", run.out + run.err)) == 1 for code, _ in z.warnings)


@pytest.mark.parametrize("name", ZIP_FAULTS)
def test_refused(name, tmp_path):
    z, fault = odd_zip([], FILES), ZIP_FAULTS[name]
    fault.apply(z)
    data = z.build()
    check_refused(tmp_path, data, z.filename, fault.code, fault.names)
    if fault.code != "wheel-version":  # Unpacking does not act on what WHEEL says.
        assert refusal(wheel2.unpack, source(tmp_path, data, z.filename), tmp_path / "out" / "tree").code == fault.code
        assert files_in(tmp_path / "out") == {}


def test_unpacking_gives_plain_files_and_no_old_row(tmp_path):
    names = [name for name in ALL_MEMBERS if name.startswith("row-")]
    z = odd_zip([*names, "symlink-mode", "empty-directories", "name-backslash", "data-other-stem", "stored-twice"])
    path, tree = source(tmp_path, z.build(), z.filename), tmp_path / "tree"
    assert counts(wheel2.unpack(path, tree).warnings) == Counter(code for code, _ in z.warnings)
    found = files_in(tree)
    rows = list(csv.reader(found.pop(z.record.path).decode().splitlines()))
    assert found == z.files()
    assert sorted(rows) == sorted([*(record_row(*file) for file in found.items()), [z.record.path, "", ""]])
    assert not (tree / "link").is_symlink()
    assert all((tree / name).is_dir() for name in z.empty_directories())


def test_the_canonical_zip_depends_on_the_files_alone(tmp_path):
    def canonical(*names, **options):
        z = odd_zip(names, FILES)
        return back(convert(source(tmp_path, z.build(), z.filename))[0], canonical=True, **options)

    plain = canonical()
    assert zlib.compress(FILES["demo/a.py"], 6, wbits=-15) in plain
    assert canonical("bzip2", "dist-info-first", "directory-entries", "record-absent", "magic", "comments") == plain
    assert canonical(magic=True) == MAGIC_01 + plain


def test_a_whl2_is_not_converted_again(tmp_path):
    error = refusal(convert, source(tmp_path, make_wheel(), "demo-1.0-py3-none-any.whl"))
    assert (error.code, error.message) == ("not-a-zip", "it is already a .whl2")


def test_every_code_of_the_spec_has_a_case():
    codes = re.findall(r"^\| [A-Z]+-\d+ \| `([a-z0-9-]+)`", (ROOT / "spec/zip.md").read_text("utf-8"), re.MULTILINE)
    covered = {code for name in ODDITIES for code, _ in odd_zip([name]).warnings}
    covered |= {fault.code for fault in ZIP_FAULTS.values()}
    covered |= {code for _, code in (UNREADABLE | UNINSTALLABLE).values()}
    assert set(codes) - covered == {*ONLY_VALIDATE, "digest-mismatch"}


def test_invalid_metadata_is_a_warning(tmp_path):
    z = odd_zip([])
    z.metadata.content += b"Requires-Dist: not a requirement\n"
    result = wheel2.validate(source(tmp_path, z.build(), z.filename))
    assert result.valid
    assert counts(result.findings) == {"metadata-invalid": 1}


def test_a_zip_has_no_digest_to_pin(tmp_path):
    z = odd_zip([])
    result = wheel2.validate(source(tmp_path, z.build(), z.filename), digest="0" * 64)
    assert counts(result.errors) == {"digest-mismatch": 1}
