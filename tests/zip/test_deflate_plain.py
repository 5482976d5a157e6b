"""The plain deflater gives the very bytes of classic zlib."""

import random
import zlib
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wheel2._zip import deflate
from wheel2._zip.deflate import STEP_SIZE, plain

LEVELS = range(1, 10)
GREEDY_AND_LAZY = [1, 6]
BLOCK_SYMBOLS = 16383
MAX_DISTANCE = 32506
STORED, FIXED, DYNAMIC = range(3)

pytestmark = pytest.mark.skipif(deflate.classic().slow, reason="there is no classic zlib to compare with")


def plain_parts(content, level):
    return plain.deflate((content[at : at + STEP_SIZE] for at in range(0, len(content), STEP_SIZE)), level)


def checked(content, level):
    """Return the stream, once both deflaters have agreed on it."""
    stream = b"".join(plain_parts(content, level))
    assert stream == b"".join(deflate.classic().deflate([content], level))
    assert zlib.decompress(stream, -15) == content
    return stream


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def without_matches(letters):
    """Drop each letter that would repeat three bytes, so that all that are left become literals."""
    seen, content = set(), bytearray()
    for letter in letters:
        three = (*content[-2:], letter)
        if three not in seen:
            seen.add(three)
            content.append(letter)
    return bytes(content)


def unmatchable(size):
    """Literals of only 64 letters, so that their block is not stored."""
    return without_matches(random.Random(0).choices(range(64), k=2 * size))[:size]


@st.composite
def contents(draw, sizes):
    """Runs, noise, text of few letters, and copies from near and far."""
    size = draw(sizes)
    dice = random.Random(draw(st.integers(0, 2**32)))
    letters = dice.randbytes(draw(st.sampled_from([4, 16, 100])))
    longest = draw(st.sampled_from([4, 12, 40, 300, 2000]))
    kinds = draw(st.lists(st.sampled_from(["run", "noise", "text", "copy"]), min_size=1, max_size=4))
    content = bytearray()
    while len(content) < size:
        kind, length = dice.choice(kinds), dice.randint(1, longest)
        if kind == "run":
            content += bytes([dice.choice(letters)]) * length
        elif kind == "text":
            content += bytes(dice.choices(letters, k=length))
        elif kind == "copy" and content:
            distance = dice.choice([4096, MAX_DISTANCE, dice.randint(2, 33000)]) + dice.randint(-1, 1)
            start = max(0, len(content) - distance)
            content += content[start : start + length]
        else:
            content += dice.randbytes(length)
    return bytes(content[:size])


@pytest.mark.parametrize("level", LEVELS)
@settings(max_examples=25)
@given(content=st.binary(max_size=60) | contents(st.integers(0, 2500)))
def test_short_contents(level, content):
    checked(content, level)


@pytest.mark.parametrize("level", LEVELS)
@settings(max_examples=2)
@given(content=contents(st.integers(65536 - 300, 65536 + 300) | st.integers(65536, 100_000)))
def test_contents_that_slide_the_window(level, content):
    checked(content, level)


@pytest.mark.parametrize(
    ("content", "kind"),
    [(b"", FIXED), (b"wheel", FIXED), (noise(300), STORED), (unmatchable(300), DYNAMIC), (bytes(9000), DYNAMIC)],
    ids=["empty", "word", "noise", "no-distances", "one-distance"],
)
def test_each_kind_of_block(content, kind):
    assert checked(content, 6)[0] >> 1 & 3 == kind


def test_sizes_at_which_one_kind_of_block_overtakes_another():
    for size in range(120):
        checked(noise(size, seed=size), 6)
        checked(unmatchable(size), 6)


@pytest.mark.parametrize("seed", range(3))
def test_a_stored_block_starts_within_a_byte(seed):
    content = unmatchable(BLOCK_SYMBOLS - 9) + noise(BLOCK_SYMBOLS + 500, seed)
    assert content[-400:] in checked(content, 6)


@pytest.mark.parametrize("distance", [1, 2, 3, 4])
def test_a_block_with_only_one_distance(distance):
    assert checked(unmatchable(300) + b"wxyz"[:distance] * 20, 6)[0] >> 1 & 3 == DYNAMIC


@pytest.mark.parametrize("level", GREEDY_AND_LAZY)
@pytest.mark.parametrize("symbols", [BLOCK_SYMBOLS - 1, BLOCK_SYMBOLS, BLOCK_SYMBOLS + 1])
@pytest.mark.parametrize("ends_in_a_match", [False, True])
def test_the_content_ends_as_a_block_fills(level, symbols, ends_in_a_match):
    literals = unmatchable(symbols - ends_in_a_match)
    stream = checked(literals + literals[-40:-20] * ends_in_a_match, level)
    fits = symbols < BLOCK_SYMBOLS or (symbols == BLOCK_SYMBOLS and level == 6 and not ends_in_a_match)
    assert stream[0] & 1 == fits  # This bit marks the last block.


def far_repeat(start, distance, after):
    """Zeros, with one word at `start` and again `distance` later."""
    word = noise(20)
    return bytes(start) + word + bytes(distance - len(word)) + word + b"\x01" * after


@pytest.mark.parametrize("level", GREEDY_AND_LAZY)
@pytest.mark.parametrize("distance", [MAX_DISTANCE - 1, MAX_DISTANCE, MAX_DISTANCE + 1])
@pytest.mark.parametrize(("start", "after"), [(0, 9), (1, 9), (32768, 241), (32768, 242), (32769, 9)])
def test_matches_at_the_edge_of_the_window(level, distance, start, after):
    checked(far_repeat(start, distance, after), level)


@pytest.mark.parametrize("level", GREEDY_AND_LAZY)
def test_only_the_first_of_a_chain_may_be_at_the_greatest_distance(level):
    content = bytearray(far_repeat(1, MAX_DISTANCE, 300))
    content[30:35] = b"\x02" + content[1:5]
    checked(bytes(content), level)


@pytest.mark.parametrize("level", GREEDY_AND_LAZY)
@pytest.mark.parametrize("distance", [4096, 4097])
def test_a_far_match_of_three_bytes(level, distance):
    checked(b"<abc>" + bytes(distance - 5) + b"[abc]", level)


def fibonacci_letters(seed):
    """Rare letters whose counts are Fibonacci numbers, which makes the deepest tree, among many common ones."""
    counts = [1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 233]
    content = [*range(64)] * 240 + [128 + letter for letter, count in enumerate(counts) for _ in range(count)]
    random.Random(seed).shuffle(content)
    return without_matches(content)


def uneven_letters(seed):
    """Letters whose codes have many different lengths."""
    draw = random.Random(seed)
    return bytes(draw.choices(range(256), [draw.random() ** 6 for _ in range(256)], k=6000))


@pytest.mark.parametrize(("make", "limit"), [(fibonacci_letters, 15), (uneven_letters, 7)])
def test_overlong_codes_are_shortened(make, limit):
    with mock.patch.object(plain, "_shorten", wraps=plain._shorten) as shorten:
        for seed in range(8):
            checked(make(seed), 6)
    assert limit in [call.args[-1] for call in shorten.call_args_list]


def test_the_caller_gets_turns_before_a_block_is_full():
    *turns, stream = plain_parts(noise(5000), 9)
    assert len(turns) >= 10
    assert zlib.decompress(stream, -15) == noise(5000)
