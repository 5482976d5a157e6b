"""This brings the `WHEEL` file into step with a header."""

import io

from .._chunks.header import Header, count_tags
from .._limits import Limits, enforce
from .text import decode_headers


def retag(wheel_file: bytes, header: Header, limits: Limits) -> bytes:
    """`WHEEL` with new `Tag` and `Build` lines. Its other lines, and its kind of line end, stay."""
    tag_count = count_tags((header.python, header.abi, header.platform))
    enforce(limits, "metadata_size", tag_count * len("Tag: a-b-c\n"), "the size of WHEEL")
    text = decode_headers(wheel_file)[0]
    lines = [line.removesuffix("\n") for line in io.StringIO(text, newline=None)]
    end = lines.index("") if "" in lines else len(lines)
    kept = []
    dropping = False
    for line in lines[:end]:
        if not line.startswith((" ", "\t")):  # Else it continues the line before it.
            dropping = line.lower().startswith(("tag:", "build:"))
        if not dropping:
            kept.append(line)
    kept += [f"Build: {header.build}"] if header.build else []
    kept += [f"Tag: {tag}" for tag in header.tags]
    line_end = "\r\n" if "\r\n" in text else "\n"
    return "".join(line + line_end for line in kept + lines[end:]).encode()
