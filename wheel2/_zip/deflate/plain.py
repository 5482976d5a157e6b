"""A deflater in plain Python, which is the format's definition of the bytes that packings 1 to 9 stand for.

RFC 1951 leaves a deflater many choices, and this one makes each of them as classic zlib does with its default
settings. `matching` chooses the matches. This module ends the blocks, and chooses the kind and the codes of each.

Bits are strings of "0" and "1" in the order in which they are sent, so that the size of anything is its `len`.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, groupby
from typing import NamedTuple

from .matching import MAX_MATCH, MIN_MATCH, Symbol, find_symbols, is_lazy

# This many symbols fill zlib's buffer at its default memory level, and nothing else ends a block.
_BLOCK_SYMBOLS = 16383
# A block can take many seconds to fill, so the caller gets a turn after this many symbols.
_TURN_SYMBOLS = 256

_STORED, _FIXED, _DYNAMIC = range(3)
_HEADER_BITS = 3
_END_OF_BLOCK = 256
_MAX_CODE_LENGTH = 15

# Section 3.2.5: each length symbol and distance symbol stands for a range, and extra bits say where in it.
_FIRST_LENGTH_SYMBOL = 257
_MAX_MATCH_SYMBOL = 285
_LENGTH_EXTRA_BITS = [max(0, index // 4 - 1) for index in range(28)]
_DISTANCE_EXTRA_BITS = [max(0, index // 2 - 1) for index in range(30)]
_LENGTH_STARTS = list(accumulate((1 << bits for bits in _LENGTH_EXTRA_BITS), initial=MIN_MATCH))
_DISTANCE_STARTS = list(accumulate((1 << bits for bits in _DISTANCE_EXTRA_BITS), initial=1))

# Section 3.2.6.
_FIXED_LITERAL_LENGTHS = [8] * 144 + [9] * 112 + [7] * 24 + [8] * 8
_FIXED_DISTANCE_LENGTHS = [5] * 30

# Section 3.2.7: the code lengths of a dynamic block are themselves sent in a code, which has symbols for runs.
_REPEAT, _FEW_ZEROS, _MANY_ZEROS = 16, 17, 18
_RUN_SYMBOL_ORDER = (16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15)
_MAX_RUN_CODE_LENGTH = 7


def deflate(steps: Iterator[bytes], level: int) -> Iterator[bytes]:
    """Yield the stream for content that comes in steps of 32 KiB, of which only the last may be shorter."""
    bits = ""  # These are the bits that do not yet fill a byte.
    block: list[Symbol] = []
    for symbol in find_symbols(steps, level):
        if len(block) == _BLOCK_SYMBOLS:
            bits += encode_block(block, last=False, bit_offset=len(bits))
            whole = len(bits) - len(bits) % 8
            yield _to_bytes(bits[:whole])
            bits, block = bits[whole:], []
        elif len(block) % _TURN_SYMBOLS == 0:
            yield b""
        block.append(symbol)

    # zlib sends a full block before it notices the end of the content, so an empty block has to follow. The exception
    # is a final literal at a lazy level, which it holds back until it has noticed.
    if len(block) == _BLOCK_SYMBOLS and (block[-1].distance or not is_lazy(level)):
        bits += encode_block(block, last=False, bit_offset=len(bits))
        block = []
    yield _to_bytes(bits + encode_block(block, last=True, bit_offset=len(bits) % 8))


def _to_bytes(bits: str) -> bytes:
    """Fill each byte from its lowest bit up, and the rest of the last byte with zeros."""
    return int(bits[::-1], 2).to_bytes((len(bits) + 7) // 8, "little")


class _Item(NamedTuple):
    """A symbol of one of deflate's alphabets, and the extra bits that follow its code."""

    symbol: int
    extra: str = ""
    is_distance: bool = False


