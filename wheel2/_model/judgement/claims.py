"""This checks that `METADATA`, `WHEEL` and the header agree (MEAN-1 to MEAN-6). If they do not, the header wins."""

from ..._chunks.header import Header, normalize
from ..._errors import UnsupportedError, quote
from ..._findings import Report
from ..text import HeaderFields


def check_wheel_file(header: Header, data: bytes, report: Report) -> None:
    path = f"{header.dist_info}/WHEEL"
    wheel = HeaderFields(data)
    if wheel.oddity:
        report.warn("text-encoding", f"it {wheel.oddity}", path)
    version = wheel.get("Wheel-Version")
    if version.partition(".")[0].lstrip("0") not in ("1", "") or not version.replace(".", "").isdigit():
        problem = f"Wheel-Version {quote(version)} is not supported" if version else "it has no Wheel-Version"
        report.fault(UnsupportedError("wheel-version", problem, path=path))

    if not _same_tags(header, wheel.all("Tag")):
        tags = ", ".join(wheel.all("Tag"))
        said = f"its tags are {quote(tags)}" if tags else "it has no tags"
        named = f"{header.python}-{header.abi}-{header.platform}"
        report.warn("tags-mismatch", f"{said}, and the file name says {quote(named)}", path)
    elif wheel.get("Build") != header.build:
        message = f"its build tag is {quote(wheel.get('Build'))}, and the file name says {quote(header.build)}"
        report.warn("tags-mismatch", message, path)


def _same_tags(header: Header, tags: list[str]) -> bool:
    """Compared set by set. Multiplying the sets out could take a billion strings."""
    split = [tag.lower().split("-") for tag in tags]
    named = [set(tag_set.lower().split(".")) for tag_set in (header.python, header.abi, header.platform)]
    return all(len(parts) == 3 for parts in split) and named == [
        {part for parts in split for part in parts[column].split(".")} for column in range(3)
    ]


def check_metadata(header: Header, data: bytes, report: Report) -> None:
    path = f"{header.dist_info}/METADATA"
    metadata = HeaderFields(data)
    if metadata.oddity:
        report.warn("text-encoding", f"it {metadata.oddity}", path)
    name, version = metadata.get("Name"), metadata.get("Version")
    if normalize(name) != normalize(header.name):
        report.warn("name-mismatch", f"its name is {quote(name)}, and the file name says {quote(header.name)}", path)
    if version != header.version and not _same_version(version, header.version):
        message = f"its version is {quote(version)}, and the file name says {quote(header.version)}"
        report.warn("version-mismatch", message, path)


def _same_version(one: str, other: str) -> bool:
    from packaging.version import Version

    try:
        return Version(one) == Version(other.replace("_", "-"))
    except ValueError:
        return one.replace("-", "_") == other


def check_core_metadata(header: Header, data: bytes, report: Report) -> None:
    """MEAN-3. Kept apart from `check_metadata` because loading `packaging` takes longer than a small conversion."""
    from packaging.metadata import Metadata

    path = f"{header.dist_info}/METADATA"
    try:
        Metadata.from_email(HeaderFields(data).text)
    except Exception as error:  # It documents a group of InvalidMetadata, but what its parsers raise gets through too.
        for problem in error.exceptions if isinstance(error, ExceptionGroup) else [error]:
            report.warn("metadata-invalid", quote(problem)[1:-1], path)
