"""The server's pages say what the folder holds now, unless the folder has brought its own."""

import json
import os
import re
import shutil
import threading
import tracemalloc
from contextlib import ExitStack
from hashlib import sha256
from html import escape
from urllib.parse import urljoin

import pytest
from starlette.applications import Starlette
from starlette.routing import Mount

import wheel2
from tests.jobs.publish.serve.servers import JSON, add_converted, convert, eventually, in_thread
from tests.jobs.publish.wheels import add, add_sdist
from tests.samples import ZIP_NAME, noise, save
from wheel2._jobs.publish.serve import catalog, make_app, simple
from wheel2._jobs.publish.serve.cache import Cache
from wheel2._support.input import Input

V1_HTML = "application/vnd.pypi.simple.v1+html"

pytestmark = pytest.mark.usefixtures("patient")


def digest(data):
    return sha256(data).hexdigest()


class TestLivePages:
    def test_they_are_those_of_a_static_index_of_the_zips(self, site, serve, tmp_path, watched):
        wheels = [add(site / "a b", "demo", "1.10", "Requires-Python: >=3,<4"), add(site, "My.Other")]
        add(site, "demo", "1.9")
        add_sdist(site, "demo", "1.10", "Requires-Python: >=3")
        wheel2.write_index(shutil.copytree(site, tmp_path / "static"))
        for wheel in wheels:
            convert(wheel)
        client = serve()
        for page in ("simple/", "simple/demo/", "simple/my-other/"):
            for accept, name in (("text/html", "index.html"), (JSON, "index.json")):
                assert client.get(f"/{page}", accept=accept).body == (tmp_path / "static" / page / name).read_bytes()
        assert not watched.started

    @pytest.mark.parametrize(
        ("accept", "chosen"),
        [
            ("", "text/html"),
            ("*/*", "text/html"),
            (f"{JSON}, {V1_HTML}; q=0.1, text/html; q=0.01", JSON),
            (f"{JSON};q=0.1, {V1_HTML};q=0.2", V1_HTML),
            (f"*/*, {JSON}", JSON),
            ("text/html;q=0, */*", V1_HTML),
            ("application/vnd.pypi.simple.latest+JSON", JSON),
            ("image/png", None),
        ],
    )
    def test_negotiation(self, site, serve, accept, chosen):
        add(site)
        reply = serve().get("/simple/demo/", accept=accept)
        if chosen:
            assert (reply.status, reply.headers.get_content_type(), reply.headers["vary"]) == (200, chosen, "Accept")
        else:
            assert reply.status == 406

    def test_redirects_and_links_hold_under_a_prefix(self, site, cache):
        wheel = add_converted(site, "my_demo")
        with in_thread(Starlette(routes=[Mount("/a/b", make_app(site, cache=cache))])) as client:
            for path, target in {
                "/a/b/simple": "/a/b/simple/",
                "/a/b/simple/My.Demo": "/a/b/simple/my-demo/",
                "/a/b/simple/my__demo/?x=1": "/a/b/simple/my-demo/?x=1",
            }.items():
                assert urljoin(path, client.get(path).headers["location"]) == target
            (file,) = json.loads(client.get("/a/b/simple/my-demo/", accept=JSON).body)["files"]
            assert client.get(urljoin("/a/b/simple/my-demo/", file["url"])).body == wheel.zip
            assert client.get("/a/b/simple/unknown/").status == 404
            links = re.findall('href="([^"#]*)', client.get("/a/b/").body.decode())
            assert [urljoin("/a/b/", link) for link in links] == ["/a/b/simple/my-demo/", f"/a/b{wheel.url}"]
            assert urljoin("/a/b/", client.get("/a/b/", accept="image/png").headers["location"]) == "/a/b/simple/"

    def test_each_form_has_its_own_tag(self, site, serve):
        add(site)
        client = serve()
        tag = client.get("/simple/demo/").headers["etag"]
        assert client.get("/simple/demo/", if_none_match=tag).status == 304
        assert client.get("/simple/demo/", if_none_match=tag, accept=V1_HTML).status == 200

    def test_what_has_no_zip_is_left_out_with_one_line(self, site, serve, log):
        convert(add(site, "demo", "1"), origin=False)
        save(site / "demo-2-py3-none-any.whl", add(site, "demo", "2").read_bytes()[:-30])
        convert(add(site, "demo", "3")).file.rename(site / "demo-4-py3-none-any.whl2")
        good = add_converted(site)
        client = serve()
        assert list(client.files()) == list(client.files()) == [good.name]
        assert client.get("/demo-1-py3-none-any.whl").status == 404
        assert [line.split("`")[1].split("-")[1] for line in log()] == ["1", "2", "4"]

    def test_a_zip_that_wheel2_refuses_is_listed_without_metadata(self, site, serve):
        add(site, "demo", "1.0", "Summary: " + "long" * 50)
        assert serve(limits=wheel2.Limits(metadata_size=100)).files()[ZIP_NAME].keys() == {
            "filename",
            "url",
            "hashes",
            "size",
        }

    def test_text_from_a_wheel_stays_text(self, site, serve):
        convert(add(site, "demo", "1.0", 'Requires-Python: "><script>\x1b'))
        client = serve()
        assert b'data-requires-python="&quot;&gt;&lt;script&gt;\\x1b"' in client.get("/simple/demo/").body
        headers = client.get(f"/{ZIP_NAME}.metadata").headers
        assert (headers.get_content_type(), headers["x-content-type-options"]) == ("text/plain", "nosniff")

    def test_a_slow_page_is_begun_with_blank_lines(self, site, serve, impatient, monkeypatch):
        add(site, "other")
        wheel, may_hash, usual = add(site), threading.Event(), Input.sha256
        client = serve()
        eventually(lambda: client.get("/simple/other/").status == 200)
        monkeypatch.setattr(Input, "sha256", lambda file: may_hash.wait(60) and usual(file))
        with client.open("/simple/demo/", accept=JSON) as response:
            assert response.read(2) == b"\n\n"
            assert client.files("other")
            may_hash.set()
            assert json.loads(response.read())["files"][0]["hashes"] == {"sha256": digest(wheel.read_bytes())}

    def test_a_large_zip_is_not_hashed_again_after_a_restart(self, site, serve, monkeypatch):
        add(site, more={"large": noise(1 << 20)})
        before = serve().files()
        monkeypatch.delattr(Input, "sha256")
        assert serve().files() == before != {}