def encode_block(symbols: Sequence[Symbol], *, last: bool, bit_offset: int) -> str:
    """Return the bits of a block that starts `bit_offset` bits into a byte.

    Sizes are compared in whole bytes. In a tie a stored block beats a fixed one, which beats a dynamic one.
    """
    items = list(_items(symbols))
    fixed = _encode(items, _FIXED_LITERAL_LENGTHS, _FIXED_DISTANCE_LENGTHS)
    dynamic = _encode_dynamic(items)
    content = b"".join(symbol.content for symbol in symbols)

    # A stored block is reckoned as its content and its two length fields, without its header. zlib also refuses to
    # store content that has left its window, but a block that long has so many matches that it is never stored.
    if len(content) + 4 <= min(_size_in_bytes(fixed), _size_in_bytes(dynamic)):
        padding = "0" * (-(bit_offset + _HEADER_BITS) % 8)
        kind, body = _STORED, padding + _encode_stored(content)
    elif _size_in_bytes(fixed) <= _size_in_bytes(dynamic):
        kind, body = _FIXED, fixed
    else:
        kind, body = _DYNAMIC, dynamic
    return _bits(last, 1) + _bits(kind, 2) + body


def _size_in_bytes(body: str) -> int:
    return (_HEADER_BITS + len(body) + 7) // 8


def _bits(number: int, width: int) -> str:
    """A number is sent from its lowest bit up."""
    return f"{number:0{width}b}"[::-1] if width else ""


def _items(symbols: Sequence[Symbol]) -> Iterator[_Item]:
    for content, distance in symbols:
        if distance:
            yield _length_item(len(content))
            yield _distance_item(distance)
        else:
            yield _Item(content[0])
    yield _Item(_END_OF_BLOCK)


@cache
def _length_item(length: int) -> _Item:
    if length == MAX_MATCH:
        return _Item(_MAX_MATCH_SYMBOL)
    index = bisect_right(_LENGTH_STARTS, length) - 1
    return _Item(_FIRST_LENGTH_SYMBOL + index, _bits(length - _LENGTH_STARTS[index], _LENGTH_EXTRA_BITS[index]))


def _distance_item(distance: int) -> _Item:
    index = bisect_right(_DISTANCE_STARTS, distance) - 1
    return _Item(index, _bits(distance - _DISTANCE_STARTS[index], _DISTANCE_EXTRA_BITS[index]), is_distance=True)


def _encode(items: list[_Item], literal_lengths: list[int], distance_lengths: list[int]) -> str:
    literals, distances = canonical_codes(literal_lengths), canonical_codes(distance_lengths)
    return "".join((distances if is_distance else literals)[symbol] + extra for symbol, extra, is_distance in items)


def _encode_stored(content: bytes) -> str:
    size = _bits(len(content), 16) + _bits(len(content) ^ 0xFFFF, 16)
    return size + _bits(int.from_bytes(content, "little"), 8 * len(content))


def _encode_dynamic(items: list[_Item]) -> str:
    literal_lengths = code_lengths(Counter(item.symbol for item in items if not item.is_distance), _MAX_CODE_LENGTH)
    distance_lengths = code_lengths(Counter(item.symbol for item in items if item.is_distance), _MAX_CODE_LENGTH)
    return _describe_codes(literal_lengths, distance_lengths) + _encode(items, literal_lengths, distance_lengths)


def _describe_codes(literal_lengths: list[int], distance_lengths: list[int]) -> str:
    # The RFC lets a run cross from one list into the other, but zlib's never does.
    runs = [*_runs(literal_lengths), *_runs(distance_lengths)]
    run_codes = canonical_codes(code_lengths(Counter(run.symbol for run in runs), _MAX_RUN_CODE_LENGTH))
    run_lengths = [len(run_codes.get(symbol, "")) for symbol in _RUN_SYMBOL_ORDER]
    while run_lengths[-1] == 0:
        run_lengths.pop()
    return "".join(
        [
            _bits(len(literal_lengths) - 257, 5),
            _bits(len(distance_lengths) - 1, 5),
            _bits(len(run_lengths) - 4, 4),
            *(_bits(length, 3) for length in run_lengths),
            *(run_codes[run.symbol] + run.extra for run in runs),
        ]
    )


def _runs(lengths: list[int]) -> Iterator[_Item]:
    """Yield code lengths as runs, each as long as it can be. One or two that are left over are sent singly."""
    for length, group in groupby(lengths):
        left = len(list(group))
        if length:
            yield _Item(length)
            left -= 1
        while left >= 3:
            count = min(left, 6 if length else 138)
            if length:
                yield _Item(_REPEAT, _bits(count - 3, 2))
            elif count <= 10:
                yield _Item(_FEW_ZEROS, _bits(count - 3, 3))
            else:
                yield _Item(_MANY_ZEROS, _bits(count - 11, 7))
            left -= count
        yield from [_Item(length)] * left


