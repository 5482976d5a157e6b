"""Section 5: `WHDR` says who the wheel is. Its strings become file names, so their alphabets are narrow."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product

from . import _fields
from ._errors import Faults, MalformedError, MisuseError, quote

MAX_SIZE = 4096


@dataclass(frozen=True)
class Header:
    """The parts of a wheel's file name, as it spells them, and the stem of its `.dist-info` directory.

    `python`, `abi` and `platform` are tag sets such as `py2.py3`. `build` and `variant` may be empty.
    """

    name: str
    version: str
    build: str
    python: str
    abi: str
    platform: str
    variant: str
    stem: str

    @classmethod
    def from_filename(cls, filename: str | os.PathLike[str], *, stem: str | None = None) -> "Header":
        """The header for a name that ends with `.whl` or `.whl2`. The stem is `NAME-VERSION` unless given."""
        header = split_filename(filename if isinstance(filename, str) else os.path.basename(filename))
        if header is None:
            hint = "a wheel is named NAME-VERSION[-BUILD]-PYTHON-ABI-PLATFORM[-VARIANT].whl2"
            shown = "a path or a URL" if re.search("[/@?]", str(filename)) else quote(filename)  # It may hold a secret.
            raise MalformedError("header-field", f"{shown} is not a wheel's file name", hint=hint)
        header = replace(header, stem=stem or header.stem)
        check(header, Faults())
        return header

    @classmethod
    def for_project(
        cls,
        name: str,
        version: str,
        tags: str | Iterable[object] = "py3-none-any",
        *,
        build: str = "",
        variant: str = "",
    ) -> "Header":
        """The header for a project's name and version, which are escaped and normalised as a wheel's file name needs.

        `tags` is one tag such as `py2.py3-none-any`, or several, as text or as `packaging.tags.Tag`. Several must be
        all the combinations of their parts, since a file name cannot say less. Raises `MalformedError` otherwise.
        This is the one call in the codec that needs the `packaging` package.
        """
        from packaging.utils import InvalidName, canonicalize_name
        from packaging.version import Version

        if not isinstance(name, str) or not isinstance(version, str | Version) or not isinstance(tags, Iterable):
            raise MisuseError("bad-argument", "expected a name and a version as text, and one tag or several")
        try:
            name = canonicalize_name(name, validate=True).replace("-", "_")
            version = str(Version(str(version)))
        except ValueError as error:
            problem = f"{quote(name)} is not a project's name" if isinstance(error, InvalidName) else None
            problem = problem or f"{quote(version)} is not a version by PEP 440"
            raise MalformedError("header-field", problem, hint="give it as `pyproject.toml` has it") from None
        tag_sets = _sorted_tag_sets([tags] if isinstance(tags, str) else map(str, tags))
        header = cls(name, version, build, *tag_sets, variant, f"{name}-{version}")
        check(header, Faults())
        return header

    @property
    def filename(self) -> str:
        """The wheel's file name, which ends with `.whl2`."""
        return self.zip_filename + "2"

    @property
    def zip_filename(self) -> str:
        """The file name of the same wheel as a zip."""
        return "-".join(filter(None, self._texts[:-1])) + ".whl"

    @property
    def _texts(self) -> list[str]:
        return list(vars(self).values())

    @property
    def dist_info(self) -> str:
        """The name of its `.dist-info` directory."""
        return f"{self.stem}.dist-info"

    @property
    def tags(self) -> Iterator[str]:
        """Every `PYTHON-ABI-PLATFORM` that the three sets stand for. A hostile header can have 300 million."""
        pythons, abis, platforms = (tags.split(".") for tags in (self.python, self.abi, self.platform))
        return (f"{python}-{abi}-{platform}" for python in pythons for abi in abis for platform in platforms)


