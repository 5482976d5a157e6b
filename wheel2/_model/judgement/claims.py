"""Checks that `METADATA` and `WHEEL` can be read, and agree with the header. If they do not, the header wins."""

from ..._errors import quote
from ..._findings import Report
from ...codec import Header
from ...codec._header import normalize
from ..identity import same_version
from ..text import HeaderFields
from .verdict import Purpose, Verdict


def check_wheel_file(header: Header, wheel: HeaderFields, verdict: Verdict) -> None:
    path = f"{header.dist_info}/WHEEL"
    if wheel.oddity:
        verdict.find("text-encoding", f"it {wheel.oddity}", path)
    version = wheel.get("Wheel-Version")
    major, _, minor = version.partition(".")
    if major.lstrip("0") not in ("1", "") or not version.replace(".", "").isdigit():
        problem = f"Wheel-Version {quote(version)} is not supported" if version else "it has no Wheel-Version"
        verdict.find("wheel-version", problem, path)
    elif major.lstrip("0") and minor.strip("0."):
        verdict.find("wheel-version-newer", f"Wheel-Version {quote(version)} is newer than 1.0", path)

    tags = wheel.all("Tag")
    if not _same_tags(header, tags):
        said = f"its tags are {quote(', '.join(tags))}" if tags else "it has no tags"
        named = f"{header.python}-{header.abi}-{header.platform}"
        verdict.find("tags-mismatch", f"{said}, and the file name says {quote(named)}", path)
    elif wheel.get("Build") != header.build:
        message = f"its build tag is {quote(wheel.get('Build'))}, and the file name says {quote(header.build)}"
        verdict.find("tags-mismatch", message, path)


def _same_tags(header: Header, tags: list[str]) -> bool:
    """Compared set by set. Multiplying the sets out could take a billion strings."""
    found: list[set[str]] = [set(), set(), set()]
    for tag in set(tags):
        if tag.count("-") != 2:
            return False
        for names, tag_set in zip(found, tag.lower().split("-"), strict=True):
            names.update(tag_set.split("."))
    return found == [set(tag_set.lower().split(".")) for tag_set in (header.python, header.abi, header.platform)]


def check_identity(header: Header, metadata: HeaderFields, verdict: Verdict) -> None:
    path = f"{header.dist_info}/METADATA"
    if metadata.oddity:
        verdict.find("text-encoding", f"it {metadata.oddity}", path)
    name, version = metadata.get("Name"), metadata.get("Version")
    if missing := [field for field, value in (("Name", name), ("Version", version)) if not value]:
        problem = f"it has no {' and no '.join(missing)}"
        if metadata.rest.strip():
            problem += f" before line {metadata.end_line:,}, where its fields end"
        verdict.find("metadata-incomplete", problem if metadata.headers or metadata.rest else "it is empty", path)
    if name and normalize(name) != normalize(header.name):
        verdict.find("name-mismatch", f"its name is {quote(name)}, and the file name says {quote(header.name)}", path)
    if version and not same_version(version, header.version):
        message = f"its version is {quote(version)}, and the file name says {quote(header.version)}"
        verdict.find("version-mismatch", message, path)


def check_metadata(header: Header, data: bytes, report: Report) -> None:
    """`check_identity` for a caller that has nothing of the wheel but its `METADATA`. It only warns."""
    check_identity(header, HeaderFields(data), Verdict(report, Purpose.CONVERT))
