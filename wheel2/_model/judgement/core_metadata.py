"""This checks `METADATA` against the core metadata specification (MEAN-3), with the help of `packaging`.

`packaging` is asked about one value at a time. Given the whole file, it stops at the first bad value of each field,
answers in the order of a set, and takes time that grows with the square of the number of field names.
"""

from collections.abc import Iterator
from typing import Any, cast

from ..._chunks.header import Header
from ..._errors import quote
from ..._limits import KIB, MIB
from ..text import HeaderFields
from . import installers
from .verdict import Verdict

# A few kB of a wheel can unpack to megabytes of fields, and `packaging` takes about 0.1 ms for each.
_MOST_FIELDS = 10_000
_MOST_TEXT = MIB
# Some of its parsers take time that grows with the square of a value's length.
_LONGEST_VALUE = 8 * KIB
# These are not parsed, and they may be long.
_FREE_TEXT = (
    "description",
    "license",
    "summary",
    "author",
    "author-email",
    "maintainer",
    "maintainer-email",
    "keywords",
)


def check(header: Header, metadata: HeaderFields, verdict: Verdict) -> None:
    path = f"{header.dist_info}/METADATA"
    fields, unchecked = _affordable_fields(metadata)
    for problem in dict.fromkeys([*_problems(fields, metadata), *unchecked]):
        verdict.find("metadata-invalid", problem, path)
    for name in ("version", "requires-python", "requires-dist"):
        for value in fields.get(name, ()):
            installers.check_requirement(name, value, path, verdict)


def _affordable_fields(metadata: HeaderFields) -> tuple[dict[str, list[str]], list[str]]:
    """The values of each field, in the order of the file, and a sentence about whatever has been left out."""
    fields: dict[str, list[str]] = {}
    unchecked = []
    size = 0
    for count, (name, value) in enumerate(metadata):
        if count == _MOST_FIELDS or size > _MOST_TEXT:
            unchecked.append(f"it has too many fields to check; only the first {count:,} were checked")
            break
        if len(value) > _LONGEST_VALUE and name.lower() not in _FREE_TEXT:
            unchecked.append(f"its {quote(name)} has {len(value):,} characters, which is too long to check")
            continue
        fields.setdefault(name.lower(), []).append(value[:_LONGEST_VALUE])
        size += len(name) + min(len(value), _LONGEST_VALUE)
    return fields, unchecked


def _problems(fields: dict[str, list[str]], metadata: HeaderFields) -> Iterator[str]:
    from packaging.metadata import parse_email

    # A missing name or version has a finding of its own, so each value is tried beside sound ones.
    sound = {"metadata_version": fields.get("metadata-version", [""])[0], "name": "a", "version": "1"}
    if not sound["metadata_version"]:
        yield "it has no Metadata-Version"
    about_the_version = _complaints(sound)
    if sound["metadata_version"]:
        yield from about_the_version

    for name, values in fields.items():
        parsed, unparsed = parse_email("".join(f"{name}: {value}\n" for value in values))
        if unparsed:
            known = not parse_email(f"{name}: a\n")[1]
            what = "a label" if name == "project-url" else "it"
            yield (
                f"the field {quote(name)} is ambiguous: {what} is repeated" if known else f"unknown field {quote(name)}"
            )
        for key, value in parsed.items():
            for single in [[item] for item in value] if isinstance(value, list) else [value]:
                yield from (text for text in _complaints({**sound, key: single}) if text not in about_the_version)

    if metadata.rest and not metadata.rest.startswith("\n"):
        yield f"line {metadata.end_line:,} is neither a field nor blank, so tools ignore any field after it"
    elif "description" in fields and metadata.rest[1:]:
        yield "it has a description both in a field and after the fields"


def _complaints(raw: dict[str, Any]) -> list[str]:
    from packaging.metadata import Metadata, RawMetadata

    try:
        Metadata.from_raw(cast(RawMetadata, raw))
    except ExceptionGroup as group:
        return sorted(quote(error)[1:-1] for error in group.exceptions)
    except MemoryError:
        raise
    except Exception:  # It documents only the group, but what its parsers raise gets through too.
        key, value = list(raw.items())[-1]
        return [f"{quote(value)} cannot be parsed as {quote(key.replace('_', '-'))}"]
    return []
