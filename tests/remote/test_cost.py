"""What each job costs on a server that behaves."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import wheel2
from tests.remote.server import answering, serving
from tests.remote.wheels import BLOCK, FIRST, KIB, PARTS, large_wheel, large_zip
from tests.samples import ENVIRONMENT, INFO, METADATA, NAME, ZIP_NAME, files_in, make_wheel, make_zip, noise, refusal
from wheel2 import Remote
from wheel2._support.spool import Spool


def test_metadata_takes_one_request(server, url):
    remote = Remote(url)
    assert wheel2.read_metadata(remote) == METADATA
    assert (remote.requests, remote.bytes) == (1, FIRST)
    assert server.sent("Range") == ["bytes=0-65535"]


def test_long_metadata_reads_on(server):
    metadata = METADATA + noise(200 * KIB)
    remote = Remote(server.add(NAME, make_wheel({**PARTS, f"{INFO}/METADATA": metadata})))
    assert wheel2.read_metadata(remote) == metadata
    assert remote.requests == 2
    assert remote.bytes < len(metadata) + 5 * KIB


def test_listing_takes_one_request(url):
    remote = Remote(url)
    with wheel2.open_wheel(remote) as wheel:
        assert PARTS.keys() < set(wheel.namelist())
    assert (remote.requests, remote.bytes) == (1, FIRST)


def test_one_file_takes_a_request_for_each_hop_and_each_block(url):
    remote = Remote(url)
    with wheel2.open_wheel(remote) as wheel:
        assert wheel.read("demo/5.bin") == PARTS["demo/5.bin"]
    hops, blocks = 7, 2
    assert remote.requests == 1 + hops + blocks
    assert remote.bytes < FIRST + hops * 5 * KIB + blocks * BLOCK


def test_threads_share_an_input(url):
    data, starts = large_wheel(), range(0, len(large_wheel()), 30_001)
    with Remote(url)._open(whole=False) as input, ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda start: input.read(start, 40_000), reversed(starts)))
    assert found == [data[start : start + 40_000] for start in reversed(starts)]
    assert refusal(input.read, 0, 1).code == "closed"


def test_unpacking_streams_without_a_copy(server, url, tmp_path, monkeypatch):
    monkeypatch.delattr(Spool, "append")
    remote = Remote(url)
    wheel2.unpack(remote, tmp_path / "out")
    assert PARTS.items() < files_in(tmp_path / "out").items()
    assert (remote.requests, remote.bytes, server.sent("Range")) == (1, len(large_wheel()), [None])


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *[(command, name) for command in ("unpack", "validate") for name in (NAME, ZIP_NAME)],
        *[(command, NAME) for command in ("inspect", "to-zip", "edit -o new.whl2 --text a=b")],
        ("from-zip", ZIP_NAME),
    ],
)
def test_whole_jobs_take_one_request_and_say_so(server, cli, command, name):
    data = large_wheel() if name == NAME else large_zip()
    url = server.add(name, data)
    run = cli(*command.split(), url, "--json", "--verbose")
    result = json.loads(run.out)
    assert (run.status, result["source"], result["requests"], result["bytes"]) == (0, url, 1, len(data))
    assert run.err == f"{url}: 1 request, {len(data):,} bytes\n"


def test_the_name_is_unquoted(server):
    server.add("folder/demo-1.0+local-py3-none-any.whl", make_zip())
    with wheel2.open_wheel(f"{server.url}/folder%2Fdemo-1.0%2Blocal-py3-none-any.whl?a=b/c#d") as wheel:
        assert wheel.header.version == "1.0+local"


def test_the_http_library_is_loaded_only_for_a_url():
    code = (
        "import sys; before = {*sys.modules}; import wheel2; wheel2.read_metadata; str(wheel2.Remote('http://a/b'));"
        "print({'requests', 'ssl', 'urllib.parse'} & {*sys.modules} - before)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], env=ENVIRONMENT, text=True).strip() == "set()"


class TestZip:
    def test_the_metadata_file_comes_first(self, server):
        server.add(f"{ZIP_NAME}.metadata", METADATA)
        remote = Remote(server.add(ZIP_NAME, large_zip()) + "?key=1#sha256=00")
        assert wheel2.read_metadata(remote) == METADATA
        assert (server.paths, remote.bytes) == ([f"/{ZIP_NAME}.metadata?key=1"], len(METADATA))

    @pytest.mark.parametrize(
        "answer",
        [
            answering(404),
            answering(403),
            answering(503),
            answering(200),
            answering(200, b"<!DOCTYPE html>\n<p>Metadata-Version: 2.1"),
            answering(200, make_zip()),
            answering(200, METADATA.replace(b"demo", b"other")),
            answering(200, METADATA.replace(b"1.0", b"2.0")),
            answering(200, METADATA + bytes(2000)),
            answering(200, METADATA + bytes(2000), {"Content-Length": None}),
            lambda exchange: exchange.answer(200, METADATA, cut=len(METADATA) - 3),
        ],
    )
    def test_else_ranges(self, server, answer):
        server.script = [answer]
        remote = Remote(server.add(ZIP_NAME, large_zip()))
        assert wheel2.read_metadata(remote, limits=wheel2.Limits(metadata_size=1000)) == METADATA
        assert remote.requests == 3
        assert remote.bytes < 14 * KIB

    def test_else_the_whole_stream(self, server):
        server.usual = serving(ranges=False)
        remote = Remote(server.add(ZIP_NAME, large_zip()))
        assert wheel2.read_metadata(remote) == METADATA
        assert (remote.requests, remote.bytes) == (2, len(large_zip()))

    def test_a_long_directory_and_a_distant_member_take_a_request_each(self, server):
        files = {f"{INFO}/METADATA": METADATA, **{f"demo/{n}": noise(200, n) for n in range(1000)}}
        remote = Remote(server.add(ZIP_NAME, make_zip({"first": noise(BLOCK), **files})))
        assert wheel2.read_metadata(remote) == METADATA
        assert remote.requests == 5
        assert remote.bytes < 80 * KIB

    def test_a_pass_over_small_members_reads_ahead(self, server):
        files = {f"demo/{n:04}": noise(1000, n) for n in range(1000)}
        data = make_zip(files)
        remote = Remote(server.add(ZIP_NAME, data))
        with wheel2.open_wheel(remote) as wheel:
            assert all(wheel.read(name) == content for name, content in files.items())
        assert remote.requests < 25
        assert remote.bytes <= len(data)

    def test_the_bytes_decide_and_not_the_name(self, server):
        assert wheel2.read_metadata(server.add(ZIP_NAME, large_wheel())) == METADATA
        assert wheel2.read_metadata(server.add("download", large_zip())) == METADATA
        assert "/download.metadata" not in server.paths
