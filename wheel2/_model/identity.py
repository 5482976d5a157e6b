"""The header of a zip or a folder: from its file name if possible, and else from its files."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

from .._errors import MalformedError, explained, quote
from .._findings import Report
from ..codec import Header
from ..codec import _header as headers
from ..codec._header import count_tags, split_filename
from .text import HeaderFields

#: Reads a file of `.dist-info`. None if there is no such file.
ReadFile = Callable[[str], bytes | None]


def find_stem(names: Iterable[str]) -> str:
    """The stem of the one top-level `.dist-info` among these zip paths."""
    names = list(names)
    found = sorted({top for name in names if (top := name.partition("/")[0]).endswith(".dist-info")})
    if len(found) > 1:
        message = f"there are several top-level .dist-info directories: {', '.join(map(quote, found[:5]))}"
        raise explained(MalformedError("dist-info-several", message))
    if not found:
        message = "not a wheel: there is no top-level .dist-info directory"
        if any(name.endswith("PKG-INFO") for name in names):
            message += "; it looks like an sdist or an egg"
        elif wheel := next((name for name in names if name.endswith((".whl", ".dist-info/WHEEL"))), None):
            message += f"; it looks like a wrapper around {quote(wheel.removesuffix('/WHEEL'))}"
        raise explained(MalformedError("dist-info-missing", message))
    return found[0].removesuffix(".dist-info")


def identify(filename: str | None, stem: str, read: ReadFile, report: Report) -> Header:
    """`filename` is empty for a zip from a pipe, and None for a folder, which is not expected to have one."""
    header = split_filename(filename or "")
    if header is None:
        header = split_filename(_undo_browser(filename or "")) or _from_files(stem, read, report)
        if filename is not None:
            problem = f"{quote(filename)} is not a wheel's file name" if filename else "it has no file name"
            report.warn("file-name-repaired", f"{problem}; taking it for {quote(header.zip_filename)}")
    header = replace(header, stem=stem)
    headers.check(header, report)
    return header


def warn_if_name_is_lost(header: Header, read: ReadFile, report: Report) -> None:
    """For a wheel that becomes a folder, which has no file name. What only the file name says is then gone."""
    try:
        found = _from_files(header.stem, read, Report()).filename
    except MalformedError as error:
        problem = f"`wheel2 pack` would find no name for it: {error.message}"
    else:
        if found == header.filename:
            return
        problem = f"by its METADATA and WHEEL, `wheel2 pack` would name it {quote(found)}"
    report.warn("name-not-kept", f"{problem}; to keep its name, pack it with {quote(f'-o {header.filename}')}")


def misnaming(filename: str, header: Header, *, is_whl2: bool) -> str | None:
    """Why this base name does not fit the wheel, or None. A name such as `x.bin` claims nothing."""
    if filename.lower().endswith(".whl" if is_whl2 else ".whl2"):
        truth = "it is a .whl2, which pip and uv cannot open" if is_whl2 else "it is a zip"
        return f"{quote(filename)} is named as {'a zip wheel' if is_whl2 else 'a .whl2'}, but {truth}"
    own_name = header.filename if is_whl2 else header.zip_filename
    claimed = split_filename(filename)
    # The dashes of `my-own-copy-of-it.whl2` say nothing.
    if filename != own_name and claimed and re.match(r"v?\d", claimed.version):
        return f"{quote(filename)} is named as another wheel than it holds, which is {quote(own_name)}"
    return None


def _undo_browser(filename: str) -> str:
    """Take off percent signs, a copy's number, and a changed or added extension."""
    name = re.sub(r"%([0-9A-Fa-f]{2})", lambda match: chr(int(match[1], 16)), filename)
    extensions = r"(\.whl|\.zip)+"
    name = re.sub(rf"( ?\(\d+\)| - Copy| copy( \d+)?)*{extensions}(\.\d+| ?\(\d+\))?$", "", name, flags=re.IGNORECASE)
    # Without a wheel's extension, the dashes of `my-own-copy-of-it` say nothing.
    return f"{name}.whl" if name != filename and re.match(r"[^-]+-\d", name) else ""


def _from_files(stem: str, read: ReadFile, report: Report) -> Header:
    metadata, wheel = HeaderFields(read("METADATA") or b""), HeaderFields(read("WHEEL") or b"")
    name, version = re.sub(r"[-_.]+", "_", metadata.get("Name")), _spell_version(metadata.get("Version"))
    # The stem is normally the start of the file name, and so has its very spelling.
    stem_name, _, stem_version = stem.partition("-")
    if headers.normalize(stem_name) == headers.normalize(name):
        name = stem_name
    if not (name or version):
        name, version = stem_name, stem_version
    tags = [tag.split("-") for tag in wheel.all("Tag")]
    if not (name and version and tags) or any(len(tag) != 3 for tag in tags):
        lacking = "WHEEL has no usable Tag" if name and version else "METADATA lacks Name or Version"
        raise explained(MalformedError("file-name-unknown", f"there is no wheel file name to go by, and {lacking}"))
    python, abi, platform = (
        ".".join(dict.fromkeys(part for tag_set in column for part in tag_set.split(".")))
        for column in zip(*tags, strict=True)
    )
    listed = sum(map(count_tags, {tuple(tag) for tag in tags}))
    if listed < count_tags((python, abi, platform)):
        message = f"no file name can say just its tags; {quote(f'{python}-{abi}-{platform}')} claims more"
        report.warn("tags-mismatch", message, f"{stem}.dist-info/WHEEL")
    return Header(name, version, wheel.get("Build"), python, abi, platform, _variant(read("variant.json")), stem)


def same_version(version: str, in_file_name: str) -> bool:
    """As PEP 440 compares them. A file name has `_` for each `-`."""
    if version == in_file_name:
        return True
    from packaging.version import Version

    try:
        return Version(version) == Version(in_file_name.replace("_", "-"))
    except ValueError:
        return version.replace("-", "_") == in_file_name


def _spell_version(version: str) -> str:
    if "-" not in version:
        return version
    from packaging.version import Version

    try:
        return str(Version(version))
    except ValueError:
        return version.replace("-", "_")


def _variant(data: bytes | None) -> str:
    """PEP 825: a variant wheel's `variant.json` has one key under `variants`, which is its label."""
    if data is None:
        return ""
    import json

    try:
        (label,) = json.loads(data)["variants"].keys()
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise explained(MalformedError("file-name-unknown", "variant.json does not name just one variant")) from None
    return str(label)
