"""`zip_wheels` and the codec agree on every zip."""

import tempfile
from pathlib import Path

from hypothesis import find, given, settings

from tests.zip.checks import check_accepted, check_refused
from wheel2.strategies import zip_wheels


@settings(max_examples=60)
@given(zip_wheels())
def test_odd_zips_are_accepted(wheel):
    with tempfile.TemporaryDirectory() as folder:
        expected = wheel.contents, wheel.executables, wheel.directories
        findings = check_accepted(Path(folder), wheel.data, wheel.filename, expected)
    assert wheel.error is None
    assert {finding.code for finding in findings} == wheel.warnings


@settings(max_examples=100)
@given(zip_wheels(faulty=True))
def test_faulty_zips_are_refused(wheel):
    with tempfile.TemporaryDirectory() as folder:
        check_refused(Path(folder), wheel.data, wheel.filename, wheel.error)


def test_it_shrinks_to_one_oddity_in_a_tiny_file():
    wheel = find(zip_wheels(), lambda wheel: "zip-stray-bytes" in wheel.warnings)
    assert len(wheel.about) == 1
    assert len(wheel.data) < 800
