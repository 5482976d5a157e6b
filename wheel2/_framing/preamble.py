"""This knows the first eleven bytes of a file, and what to tell someone whose file starts otherwise."""

from .._errors import MalformedError, UnsupportedError, Wheel2Error

MAGIC = b"\xadPYWHL\r\n\x1a\n"
PREAMBLE = MAGIC + b"\x02"
ZIP_PREAMBLE = MAGIC + b"\x01"

# The first byte with its high bit cleared, re-encoded from Latin-1 to UTF-8, or replaced as invalid UTF-8.
_READ_AS_TEXT = (b"\x2dPYWHL", b"\xc2\xadPYWHL", b"\xef\xbf\xbdPYWHL")

_LOOKALIKES = (
    ((b"\x1f\x8b", b"BZh", b"\xfd7zXZ"), "a compressed tar file, such as an sdist"),
    ((b"\x28\xb5\x2f\xfd",), "a bare zstd file"),
    ((b"version htt",), "a Git LFS pointer; run `git lfs pull`"),
    ((b"<",), "an HTML or XML page, such as a server's error page"),
    ((b"{",), "JSON, such as a server's error message"),
    ((b"PK\x05\x06",), "an empty zip file"),
)


def is_zip(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", ZIP_PREAMBLE))


def diagnose(start: bytes) -> Wheel2Error:
    """The reason why a file that begins with `start`, and not with the preamble, is refused."""
    if is_zip(start):
        return UnsupportedError("zip-wheel", "this is a zip wheel (Wheel 1.0), not a .whl2 file")
    if start and PREAMBLE.startswith(start):
        return MalformedError("truncated", "the file ends inside its preamble", offset=len(start))
    if start.startswith(MAGIC):
        message = f"the format version is {start[len(MAGIC)]}, and this release knows 1 and 2"
        return UnsupportedError("unknown-version", message, offset=len(MAGIC))
    if start.startswith((MAGIC[:6] + b"\r", MAGIC[:6] + b"\n")):
        return MalformedError("line-ends", "the line ends in the magic have been changed", offset=6)
    if start.startswith(_READ_AS_TEXT):
        return MalformedError("high-bit", "the first byte has lost its high bit or been re-encoded", offset=0)
    return MalformedError("not-a-wheel", f"not a wheel: {_appearance(start)}", offset=0)


def _appearance(start: bytes) -> str:
    if not start:
        return "the file is empty"
    text = start.removeprefix(b"\xef\xbb\xbf").lstrip()
    for prefixes, description in _LOOKALIKES:
        if text.startswith(prefixes):
            return f"it looks like {description}"
    return "it has neither the .whl2 magic nor the records of a zip"
