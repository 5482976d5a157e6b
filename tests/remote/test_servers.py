"""HTTP servers as they really behave."""

import gzip
import socket
import traceback
from functools import partial

import pytest

import wheel2
from tests.remote.server import answering, hang_up, serving, stall
from tests.remote.wheels import BLOCK, FIRST, KIB, PARTS, large_wheel, large_zip
from tests.samples import METADATA, NAME, ZIP_NAME, make_wheel, noise, refusal
from wheel2 import Remote

SIZE = len(large_wheel())
PART_REQUESTS = 10  # What `read_part` takes from a server that behaves.
GZIP = {"encode": partial(gzip.compress, compresslevel=1, mtime=0), "headers": {"Content-Encoding": "gzip"}}


def read_part(remote, name="demo/5.bin"):
    with wheel2.open_wheel(remote) as wheel:
        assert wheel.read(name) == PARTS[name]
    return remote


def read_all(remote):
    assert wheel2.validate(remote).valid
    return remote


@pytest.mark.parametrize(("name", "make"), [(NAME, large_wheel), (ZIP_NAME, large_zip)])
def test_neither_head_nor_a_suffix_range_is_sent(server, name, make):
    read_part(Remote(server.add(name, make())))
    assert {method for method, _, _ in server.log} == {"GET"}
    assert server.sent("Range")[0].startswith("bytes=0-")
    assert not any(asked.startswith("bytes=-") for asked in server.sent("Range"))
    assert set(server.sent("Accept-Encoding")) == {"identity"}


class TestRangeIgnored:
    def test_only_what_is_needed_is_read(self, server, url):
        server.usual = serving(ranges=False)
        remote = Remote(url)
        assert wheel2.read_metadata(remote) == METADATA
        assert remote.requests == 1
        assert remote.bytes < KIB

    def test_files_can_still_be_read_in_any_order(self, server, url):
        server.usual = serving(ranges=False)
        remote = Remote(url)
        with wheel2.open_wheel(remote) as wheel:
            assert all(wheel.read(name) == PARTS[name] for name in ("demo/4.bin", "demo/0.bin"))
        assert remote.requests == 1
        assert remote.bytes < SIZE

    def test_from_the_second_request_on(self, server, url):
        server.script, server.usual = [serving()], serving(ranges=False)
        assert read_part(Remote(url)).requests == 2


