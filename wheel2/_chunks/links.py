"""This follows symbolic links through the table.

A target has its `..` steps first, and nothing lies beneath a link. So resolving it as text gives just what a file
system will.
"""

from collections.abc import Callable

from .._errors import MalformedError, quote
from .paths import spelling_problem

#: Stands for the file of a directory, and of a link that leads nowhere.
NO_FILE = -1


def resolve(path: str, target: str) -> str:
    """The path, in the same root, that the link at `path` points to."""
    steps = 0
    while target.startswith("../", 3 * steps):
        steps += 1
    rest = target[3 * steps :]
    if problem := spelling_problem(rest):
        raise MalformedError("link-target", f"the link's target {quote(target)} {problem[1]}")
    folders = path.split("/")[:-1]
    if steps > len(folders):
        raise MalformedError("link-escape", f"the link's target {quote(target)} leaves its root")
    return "/".join([*folders[: len(folders) - steps], rest])


def follow(next_of: dict[int, int], on_cycle: Callable[[int], None]) -> dict[int, int]:
    """For each link, the file that it ends at. Each link is visited once, however long the chains are."""
    ends: dict[int, int] = {}
    for link in next_of:
        chain: set[int] = set()
        index = link
        while index in next_of and index not in ends and index not in chain:
            chain.add(index)
            index = next_of[index]
        if index in chain:
            on_cycle(index)
            index = NO_FILE
        ends.update(dict.fromkeys(chain, ends.get(index, index)))
    return ends
