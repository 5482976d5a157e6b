"""This module builds Huffman codes, and of the many that are equally short it picks the one that classic zlib does."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass
class _Node:
    """A leaf, which has a symbol, or a branch, which has two children."""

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
    """Return the length of each symbol's code, up to the last symbol that has one. None is longer than `limit`."""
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
