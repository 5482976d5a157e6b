"""What `index` lets in: what `validate` passes, and sdists. Whatever it meets, a second run has nothing to do."""

import json
import os
from hashlib import sha256

import pytest

import wheel2
from tests.jobs.publish.wheels import add, add_delta, add_sdist
from tests.samples import INFO, METADATA, WHEEL, ZIP_NAME, make_zip, posix_only, save
from wheel2 import IndexReport, Limits, write_index
from wheel2._jobs.publish.sdists import SUFFIXES, split_name

LEDGER = "simple/.wheel2-index.json"
FROM_THE_FUTURE = make_zip({f"{INFO}/WHEEL": WHEEL.replace(b"1.0", b"2.0")})


def listed(folder, project="demo"):
    page = json.loads((folder / "simple" / project / "index.json").read_text())
    return {file["filename"]: file for file in page["files"]}


def problems(report):
    return {problem.path: problem.code for problem in report.problems}


def assert_settled(folder):
    for report in write_index(folder), write_index(folder, check=True):
        assert (report.written, report.removed, report.problems) == ((), (), ())


class TestOneJudgement:
    def test_the_problem_is_the_first_error_of_validate(self, tmp_path):
        bad = save(tmp_path / ZIP_NAME, FROM_THE_FUTURE)
        good = add(tmp_path, "demo", "0.9")
        assert problems(write_index(tmp_path)) == {ZIP_NAME: wheel2.validate(bad).errors[0].code}
        assert list(listed(tmp_path)) == [good.name]

    def test_a_delta_is_left_out_and_so_is_the_link_to_its_base(self, tmp_path):
        delta, _, _ = add_delta(tmp_path)
        for _ in range(2):
            assert problems(write_index(tmp_path)) == {delta.name: "index-delta"}
            assert list(listed(tmp_path)) == [f"{ZIP_NAME}2"]
        assert [path.name for path in tmp_path.glob("*.metadata")] == [f"{ZIP_NAME}2.metadata"]

    def test_a_warning_that_stops_no_installer_is_let_in(self, tmp_path):
        wheel = add(tmp_path, tags="py2-none-any")
        assert wheel2.validate(wheel).warnings
        assert write_index(tmp_path).wheels == 1

    def test_what_the_first_release_vouched_for_is_judged_again_and_keeps_its_rank(self, tmp_path):
        def old_entry(wheel):
            status = wheel.stat()
            return {
                "path": wheel.relative_to(tmp_path).as_posix(),
                "stamp": f"{status.st_ino}-{status.st_size}-{status.st_mtime_ns}-{status.st_ctime_ns}",
                "size": status.st_size,
                "sha256": sha256(wheel.read_bytes()).hexdigest(),
                "metadata_sha256": sha256(METADATA).hexdigest(),
                "requires_python": "",
            }

        wheels = [save(tmp_path / ZIP_NAME, FROM_THE_FUTURE), add(tmp_path / "z", "other")]
        newcomer = add(tmp_path / "a", "other", "1.0", "Summary: other bytes")
        save(tmp_path / f"{ZIP_NAME}.metadata", METADATA)
        written = {f"{ZIP_NAME}.metadata": sha256(METADATA).hexdigest()}
        ledger = {"format": 1, "wheels": [*map(old_entry, wheels)], "written": written}
        save(tmp_path / LEDGER, json.dumps(ledger).encode())
        report = write_index(tmp_path)
        assert problems(report) == {ZIP_NAME: "wheel-version", f"a/{newcomer.name}": "index-duplicate"}
        assert (report.wheels, report.removed) == (1, (f"{ZIP_NAME}.metadata",))


