"""The text files of `.dist-info`: decoding them, however an editor saved them, and retagging `WHEEL`."""

import codecs
import re
from collections.abc import Iterator

from ..codec import Header, Limits
from ..codec._header import count_tags
from ..codec._limits import MIB, enforce

# UTF-32 goes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig", "starts with a UTF-8 byte order mark"),
    (codecs.BOM_UTF32_LE, "utf-32", "is in UTF-32"),
    (codecs.BOM_UTF32_BE, "utf-32", "is in UTF-32"),
    (codecs.BOM_UTF16_LE, "utf-16", "is in UTF-16"),
    (codecs.BOM_UTF16_BE, "utf-16", "is in UTF-16"),
)

# As in `email`, the headers end at the first line that neither starts a field nor continues one.
_END_OF_HEADERS = re.compile(r"^(?![!-9;-~]*:|[ \t]|From )", re.MULTILINE)
_ANY_NAME = r"[!-9;-~]+"
# A value ends at a line end, unless the next line is indented.
_VALUE = r"(.*?)(?=\n(?![ \t])|\Z)"


def find_encoding(data: bytes) -> tuple[str, str | None]:
    """The name of the encoding, and what is odd about it, if anything."""
    for mark, encoding, oddity in _MARKS:
        if data.startswith(mark):
            return encoding, oddity
    if len(data) > 1 and data[:2].count(0) == 1:  # These files start with ASCII, which UTF-16 pads with a NUL.
        return "utf-16-le" if data[0] else "utf-16-be", "is in UTF-16"
    position = 0
    while position < len(data):  # Piece by piece, because text can take four times the memory of its bytes.
        end = position + MIB
        try:
            position += codecs.utf_8_decode(data[position:end], "strict", end >= len(data))[1]
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, position + error.start) + 1
            return "latin-1", f"is not valid UTF-8 in line {line:,}"
    return "utf-8", None


def decode(data: bytes) -> tuple[str, str | None]:
    """The text, and what is odd about its encoding, if anything."""
    encoding, oddity = find_encoding(data)
    return data.decode(encoding, "replace"), oddity


def decode_headers(data: bytes) -> tuple[str, str | None]:
    """`decode`, and then mend the blank lines that would end the headers too soon."""
    text, oddity = decode(data)
    if text[:1].isspace():
        text, oddity = text.lstrip(), oddity or "starts with a blank"
    if text.partition("\n")[0].endswith("\r\r"):  # CRLF, written once more in text mode on Windows.
        text, oddity = text.replace("\r\r\n", "\r\n"), oddity or "has lines that end with CR CR LF"
    return text, oddity


def with_unix_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


class HeaderFields:
    """The `Key: value` lines of `METADATA` or `WHEEL`, read as `email` would once they have been decoded.

    A field is searched for when it is asked for, so millions of others cost no memory.
    """

    def __init__(self, data: bytes) -> None:
        text, self.oddity = decode_headers(data)
        text = with_unix_line_ends(text)
        end = _END_OF_HEADERS.search(text)
        #: The lines of the fields, and all that follows them.
        self.headers = text[: end.start()] if end else text
        self.rest = text[len(self.headers) :]

    @property
    def end_line(self) -> int:
        """The number of the first line after the fields."""
        return self.headers.count("\n") + 1

    def __iter__(self) -> Iterator[tuple[str, str]]:
        """The name and the value of each field, as they are written."""
        return self._search(_ANY_NAME)

    def all(self, key: str) -> list[str]:
        values = (value.strip() for _, value in self._search(re.escape(key)))
        return [value for value in values if value]

    def get(self, key: str) -> str:
        """The first value, or an empty string."""
        return next((value.strip() for _, value in self._search(re.escape(key))), "")

    def _search(self, name: str) -> Iterator[tuple[str, str]]:
        flags = re.MULTILINE | re.DOTALL | re.IGNORECASE | re.ASCII
        return ((match[1], match[2]) for match in re.finditer(rf"^({name}):[ \t]*{_VALUE}", self.headers, flags))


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
