"""Every kind of file is sent by the same rules of HTTP, and only what may be served is."""

import os
import sys
from email.utils import parsedate_to_datetime
from http.client import IncompleteRead

import pytest

from tests.jobs.publish.serve.servers import add_converted, eventually
from tests.jobs.publish.wheels import add
from tests.samples import ZIP_NAME, files_in, noise, posix_only, save
from wheel2._jobs.publish.serve.replies import requested_range, unmet_condition

pytestmark = pytest.mark.usefixtures("patient")

NOON = "Thu, 01 Jan 1970 12:00:00 GMT"
EARLIER = "Thu, 01 Jan 1970 11:59:59 GMT"


@pytest.mark.parametrize(
    ("header", "span"),
    [
        ("bytes=0-0", range(1)),
        ("Bytes=2-", range(2, 10)),
        ("bytes=2-99", range(2, 10)),
        ("bytes=-3", range(7, 10)),
        ("bytes=-99", range(10)),
        ("bytes=10-", range(0)),
        ("bytes=-0", range(0)),
        *((ignored, None) for ignored in ["", "bytes=-", "bytes=3-2", "bytes=0-1,4-5", "lines=1-2", "bytes=²-"]),
        pytest.param("bytes=" + "9" * 5000 + "-", None, id="huge"),
    ],
)
def test_ranges_of_ten_bytes(header, span):
    assert requested_range({"range": header}, '"a"', 10) == span


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"if-none-match": '"b", W/"a"'}, 304),
        ({"if-none-match": "*"}, 304),
        ({"if-none-match": '"b"'}, None),
        ({"if-match": '"b", "a"'}, None),
        ({"if-match": 'W/"a"', "if-none-match": '"a"'}, 412),
        ({"if-modified-since": NOON}, 304),
        ({"if-modified-since": "Thursday, 01-Jan-70 12:00:00 GMT"}, 304),
        ({"if-modified-since": "Thu Jan  1 12:00:00 1970"}, 304),
        ({"if-modified-since": EARLIER}, None),
        ({"if-modified-since": "soon"}, None),
        ({"if-modified-since": f"{NOON}, {NOON}"}, None),
        ({"if-modified-since": NOON, "if-none-match": '"b"'}, None),
        ({"if-unmodified-since": EARLIER}, 412),
        ({"if-unmodified-since": NOON}, None),
        ({"if-unmodified-since": EARLIER, "if-match": '"a"'}, None),
    ],
)
def test_conditions(headers, status):
    assert unmet_condition(headers, '"a"', 12 * 3600) == status


@pytest.mark.parametrize("size", [100, 1_200_000])
@pytest.mark.parametrize("kind", ["plain", "cold", "cached"])
def test_heads_ranges_and_tags(site, cache, serve, watched, kind, size):
    wheel = add_converted(site, size=size)
    if kind == "plain":
        save(site / wheel.name, wheel.zip)
    client = serve(cache_size=0) if kind == "cold" else serve()
    head, total = client.get(wheel.url, "HEAD", range="bytes=0-0"), len(wheel.zip)
    tag = head.headers["etag"]
    assert (head.status, head.headers["content-length"], head.headers["accept-ranges"]) == (200, str(total), "bytes")
    assert client.get(wheel.url, if_none_match=tag)[::2] == (304, b"")
    past = client.get(wheel.url, range=f"bytes={total}-")
    assert (past.status, past.headers["content-range"]) == (416, f"bytes */{total}")
    assert past.headers["cache-control"] == "no-store"
    same = client.get(wheel.url, if_modified_since=head.headers["last-modified"])
    assert (same.status, same.headers["cache-control"]) == (304, "max-age=60, must-revalidate")
    assert not watched.started

    assert client.get(wheel.url)[::2] == (200, wheel.zip)
    if kind == "cached":
        eventually(lambda: list(cache.glob("*.cached")))
    for asked, start, stop in (("5-9", 5, 10), ("7-", 7, total), ("-22", total - 22, total)):
        part = client.get(wheel.url, range=f"bytes={asked}", if_range=tag)
        assert part[::2] == (206, wheel.zip[start:stop])
        assert (part.headers["content-range"], part.headers["etag"]) == (f"bytes {start}-{stop - 1}/{total}", tag)
    for other in ('"other"', f"W/{tag}", "Sat, 03 Feb 2024 04:05:06 GMT"):
        assert client.get(wheel.url, range="bytes=5-9", if_range=other)[::2] == (200, wheel.zip)


