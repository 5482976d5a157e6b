"""`index` takes no error of the disk for an absence or for damage."""

import json

import pytest

from tests.jobs.publish.faults import ERRORS, failing
from tests.jobs.publish.wheels import add, add_sdist
from tests.samples import ZIP_NAME, files_in, refusal
from wheel2 import IndexReport, write_index

LEDGER = "simple/.wheel2-index.json"


@pytest.fixture
def site(tmp_path):
    add(tmp_path / "a")
    add(tmp_path, "demo", "0.9")
    write_index(tmp_path)
    return tmp_path


@ERRORS
@pytest.mark.parametrize(
    ("call", "path"),
    [("scandir", "a"), ("stat", f"a/{ZIP_NAME}"), ("stat", "simple/demo/index.html"), ("read", "simple/index.json")],
)
def test_an_error_is_reported_and_changes_nothing(site, call, path, number):
    before = files_in(site)
    with failing(call, site / path, number):
        (problem,) = write_index(site, force=True).problems
    assert (problem.path, problem.code in ("io", "permission")) == (path, True)
    assert files_in(site) == before


@ERRORS
def test_a_ledger_that_cannot_be_seen_is_not_replaced(site, number):
    before = files_in(site)
    with failing("stat", site / LEDGER, number):
        assert refusal(write_index, site, force=True).code in ("io", "permission")
    assert files_in(site) == before


@pytest.mark.parametrize("suffix", [".tar.gz", ".tar.bz2", ".zip"])
def test_an_sdist_is_not_blamed_for_the_disk(tmp_path, suffix):
    with failing("read", add_sdist(tmp_path, suffix=suffix)):
        assert [problem.code for problem in write_index(tmp_path).problems] == ["io"]


def test_a_hidden_folder_need_not_be_readable(site):
    (site / ".Trash-1001").mkdir()
    with failing("scandir", site / ".Trash-1001"):
        assert write_index(site) == IndexReport(1, 2, (), (), ())


def test_a_ledger_without_declared_names_opens_and_its_sdists_are_read_again(tmp_path):
    add_sdist(tmp_path, "tool-2", "2024")
    write_index(tmp_path)
    ledger = json.loads((tmp_path / LEDGER).read_text())
    (entry,) = ledger["wheels"]
    del entry["declared_name"]
    entry["stamp"] = "2:" + entry["stamp"].partition(":")[2]
    (tmp_path / LEDGER).write_text(json.dumps(ledger))
    assert write_index(tmp_path) == IndexReport(1, 0, (), (), (), sdists=1)


@pytest.mark.parametrize("suffix", [".tar.gz", ".tar.bz2", ".zip"])
@pytest.mark.parametrize("tail", [b"\n", b"<!-- sent in 3 ms -->"])
def test_bytes_after_a_whole_sdist_do_no_harm(tmp_path, suffix, tail):
    sdist = add_sdist(tmp_path, suffix=suffix)
    sdist.write_bytes(sdist.read_bytes() + tail)
    report = write_index(tmp_path)
    assert (report.sdists, report.problems) == (1, ())


def test_they_do_not_excuse_a_wrong_checksum(tmp_path):
    sdist = add_sdist(tmp_path)
    data = bytearray(sdist.read_bytes())
    data[-8] ^= 1
    sdist.write_bytes(data + b"\n")
    assert [problem.code for problem in write_index(tmp_path).problems] == ["index-sdist"]
