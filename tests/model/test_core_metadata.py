"""The rules of core metadata that `packaging` leaves out, and wheels that are newer than `packaging`."""

import io

import packaging.metadata
import pytest

import wheel2
from tests.samples import INFO, make_wheel, make_zip

LICENCES = {f"{INFO}/licenses/legal/COPYING": b"Free.\n", f"{INFO}/licenses/empty/": b"", f"{INFO}/LICENSE": b"Free.\n"}


def findings(version, fields, make=make_zip):
    metadata = f"Metadata-Version: {version}\nName: demo\nVersion: 1.0\n{fields}\n".encode()
    files = LICENCES if make is make_zip else {name: data for name, data in LICENCES.items() if data}
    found = wheel2.validate(io.BytesIO(make({**files, f"{INFO}/METADATA": metadata}, executables=()))).findings
    return [finding for finding in found if finding.code != "file-name-repaired"]


@pytest.mark.parametrize("make", [make_zip, make_wheel])
@pytest.mark.parametrize(
    ("version", "fields", "said"),
    [
        ("2.4", "License-File: LICENSE", "no file `licenses/LICENSE`"),
        ("2.5", "License-File: COPYING", "no file `licenses/COPYING`"),
        ("2.4", "License-File: empty", "no file `licenses/empty`"),
        ("2.4", "License: MIT\nLicense-Expression: MIT", "both License and License-Expression"),
        ("2.5", "Import-Name: a ; private\nImport-Namespace: a", "`a` is both"),
        ("2.3", "Provides-Extra: A_b", "must be written `a-b`"),
        ("2.1", "Provides-Extra: a_b\nProvides-Extra: a.b", "two spellings"),
        ("2.1", "Project-URL: https://example.org", "LABEL, URL"),
        ("2.1", f"Project-URL: {'a' * 33}, https://example.org", "over 32"),
        ("2.2", "Dynamic: Version", "dynamic"),
        ("3.0", "", "'3.0'"),
    ],
)
def test_a_rule_that_is_broken(make, version, fields, said):
    (finding,) = findings(version, fields, make)
    assert finding.code == "metadata-invalid"
    assert said in finding.message


@pytest.mark.parametrize(
    ("version", "fields"),
    [
        ("2.4", "License-File: legal/COPYING\nLicense-Expression: MIT"),
        ("2.4", "License: MIT\nDynamic: license-file"),
        ("2.5", "Import-Name: a.b\nImport-Namespace: a"),
        ("2.2", "Provides-Extra: A_b"),
        ("2.1", f"Project-URL: {'a' * 32} , https://example.org/a,b"),
    ],
)
def test_a_rule_that_is_kept(version, fields):
    assert findings(version, fields) == []


@pytest.mark.parametrize("version", ["2.5", "2.6"])
def test_a_wheel_is_not_blamed_for_an_old_packaging(monkeypatch, version):
    monkeypatch.setattr(
        packaging.metadata, "_VALID_METADATA_VERSIONS", ["1.0", "1.1", "1.2", "2.1", "2.2", "2.3", "2.4"]
    )
    assert findings(version, "Import-Name: a\nLicense-Expression: MIT") == []
    found = findings(version, "Colour: red\nRequires-Dist: (\nImport-Name: a\nImport-Namespace: a")
    expected = ["`colour`", "'('", "is both"]
    assert [part in finding.message for part, finding in zip(expected, found, strict=True)] == [True] * 3


def test_a_version_that_nobody_knows_yet_may_have_new_fields():
    found = findings("2.99", "Colour: red\nRequires-Dist: (")
    assert [finding.code for finding in found] == ["metadata-version-newer", "metadata-invalid"]
    assert "'('" in found[1].message
