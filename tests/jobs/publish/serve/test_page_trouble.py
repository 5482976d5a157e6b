"""The server's pages agree with `index` on an untidy folder, and stay true when the disk fails or the server stops."""

import os
import shutil
import socket
import threading

import pytest

import wheel2
from tests.jobs.publish.faults import ERRORS, failing
from tests.jobs.publish.serve.servers import JSON, add_converted, eventually, in_thread
from tests.jobs.publish.wheels import add, add_sdist
from tests.samples import ZIP_NAME, noise, save
from wheel2._jobs.publish.serve import catalog, make_app
from wheel2._jobs.publish.serve.cache import Cache
from wheel2._jobs.publish.serve.folder import OpenFile
from wheel2._jobs.publish.serve.simple import OwnPages

pytestmark = pytest.mark.usefixtures("patient")


def status_of(client, request):
    with socket.create_connection(("127.0.0.1", client.port), timeout=60) as connection:
        connection.sendall(request.encode())
        with connection.makefile("rb") as reply:
            return int(reply.readline().split()[1])


class TestAnUntidyFolder:
    def test_index_and_serve_agree(self, site, serve, tmp_path):
        add(site)
        for folder in (".Trash-1000/files", "a/.snapshot", "__MACOSX", "lost+found"):
            add(site / folder, "demo", "2.0")
        add_sdist(site, "demo", "3.0-0", suffix=".tar.bz2", files={"info/index.json": b"{}"})
        save(site / "demo-4.0.tar.gz", b"<html>Not Found</html>")
        add_sdist(site, "tool-2", "20240101")
        add_sdist(site, "post", "1.0-1")
        static = shutil.copytree(site, tmp_path / "static")
        report = wheel2.write_index(static)
        assert (report.wheels, report.sdists) == (1, 2)
        assert sorted(page.parent.name for page in static.glob("simple/*/index.json")) == ["demo", "post", "tool-2"]
        client = serve()
        for page in ("simple/", "simple/demo/", "simple/post/", "simple/tool-2/"):
            assert client.get(f"/{page}", accept=JSON).body == (static / page / "index.json").read_bytes()
        assert client.get("/simple/tool/").status == 404

    @pytest.mark.parametrize(
        ("is_converted", "name", "reason"),
        [
            (True, ZIP_NAME, "it is a .whl2, so its name must end with .whl2"),
            (False, f"{ZIP_NAME}2", "it is a zip, so its name must end with .whl"),
            (True, "demo-1.0%2Bcpu-py3-none-any.whl2", "its name is not that of a wheel"),
            (False, "demo-1.0-py3-none-any.WHL", "its name is not that of a wheel"),
        ],
    )
    def test_a_misnamed_wheel_gets_one_line(self, site, serve, log, is_converted, name, reason):
        (add_converted(site).file if is_converted else add(site)).rename(site / name)
        client = serve()
        assert client.files() == client.files() == {}
        (line,) = log()
        assert line.startswith(f"cannot serve `{name}`: ")
        assert line.endswith(f"{reason} [index-file-name]")


@ERRORS
class TestAFailingDisk:
    @pytest.mark.parametrize(
        ("call", "path"),
        [
            ("stat", "simple"),
            ("stat", "simple/demo"),
            ("stat", "simple/.wheel2-index.json"),
            ("stat", "simple/demo/index.html"),
            ("read", "simple/demo/index.html"),
            ("stat", f"{ZIP_NAME}2"),
            ("read", f"{ZIP_NAME}2"),
            ("read", "demo-2-py3-none-any.whl"),
            ("read", "demo-3.tar.gz"),
            ("read", "demo-4.zip"),
        ],
    )
    def test_the_page_fails_and_is_whole_afterwards(self, site, serve, log, call, path, number):
        add_converted(site)
        add(site, "demo", "2")
        for version, suffix in (("3", ".tar.gz"), ("4", ".zip")):
            add_sdist(site, "demo", version, "Requires-Python: >=3.99", suffix=suffix)
        wheel2.write_index(site)
        page = site / "simple/demo/index.html"
        page.write_text(page.read_text().replace("<a ", "<a data-yanked "))
        with failing(call, site / path, number):
            client = serve()
            assert client.get("/simple/demo/").status in (403, 500)
        assert os.strerror(number) in log()[-1]
        facts = [(file["yanked"], file.get("requires-python")) for file in client.files().values()]
        assert facts == [(True, None), (True, None), (True, ">=3.99"), (True, ">=3.99")]

    def test_no_project_is_denied_while_a_folder_cannot_be_listed(self, site, serve, log, number):
        add(site / "a")
        add(site, "other")
        with failing("scandir", site / "a", number):
            client = serve()
            assert client.get("/simple/demo/").status == 503
            assert client.files("other")
        eventually(lambda: client.get("/simple/demo/").status == 200)
        assert client.get("/simple/unknown/").status == 404
        assert len(log()) == 1


