"""This is the known-answer test, which tells classic zlib from its forks in a few milliseconds."""

from __future__ import annotations

import hashlib
from functools import cache

from ..._errors import OperationError
from .engine import Engine

_NOISE = hashlib.shake_128(b"wheel2").digest(20000)
_LETTERS = bytes(b"aaaaabbc"[byte % 8] for byte in _NOISE[:1500])

#: This has long chains and matches of many lengths, so that no two levels give it the same stream.
SHORT_SAMPLE = _LETTERS + b"".join(_LETTERS[_NOISE[i] :][: _NOISE[i + 1]] + _NOISE[i : i + 3] for i in range(30))

#: This fills a block, has far matches, and makes the window slide.
LONG_SAMPLE = (SHORT_SAMPLE + _NOISE) * 3

# These are the SHA-256 of the stream at each level. One greedy level and one lazy one are enough for the long sample.
_SHORT_ANSWERS = {
    1: "cdb366a00e6f5f840ac7b6f17e45606e490e9afe5c231b5fc3b5f73b72820b05",
    2: "622d8d1eae160cf307d2f2c2b80b874065e169e4bfc9153ca53c76f044264168",
    3: "63026160075acc28c65050b06e7d38b1d0632005c5da1ec7330c7484f6e11563",
    4: "70ee62399ea3fb823ca889c7a5cc6d6d45fa7332f8e854d9071d4abfd4ad3597",
    5: "c35cced16b66d96d92291f239764126b81d0f92c852268f8c9073d8ee5dfc37b",
    6: "710aa72385c27e9778a4f8d4761bb3388c8612cb090292a6c2f090cfc6077562",
    7: "73cac647d7c4e2a18b4dd5f72951cce49a3f1c8ea59a56f755e4487a8eaf4185",
    8: "a1094711f27d38cfd382a18448731dcbb109656882adf5089853b664c3fb65fb",
    9: "0f928a601fbe8fdb00113ae6e60224a2e397dcd0b1364a370172b350b6352745",
}
_LONG_ANSWERS = {
    1: "969fd606c7669f510cf3cba073c176ea0b223c09eb6157b3706842699f0d6bb0",
    6: "f886f79217f463d43301cf817899622b98e809c48aef8994416b0b30f3ebd92c",
}


@cache
def is_classic(engine: Engine) -> bool:
    try:
        return _gives(engine, SHORT_SAMPLE, _SHORT_ANSWERS) and _gives(engine, LONG_SAMPLE, _LONG_ANSWERS)
    except OperationError:  # A library may load and yet refuse to work.
        return False


def _gives(engine: Engine, sample: bytes, answers: dict[int, str]) -> bool:
    return all(
        hashlib.sha256(b"".join(engine.deflate([sample], level))).hexdigest() == answer
        for level, answer in answers.items()
    )
