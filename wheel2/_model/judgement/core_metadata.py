"""Checks of `METADATA` against the core metadata specification (MEAN-3), most of them by `packaging`.

`packaging` is asked about one value at a time. Given the whole file, it stops at the first bad value of each field,
answers in the order of a set, and takes time that grows with the square of the number of field names.
"""

import re
from collections.abc import Iterator
from typing import Any, cast

from ..._errors import quote
from ...codec import Header
from ...codec._header import normalize
from ...codec._limits import KIB, MIB
from ...codec._paths import DIST_INFO
from ...codec._table import DIRECTORY, Table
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

# The oldest `packaging` that we allow knows Metadata-Version 2.4. We know of 2.6, which has two more fields.
_OLDEST_MINOR, _NEWEST_MINOR = 4, 6
_IMPORT_FIELDS = ("import-name", "import-namespace")
_LONGEST_LABEL = 32


def check(header: Header, metadata: HeaderFields, table: Table | None, verdict: Verdict) -> None:
    path = f"{header.dist_info}/METADATA"
    fields, unchecked = _affordable_fields(metadata)
    version = fields.get("metadata-version", [""])[0]
    minor = int(match[1]) if (match := re.fullmatch(r"2\.([1-9][0-9]?)", version)) else 0
    for_packaging = fields
    if minor > _OLDEST_MINOR and _complaints(_sound(version)):
        # The wheel is newer than `packaging`, which is no fault of the wheel. What is older is still checked.
        newer = set(_IMPORT_FIELDS)
        if minor > _NEWEST_MINOR:
            verdict.find("metadata-version-newer", f"Metadata-Version {quote(version)} is too new to check fully", path)
            newer.update(name for name in fields if not _is_known(name))
        for_packaging = {name: values for name, values in fields.items() if name not in newer}
        for_packaging["metadata-version"] = [f"2.{_OLDEST_MINOR}", *fields["metadata-version"][1:]]
    problems = [*_problems(for_packaging, metadata), *_further_problems(fields, minor, table), *unchecked]
    for problem in dict.fromkeys(problems):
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

    sound = _sound(fields.get("metadata-version", [""])[0])
    if not sound["metadata_version"]:
        yield "it has no Metadata-Version"
    about_the_version = _complaints(sound)
    if sound["metadata_version"]:
        yield from about_the_version

    for name, values in fields.items():
        parsed, unparsed = parse_email("".join(f"{name}: {value}\n" for value in values))
        if unparsed:
            known = _is_known(name)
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


def _further_problems(fields: dict[str, list[str]], minor: int, table: Table | None) -> Iterator[str]:
    """The rules that `packaging` leaves out. `minor` is that of a Metadata-Version 2.x, or else 0."""

    def values(name: str) -> list[str]:
        return [value.strip() for value in fields.get(name, ()) if value.strip()]

    if values("license") and values("license-expression"):
        yield "it has both License and License-Expression, which exclude each other"
    if table is not None and minor >= 4:
        for path in values("license-file"):
            index = table.find(DIST_INFO, f"licenses/{path}")
            if index is None or table.columns.kinds[index] == DIRECTORY:
                yield f"it names a License-File, but .dist-info has no file {quote(f'licenses/{path}')}"

    names, namespaces = ({value.partition(";")[0].strip() for value in values(field)} for field in _IMPORT_FIELDS)
    for name in sorted(names & namespaces):
        yield f"{quote(name)} is both an Import-Name and an Import-Namespace"

    spellings: dict[str, str] = {}
    for extra in values("provides-extra"):
        if minor >= 3 and extra != normalize(extra):
            yield f"from Metadata-Version 2.3 on, the extra {quote(extra)} must be written {quote(normalize(extra))}"
        elif minor < 3 and (first := spellings.setdefault(normalize(extra), extra)) != extra:
            yield f"{quote(first)} and {quote(extra)} are two spellings of one extra"

    for value in values("project-url"):
        label, _, url = value.partition(",")
        if not url:
            yield f"the Project-URL {quote(value)} is not written as LABEL, URL"
        elif len(label.strip()) > _LONGEST_LABEL:
            yield f"the label {quote(label)} of a Project-URL is over {_LONGEST_LABEL} characters"


def _is_known(field: str) -> bool:
    from packaging.metadata import parse_email

    return not parse_email(f"{field}: a\n")[1]


def _sound(metadata_version: str) -> dict[str, str]:
    """A missing name or version has a finding of its own, so each value is tried beside sound ones."""
    return {"metadata_version": metadata_version, "name": "a", "version": "1"}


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
