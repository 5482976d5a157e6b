"""This shows how a text file of `.dist-info` has changed, as the lines of a unified diff.

A line that starts with a backslash is a remark, as in the output of `diff -u`.
"""

from difflib import unified_diff

from .._model.text import decode

# In the worst case, the time that `difflib` takes grows with the cube of the number of lines.
_MOST_LINES = 2000


def changed_lines(old: bytes, new: bytes) -> tuple[str, ...]:
    before, after = _lines(old), _lines(new)
    if before == after:
        return ("\\ only the encoding or the line ends differ",)
    if max(len(before), len(after)) <= _MOST_LINES:
        return _unified(before, after)
    before, after = _first_paragraph(before), _first_paragraph(after)
    if max(len(before), len(after)) <= _MOST_LINES:
        return (*_unified(before, after), "\\ the text is long, and is shown only up to its first empty line")
    return ("\\ the text is too long to be shown line by line",)


def _lines(data: bytes) -> list[str]:
    return decode(data)[0].replace("\r\n", "\n").removesuffix("\n").split("\n")


def _first_paragraph(lines: list[str]) -> list[str]:
    """In `METADATA` these are the fields, and what follows is the project's description."""
    return lines[: lines.index("")] if "" in lines else lines


def _unified(before: list[str], after: list[str]) -> tuple[str, ...]:
    """Without the two lines that would name the files."""
    return tuple(unified_diff(before, after, n=2, lineterm=""))[2:]
