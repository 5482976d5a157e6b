"""Whichever zlib a machine has, the engine that is chosen gives the bytes of classic zlib."""

import ctypes.util
import random
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest
from zlib_ng import zlib_ng

from wheel2 import OperationError
from wheel2._zip import deflate
from wheel2._zip.deflate import LONG_SAMPLE, SHORT_SAMPLE, is_classic

KIB, MIB = 1 << 10, 1 << 20
LEVELS = range(1, 10)

SYSTEM = next(filter(is_classic, deflate._system_engines()), None)
needs_system_zlib = pytest.mark.skipif(SYSTEM is None, reason="the system has no classic zlib")
needs_classic_python = pytest.mark.skipif(not is_classic(deflate.PYTHON), reason="Python's zlib is a fork")


@pytest.fixture(autouse=True)
def nothing_chosen_yet(monkeypatch):
    monkeypatch.delenv("WHEEL2_ZLIB", raising=False)
    deflate.classic.cache_clear()
    is_classic.cache_clear()
    yield
    deflate.classic.cache_clear()
    is_classic.cache_clear()


@pytest.fixture
def python_has_zlib_ng(monkeypatch):
    monkeypatch.setattr(deflate, "zlib", zlib_ng)


@pytest.fixture(
    params=[pytest.param("python", marks=needs_classic_python), pytest.param("system", marks=needs_system_zlib)]
)
def fast_engine(request):
    return SYSTEM if request.param == "system" else deflate.classic()


def stream_of(engine, content, level=6):
    return b"".join(engine.deflate([content], level))


def cut(content, places):
    return [memoryview(content)[start:end] for start, end in pairwise([0, *places, len(content)])]


def fed(module, pieces, level=6):
    deflater = module.compressobj(level, zlib.DEFLATED, -15)
    return b"".join(map(deflater.compress, pieces)) + deflater.flush()


