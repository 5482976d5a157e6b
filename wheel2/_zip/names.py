"""This turns the bytes of a member's name into a zip path, alike on every host."""

import zlib
from collections.abc import Callable, Collection

from .._errors import quote
from .._findings import Report
from .._model.old_record import clean_path
from ..codec._fields import is_utf8, to_text
from . import records
from .records import Member


def plain_name(member: Member, report: Report) -> str:
    """The name, taken as UTF-8. That settles it unless `needs_a_guess`."""
    return _tidy(to_text(member.raw_name), report)


def needs_a_guess(member: Member) -> bool:
    return not member.flags & records.UTF8_NAME and not member.raw_name.isascii()


def guess_name(member: Member, recorded: Callable[[], Collection[str]], report: Report) -> str:
    """`recorded` gives the cleaned paths of `RECORD`."""
    readings = [text for text in (to_text(member.raw_name), member.raw_name.decode("cp437")) if is_utf8(text)]
    confirmed = (text for text in [*_unicode_paths(member), *readings] if clean_path(text) in recorded())
    name = _tidy(next(confirmed, readings[0]), report)
    report.warn("zip-name-encoding", "the zip does not say how this name is encoded", name)
    return name


def check_unicode_path(member: Member, report: Report) -> None:
    """Some tools prefer this extra field to the name, and others ignore it."""
    for other in _unicode_paths(member):
        if clean_path(other) != member.name:
            report.fault(member.error("zip-header-mismatch", f"an extra field gives it the name {quote(other)}"))


def _unicode_paths(member: Member) -> list[str]:
    # A field counts only if it is of version 1 and has the CRC of the name that it stands in for.
    start = b"\x01" + zlib.crc32(member.raw_name).to_bytes(4, "little")
    fields = (field for _, field in records.extra_fields(member.extra, records.UNICODE_PATH_TAG))
    return [to_text(field[5:]) for field in fields if field.startswith(start) and field[5:]]


def _tidy(name: str, report: Report) -> str:
    path = name.removesuffix("/")
    wrapped = f"/{path}/"
    if "\\" not in path and "//" not in wrapped and "/./" not in wrapped:
        return path
    path = clean_path(name)
    if path and name.startswith(("/", "\\")):
        return "/" + path  # Left absolute, for the path rules to refuse.
    report.warn("zip-name-spelling", f"the name is read as {quote(path)}", name)
    return path
