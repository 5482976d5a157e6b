import json
import os
import shutil
import subprocess
import sys
from functools import partial
from hashlib import sha256
from html.parser import HTMLParser
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

import wheel2
from tests.jobs.publish.wheels import add
from tests.remote.server import isolate, running
from tests.samples import (
    METADATA,
    NAME,
    ZIP_NAME,
    files_in,
    make_wheel,
    make_zip,
    posix_only,
    refusal,
    save,
)
from wheel2 import IndexReport, write_index

LEDGER = "simple/.wheel2-index.json"
PAGES = ("simple/demo/index.html", "simple/demo/index.json")
ROOT_PAGES = ("simple/index.html", "simple/index.json")


def anchors(page):
    found = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tag == "a" and found.append(dict(attributes))
    parser.feed(page.read_text())
    return found


def project(folder, name="demo"):
    return json.loads((folder / "simple" / name / "index.json").read_text())


def problems(report):
    return {problem.path: problem.code for problem in report.problems}


def digest(data):
    return sha256(data).hexdigest()


@pytest.fixture
def site(tmp_path):
    """A folder with one wheel, indexed."""
    add(tmp_path / "site")
    write_index(tmp_path / "site")
    return tmp_path / "site"


class TestPages:
    def test_both_formats_at_any_depth(self, tmp_path):
        wheels = {ZIP_NAME: make_zip(), f"a b/#1/{NAME}": make_wheel()}
        for path, data in wheels.items():
            save(tmp_path / path, data)
        report = write_index(tmp_path)
        assert report == IndexReport(1, 2, (*(f"{path}.metadata" for path in wheels), *PAGES, *ROOT_PAGES), (), ())
        assert {(tmp_path / f"{path}.metadata").read_bytes() for path in wheels} == {METADATA}
        urls = [f"../../{ZIP_NAME}", f"../../a%20b/%231/{NAME}"]
        announced = dict.fromkeys(["data-core-metadata", "data-dist-info-metadata"], f"sha256={digest(METADATA)}")
        assert anchors(tmp_path / PAGES[0]) == [
            {"href": f"{url}#sha256={digest(data)}", **announced}
            for url, data in zip(urls, wheels.values(), strict=True)
        ]
        metadata = {"core-metadata": {"sha256": digest(METADATA)}}
        files = [
            {"filename": name, "url": url, "hashes": {"sha256": digest(data)}, "size": len(data), **metadata}
            for name, url, data in zip((ZIP_NAME, NAME), urls, wheels.values(), strict=True)
        ]
        meta = {"meta": {"api-version": "1.1"}}
        assert project(tmp_path) == {**meta, "name": "demo", "versions": ["1.0"], "files": files}
        assert project(tmp_path, ".") == {**meta, "projects": [{"name": "demo"}]}
        assert anchors(tmp_path / ROOT_PAGES[0]) == [{"href": "demo/"}]

    def test_names_are_normalized_and_versions_ordered(self, tmp_path):
        versions = ["nightly", "1.9.dev1", "1.9rc1", "1.9", "1.9+local", "1.9.post1", "1.10", "1!0.1"]
        for number, version in enumerate(versions):
            add(tmp_path, ("My.Demo", "my_demo")[number % 2], version)
        assert write_index(tmp_path).projects == 1
        page = project(tmp_path, "my-demo")
        assert page["versions"] == [file["filename"].split("-")[1] for file in page["files"]] == versions

    def test_metadata_stays_text(self, tmp_path):
        add(tmp_path, "demo", "1.0", 'Requires-Python: >=3,\n <4"><a href="x">&é\x1b')
        write_index(tmp_path)
        (anchor,) = anchors(tmp_path / PAGES[0])
        (file,) = project(tmp_path)["files"]
        assert anchor["data-requires-python"] == file["requires-python"] == '>=3, <4"><a href="x">&é\\x1b'
        assert b"&gt;=3, &lt;4" in (tmp_path / PAGES[0]).read_bytes()