def text(size):
    draw = random.Random(0)
    words = [bytes(draw.choices(b"etaoinshrdlu ", k=draw.randrange(2, 12))) for _ in range(3000)]
    return b"".join(draw.choices(words, k=size // 5))[:size]


@needs_classic_python
def test_python_comes_first():
    assert deflate.classic().name == deflate.PYTHON.name
    assert deflate.rebuild_engines() == [deflate.classic()] == [deflate.quick()]


@needs_system_zlib
def test_the_system_comes_after_a_fork(python_has_zlib_ng, monkeypatch):
    monkeypatch.setattr(deflate, "_system_libraries", lambda: ["no-such-library", SYSTEM.name])
    assert (deflate.classic().name, deflate.classic().slow) == (SYSTEM.name, False)
    assert deflate.quick() is deflate.classic()
    assert deflate.rebuild_engines() == [deflate.classic(), deflate.PYTHON]


def test_the_plain_deflater_comes_last(python_has_zlib_ng, monkeypatch):
    monkeypatch.setattr(deflate, "_system_libraries", lambda: ["no-such-library"])
    assert (deflate.classic().name, deflate.classic().slow) == ("plain", True)
    assert deflate.quick() is deflate.PYTHON
    assert deflate.rebuild_engines() == [deflate.classic(), deflate.PYTHON]


def test_a_python_without_ctypes_has_the_plain_deflater():
    script = (
        "import sys, zlib_ng.zlib_ng; sys.modules.update(zlib=zlib_ng.zlib_ng, ctypes=None)\n"
        "from wheel2._zip.deflate import classic; print(classic().name)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "plain\n"


@pytest.mark.parametrize("setting", ["plain", pytest.param(SYSTEM and SYSTEM.name, marks=needs_system_zlib)])
def test_the_variable_comes_before_all(monkeypatch, setting):
    monkeypatch.setenv("WHEEL2_ZLIB", setting)
    assert deflate.classic().name == setting


def refusal(monkeypatch, setting):
    monkeypatch.setenv("WHEEL2_ZLIB", setting)
    with pytest.raises(OperationError) as caught:
        deflate.classic()
    assert caught.value.code == "bad-zlib"
    assert "WHEEL2_ZLIB" in caught.value.message
    return caught.value.message


def test_a_named_library_that_is_missing(monkeypatch):
    assert "`no-such-library`, which cannot be loaded" in refusal(monkeypatch, "no-such-library")


def test_a_named_library_that_is_no_zlib(monkeypatch):
    other = "kernel32" if sys.platform == "win32" else ctypes.util.find_library("c")
    assert "lacks the functions of zlib" in refusal(monkeypatch, other)


@needs_system_zlib
@pytest.mark.parametrize(("setting", "value"), [("_MEMORY_LEVEL", 9), ("_VERSION", b"0")], ids=["differs", "refuses"])
def test_a_named_library_that_fails_the_test(monkeypatch, setting, value):
    monkeypatch.setattr(f"wheel2._zip.deflate.library.{setting}", value)
    assert "does not give the bytes of classic zlib" in refusal(monkeypatch, SYSTEM.name)


@pytest.mark.parametrize("odd_level", LEVELS)
def test_an_engine_that_is_wrong_at_one_level_fails(odd_level):
    def deflater(steps, level):
        return deflate.classic().deflate(steps, level % 9 + 1 if level == odd_level else level)

    assert not is_classic(deflate.Engine("odd", deflater, 32 * KIB))


def test_no_two_levels_have_one_answer():
    assert len(set(deflate._SHORT_ANSWERS.values())) == 9
    assert len(SHORT_SAMPLE) < 64 * KIB < len(LONG_SAMPLE)


def at_the_slide(window):
    """Content with a match at the greatest distance, which is lost if the window slides one byte early."""
    word = random.Random(0).randbytes(20)
    return bytes(window * 32 * KIB) + word + bytes(32506 - len(word)) + word + bytes(1000)


@needs_classic_python
def test_a_cut_just_before_the_window_slides_would_change_the_bytes():
    content = at_the_slide(1)
    assert fed(zlib, cut(content, [64 * KIB - 1])) != fed(zlib, [content])


@needs_classic_python
@pytest.mark.parametrize("level", LEVELS)
def test_steps_give_the_bytes_of_whole_pieces(fast_engine, level):
    for content in (at_the_slide(1), at_the_slide(2), at_the_slide(31), at_the_slide(32), text(MIB + 70 * KIB)):
        assert stream_of(fast_engine, content, level) == fed(zlib, cut(content, [MIB]), level)


@pytest.mark.parametrize("places", [[64 * KIB - 1], [0, 0, 1, 1], range(1000, 65000, 1000), [32 * KIB, 64 * KIB]])
def test_the_cuts_of_the_caller_change_nothing(fast_engine, places):
    content = at_the_slide(1)
    assert b"".join(fast_engine.deflate(cut(content, places), 6)) == stream_of(fast_engine, content)


def test_a_fork_is_fed_whole_pieces(python_has_zlib_ng):
    content = text(2 * MIB + 5)
    small_pieces = cut(content, range(32 * KIB, len(content), 32 * KIB))
    expected = fed(zlib_ng, cut(content, [MIB, 2 * MIB]))
    assert b"".join(deflate.PYTHON.deflate(small_pieces, 6)) == expected
    assert fed(zlib_ng, small_pieces) != expected


@pytest.mark.parametrize("content", [b"", random.Random(0).randbytes(MIB)], ids=["empty", "noise"])
def test_a_stream_inflates_to_its_content(fast_engine, content):
    assert zlib.decompress(stream_of(fast_engine, content), -15) == content


@needs_system_zlib
def test_a_library_is_drained_when_its_output_is_full(monkeypatch):
    expected = stream_of(SYSTEM, LONG_SAMPLE)
    monkeypatch.setattr("wheel2._zip.deflate.library._OUTPUT_SIZE", 7)
    assert stream_of(SYSTEM, LONG_SAMPLE) == expected


def test_input_is_read_only_as_it_is_needed(fast_engine):
    pieces = iter([random.Random(0).randbytes(KIB * 32)] * 100)
    assert next(fast_engine.deflate(pieces, 6))
    assert len(list(pieces)) == 99


def test_threads_share_an_engine(fast_engine):
    content = text(200 * KIB)
    with ThreadPoolExecutor(4) as pool:
        streams = list(pool.map(lambda level: stream_of(fast_engine, content, level), LEVELS))
    assert streams == [stream_of(fast_engine, content, level) for level in LEVELS]
