"""Reading costs no more than the wheel's size, in any order and from any number of threads."""

import io
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

import wheel2
from tests.samples import make_wheel, make_zip, noise
from wheel2.codec import DataBlock

FILES = {f"demo/a{number:02}": noise(900, number) for number in range(12)}


def test_copies_and_links_do_not_decode_a_block_again_and_again(small_blocks, monkeypatch):
    names = list(FILES) * 20
    copies = {f"demo/b{number:03}": FILES[name] for number, name in enumerate(names)}
    links = {f"demo/{number:03}": name for number, name in enumerate(names)}

    def add_links(writer):
        for link, name in links.items():
            writer.add_symlink(link, name.removeprefix("demo/"))

    reader = wheel2.Reader(io.BytesIO(make_wheel(FILES | copies, more=add_links)))
    decodes, decode = Counter(), DataBlock.decode
    monkeypatch.setattr(DataBlock, "decode", lambda block, *_: decodes.update([block.position]) or decode(block))
    found = {entry.name: reader.read(entry) for entry in reader.entries if entry.root == "site"}
    assert found == FILES | copies | {link: FILES[name] for link, name in links.items()}
    assert max(decodes.values()) == 3


def test_a_name_is_looked_up(monkeypatch):
    reader = wheel2.Reader(io.BytesIO(make_wheel(FILES)))
    assert "demo/a00" in reader
    monkeypatch.delattr(wheel2.Wheel, "namelist")
    assert [name in reader for name in ("demo/a11", "demo/none", [])] == [True, False, False]


class Slow(io.BytesIO):
    """Lets the other threads run during each read, as a disk does."""

    def read(self, size=-1):
        time.sleep(0.0001)
        return super().read(size)


@pytest.mark.parametrize("make", [make_wheel, make_zip])
def test_threads_share_a_wheel_from_its_first_question(small_blocks, make):
    together = threading.Barrier(4)

    def read(name):
        together.wait()
        return wheel.read(name)

    with wheel2.open_wheel(Slow(make(FILES))) as wheel, ThreadPoolExecutor(4) as pool:
        assert list(pool.map(read, reversed(FILES))) == list(reversed(FILES.values()))
