"""The pages of the simple repository API, in HTML (PEP 503) and JSON (PEP 691, 700).

Links are relative, so the folder can be served under any prefix. The pages hold no times, so the same wheels give
the same bytes.
"""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from html.parser import HTMLParser
from urllib.parse import quote, unquote, urlsplit

from packaging.version import Version

from ..._errors import MalformedError, printable
from .listing import Listing

FOLDER = "simple"
NAMES = HTML, JSON = "index.html", "index.json"

# The version that adds `versions` and `size`.
_API_VERSION = "1.1"
# The way from a project's page to the published folder.
_TO_THE_TOP = "../../"

#: The name of each yanked file (PEP 592), with the reason, which may be empty.
Yanks = tuple[tuple[str, str], ...]


def render(projects: Mapping[str, list[Listing]]) -> Iterator[tuple[str, bytes]]:
    """The path and the bytes of each page. The list of projects comes last."""
    for project in sorted(projects):
        for name in NAMES:
            yield f"{FOLDER}/{project}/{name}", project_page(project, projects[project], as_json=name == JSON)
    for name in NAMES:
        yield f"{FOLDER}/{name}", root_page(projects, as_json=name == JSON)


def project_page(project: str, listings: Iterable[Listing], yanks: Yanks = (), *, as_json: bool) -> bytes:
    reasons = dict(yanks)
    listings = sorted(listings, key=lambda listing: (_version(listing.version), listing.filename))
    if not as_json:
        return _html(f"Links for {project}", (_file_anchor(listing, _TO_THE_TOP, reasons) for listing in listings))
    versions = list(dict.fromkeys(str(_version(listing.version)[1]) for listing in listings))
    files = [_file_object(listing, _TO_THE_TOP, reasons) for listing in listings]
    return _json(name=project, versions=versions, files=files)


def root_page(projects: Iterable[str], *, as_json: bool) -> bytes:
    if not as_json:
        return _html("Simple index", (_anchor(name, {"href": f"{name}/"}) for name in sorted(projects)))
    return _json(projects=[{"name": name} for name in sorted(projects)])


def find_links_page(listings: Sequence[Listing], yanks: Yanks, *, as_json: bool) -> bytes:
    """The page for the top of the folder. It lists the projects too, for a client that takes it for `simple/`."""
    reasons, projects = dict(yanks), sorted({listing.project for listing in listings})
    if as_json:
        files = [_file_object(listing, "", reasons) for listing in listings]
        return _json(projects=[{"name": name} for name in projects], files=files)
    anchors = [_anchor(name, {"href": f"{FOLDER}/{name}/"}) for name in projects]
    return _html("Projects and files", anchors + [_file_anchor(listing, "", reasons) for listing in listings])


def is_ours(page: bytes) -> bool:
    """Whether a page starts as this module's do. Spaces do not count, since an editor may have changed them."""
    starts = _html("", []).partition(b"<title>")[0], _json().rstrip(b"}\n") + b"}"
    return b"".join(page[:1000].split()).startswith(tuple(b"".join(start.split()) for start in starts))


def yanks_on(page: bytes) -> Yanks:
    """The yanks on a project's page, whoever wrote it. That of a `.whl2` goes for its zip."""
    if b"yanked" not in page.lower():
        return ()
    try:
        if page.lstrip().startswith(b"{"):
            files = (file for file in json.loads(page).get("files", ()) if file.get("yanked"))
            found = [(file["filename"], file["yanked"] if isinstance(file["yanked"], str) else "") for file in files]
        else:
            found = _YankedLinks(page.decode(errors="replace")).found
        return tuple((name.removesuffix("2") if name.endswith(".whl2") else name, reason) for name, reason in found)
    except (ValueError, TypeError, LookupError, AttributeError, AssertionError, RecursionError) as error:
        raise MalformedError("index-wrong", f"the yanks on the page cannot be read: {printable(str(error))}") from None


class _YankedLinks(HTMLParser):
    def __init__(self, text: str) -> None:
        super().__init__()
        self.found: list[tuple[str, str]] = []
        self.feed(text)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        link = dict(attrs)
        if tag == "a" and "data-yanked" in link:
            filename = unquote(urlsplit(link.get("href") or "").path.rpartition("/")[2])
            self.found.append((filename, link["data-yanked"] or ""))


def _version(text: str) -> tuple[bool, Version | str]:
    """Sorts by PEP 440, with what is not a version by its rules in front."""
    try:
        return True, Version(text)
    except ValueError:
        return False, text


def _url(listing: Listing, top: str) -> str:
    return top + quote(os.fsencode(listing.path))


def _file_anchor(listing: Listing, top: str, reasons: Mapping[str, str]) -> str:
    attributes = {"href": f"{_url(listing, top)}#sha256={listing.sha256}"}
    if listing.requires_python:
        attributes["data-requires-python"] = printable(listing.requires_python)
    if listing.metadata_sha256:  # Under the name of PEP 714, and under that of PEP 658 for older clients.
        attributes["data-core-metadata"] = attributes["data-dist-info-metadata"] = f"sha256={listing.metadata_sha256}"
    if listing.filename in reasons:
        attributes["data-yanked"] = printable(reasons[listing.filename])
    return _anchor(listing.filename, attributes)


def _file_object(listing: Listing, top: str, reasons: Mapping[str, str]) -> dict[str, object]:
    file = {"filename": listing.filename, "url": _url(listing, top), "hashes": {"sha256": listing.sha256}}
    optional = {
        "requires-python": printable(listing.requires_python),
        # Not under the older name as well: in JSON, that makes some releases of pip crash (PEP 714).
        "core-metadata": listing.metadata_sha256 and {"sha256": listing.metadata_sha256},
        "yanked": listing.filename in reasons and (printable(reasons[listing.filename]) or True),
    }
    return {**file, "size": listing.size, **{key: value for key, value in optional.items() if value}}


def _anchor(text: str, attributes: dict[str, str]) -> str:
    spelt = " ".join(f'{name}="{escape(value)}"' for name, value in attributes.items())
    return f"<a {spelt}>{escape(text)}</a><br>"


def _html(title: str, anchors: Iterable[str]) -> bytes:
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en">',
        "<head>",
        '<meta charset="utf-8">',
        f'<meta name="pypi:repository-version" content="{_API_VERSION}">',
        f"<title>{escape(title)}</title>",
        "</head>",
        "<body>",
        *anchors,
        "</body>",
        "</html>\n",
    ]
    return "\n".join(lines).encode("ascii", "xmlcharrefreplace")  # So that a server's charset cannot matter.


def _json(**fields: object) -> bytes:
    return json.dumps({"meta": {"api-version": _API_VERSION}, **fields}, indent=1).encode() + b"\n"
