"""A zip is sent while it grows, is never whole unless it is right, and holds no other client back."""

import errno
import io
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from hashlib import sha256
from http.client import IncompleteRead

import pytest

import wheel2
from tests.jobs.publish.serve.servers import add_converted, eventually
from tests.samples import ZIP_NAME, chunks_of, flipped, make_zip, noise, refusal, save
from wheel2._jobs.publish.serve import rebuilds
from wheel2._support import spool
from wheel2._zip.members import Stream

LARGE = 1_500_000


def record_another_hash(wheel):
    """Makes the rebuild miss, as that of a zip from another deflater does."""
    out, true_hash = io.BytesIO(), sha256(wheel.zip).digest()
    with wheel2.ChunkWriter(out) as writer:
        for kind, data in chunks_of(wheel.file.read_bytes())[:-1]:
            writer.write(kind, data.replace(true_hash, bytes(32)))
    wheel.file.write_bytes(out.getvalue())


def test_sixteen_clients_share_one_rebuild_even_without_a_cache(site, serve, watched):
    wheel = add_converted(site, size=LARGE, exact=True)
    watched.hold("demo", after=1)
    client = serve(cache_size=0)
    with ExitStack() as stack, ThreadPoolExecutor(16) as pool:
        responses = [stack.enter_context(client.open(wheel.url)) for _ in range(16)]
        watched.released.set()
        assert set(pool.map(lambda response: response.read(), responses)) == {wheel.zip}
    assert watched.started == ["demo"]


class TestSilence:
    def test_bytes_trickle_while_the_first_member_is_being_deflated(self, site, serve, watched, impatient):
        wheel = add_converted(site, size=LARGE)
        watched.hold("demo", after=1)
        with serve().open(wheel.url) as response:
            assert response.read(4) == b"PK\3\4"
            watched.released.set()
            assert response.read() == wheel.zip[4:]

    def test_a_range_that_is_under_way_waits_for_the_checks(self, site, serve, watched, patient):
        wheel = add_converted(site, size=LARGE, exact=True)
        record_another_hash(wheel)
        watched.hold("demo", after=200_000)
        with serve().open(wheel.url, range="bytes=100-50099") as response:
            assert (response.status, response.read(40_000)) == (206, wheel.zip[100:40_100])
            watched.released.set()
            with pytest.raises(IncompleteRead):
                response.read()

    @pytest.mark.parametrize("asked", ["-22", "0-0"])
    def test_a_range_that_would_be_silent_gets_the_whole_zip(self, site, serve, watched, impatient, asked):
        wheel = add_converted(site, size=LARGE, exact=True)
        watched.hold("demo", after=200_000)
        with serve().open(wheel.url, range=f"bytes={asked}") as response:
            watched.released.set()
            assert (response.status, response.read()) == (200, wheel.zip)


class TestTakingTurns:
    def test_spare_threads_deflate_the_members_whose_turn_has_not_come(self, site, serve, watched, monkeypatch):
        files = {"demo/a.txt": b"first", "demo/b.txt": noise(LARGE).hex().encode(), "demo/c.txt": b"last"}
        wheel2.from_zip(save(site.parent / ZIP_NAME, data := make_zip(files)), directory=site)
        streams, advance = set(), Stream.advance
        monkeypatch.setattr(Stream, "advance", lambda stream: streams.add(stream) or advance(stream))
        watched.hold("demo", after=1)
        with serve(jobs=2).open(f"/{ZIP_NAME}") as response:
            eventually(lambda: any(stream.is_done and stream.size > LARGE for stream in streams.copy()))
            watched.released.set()
            assert response.read() == data

    def test_a_small_wheel_passes_a_large_one_and_a_client_that_reads_nothing(self, site, serve, watched):
        large, small = add_converted(site, "large", LARGE), add_converted(site, "small")
        watched.hold("large", after=1)
        client = serve(jobs=1)
        with client.open(large.url):
            assert client.get(small.url).body == small.zip
            assert client.files("large")
            watched.released.set()
            assert client.get(large.url).body == large.zip

    def test_a_rebuild_that_nobody_waits_for_goes_on_only_while_a_core_is_free(self, site, cache, serve, watched):
        large, small = add_converted(site, "large", LARGE), add_converted(site, "small")
        watched.hold("large", after=1)
        client = serve(jobs=1, cache_size=LARGE * 2)
        with client.open(large.url):
            eventually(lambda: watched.started)

        def is_stopped_by_another():
            for entry in cache.glob("*.cached"):
                entry.unlink()
            return client.get(small.url).body == small.zip and "large" in watched.ended

        eventually(is_stopped_by_another)
        with client.open(large.url):
            eventually(lambda: watched.started.count("large") == 2)
        watched.released.set()
        eventually(lambda: any(entry.read_bytes().startswith(large.zip) for entry in cache.glob("*.cached")))

    def test_the_others_wait_with_their_first_bytes_and_end_shortest_first(
        self, site, serve, watched, impatient, monkeypatch
    ):
        finished, take_turn = [], rebuilds.Rebuild.take_turn
        monkeypatch.setattr(rebuilds, "_TURN", 0)
        monkeypatch.setattr(rebuilds.Rebuild, "take_turn", lambda r: take_turn(r) and not finished.append(r.size))
        wheels = [add_converted(site, f"p{n}", n * LARGE, exact=True) for n in (1, 4, 2, 3)]
        watched.hold("p1", after=1)
        client = serve(jobs=1)
        with ExitStack() as stack:
            responses = [stack.enter_context(client.open(wheel.url)) for wheel in wheels]
            assert [response.read(4) for response in responses] == [b"PK\3\4"] * 4
            assert (sorted(watched.ended), finished) == (["p2", "p3", "p4"], [])  # None of those holds any memory.
            watched.released.set()
            assert [response.read() for response in responses] == [wheel.zip[4:] for wheel in wheels]
        assert finished == sorted(len(wheel.zip) for wheel in wheels)

    def test_a_request_waits_while_too_many_are_half_done(self, site, serve, watched, impatient, monkeypatch):
        monkeypatch.setattr(rebuilds, "MOST_HALF_DONE", 1)
        monkeypatch.setattr(rebuilds, "_TURN", 0)
        first, second = add_converted(site, "first", 3 * LARGE), add_converted(site, "second", LARGE)
        watched.hold("first", after=1)
        client = serve(jobs=1)
        with client.open(first.url) as held:
            held.read(1)
            with client.open(second.url) as waiting:
                assert (waiting.status, waiting.read(4), watched.started) == (200, b"PK\3\4", ["first", "second"])
                watched.released.set()
                assert waiting.read() == second.zip[4:]

    def test_a_client_that_reads_nothing_goes_on_from_the_cache(self, site, serve, monkeypatch):
        wheel = add_converted(site, size=20_000_000, level=0)
        files, temporary_file = [], tempfile.TemporaryFile
        monkeypatch.setattr(
            tempfile, "TemporaryFile", lambda **named: files.append(temporary_file(**named)) or files[-1]
        )
        with serve().open(wheel.url) as response:
            eventually(lambda: files and all(file.closed for file in files))
            assert response.read() == wheel.zip


