"""Servers with the same bytes and other marks are one file. Other bytes are never mixed in."""

from itertools import count, cycle

import pytest

import wheel2
from tests.remote.server import answering, serving
from tests.remote.wheels import BLOCK, FIRST, PARTS, large_wheel, large_zip
from tests.samples import NAME, ZIP_NAME, flipped, refusal
from wheel2 import Remote

SHAPES = pytest.mark.parametrize(("name", "make"), [(NAME, large_wheel), (ZIP_NAME, large_zip)])
DATES = "Sat, 03 Feb 2024 04:05:06 GMT", "Sun, 04 Feb 2024 04:05:06 GMT"


def read_parts(remote):
    with wheel2.open_wheel(remote) as wheel:
        assert all(wheel.read(name) == PARTS[name] for name in ("demo/5.bin", "demo/1.bin"))
    return remote


def redirect_in_turn(server, mirrors, name, data, query=""):
    """Each of `mirrors` is a folder of one server, with an ETag of its own."""
    for folder in "ab":
        mirrors.add(f"{folder}/{name}", data)
    mirrors.usual = lambda exchange: exchange.serve(headers={"ETag": f'W/"{exchange.path[1]}"'})
    places = cycle(f"{mirrors.url}/{folder}/{name}{query}" for folder in "ab")
    server.usual = lambda exchange: exchange.answer(302, headers={"Location": next(places)})
    return Remote(f"{server.url}/{name}")


@SHAPES
def test_a_read_stays_with_the_mirror_that_it_was_sent_to(server, other, name, make):
    remote = read_parts(redirect_in_turn(server, other, name, make()))
    assert (len(server.log), set(other.paths)) == (1, {f"/a/{name}"})
    assert remote.bytes == read_parts(Remote(f"{other.url}/a/{name}")).bytes


@pytest.mark.parametrize("status", [403, 404, 503])
def test_and_goes_to_another_if_that_one_fails(server, other, status):
    remote = redirect_in_turn(server, other, NAME, large_wheel())
    other.script = [other.usual, answering(status)]
    read_parts(remote)
    assert other.paths[:3] == [f"/a/{NAME}", f"/a/{NAME}", f"/b/{NAME}"]


@SHAPES
def test_signed_mirrors(server, other, name, make):
    remote = read_parts(redirect_in_turn(server, other, name, make(), "?signature"))
    assert remote.bytes <= len(make()) + FIRST


@SHAPES
@pytest.mark.parametrize("ranges", [True, False])
def test_mirrors_behind_one_address(server, name, make, ranges):
    tags = count()
    server.script = [serving()]
    server.usual = lambda exchange: exchange.serve(ranges=ranges, headers={"ETag": f'"{next(tags)}"'})
    assert read_parts(Remote(server.add(name, make()))).requests == (3 if ranges else 2)


def test_a_cut_download_goes_on_at_another_mirror(server, url):
    first, second = ({"ETag": None, "Last-Modified": date} for date in DATES)
    server.script, server.usual = [serving(cut=BLOCK, headers=first)], serving(headers=second)
    assert wheel2.validate(url).valid
    assert server.sent("Range") == [None, f"bytes={BLOCK}-", None]


def test_a_cut_in_the_comparison_is_retried(server, url):
    other_tag = {"ranges": False, "headers": {"ETag": '"other"'}}
    server.script, server.usual = [serving(), serving(cut=BLOCK, **other_tag)], serving(**other_tag)
    assert read_parts(Remote(url)).requests == 3


@pytest.mark.parametrize("position", [0, FIRST - 1])
@pytest.mark.parametrize("marks", [{}, {"ETag": None, "Last-Modified": DATES[0]}], ids=["a tag", "only a date"])
def test_one_bit_that_differs_in_what_was_read_is_a_change(server, url, position, marks):
    with wheel2.open_wheel(url) as wheel:
        server.add(NAME, flipped(large_wheel(), position))
        server.usual = serving(headers=marks)
        assert refusal(wheel.read, "demo/5.bin").code == "input-changed"


def test_so_is_one_in_a_later_range(server):
    with wheel2.open_wheel(server.add(ZIP_NAME, large_zip())) as wheel:
        server.add(ZIP_NAME, flipped(large_zip(), len(large_zip()) - 30))
        assert refusal(wheel.read, "demo/5.bin").code == "input-changed"