class TestRunningAgain:
    def test_nothing_is_read_or_written(self, site, monkeypatch):
        monkeypatch.delattr("wheel2._jobs.publish.listing.open_source")
        monkeypatch.delattr("wheel2._jobs.publish.listing.file_sha256")
        monkeypatch.delattr("wheel2._support.output._publish")
        assert write_index(site) == IndexReport(1, 1, (), (), ())

    @pytest.mark.parametrize("path", [f"{ZIP_NAME}.metadata", *PAGES])
    def test_only_what_is_missing(self, site, path):
        before = files_in(site)
        (site / path).unlink()
        assert write_index(site).written == (path,)
        assert files_in(site) == before

    @posix_only
    def test_a_wheel_replaced_by_one_of_the_same_size_and_time(self, site):
        old = add(site, "demo", "1.0", "Summary: a").stat()
        write_index(site)
        while (new := add(site, "demo", "1.0", "Summary: b")).stat().st_ctime_ns == old.st_ctime_ns:
            pass
        os.utime(new, ns=(old.st_atime_ns, old.st_mtime_ns))
        assert write_index(site).written == (f"{ZIP_NAME}.metadata", *PAGES)
        assert project(site)["files"][0]["hashes"] == {"sha256": digest(new.read_bytes())}

    def test_a_removed_wheel(self, site):
        (site / ZIP_NAME).unlink()
        assert write_index(site) == IndexReport(0, 0, ROOT_PAGES, (*PAGES, f"{ZIP_NAME}.metadata"), ())
        assert not (site / "simple/demo").exists()

    def test_a_moved_wheel(self, site):
        os.renames(site / ZIP_NAME, site / "old" / ZIP_NAME)
        assert write_index(site) == IndexReport(
            1, 1, (f"old/{ZIP_NAME}.metadata", *PAGES), (f"{ZIP_NAME}.metadata",), ()
        )

    def test_an_interrupted_run_announces_nothing_and_is_remembered(self, tmp_path):
        def interrupt(*_):
            raise KeyboardInterrupt

        add(tmp_path)
        with pytest.raises(KeyboardInterrupt):
            write_index(tmp_path, progress=interrupt)
        assert files_in(tmp_path).keys() == {ZIP_NAME, f"{ZIP_NAME}.metadata", LEDGER}
        add(tmp_path, "demo", "1.0", "Summary: new")
        assert write_index(tmp_path) == IndexReport(1, 1, (f"{ZIP_NAME}.metadata", *PAGES, *ROOT_PAGES), (), ())


class TestBadWheels:
    @pytest.mark.parametrize(
        ("path", "data", "code"),
        [
            (NAME, make_wheel()[:-1], "truncated"),
            (NAME, b"<html>", "not-a-wheel"),
            (NAME, make_zip(), "index-file-name"),
            (f"a/{ZIP_NAME}", make_wheel(), "index-file-name"),
            ("demo-2.0-py3-none-any.whl2", make_wheel(), "index-file-name"),
            ("demo-1.0-py3-none-any (1).whl", make_zip(), "index-file-name"),
            ("demo-2.0-py3-none-any.whl", make_zip(), "version-mismatch"),
            ("other-1.0-py3-none-any.whl", make_zip(), "header-stem"),
        ],
        ids=lambda value: value if isinstance(value, str) else "",
    )
    def test_one_is_left_out_and_the_rest_listed(self, tmp_path, path, data, code):
        save(tmp_path / path, data)
        add(tmp_path, "good")
        report = write_index(tmp_path)
        assert (problems(report), report.projects, report.wheels) == ({path: code}, 1, 1)
        assert not (tmp_path / f"{path}.metadata").exists()

    def test_a_duplicate_cannot_take_over_a_name(self, tmp_path):
        add(tmp_path / "z")
        write_index(tmp_path)
        add(tmp_path / "a", "demo", "1.0", "Summary: other")
        add(tmp_path / "zz")
        report = write_index(tmp_path)
        assert (problems(report), report.written) == (
            {f"a/{ZIP_NAME}": "index-duplicate"},
            (f"zz/{ZIP_NAME}.metadata",),
        )

    def test_a_second_copy_changes_nothing_on_later_runs(self, tmp_path):
        add(tmp_path / "z")
        write_index(tmp_path)
        add(tmp_path / "a")
        write_index(tmp_path)
        assert write_index(tmp_path) == IndexReport(1, 1, (), (), ())

    @posix_only
    def test_a_named_pipe_and_a_broken_link(self, site):
        os.mkfifo(site / "pipe.whl")
        (site / "link.whl").symlink_to("nowhere")
        assert problems(write_index(site)) == {"pipe.whl": "io", "link.whl": "not-found"}

    def test_limits(self, tmp_path):
        add(tmp_path)
        assert problems(write_index(tmp_path, limits=wheel2.Limits(metadata_size=5))) == {ZIP_NAME: "limit-metadata"}

    def test_no_wheels_at_all(self, tmp_path):
        assert refusal(write_index, tmp_path).code == refusal(write_index, tmp_path / "absent").code == "not-found"
        assert not os.listdir(tmp_path)


