"""The BLAKE3 in plain Python gives what the `blake3` package gives."""

from itertools import pairwise

import pytest
from blake3 import blake3
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.samples import noise
from wheel2.codec._blake3 import PlainBlake3

BLOCK, CHUNK, SUBTREE = 64, 1024, 1 << 20
KEYS = st.none() | st.binary(min_size=32, max_size=32) | st.just(b"\xff" * 32)
BOUNDARIES = [
    *range(0, 2 * CHUNK, BLOCK),
    *range(2 * CHUNK, 18 * CHUNK, CHUNK),
    *(CHUNK << level for level in range(5, 10)),
    *(3 * CHUNK << level for level in range(3, 9)),
    *(SUBTREE + more for more in (-CHUNK, CHUNK)),
    *range(SUBTREE, 5 * SUBTREE, SUBTREE),
]


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_at_each_boundary(boundary):
    data = noise(boundary + 1)
    for key in (None, noise(32, seed=boundary)):
        start = max(boundary - 1, 0)
        hasher = PlainBlake3(data[:start], key=key)
        for size in range(start, boundary + 2):
            assert hasher.digest() == blake3(data[:size], key=key).digest()
            hasher.update(data[size : size + 1])


def near(*units, most):
    return st.builds(
        lambda unit, count, off: max(unit * count + off, 0),
        st.sampled_from(units),
        st.integers(0, most),
        st.integers(-2, 2) | st.integers(0, CHUNK),
    )


def check(pattern, key, cuts):
    """The digest is taken at every cut, and so must leave the hash as it was."""
    data = (pattern * (max(cuts) // len(pattern) + 1))[: max(cuts)]
    ours, theirs = PlainBlake3(key=key), blake3(key=key)
    for start, end in pairwise([0, *sorted(cuts)]):
        ours.update(memoryview(data)[start:end])
        theirs.update(data[start:end])
        assert ours.digest() == theirs.digest()


# All ones make every addition carry, which must not reach the next lane.
PATTERNS = st.just(b"\xff") | st.binary(min_size=1, max_size=99) | st.integers(0, 99).map(lambda n: noise(4099, n))


@settings(max_examples=60)
@given(PATTERNS, KEYS, st.lists(near(BLOCK, CHUNK, most=40), min_size=1, max_size=4))
def test_in_any_cuts(pattern, key, cuts):
    check(pattern, key, cuts)


@settings(max_examples=6)
@given(PATTERNS, KEYS, st.lists(near(SUBTREE, SUBTREE // 2, most=3), min_size=2, max_size=3))
def test_in_any_cuts_of_several_subtrees(pattern, key, cuts):
    check(pattern, key, cuts)