class TestSdists:
    @pytest.mark.parametrize("suffix", SUFFIXES)
    def test_one_is_listed_beside_the_wheels(self, tmp_path, suffix):
        add(tmp_path, "my_demo")
        sdist = add_sdist(tmp_path, "My-Demo", "2.0", "Requires-Python: >=3.9", suffix=suffix)
        report = write_index(tmp_path)
        assert (report.projects, report.wheels, report.sdists, report.problems) == (1, 1, 1, ())
        assert listed(tmp_path, "my-demo")[sdist.name] == {
            "filename": sdist.name,
            "url": f"../../{sdist.name}",
            "hashes": {"sha256": sha256(sdist.read_bytes()).hexdigest()},
            "size": sdist.stat().st_size,
            "requires-python": ">=3.9",
        }
        assert sdist.name in (tmp_path / "simple/my-demo/index.html").read_text()
        assert_settled(tmp_path)

    @pytest.mark.parametrize(
        ("filename", "parts"),
        [
            ("python-dateutil-2.8.2.tar.gz", ("python-dateutil", "2.8.2")),
            ("a-2-1.0.zip", ("a-2", "1.0")),
            ("a-1.0-rc1.tar.gz", ("a", "1.0-rc1")),
            ("a-1.0.linux-x86_64.tar.gz", None),
            ("backup.tar.gz", None),
            ("a b-1.0.tar.gz", None),
            ("a-1.0.tar", None),
        ],
    )
    def test_names(self, filename, parts):
        assert split_name(filename) == parts

    def test_a_build_file_is_enough_and_other_archives_are_passed_over(self, tmp_path):
        old = add_sdist(tmp_path, files={"setup.py": b""})
        add_sdist(tmp_path, "photos", "2024", files={"cat.jpg": b"", "deep/PKG-INFO": b"Name: x"})
        save(tmp_path / "backup.zip", b"anything")
        report = write_index(tmp_path)
        assert report == IndexReport(1, 0, report.written, (), (), sdists=1)
        assert list(listed(tmp_path)) == [old.name]

    @pytest.mark.parametrize("suffix", SUFFIXES)
    def test_one_that_was_cut_short_is_left_out(self, tmp_path, suffix):
        sdist = add_sdist(tmp_path, suffix=suffix)
        sdist.write_bytes(sdist.read_bytes()[:-3])
        assert problems(write_index(tmp_path)) == {sdist.name: "index-sdist"}

    @pytest.mark.parametrize(
        ("files", "limits", "code"),
        [
            ({"PKG-INFO": b"x" * 101}, Limits(metadata_size=100), "limit-metadata"),
            ({"x" * 20_000: b""}, Limits(metadata_size=15_000), "limit-metadata"),
            ({"a": b"", "b": b""}, Limits(entries=1), "limit-entries"),
            ({"a": bytes(50_000)}, Limits(unpacked_size=20_000), "limit-unpacked"),
        ],
        ids=["PKG-INFO", "header", "members", "size"],
    )
    def test_limits(self, tmp_path, files, limits, code):
        sdist = add_sdist(tmp_path, files=files)
        assert problems(write_index(tmp_path, limits=limits)) == {sdist.name: code}


@posix_only
class TestNoRoomForAMetadataFile:
    @pytest.mark.parametrize(("length", "has_metadata"), [(246, True), (247, False), (255, False)])
    def test_a_long_name(self, tmp_path, length, has_metadata):
        wheel = add(tmp_path, tags="py3-none-any.".ljust(length - len("demo-1.0-.whl"), "x"))
        assert not write_index(tmp_path).problems
        assert ("core-metadata" in listed(tmp_path)[wheel.name]) == has_metadata
        assert_settled(tmp_path)

    def test_a_linked_folder(self, tmp_path):
        add(tmp_path / "elsewhere")
        (tmp_path / "site").mkdir()
        (tmp_path / "site/link").symlink_to(tmp_path / "elsewhere")
        assert not write_index(tmp_path / "site").problems
        assert "core-metadata" not in listed(tmp_path / "site")[ZIP_NAME]
        assert os.listdir(tmp_path / "elsewhere") == [ZIP_NAME]
        assert_settled(tmp_path / "site")
