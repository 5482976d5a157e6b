"""Turning content into literals and matches, with every choice made as classic zlib makes it.

RFC 1951 describes the method in section 4. Places that start with the same three bytes are kept in a chain, newest
first, and the chain is searched for the longest match. The level says how hard to search.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

MIN_MATCH = 3
MAX_MATCH = 258

_HALF_WINDOW = 32768
# The window is refilled when less than this lies ahead: a longest match, and enough to hash the place after it.
_LOOKAHEAD = MAX_MATCH + MIN_MATCH + 1
_MAX_DISTANCE = _HALF_WINDOW - _LOOKAHEAD
# Beyond this distance, a match of three bytes is likely to cost more than three literals.
_TOO_FAR = 4096
_HASH_SIZE = 1 << 15


class Symbol(NamedTuple):
    """A match that repeats `content` from `distance` bytes back, or a literal of one byte if the distance is 0."""

    content: bytes
    distance: int


_NO_MATCH = Symbol(b"", 0)
_LITERALS = [Symbol(bytes([byte]), 0) for byte in range(256)]


@dataclass(frozen=True)
class _Greedy:
    """The settings of a level that takes every match as soon as it is found."""

    #: How many places of a chain are tried.
    tries: int
    #: A match this long ends the search.
    nice_length: int
    #: The places inside a longer match than this are left out of the chains.
    insert_length: int


@dataclass(frozen=True)
class _Lazy:
    """The settings of a level that gives a match up if a longer one starts at the next byte."""

    tries: int
    nice_length: int
    #: After a match this long, the search at the next byte has a quarter of the tries.
    good_length: int
    #: After a match this long, there is no search at the next byte.
    lazy_length: int


_LEVELS: dict[int, _Greedy | _Lazy] = {
    1: _Greedy(tries=4, nice_length=8, insert_length=4),
    2: _Greedy(tries=8, nice_length=16, insert_length=5),
    3: _Greedy(tries=32, nice_length=32, insert_length=6),
    4: _Lazy(tries=16, nice_length=16, good_length=4, lazy_length=4),
    5: _Lazy(tries=32, nice_length=32, good_length=8, lazy_length=16),
    6: _Lazy(tries=128, nice_length=128, good_length=8, lazy_length=16),
    7: _Lazy(tries=256, nice_length=128, good_length=8, lazy_length=32),
    8: _Lazy(tries=1024, nice_length=258, good_length=32, lazy_length=128),
    9: _Lazy(tries=4096, nice_length=258, good_length=32, lazy_length=258),
}


def is_lazy(level: int) -> bool:
    return isinstance(_LEVELS[level], _Lazy)


def find_symbols(steps: Iterator[bytes], level: int) -> Iterator[Symbol]:
    """Yield the symbols of content that comes in steps of 32 KiB, of which only the last may be shorter."""
    settings = _LEVELS[level]
    if isinstance(settings, _Lazy):
        return _match_lazily(_Window(steps), settings)
    return _match_greedily(_Window(steps), settings)


def _match_greedily(window: _Window, settings: _Greedy) -> Iterator[Symbol]:
    while window.refill():
        match = window.longest_match(MIN_MATCH, settings.tries, settings.nice_length)
        symbol = match if match.content else window.literal()
        yield symbol
        length = len(symbol.content)
        if length <= settings.insert_length:
            window.advance(length)
        else:
            window.advance(1)
            window.skip(length - 1)


def _match_lazily(window: _Window, settings: _Lazy) -> Iterator[Symbol]:
    # `held` is the match that starts one byte back. It waits to see whether the match that starts here is longer.
    held = _NO_MATCH
    while window.refill():
        match = _longer_match(window, len(held.content), settings)
        if match.content:
            if held.content:
                yield _LITERALS[held.content[0]]
            window.advance(1)
        elif held.content:
            yield held
            window.advance(len(held.content) - 1)
        else:
            yield window.literal()
            window.advance(1)
        held = match


def _longer_match(window: _Window, held_length: int, settings: _Lazy) -> Symbol:
    if held_length >= settings.lazy_length:
        return _NO_MATCH
    tries = settings.tries // 4 if held_length >= settings.good_length else settings.tries
    match = window.longest_match(max(MIN_MATCH, held_length + 1), tries, settings.nice_length)
    if len(match.content) == MIN_MATCH and match.distance > _TOO_FAR:
        return _NO_MATCH
    return match


class _Window:
    """Up to 64 KiB of the content around the current place, with the chains that lead back through it.

    A place is an index into the window. Place 0 also stands for the end of a chain, so no match ever starts there.
    """

    def __init__(self, steps: Iterator[bytes]) -> None:
        self._steps = steps
        self._data = b""
        self._here = 0
        self._newest = [0] * _HASH_SIZE  # For each hash, the first place of its chain.
        self._older = [0] * (2 * _HALF_WINDOW)  # For each place, the next one in its chain.

    def refill(self) -> bool:
        """Take in more content if little lies ahead, and say whether any is left."""
        if len(self._data) - self._here < _LOOKAHEAD:
            if self._here >= _HALF_WINDOW + _MAX_DISTANCE:
                self._slide()
            self._data += next(self._steps, b"")
        return self._here < len(self._data)

    def _slide(self) -> None:
        """Forget the older half of the window."""

        def moved(places: list[int]) -> list[int]:
            return [place - _HALF_WINDOW if place > _HALF_WINDOW else 0 for place in places]

        self._data = self._data[_HALF_WINDOW:]
        self._here -= _HALF_WINDOW
        self._newest = moved(self._newest)
        self._older = moved(self._older[_HALF_WINDOW:]) + [0] * _HALF_WINDOW

    def _hash(self, place: int) -> int:
        data = self._data
        return (data[place] << 10 ^ data[place + 1] << 5 ^ data[place + 2]) % _HASH_SIZE

    def advance(self, count: int) -> None:
        """Move on, and put each place that is passed at the front of its chain."""
        end = min(self._here + count, len(self._data) - MIN_MATCH + 1)
        for place in range(self._here, end):
            chain = self._hash(place)
            self._older[place] = self._newest[chain]
            self._newest[chain] = place
        self._here += count

    def skip(self, count: int) -> None:
        """Move on, and leave the places that are passed out of the chains."""
        self._here += count

    def literal(self) -> Symbol:
        return _LITERALS[self._data[self._here]]

    def longest_match(self, min_length: int, tries: int, nice_length: int) -> Symbol:
        """Search the chain of the current place. Of two matches of one length, the nearer wins."""
        data, here, older = self._data, self._here, self._older
        ahead = data[here : here + MAX_MATCH]
        if len(ahead) < min_length:
            return _NO_MATCH

        place = self._newest[self._hash(here)]
        farthest = max(here - _MAX_DISTANCE, 0)
        if place == 0 or place < farthest:
            return _NO_MATCH

        best = _NO_MATCH
        wanted = ahead[:min_length]
        for _ in range(tries):  # A place that only shares the hash uses up a try too.
            if data.startswith(wanted, place):
                length = len(wanted)
                while length < len(ahead) and data[place + length] == ahead[length]:
                    length += 1
                best = Symbol(ahead[:length], here - place)
                if length >= nice_length or length == len(ahead):
                    break
                wanted = ahead[: length + 1]
            place = older[place]
            if place <= farthest:  # Only the first place of a chain may be at the greatest distance itself.
                break
        return best
