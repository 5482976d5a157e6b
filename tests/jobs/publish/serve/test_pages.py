"""The server's pages say what the folder holds now, unless the folder has brought its own."""

import json
import os
import shutil
import threading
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
from wheel2._jobs.publish.serve import catalog, make_app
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
                "/a/b/": "/a/b/simple/",
                "/a/b/simple": "/a/b/simple/",
                "/a/b/simple/My.Demo": "/a/b/simple/my-demo/",
                "/a/b/simple/my__demo/?x=1": "/a/b/simple/my-demo/?x=1",
            }.items():
                assert urljoin(path, client.get(path).headers["location"]) == target
            (file,) = json.loads(client.get("/a/b/simple/my-demo/", accept=JSON).body)["files"]
            assert client.get(urljoin("/a/b/simple/my-demo/", file["url"])).body == wheel.zip
            assert client.get("/a/b/simple/unknown/").status == 404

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