class TestFailures:
    @pytest.mark.parametrize(("fault", "status", "code"), [("damage", 500, "checksum"), ("miss", 404, "not-original")])
    def test_the_reply_is_broken_and_the_wheel_left_out_until_it_is_replaced(
        self, site, cache, serve, log, patient, fault, status, code
    ):
        wheel = add_converted(site, size=LARGE)
        sound = wheel.file.read_bytes()
        if fault == "miss":
            record_another_hash(wheel)
        else:
            wheel.file.write_bytes(flipped(sound, LARGE - 1000))
        client = serve()
        assert list(client.files()) == [wheel.name]
        with pytest.raises(IncompleteRead):
            client.get(wheel.url)
        assert (client.files(), client.get(wheel.url).status, list(cache.iterdir())) == ({}, status, [])
        (line,) = log()
        assert wheel.file.name in line and code in line.split()[-1]
        wheel.file.write_bytes(sound)
        assert (client.get(wheel.url).body, list(client.files())) == (wheel.zip, [wheel.name])

    def test_a_short_range_of_a_bad_zip_is_an_error(self, site, serve, patient):
        wheel = add_converted(site, size=LARGE, exact=True)
        record_another_hash(wheel)
        assert serve().get(wheel.url, range="bytes=0-9").status == 404

    def test_a_missing_temporary_folder_is_our_fault_and_passes(self, site, serve, patient, monkeypatch, tmp_path):
        wheel, client = add_converted(site, size=LARGE), serve(cache_size=0)
        monkeypatch.setattr(spool, "_IN_MEMORY", 1000)
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
        assert client.get(wheel.url, range="bytes=-22").status == 500
        (tmp_path / "gone").mkdir()
        assert client.get(wheel.url).body == wheel.zip

    def test_what_is_spooled_stays_true_when_the_disk_is_full(self, monkeypatch):
        class Full(io.BytesIO):
            def flush(self):
                raise OSError(errno.ENOSPC, "No space left on device")

            def write(self, data):
                return super().write(data[:2])

        monkeypatch.setattr(spool, "_IN_MEMORY", 10)
        monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: Full())
        with spool.Spool() as kept:
            kept.append(b"0123456789")
            assert refusal(kept.append, b"more").code == "disk-full"
            assert kept.read(0, 10) == b"0123456789"

    def test_the_limits_apply_and_the_log_stays_text(self, site, serve, log):
        wheel = add_converted(site / "a\N{RIGHT-TO-LEFT OVERRIDE}", size=5000)
        reply = serve(limits=wheel2.Limits(unpacked_size=1000)).get(f"/a%E2%80%AE{wheel.url}")
        assert reply[::2] == (500, b"Internal Server Error [limit-unpacked]\n")
        (line,) = log()
        assert line.isprintable() and "a\\u202e/demo" in line
