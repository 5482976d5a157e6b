"""The x86 branch filter, and when a writer uses it."""

import io
import random
import struct
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import wheel2
from tests.samples import chunks_of, make_wheel, refusal
from wheel2.codec import _blocks


def machine_code(size):
    """Calls to a few functions, whose relative targets differ at every place."""
    draw, code = random.Random(0), bytearray()
    while len(code) < size:
        code += b"\x48\x89\xc7\xe8" + struct.pack("<i", draw.randrange(8) * 4096 - len(code) - 8)
    return bytes(code[:size])


def undone(filtered):
    _blocks.undo_filter(buffer := memoryview(bytearray(filtered)))
    return bytes(buffer)


def codecs(wheel):
    return [data[1:2] for kind, data in chunks_of(wheel) if kind == b"DATA"]


def test_a_call_gets_its_absolute_target():
    assert _blocks.apply_filter(b"\x90\xe8\x10\x00\x00\x00") == b"\x90\xe8\x16\x00\x00\x00"


@given(st.lists(st.sampled_from([0xE8, 0xE9, 0x00, 0xFF, 0x41]), min_size=1, max_size=40).map(bytes))
def test_undoing_gives_the_content(content):
    assert undone(_blocks.apply_filter(content)) == content


@pytest.mark.parametrize("shift", range(8))
def test_a_call_may_straddle_the_pieces_that_lzma_is_fed(shift):
    content = bytes(shift) + machine_code(2 * 65536)
    assert undone(_blocks.apply_filter(content)) == content != _blocks.apply_filter(content)


def test_only_best_uses_the_filter_and_only_where_it_wins():
    code = {"demo/lib.so": machine_code(50_000)}
    best = make_wheel(code, level="best")
    assert codecs(best) == [_blocks.ZSTD_X86]
    assert wheel2.Reader(io.BytesIO(best)).read("demo/lib.so") == code["demo/lib.so"]
    assert codecs(make_wheel(code)) == codecs(make_wheel(code, level=19)) == [_blocks.ZSTD]
    same_call = {"demo/data.bin": b"\xe8\x00\x00\x00\x00" * 10_000}
    assert codecs(make_wheel(same_call, level="best")) == [_blocks.ZSTD]


def test_without_lzma_the_codec_is_unsupported(monkeypatch):
    best = make_wheel({"demo/lib.so": machine_code(50_000)}, level="best")
    monkeypatch.setitem(sys.modules, "lzma", None)
    error = refusal(wheel2.Reader(io.BytesIO(best)).verify)
    assert (type(error), error.code) == (wheel2.UnsupportedError, "unknown-codec")
