"""The cache stays within its size, outlives the server, and can fail without anybody noticing."""

import errno
import os
import shutil
import time
from http.client import IncompleteRead
from types import SimpleNamespace

import pytest

from tests.jobs.publish.serve.servers import add_converted, eventually, in_thread
from tests.samples import flipped, noise, refusal, save
from wheel2._jobs.publish.serve import make_app
from wheel2._jobs.publish.serve.cache import _SECTION, Cache
from wheel2._support.content import Content

ENTRY = Content.of(bytes(10_000))


def holds(cache, key):
    entry = cache.open(key)
    if entry:
        entry.close()
    return entry is not None


def size_of(folder):
    return sum(entry.stat().st_size for entry in folder.glob("*.cached"))


def test_the_least_recently_used_goes_first(cache):
    kept = Cache(cache, 35_000)
    for key in "abc":
        kept.store(key, ENTRY)
    assert holds(kept, "a")
    kept.store("d", ENTRY)
    kept.store("too large", Content.of(bytes(35_001)))
    assert [key for key in [*"abcd", "too large"] if holds(kept, key)] == [*"acd"]


def test_two_servers_keep_one_bound_and_leave_other_files_alone(cache):
    mine, recent = save(cache / "notes.zip", bytes(99_000)), save(cache / ".wheel2-1.part", b"")
    abandoned = save(cache / ".wheel2-2.part", b"")
    os.utime(abandoned, (1, 1))
    both = Cache(cache, 35_000), Cache(cache, 35_000)
    for number in range(20):
        both[number % 2].store(str(number), ENTRY)
        assert size_of(cache) <= 35_000 and holds(both[0], str(number)) and holds(both[1], str(number))
    assert (mine.exists(), recent.exists(), abandoned.exists()) == (True, True, False)


def test_on_a_disk_with_little_room_the_old_make_way(cache, monkeypatch):
    kept = Cache(cache, 10**9)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=25_000 - size_of(cache)))
    for key in "abcd":
        kept.store(key, ENTRY)
    assert holds(kept, "d") and size_of(cache) <= 25_000


def test_a_restart_rebuilds_nothing_but_a_cut_entry_or_a_new_wheel(site, cache, watched):
    def fetch():
        with in_thread(make_app(site, cache=cache)) as client:
            return client.get(wheel.url).body, len(watched.started)

    wheel = add_converted(site, size=100)
    assert fetch() == fetch() == (wheel.zip, 1)
    (entry,) = cache.iterdir()
    entry.write_bytes(wheel.zip[:-1])
    assert fetch() == fetch() == (wheel.zip, 2)
    wheel = add_converted(site, size=101)
    assert fetch() == (wheel.zip, 3)


@pytest.mark.parametrize("size", [0, 1, _SECTION - 1, _SECTION, _SECTION + 1, 3 * _SECTION])
def test_any_part_of_an_entry_comes_back(cache, size):
    kept, data = Cache(cache, 10**7), noise(size)
    kept.store("key", Content.of(data))
    with kept.open("key") as entry:
        assert entry.size == size
        for position in (0, 1, _SECTION - 1, _SECTION, size, size + 1):
            for count in (0, 1, 2, _SECTION, size + 9):
                assert entry.read(position, count) == data[position : position + count]


def test_an_entry_under_another_name_or_cut_to_nothing_is_missing(cache):
    kept = Cache(cache, 10**7)
    kept.store("a", ENTRY)
    (first,) = cache.iterdir()
    kept.store("b", ENTRY)
    (second,) = set(cache.iterdir()) - {first}
    second.write_bytes(first.read_bytes())
    first.write_bytes(b"")
    assert (holds(kept, "a"), holds(kept, "b"), os.listdir(cache)) == (False, False, [])


def test_a_section_that_has_just_passed_is_checked_again_once_it_is_written_to(cache):
    kept = Cache(cache, 10**7)
    kept.store("key", ENTRY)
    (file,) = cache.iterdir()
    assert holds(kept, "key") and holds(kept, "key")
    file.write_bytes(flipped(file.read_bytes(), 5))
    assert not holds(kept, "key")


def test_rot_that_leaves_the_times_alone_is_found_once_the_trust_has_run_out(cache, monkeypatch):
    monkeypatch.setattr("wheel2._jobs.publish.serve.cache.stamp_of", lambda _: "the same")
    kept = Cache(cache, 10**7)
    kept.store("key", ENTRY)
    (file,) = cache.iterdir()
    assert holds(kept, "key")
    file.write_bytes(flipped(file.read_bytes(), 5))
    later = time.monotonic() + 10
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert not holds(kept, "key")


def test_a_rotten_entry_that_cannot_be_deleted_is_not_used_again(cache, monkeypatch):
    kept = Cache(cache, 10**7)
    kept.store("key", content := Content.of(noise(2 * _SECTION)))
    (file,) = cache.iterdir()
    file.write_bytes(flipped(file.read_bytes(), _SECTION))
    monkeypatch.setattr("wheel2._jobs.publish.serve.cache._delete", lambda _: False)
    with kept.open("key") as entry:
        assert refusal(entry.read, _SECTION, 1).code == "io"
    assert not holds(kept, "key")
    kept.store("key", content)
    assert holds(kept, "key")


@pytest.mark.parametrize(("size", "place"), [(100, 50), (600_000, 500_000), (3_000_000, 50), (3_000_000, 2_500_000)])
def test_no_byte_of_a_rotten_entry_is_sent_and_it_heals(site, cache, log, size, place):
    wheel = add_converted(site, size=size)
    with in_thread(make_app(site, cache=cache)) as client:
        client.get(wheel.url)
    (file,) = cache.iterdir()
    sound = file.read_bytes()
    file.write_bytes(flipped(sound, place))
    with in_thread(make_app(site, cache=cache)) as client:
        if place > 2**20:
            with pytest.raises(IncompleteRead) as cut:
                client.get(wheel.url)
            assert wheel.zip.startswith(cut.value.partial)
        assert client.get(wheel.url).body == wheel.zip
    assert file.read_bytes() == sound and "checksums" in log()[0]


def test_a_full_disk_costs_one_line_in_the_log(site, cache, log, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    wheels = [add_converted(site, name) for name in "ab"]
    monkeypatch.setattr(os, "fsync", fail)
    with in_thread(make_app(site, cache=cache)) as client:
        assert [client.get(wheel.url).body for wheel in wheels] == [wheel.zip for wheel in wheels]
    assert ([line.split()[-1] for line in log()], os.listdir(cache)) == (["[disk-full]"], [])


@pytest.mark.skipif(os.name == "nt", reason="Windows does not delete a file that is open")
def test_an_entry_may_be_used_again_or_deleted_while_it_is_sent(site, cache, serve):
    wheel = add_converted(site, size=12_000_000, level=0)
    client = serve()
    client.get(wheel.url)
    eventually(lambda: size_of(cache))
    with client.open(wheel.url) as response:
        assert client.get(wheel.url).body == wheel.zip
        shutil.rmtree(cache)
        assert response.read() == wheel.zip