@dataclass
class _Node:
    """A node of a Huffman tree: a leaf, which has a symbol, or a branch, which has two children."""

    count: int
    symbol: int | None = None
    children: tuple[_Node, ...] = ()
    height: int = 0
    depth: int = 0

    @property
    def weight(self) -> tuple[int, int]:
        """Of two nodes with one count the lower is joined first, which keeps the tree shallow."""
        return self.count, self.height


def code_lengths(counts: Mapping[int, int], limit: int) -> list[int]:
    """Return the length of each symbol's code, up to the last symbol that has one. None is longer than `limit`.

    Of the many Huffman codes that are equally short, it is the one that classic zlib picks.
    """
    nodes = _build_tree(_with_two_symbols(counts))
    for node in reversed(nodes):
        for child in node.children:
            child.depth = node.depth + 1

    leaves = {node.symbol: node.depth for node in nodes if node.symbol is not None}
    too_deep = sum(node.depth > limit for node in nodes)
    if too_deep:
        # The leaves are in order from the rarest, so the longest codes go to the rarest symbols.
        leaves = dict(zip(leaves, _shorten(list(leaves.values()), too_deep, limit), strict=True))
    return [leaves.get(symbol, 0) for symbol in range(max(leaves) + 1)]


def _with_two_symbols(counts: Mapping[int, int]) -> list[_Node]:
    """Return the leaves in order of symbol. A tree needs two, so unused symbols make up the number."""
    symbols = sorted(counts) or [0]
    if len(symbols) == 1:
        symbols.append(symbols[0] + 1 if symbols[0] < 2 else 0)
    return [_Node(counts.get(symbol, 1), symbol) for symbol in symbols]


def _build_tree(heap: list[_Node]) -> list[_Node]:
    """Join the two lightest nodes until one is left. Return all nodes in the order of joining, with the root last.

    Ties are settled by where nodes lie in the binary heap. `heapq` moves them otherwise, so it would give other codes.
    """
    for index in reversed(range(len(heap) // 2)):
        _sink(heap, index)
    joined = []
    while len(heap) > 1:
        first = heap[0]
        heap[0] = heap.pop()
        _sink(heap, 0)
        second = heap[0]
        height = max(first.height, second.height) + 1
        heap[0] = _Node(first.count + second.count, children=(first, second), height=height)
        _sink(heap, 0)
        joined += [first, second]
    return joined + heap


def _sink(heap: list[_Node], index: int) -> None:
    """Swap a node with its lighter child, or the right one in a tie, for as long as that child is lighter than it."""
    while (child := 2 * index + 1) < len(heap):
        if child + 1 < len(heap) and heap[child + 1].weight <= heap[child].weight:
            child += 1
        if heap[index].weight <= heap[child].weight:
            return
        heap[index], heap[child] = heap[child], heap[index]
        index = child


def _shorten(depths: list[int], too_deep: int, limit: int) -> list[int]:
    """Return lengths within `limit`, longest first, for a tree that has `too_deep` leaves and branches beyond it."""
    leaves_at = Counter(min(depth, limit) for depth in depths)
    for _ in range(too_deep // 2):
        # The deepest leaf that can do so moves down a level, and one of the overlong leaves becomes its sibling.
        depth = max(depth for depth in range(limit) if leaves_at[depth])
        leaves_at[depth] -= 1
        leaves_at[depth + 1] += 2
        leaves_at[limit] -= 1
    return sorted(leaves_at.elements(), reverse=True)


def canonical_codes(lengths: Sequence[int]) -> dict[int, str]:
    """Return each symbol's code as a string of bits, first bit first (RFC 1951, section 3.2.2)."""
    codes = {}
    code = 0
    for length in range(1, max(lengths) + 1):
        for symbol, its_length in enumerate(lengths):
            if its_length == length:
                codes[symbol] = f"{code:0{length}b}"
                code += 1
        code *= 2
    return codes