class TestOtherBounds:
    def test_less(self, server, url):
        server.usual = serving(bounds=lambda start, end: (start, min(end, start + FIRST // 2)))
        remote = Remote(url)
        assert wheel2.read_metadata(remote) == METADATA
        assert (remote.requests, remote.bytes) == (2, FIRST)
        read_part(remote)

    def test_more(self, server, url):
        server.usual = serving(bounds=lambda start, _: (start - start % 1000, SIZE))
        remote = read_part(Remote(url))
        assert remote.requests == PART_REQUESTS
        assert remote.bytes < FIRST + 2 * BLOCK + 50 * KIB

    @pytest.mark.parametrize(
        "options",
        [
            {"bounds": lambda start, end: (start + 1, end)},
            {"total": 5},
            *({"headers": {"Content-Range": text}} for text in (None, "\x1b[2J", "bytes 0-9/99", "bytes 9-0/99")),
        ],
    )
    def test_wrong(self, server, url, options):
        server.usual = serving(**options)
        error = refusal(wheel2.read_metadata, url)
        assert (error.code, len(server.log), str(error).isprintable()) == ("http", 1, True)

    def test_no_total(self, server, url):
        server.usual = serving(total="*")
        remote = Remote(url)
        assert wheel2.read_metadata(remote) == METADATA
        assert remote.requests == 1
        assert read_part(Remote(url)).requests == 2

    def test_no_total_for_a_zip(self, server):
        server.usual = serving(total="*")
        remote = read_part(Remote(server.add(ZIP_NAME, large_zip())))
        assert (remote.requests, remote.bytes) == (3, len(large_zip()))


def test_416_is_followed_by_a_request_without_a_range(server):
    server.script = [answering(416)]
    assert wheel2.read_metadata(server.add(NAME, make_wheel())) == METADATA
    assert server.sent("Range") == ["bytes=0-65535", None]
    server.usual = answering(416)
    assert (refusal(wheel2.read_metadata, f"{server.url}/{NAME}").code, len(server.log)) == ("http", 4)


@pytest.mark.parametrize("data", [b"", b"<html>Log in</html>"])
def test_what_is_no_wheel_is_called_so(server, data):
    assert refusal(wheel2.read_metadata, server.add(NAME, data)).code == "not-a-wheel"


class TestCompressionAndLength:
    def test_a_compressed_stream_is_counted_as_sent(self, server, url):
        server.usual = serving(**GZIP)
        remote = read_all(Remote(url))
        assert (remote.requests, remote.bytes) == (1, len(GZIP["encode"](large_wheel())))

    def test_a_compressed_range_is_not_used(self, server, url):
        server.usual = serving(**GZIP)
        read_part(Remote(url))
        assert server.sent("Range") == ["bytes=0-65535", None]

    def test_a_cut_compressed_stream_starts_again(self, server, url):
        server.script, server.usual = [serving(**GZIP, cut=BLOCK)], serving(**GZIP)
        read_all(Remote(url))
        assert server.sent("Range") == [None, None]

    @pytest.mark.parametrize("encoding", ["gzip", "compress"])
    def test_what_cannot_be_decompressed(self, server, url, encoding):
        server.usual = serving(headers={"Content-Encoding": encoding})
        assert (refusal(wheel2.validate, url).code, len(server.log)) == ("http", 1)

    def test_an_encoding_that_is_none(self, server, url):
        server.usual = serving(headers={"Content-Encoding": "utf-8"})
        assert read_part(Remote(url)).requests == PART_REQUESTS

    @pytest.mark.parametrize("ranges", [True, False])
    def test_no_length(self, server, url, ranges):
        server.usual = serving(ranges=ranges, headers={"Content-Length": None})
        assert read_part(Remote(url)).requests == (PART_REQUESTS if ranges else 1)
        assert read_all(Remote(url)).bytes == SIZE

    def test_chunks(self, server, url):
        body = b"%x\r\n%s\r\n0\r\n\r\n" % (SIZE, large_wheel())
        server.usual = answering(200, body, {"Content-Length": None, "Transfer-Encoding": "chunked"})
        remote = read_all(Remote(url))
        assert (remote.requests, remote.bytes) == (1, SIZE)


class TestRedirects:
    def test_to_a_signed_url(self, server, other, url):
        target = other.add("blob", large_wheel())
        server.usual = lambda exchange: exchange.answer(302, headers={"Location": f"{target}?n={len(server.log)}"})
        remote = read_part(Remote(url.replace("://", "://me:secret@")))
        assert remote.requests == 2 * len(server.log) == 2 * PART_REQUESTS
        assert other.paths == [f"/blob?n={n + 1}" for n in range(PART_REQUESTS)]
        assert other.sent("Range") == server.sent("Range")
        assert all(server.sent("Authorization"))
        assert not any(other.sent("Authorization"))

    def test_within_the_origin_credentials_and_cookies_are_kept(self, server, url):
        server.script = [answering(307, b"moved", {"Location": f"{server.url}/{NAME}", "Set-Cookie": "a=b"})]
        assert wheel2.read_metadata(url.replace("://", "://me:secret@")) == METADATA
        assert server.sent("Authorization") == ["Basic bWU6c2VjcmV0"] * 2
        assert server.sent("Cookie") == [None, "a=b"]

    @pytest.mark.parametrize(
        ("location", "code", "requests"), [("/again", "http", 21), ("file:///x", "http", 1), ("http://[", "bad-url", 1)]
    )
    def test_to_nowhere(self, server, url, location, code, requests):
        server.usual = answering(302, headers={"Location": location})
        assert (refusal(wheel2.read_metadata, url).code, len(server.log)) == (code, requests)


class TestFailures:
    @pytest.mark.parametrize(
        ("answer", "code", "requests", "words"),
        [
            (answering(401), "permission", 1, "401 Unauthorized"),
            (answering(403), "permission", 1, "403 Forbidden"),
            (answering(404), "not-found", 1, "404 Not Found"),
            (answering(204), "http", 1, "204 No Content"),
            (answering(429), "http", 4, "429 Too Many Requests (tried 4 times)"),
            (answering(500), "http", 4, "500"),
            (answering(503), "http", 4, "503"),
            (hang_up, "network", 4, "was cut"),
            (serving(cut=1), "network", 4, "was cut"),
            (lambda exchange: exchange.wfile.write(b"SSH-2.0\r\n"), "http", 1, "not valid HTTP"),
        ],
    )
    def test_the_error_is_clear_and_keeps_secrets(self, server, url, answer, code, requests, words):
        server.usual = answer
        remote = Remote(url.replace("://", "://me:hunter2@") + "?token=hunter2")
        error = refusal(wheel2.read_metadata, remote)
        assert (type(error), error.code) == (wheel2.OperationError, code)
        assert remote.requests == len(server.log) == requests
        assert words in str(error)
        assert "hunter2" not in "".join(traceback.format_exception(error))

    def test_the_command_keeps_them_too(self, server, cli):
        run = cli("list", server.url.replace("://", "://hunter2@") + "/x?hunter2", "--json")
        shown = server.url.replace("://", "://****@") + "/x?****"
        assert run.err == f"error: cannot list `{shown}`: the server answered 404 Not Found [not-found]\n"
        assert run.status == 1
        assert "hunter2" not in run.out

    def test_waits_grow_and_follow_retry_after_within_reason(self, server, url, waits):
        later = [answering(429, headers={"Retry-After": wait}) for wait in ("7", "86400")]
        server.script = [answering(502), hang_up, *later]
        assert wheel2.read_metadata(Remote(url, retries=4)) == METADATA
        assert waits == [0.25, 0.5, 7, 30]

    def test_a_stall(self, server, url):
        server.usual = stall
        remote = Remote(url, timeout=0.05, retries=1)
        error = refusal(wheel2.read_metadata, remote)
        assert (error.code, remote.requests) == ("network", 2)
        assert "silent" in str(error)

    def test_nobody_listens(self):
        with socket.socket() as reserved:
            reserved.bind(("127.0.0.1", 0))
            remote = Remote(f"http://127.0.0.1:{reserved.getsockname()[1]}/x?hunter2", timeout=0.5, retries=1)
            error = refusal(wheel2.read_metadata, remote)
        assert (error.code, remote.requests) == ("network", 2)
        assert "hunter2" not in str(error)

    @pytest.mark.parametrize("headers", [{}, {"ETag": None, "Last-Modified": "Sat, 03 Feb 2024 04:05:06 GMT"}])
    def test_a_cut_stream_is_resumed(self, server, url, headers):
        server.script, server.usual = [serving(cut=BLOCK, headers=headers)] * 2, serving(headers=headers)
        assert read_all(Remote(url)).bytes == SIZE
        assert server.sent("Range") == [None, f"bytes={BLOCK}-", f"bytes={2 * BLOCK}-"]
        assert bool(server.sent("If-Range")[1]) == (not headers)

    def test_or_read_again_if_there_are_no_ranges(self, server, url):
        server.script, server.usual = [serving(cut=BLOCK)], serving(ranges=False)
        remote = read_all(Remote(url))
        assert (remote.requests, remote.bytes) == (2, BLOCK + SIZE)

    def test_but_not_without_a_validator(self, server, url, tmp_path):
        server.usual = serving(cut=BLOCK, headers={"ETag": None})
        assert (refusal(wheel2.unpack, url, tmp_path / "out").code, len(server.log)) == ("network", 1)
        assert not (tmp_path / "out").exists()

    def test_headway_earns_the_retries_back(self, server):
        server.usual = serving(cut=KIB * KIB)
        url = server.add(NAME, make_wheel({"demo/large": noise(4 * KIB * KIB)}, level=0))
        assert read_all(Remote(url, retries=1)).requests == 5

    @pytest.mark.parametrize("read", [read_part, read_all])
    @pytest.mark.parametrize(("headers", "new"), [({}, bytes(SIZE)), ({"ETag": 'W/"1"'}, bytes(SIZE + 1))], ids=len)
    def test_a_file_replaced_between_requests(self, server, url, read, headers, new):
        def replace(exchange):
            server.files[NAME] = new
            exchange.serve(headers=headers)

        server.script = [serving(cut=BLOCK, headers=headers), replace]
        assert (refusal(read, url).code, len(server.log)) == ("input-changed", 2)