_TAG_SET = r"\w+(\.\w+)*"
_PATTERNS = {
    "name": r"[A-Za-z0-9][\w.]*",
    "version": r"[A-Za-z0-9][\w.+!]*",
    "build": r"([0-9][\w.+]*)?",
    # A leading digit would make the file name ambiguous: the set could be taken for a build tag.
    "python": r"(?![0-9])" + _TAG_SET,
    "abi": _TAG_SET,
    "platform": _TAG_SET,
    "variant": r"[a-z0-9_.]*",
    "stem": r"[A-Za-z0-9][\w.+!-]*",
}


def count_tags(tag_sets: Iterable[str]) -> int:
    """How many tags these sets multiply out to."""
    count = 1
    for tag_set in tag_sets:
        count *= tag_set.count(".") + 1
    return count


def _sorted_tag_sets(tags: Iterable[str]) -> tuple[str, str, str]:
    """The three sets that stand for just these tags."""
    given: set[tuple[str, ...]] = set()
    for tag in tags:
        if tag.count("-") != 2:
            raise MalformedError("header-field", f"{quote(tag)} is not a tag of the form PYTHON-ABI-PLATFORM")
        given.update(product(*(tag_set.split(".") for tag_set in tag.lower().split("-"))))
    python, abi, platform = (".".join(sorted({tag[column] for tag in given})) for column in range(3))
    if len(given) != count_tags((python, abi, platform)):
        message = f"no file name can say just these tags; {quote(f'{python}-{abi}-{platform}')} claims more"
        hint = "give every combination, or write several wheels"
        raise MalformedError("header-field", message if given else "a wheel needs a tag", hint=hint)
    return python, abi, platform


def normalize(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def split_stem(stem: str, name: str) -> tuple[str, str]:
    """The project's name as the stem spells it, and the version after it. Both are empty for another's stem."""
    wanted = normalize(name)
    for end, character in enumerate(stem + "-"):
        if character == "-" and normalize(stem[:end]) == wanted:
            return stem[:end], stem[end + 1 :]
    return "", ""


def stem_belongs_to(stem: str, name: str) -> bool:
    return bool(split_stem(stem, name)[0])


def split_filename(filename: str) -> Header | None:
    """The header that a well-formed file name stands for, with the stem `NAME-VERSION`."""
    base, _, extension = filename.rpartition(".")
    parts = base.split("-")
    if extension not in ("whl", "whl2") or not 5 <= len(parts) <= 7 or not all(parts):
        return None
    if not parts[2][0].isdigit():
        parts.insert(2, "")
    if len(parts) == 6:
        parts.append("")
    if len(parts) != 7:
        return None
    parts.append(f"{parts[0]}-{parts[1]}")
    header = Header(*parts)
    return None if _bad_fields(header) else header


def _bad_fields(header: Header) -> list[str]:
    return [field for field, text in vars(header).items() if not re.fullmatch(_PATTERNS[field], text, re.ASCII)]


def check(header: Header, faults: Faults) -> None:
    if not isinstance(header, Header) or not all(isinstance(text, str) for text in header._texts):
        raise MisuseError("bad-argument", "expected a Header whose fields are text")
    if sum(len(_fields.string(b" " * len(text))) for text in header._texts) > MAX_SIZE:
        raise too_large()
    bad = _bad_fields(header)
    for field in bad:  # HEAD-2
        faults.fault(MalformedError("header-field", f"{quote(getattr(header, field))} is not allowed as the {field}"))
    if not bad and not stem_belongs_to(header.stem, header.name):  # HEAD-3
        message = f"{quote(header.dist_info)} is not the directory of the project {quote(header.name)}"
        faults.fault(MalformedError("header-stem", message))


def too_large() -> MalformedError:
    """HEAD-1."""
    return MalformedError("header-layout", f"the header is over {MAX_SIZE:,} bytes")


def encode(header: Header) -> bytes:
    check(header, Faults())
    return b"".join(_fields.string(text.encode()) for text in header._texts)


def decode(data: bytes, faults: Faults) -> Header:
    reader = _fields.FieldReader(data, "header-layout")
    header = Header(*(_fields.to_text(reader.string()) for _ in _PATTERNS))
    reader.end()
    check(header, faults)
    return header
