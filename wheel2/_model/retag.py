"""This brings the `WHEEL` file into step with a header."""

from ..codec import Header, Limits
from ..codec._header import count_tags
from ..codec._limits import enforce
from .text import decode_headers, with_unix_line_ends


def retag(wheel_file: bytes, header: Header, limits: Limits) -> bytes:
    """`WHEEL` with new `Tag` and `Build` lines. Its other lines, and its kind of line end, stay."""
    enforce(limits, "metadata_size", _size_of_tag_lines(header), "the size of WHEEL")
    text = decode_headers(wheel_file)[0]
    lines = with_unix_line_ends(text).removesuffix("\n").split("\n")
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


def _size_of_tag_lines(header: Header) -> int:
    """Worked out without making them, as three short sets can stand for millions of long lines."""
    tag_sets = header.python, header.abi, header.platform
    count = count_tags(tag_sets)
    letters = sum(len(tags.replace(".", "")) * count // count_tags([tags]) for tags in tag_sets)
    return letters + count * len("Tag: --\n")