def test_any_file_is_at_its_own_path_and_nothing_can_be_changed(site, serve):
    add_converted(site)
    for path in ("a b/é#.tar.gz", "empty", "simple/notes", "links/index.html"):
        save(site / path, b"" if path == "empty" else path.encode())
    before, client = files_in(site), serve()
    assert client.get("/a%20b/%C3%A9%23.tar.gz").body == before["a b/é#.tar.gz"]
    for path in ("empty", "simple/notes", f"{ZIP_NAME}2"):
        assert client.get(f"/{path}")[::2] == (200, before[path])
    assert client.get("/links/").body == b"links/index.html"
    assert {client.get(path).status for path in ("/a%20b", "/a%20b/", "/empty/x", "/" + "x" * 5000)} == {404}
    assert {client.get("/empty", method).status for method in ("PUT", "POST", "DELETE")} == {405}
    assert files_in(site) == before


@posix_only
def test_a_wheel_that_is_replaced_by_an_older_file_counts_as_modified(site, serve):
    wheel, client = add_converted(site), serve()
    date = client.get(wheel.url).headers["last-modified"]
    eventually(lambda: save(site / "clock", b"").stat().st_mtime >= parsedate_to_datetime(date).timestamp() + 1)
    other = add_converted(site, size=10)
    os.utime(other.file, (1, 1))
    assert client.get(wheel.url, if_modified_since=date)[::2] == (200, other.zip)
    other.file.unlink()
    gone = client.get(wheel.url, if_modified_since=date)
    assert (gone.status, gone.headers["cache-control"]) == (404, "no-store")


@posix_only
@pytest.mark.parametrize(("folder", "address"), [("links", "links"), ("a:b?", "a%3Ab%3F"), ("a\nb", "a%0Ab")])
def test_a_folder_with_a_page_gets_its_slash(site, serve, folder, address):
    save(site / "top" / folder / "index.html", b"page")
    client = serve()
    moved, page = client.get(f"/top/{address}?x=1"), client.get(f"/top/{address}/")
    assert (moved.status, moved.headers["location"]) == (301, f"{address}/?x=1")
    assert (page.body, page.headers["cache-control"]) == (b"page", "no-cache")


def test_nothing_hidden_or_outside_is_served(site, serve, tmp_path):
    outside = save(tmp_path / "secret", b"secret")
    for path in (".secret", ".git/secret", "sub/.secret"):
        save(site / path, b"secret")
    add_converted(site / ".hidden")
    client = serve()
    for path in [
        *["/../secret", "/%2e%2e/secret", "/..%2fsecret", "/sub/../../secret", "/..%5csecret", "/sub%5c..%5c.secret"],
        *[f"/{outside.as_posix()}", "/.secret", "/%2esecret", "/.git/secret", "/sub/.secret", "/sub//.secret", "/%00"],
        *[f"/.hidden/{ZIP_NAME}", f"/.hidden/{ZIP_NAME}.metadata", "/simple/demo/", "/simple/../", "/%ff"],
    ]:
        assert client.get(path).status == 404, path


@posix_only
def test_a_link_is_followed_only_to_what_could_be_served_anyway(site, serve, tmp_path):
    inside, outside = add_converted(site / "real"), add(tmp_path / "site-next-door", "outside")
    links = {f"{ZIP_NAME}2": inside.file, "folder": inside.file.parent}
    refused = {outside.name: outside, "out": outside.parent, "hidden": save(site / ".secret", b""), "loop": "loop"}
    for name, target in {**links, **refused}.items():
        (site / name).symlink_to(target)
    os.mkfifo(site / "pipe-1-py3-none-any.whl")
    client = serve()
    assert client.get(inside.url).body == client.get(f"/folder{inside.url}").body == inside.zip
    for path in (*refused, f"out/{outside.name}", f"{outside.name}.metadata", "pipe-1-py3-none-any.whl"):
        assert client.get(f"/{path}").status == 404, path
    assert client.files("outside") == client.files("pipe") == {}


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow only names in Unicode")
def test_a_folder_whose_name_is_not_utf8(site, serve):
    wheel = add_converted(site / os.fsdecode(b"caf\xe9"))
    client = serve()
    assert client.get(client.files()[wheel.name]["url"].removeprefix("../..")).body == wheel.zip


def test_a_file_that_is_overwritten_while_it_is_sent_breaks_the_reply(site, serve, log):
    file = save(site / "large", noise(1 << 20) * 64)
    with serve().open("/large") as response:
        with file.open("ab") as stream:
            stream.write(b"more")
        with pytest.raises(IncompleteRead):
            response.read()
    assert [line.split()[-1] for line in log()] == ["[input-changed]"]