class TestFilesOfOthers:
    @pytest.mark.parametrize("path", [f"{ZIP_NAME}.metadata", *PAGES, *ROOT_PAGES])
    def test_are_replaced_only_by_force(self, tmp_path, path):
        add(tmp_path)
        mine = save(tmp_path / path, b"mine")
        assert (problems(write_index(tmp_path)), mine.read_bytes()) == ({path: "exists"}, b"mine")
        assert path in write_index(tmp_path, force=True).written
        assert not write_index(tmp_path, check=True).problems

    def test_a_wrong_metadata_file_is_not_announced(self, site):
        (site / f"{ZIP_NAME}.metadata").write_text("edited")
        write_index(site)
        assert "core-metadata" not in project(site)["files"][0]
        assert anchors(site / PAGES[0])[0].keys() == {"href"}

    def test_are_not_removed(self, tmp_path):
        wheel = save(tmp_path / ZIP_NAME, make_zip())
        kept = {f"{ZIP_NAME}.metadata": METADATA, "simple/demo/notes": b"a", "simple/old/index.html": b"b"}
        for path, data in kept.items():
            save(tmp_path / path, data)
        write_index(tmp_path)
        wheel.unlink()
        kept[PAGES[0]] = save(tmp_path / PAGES[0], b"edited").read_bytes()
        assert problems(write_index(tmp_path)) == {PAGES[0]: "exists"}
        assert kept.items() < files_in(tmp_path).items()
        assert write_index(tmp_path, force=True).removed == PAGES[:1]

    def test_a_folder_in_the_way_stays(self, tmp_path):
        add(tmp_path)
        (tmp_path / PAGES[0]).mkdir(parents=True)
        assert problems(write_index(tmp_path, force=True)) == {PAGES[0]: "exists"}
        (tmp_path / LEDGER).unlink()
        (tmp_path / LEDGER).mkdir()
        assert "not a regular file" in str(refusal(write_index, tmp_path, force=True))

    @posix_only
    def test_nothing_is_written_through_a_link(self, site, tmp_path):
        outside = save(tmp_path / "outside/file", b"mine")
        shutil.rmtree(site / "simple/demo")
        (site / "simple/demo").symlink_to(outside.parent)
        (site / ROOT_PAGES[0]).unlink()
        (site / ROOT_PAGES[0]).symlink_to(outside)
        report = write_index(site, force=True)
        assert (problems(report), report.written) == (dict.fromkeys(PAGES, "exists"), ROOT_PAGES[:1])
        shutil.rmtree(site / "simple")
        (site / "simple").symlink_to(outside.parent)
        assert "is a link" in str(refusal(write_index, site, force=True))
        assert files_in(outside.parent) == {"file": b"mine"}

    @pytest.mark.parametrize(
        "change",
        [{"format": 2}, {"wheels": [{"path": 1}]}, {"written": []}, {"written": {"../a.whl.metadata": digest(b"")}}],
    )
    def test_a_damaged_ledger_is_not_believed(self, site, change):
        outside = save(site.parent / "a.whl.metadata", b"")
        (site / LEDGER).write_text(json.dumps({**json.loads((site / LEDGER).read_text()), **change}))
        assert refusal(write_index, site).code == "exists"
        assert write_index(site, force=True) == write_index(site) == IndexReport(1, 1, (), (), ())
        assert outside.exists()