def test_a_folder_that_has_gone_is_an_error_until_it_is_back(site, serve, log, tmp_path):
    wheel, client = add_converted(site), serve()
    paths = "/", "/simple/", "/simple/demo/", wheel.url, f"{wheel.url}.metadata"
    before = [client.get(path)[::2] for path in paths]
    known = catalog.Catalog(str(site), Cache(None, 0))
    known.refresh()
    site.rename(tmp_path / "elsewhere")
    assert {client.get(path).status for path in paths} == {500}
    assert log()[-1].endswith("has gone [io]")
    known.refresh()
    assert known.projects() == ("demo",)
    (tmp_path / "elsewhere").rename(site)
    eventually(lambda: [client.get(path)[::2] for path in paths] == before)


class TestARottenCache:
    def test_a_hash_is_made_again(self, site, cache, serve):
        add(site, more={"large": noise(1 << 20)})
        before = serve().files()
        (entry,) = cache.iterdir()
        entry.write_bytes(entry.read_bytes().replace(before[ZIP_NAME]["hashes"]["sha256"].encode(), b"0" * 64))
        assert serve().files() == before

    def test_no_part_of_a_snapshot_is_believed(self, site, cache, monkeypatch):
        monkeypatch.setattr(catalog, "_MANY_FOLDERS", 1)
        monkeypatch.setattr(catalog, "_SETTLED_AFTER_NS", -(10**12))
        first, second = (catalog.Catalog(str(site), Cache(cache, 10**6)) for _ in range(2))
        add(site)
        first.refresh()
        first.save()
        (entry,) = cache.iterdir()
        entry.write_bytes(entry.read_bytes().replace(b"demo-1.0", b"demo-3.0"))
        second.load()
        second.refresh()
        assert second.paths_of("demo") == [ZIP_NAME]


class TestStartingAndStopping:
    def test_a_second_start_sees_the_folder_afresh(self, site, cache):
        app = make_app(site, cache=cache)
        for count in (1, 2):
            add(site, "demo", str(count))
            with in_thread(app) as client:
                assert len(client.files()) == count

    def test_a_start_does_not_wait_for_the_disk(self, site, serve, monkeypatch):
        wheel, disk_answers = add(site), threading.Event()
        monkeypatch.setattr(OwnPages, "are_complete", lambda _: disk_answers.wait(120))
        try:
            assert serve().get(f"/{ZIP_NAME}").body == wheel.read_bytes()
        finally:
            disk_answers.set()

    def test_a_stop_ends_a_hash(self, site, cache, impatient, monkeypatch):
        def endless(file):
            hashing.set()
            try:
                eventually(lambda: not file.read(0, 1))
            except wheel2.OperationError:
                given_up.set()
                raise

        add(site)
        hashing, given_up = threading.Event(), threading.Event()
        monkeypatch.setattr(OpenFile, "sha256", endless)
        with in_thread(make_app(site, cache=cache)) as client:
            eventually(lambda: status_of(client, "GET /simple/demo/ HTTP/1.1\r\nHost: a\r\n\r\n") and hashing.is_set())
        assert given_up.wait(30)


class TestHttp:
    def test_accept_on_two_lines_is_one_list(self, site, serve):
        add(site)
        request = f"GET /simple/demo/ HTTP/1.1\r\nHost: a\r\nAccept: image/png\r\nAccept: {JSON}\r\n\r\n"
        assert status_of(serve(), request) == 200

    def test_http_1_0_is_told_to_come_back_for_a_slow_page(self, site, serve, impatient, monkeypatch):
        add(site)
        client, may_hash, usual = serve(), threading.Event(), OpenFile.sha256
        eventually(lambda: client.get("/simple/").status == 200)
        monkeypatch.setattr(OpenFile, "sha256", lambda file: may_hash.wait(60) and usual(file))
        request = "GET /simple/demo/ HTTP/1.0\r\n\r\n"
        status = status_of(client, request)
        may_hash.set()
        assert status == 503
        eventually(lambda: status_of(client, request) == 200)