class TestTheTop:
    def test_it_has_the_projects_and_the_files_of_their_pages(self, site, serve):
        add_converted(site / "a:b")
        add_sdist(site, "other")
        convert(add(site, "demo", "2"), origin=False)
        client = serve()
        page = json.loads(client.get("/", accept=JSON).body)
        assert page["projects"] == json.loads(client.get("/simple/", accept=JSON).body)["projects"]
        files = [*client.files().values(), *client.files("other").values()]
        assert page["files"] == [file | {"url": file["url"].removeprefix("../../")} for file in files]
        assert [file["url"] for file in page["files"]] == [f"a%3Ab/{ZIP_NAME}", "other-1.0.tar.gz"]

    @pytest.mark.parametrize("reason", ["own index", "many files"])
    def test_a_mirror_leads_to_its_index_or_has_its_own_page(self, site, serve, monkeypatch, reason):
        add(site)
        if reason == "own index":
            save(site / "simple/index.html", b"root")
        else:
            monkeypatch.setattr(simple, "_MOST_LINKS", 0)
        client = serve()
        reply = client.get("/")
        assert (reply.status, reply.headers["location"]) == (302, "simple/")
        save(site / "index.html", b"welcome")
        assert client.get("/").body == b"welcome"


class TestChanges:
    def test_added_replaced_and_removed(self, site, serve):
        client = serve()
        assert client.get("/simple/demo/").status == 404
        for size in (10, 20):
            wheel = add_converted(site / "new/deep", size=size)
            eventually(client.files)
            assert client.files()[wheel.name]["hashes"] == {"sha256": digest(wheel.zip)}
            assert client.get(f"/new/deep{wheel.url}").body == wheel.zip
        eventually(lambda: shutil.rmtree(site / "new", ignore_errors=True) or not (site / "new").exists())
        assert client.get(f"/new/deep{wheel.url}").status == 404
        eventually(lambda: b"demo" not in client.get("/simple/").body)

    def test_only_a_folder_that_has_changed_is_listed_again(self, site, monkeypatch):
        for name in "abc":
            add(site / name, name)
        monkeypatch.setattr(catalog, "_SETTLED_AFTER_NS", -(10**12))
        known = catalog.Catalog(str(site), Cache(None, 0))
        known.refresh()
        add(site / "b", "d")
        os.utime(site / "b", (1, 1))
        listed, usual = [], catalog._list
        monkeypatch.setattr(catalog, "_list", lambda location: listed.append(location) or usual(location))
        known.refresh()
        assert [location for location in listed if location.startswith(str(site))] == [f"{site}/b/"]
        assert sorted(known.projects()) == ["a", "b", "c", "d"]

    @pytest.mark.parametrize("cut", [0, 5])
    def test_a_restart_begins_from_a_whole_snapshot_and_catches_up(self, site, cache, monkeypatch, cut):
        monkeypatch.setattr(catalog, "_MANY_FOLDERS", 1)
        first, second = (catalog.Catalog(str(site), Cache(cache, 10**6)) for _ in range(2))
        add(site / "a", "gone")
        add(site / "b", "kept")
        first.refresh()
        assert (first.save(), first.save()) == (True, False)
        (entry,) = cache.iterdir()
        os.truncate(entry, entry.stat().st_size - cut)
        shutil.rmtree(site / "a")
        add(site / "b", "new")
        second.load()
        assert (second.ready.is_set(), sorted(second.projects())) == ((False, []) if cut else (True, ["gone", "kept"]))
        second.refresh()
        assert sorted(second.projects()) == ["kept", "new"]