def test_check_lists_what_is_missing_wrong_and_stale_and_writes_nothing(site):
    old = add(site, "old")
    write_index(site)
    assert not write_index(site, check=True).problems
    old.unlink()
    (site / PAGES[0]).unlink()
    (site / f"{ZIP_NAME}.metadata").write_text("edited")
    before = files_in(site)
    assert problems(write_index(site, check=True)) == {
        PAGES[0]: "index-missing",
        **dict.fromkeys([f"{ZIP_NAME}.metadata", *ROOT_PAGES], "index-wrong"),
        **dict.fromkeys([f"{old.name}.metadata", "simple/old/index.html", "simple/old/index.json"], "index-stale"),
    }
    assert files_in(site) == before


def test_the_command(cli, tmp_path):
    add(tmp_path / "w")
    assert cli("index", "w") == (0, b"", "w: 1 project, 1 wheel, 5 files written, 0 removed\n")
    (tmp_path / "w" / PAGES[0]).unlink()
    run = cli("index", "w", "--check")
    assert (run.status, run.err) == (1, "w: 1 project, 1 wheel, 1 problem\n")
    assert run.out.splitlines() == [
        "error: `simple/demo/index.html`: no such file [index-missing]",
        "hint: run `wheel2 index` without --check",
    ]
    result = {"source": "w", "projects": 1, "wheels": 1, "written": [PAGES[0]], "removed": [], "problems": []}
    assert json.loads(cli("index", "w", "--json").out) == {**result, "sdists": 0}
    assert cli("index", "w", "--check", "--force").status == cli("index", "http://127.0.0.1/").status == 2


@pytest.mark.parametrize(
    "installer",
    [
        "pip install --isolated --no-cache-dir --disable-pip-version-check --no-compile",
        "uv pip install --no-config --no-cache --no-python-downloads",
    ],
    ids=["pip", "uv"],
)
def test_real_installers_resolve_and_install(tmp_path, monkeypatch, installer):
    folder, log = tmp_path / "site", []
    chosen = [
        add(folder, "top", "1.0", "Requires-Dist: Middle.Part"),
        add(folder / "a b", "middle_part", "1.0+local", "Requires-Dist: leaf<3", "Requires-Python: >=3.8,<4"),
        add(folder / "c", "leaf", "1.10"),
    ]
    for wheel in (*chosen, add(folder, "leaf", "1.9"), add(folder, "leaf", "3"), add(tmp_path, "leaf", "2.1")):
        wheel2.from_zip(wheel, directory=folder)  # The last, and best, is published only as a .whl2.
    add(folder, "leaf", "2", "Requires-Python: >=4")
    assert not write_index(folder).problems

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            log.append(self.path.replace("%2B", "+").rpartition("/")[2])

    isolate(monkeypatch, tmp_path)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    with running(ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder))) as server:
        index = f"http://127.0.0.1:{server.server_port}/simple/"
        command = [sys.executable, "-m", *installer.split(), "--index-url", index, "--target", "target", "top"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120, check=False)
    assert run.returncode == 0, run.stderr
    assert "whl2" not in run.stdout + run.stderr
    assert (tmp_path / "target/leaf.py").read_text() == "version = '1.10'"
    assert set(log) - {""} == {wheel.name + suffix for wheel in chosen for suffix in ("", ".metadata")}
