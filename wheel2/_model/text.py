"""This is the one place where the text files of `.dist-info` are decoded, however an editor saved them."""

import codecs
import io

# UTF-32 goes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig", "starts with a byte order mark"),
    (codecs.BOM_UTF32_LE, "utf-32", "is in UTF-32"),
    (codecs.BOM_UTF32_BE, "utf-32", "is in UTF-32"),
    (codecs.BOM_UTF16_LE, "utf-16", "is in UTF-16"),
    (codecs.BOM_UTF16_BE, "utf-16", "is in UTF-16"),
)


def decode(data: bytes) -> tuple[str, str | None]:
    """The text, and what is odd about its encoding, if anything."""
    for mark, encoding, oddity in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace"), oddity
    if len(data) > 1 and data[:2].count(0) == 1:  # These files start with ASCII, which UTF-16 pads with a NUL.
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace"), "is in UTF-16"
    try:
        return data.decode(), None
    except UnicodeDecodeError:
        return data.decode("latin-1"), "is not valid UTF-8"


def decode_headers(data: bytes) -> tuple[str, str | None]:
    """`decode`, and then mend the blank lines that would end the headers too soon."""
    text, oddity = decode(data)
    if text[:1].isspace():
        text, oddity = text.lstrip(), oddity or "starts with a blank"
    if text.partition("\n")[0].endswith("\r\r"):  # CRLF, written once more in text mode on Windows.
        text, oddity = text.replace("\r\r\n", "\r\n"), oddity or "has lines that end with CR CR LF"
    return text, oddity


class HeaderFields:
    """The `Key: value` lines of `METADATA` or `WHEEL`, read as `email` would once they have been decoded."""

    def __init__(self, data: bytes) -> None:
        self.text, self.oddity = decode_headers(data)
        self._values: dict[str, list[list[str]]] = {}
        lines: list[str] = []
        for line in io.StringIO(self.text, newline=None):
            if line[0] in " \t":
                lines.append(line)
                continue
            key, colon, value = line.partition(":")
            if not colon or " " in key:
                break
            lines = [value]
            self._values.setdefault(key.lower(), []).append(lines)

    def all(self, key: str) -> list[str]:
        values = ("".join(lines).strip() for lines in self._values.get(key.lower(), ()))
        return [value for value in values if value]

    def get(self, key: str) -> str:
        """The first value, or an empty string."""
        return next(iter(self.all(key)), "")


def script_entry_points(data: bytes) -> list[tuple[str, str, str]]:
    """The section, name and value of each console or GUI script in `entry_points.txt`."""
    found = []
    section = ""
    for line in map(str.strip, decode(data)[0].splitlines()):
        if line.startswith("[") and line.endswith("]"):
            section = line[1:-1].strip()
        elif section in ("console_scripts", "gui_scripts") and line and not line.startswith(("#", ";")):
            name, _, value = line.partition("=")
            found.append((section, name.strip(), value.strip()))
    return found