class TestOwnPages:
    @pytest.mark.parametrize("place", ["demo", "d/demo"])
    def test_a_mirrors_pages_are_served_as_they_are(self, site, serve, place, monkeypatch):
        monkeypatch.delattr(catalog.Catalog, "start")
        wheel = add_converted(site / "packages")
        add(site, "deleted")
        for name in ("index.html", "index.v1_html", "index.v1_json"):
            save(site / "simple" / place / name, name.encode())
        save(site / "simple/index.html", b"root")
        client = serve()
        for accept, body in {"*/*": b"index.html", V1_HTML: b"index.v1_html", JSON: b"index.v1_json"}.items():
            assert client.get("/simple/demo/", accept=accept).body == body
        assert client.get("/simple/", accept=f"{JSON}, text/html; q=0.01").body == b"root"
        assert client.get("/simple/", accept=JSON).status == 406
        assert client.get("/simple/deleted/").status == 404
        assert client.get(f"/packages{wheel.url}").body == wheel.zip

    @pytest.mark.parametrize(("top", "place"), [("web", "demo"), ("mirrors/pypi/web", "d/demo")])
    @pytest.mark.parametrize("name", ["index.html", "index.v1_json"])
    def test_a_mirror_further_down_keeps_its_yanks(self, site, serve, top, place, name):
        good, bad = (convert(add(site / top / "packages/ab", "demo", version)) for version in "12")
        forms = {
            "index.html": f'<a href="../../packages/ab/{bad.name}#sha256=0" data-yanked="broken">{bad.name}</a>',
            "index.v1_json": json.dumps({"files": [{"filename": bad.name, "yanked": "broken"}]}),
        }
        page, client = save(site / top / "simple" / place / name, forms[name].encode()), serve()
        for path in ("/simple/demo/", "/"):
            files = json.loads(client.get(path, accept=JSON).body)["files"]
            assert {file["filename"]: file.get("yanked") for file in files} == {good.name: None, bad.name: "broken"}
            assert client.get(urljoin(path, files[1]["url"])).body == bad.zip
        page.write_bytes(b"")
        assert "yanked" not in client.files()[bad.name]

    def test_the_slow_readers_of_a_large_one_share_it(self, site, serve):
        page = noise(1 << 20) * 24
        save(site / "simple/index.html", page)
        client = serve()
        tracemalloc.start()
        try:
            with ExitStack() as readers:
                responses = [readers.enter_context(client.open("/simple/")) for _ in range(4)]
                assert tracemalloc.get_traced_memory()[0] < 2 * len(page)
                save(site / "new", b"new").replace(site / "simple/index.html")
                assert client.get("/simple/").body == b"new"
                assert responses[0].read() == page
        finally:
            tracemalloc.stop()

    def test_a_mirrors_json_is_sent_as_json(self, site, serve):
        types = {
            **dict.fromkeys(["pypi/demo/json", "web/pypi/a.b/1.0/json", "json/demo"], "application/json"),
            **dict.fromkeys(["json/demo-1.0.tar.gz", "other/json"], "application/octet-stream"),
            "simple/demo/index.v1_json": JSON,
        }
        for path in types:
            save(site / path, b"{}")
        client = serve()
        assert {path: client.get(f"/{path}").headers.get_content_type() for path in types} == types

    def test_those_of_wheel2_index_give_way(self, site, serve):
        wheel = add_converted(site)
        wheel2.write_index(site)
        assert list(serve().files()) == [wheel.name]

    @pytest.mark.parametrize("reason", ["", 'a "bad" <build>'])
    @pytest.mark.parametrize("name", ["index.html", "index.json"])
    def test_a_yank_on_one_of_them_goes_for_the_zip_in_both_forms(self, site, serve, name, reason):
        good, bad = convert(add(site, "demo", "1")), convert(add(site, "demo", "2+cpu"))
        wheel2.write_index(site)
        client, page = serve(), site / "simple/demo" / name
        assert "yanked" not in client.files()[bad.name]
        if name == "index.json":
            fields = json.loads(page.read_text())
            fields["files"][1]["yanked"] = reason or True
            page.write_text(json.dumps(fields, indent=2))
        else:
            link = 'href="../../demo-2'
            page.write_text(page.read_text().replace(link, f'data-yanked="{escape(reason)}" {link}'))
        yanks = {name: file.get("yanked") for name, file in client.files().items()}
        assert yanks == {good.name: None, bad.name: reason or True}
        assert f'data-yanked="{escape(reason)}">{bad.name}<' in client.get("/simple/demo/").body.decode()

    def test_yanks_that_cannot_be_understood_are_not_dropped(self, site, serve, log):
        add(site)
        wheel2.write_index(site)
        page = site / "simple/demo/index.json"
        page.write_text(page.read_text().replace('"size"', '"yanked": yes, "size"'))
        assert serve().get("/simple/demo/").status == 500
        assert "`simple/demo/index.json`: the yanks on the page cannot be read" in log()[0]


class TestMetadata:
    def test_it_matches_the_page_and_needs_no_rebuild(self, site, serve, watched):
        add_converted(site)
        add(site, "demo", "2.0")
        save(site / f"{ZIP_NAME}.metadata", b"left from an earlier wheel")
        client = serve()
        assert len(client.files()) == 2
        for name, file in client.files().items():
            assert file["core-metadata"] == {"sha256": digest(client.get(f"/{name}.metadata").body)}
        assert client.get("/absent-1-py3-none-any.whl.metadata").status == 404
        assert not watched.started

    def test_a_mirrors_own_file_goes_with_its_own_pages(self, site, serve):
        add_converted(site)
        save(site / "simple/index.html", b"")
        client = serve()
        assert b"Name: demo" in client.get(f"/{ZIP_NAME}.metadata").body
        save(site / f"{ZIP_NAME}.metadata", b"theirs")
        assert client.get(f"/{ZIP_NAME}.metadata").body == b"theirs"
