"""A wheel with every choice of how to encode it, and what a decoder must say of it."""

from dataclasses import asdict, dataclass, replace
from enum import IntEnum
from functools import cached_property
from hashlib import sha256
from itertools import product
from typing import Any, Self

from wheel2._conformance.forge.blocks import Codec, stored
from wheel2._conformance.forge.wire import CHECKSUM_SIZE, Chunk, string, utf8

ROOT_NAMES = ("dist-info", "site", "purelib", "platlib", "scripts", "headers", "data")
DIST_INFO, SITE, PURELIB, PLATLIB, SCRIPTS, HEADERS, DATA = range(7)
KIND_NAMES = ("file", "executable", "directory", "symlink", "file", "executable")
FILE, EXECUTABLE, DIRECTORY, LINK, COPY, EXECUTABLE_COPY = range(6)

MAX_HEADER = 4096
MAX_ENTRIES = 1_000_000
MAX_UNPACKED = 64 << 30
MAX_METADATA = 16 << 20
MAX_PATH = 4096
MAX_LISTING = 256 << 20


@dataclass(frozen=True)
class Header:
    name: str = "a"
    version: str = "1"
    build: str = ""
    python: str = "py3"
    abi: str = "none"
    platform: str = "any"
    variant: str = ""
    stem: str = "a-1"

    def encode(self) -> bytes:
        return b"".join(string(utf8(field)) for field in asdict(self).values())

    def padded(self, size: int) -> Self:
        """The same header with a variant label so long that it encodes to `size` bytes."""
        # The label's length takes two bytes where that of an empty one takes one.
        return replace(self, variant="v" * (size - len(replace(self, variant="").encode()) - 1))

    def metadata(self) -> bytes:
        return utf8(f"Metadata-Version: 2.1\nName: {self.name}\nVersion: {self.version}\n")

    def wheel_file(self) -> bytes:
        tags = product(self.python.split("."), self.abi.split("."), self.platform.split("."))
        lines = ["Wheel-Version: 1.0", "Root-Is-Purelib: true", *(f"Tag: {'-'.join(tag)}" for tag in tags)]
        if self.build:
            lines.append(f"Build: {self.build}")
        return utf8("\n".join(lines) + "\n")


@dataclass(frozen=True)
class Entry:
    """A row of the table. A copy names its `source` by root and path, which outlast the adding of other entries."""

    path: str
    content: bytes = b""
    kind: int = FILE
    root: int = SITE
    target: str = ""
    source: tuple[int, str] | None = None
    false_number: int | None = None

    @property
    def key(self) -> tuple[int, str]:
        return self.root, self.path


def link(path: str, target: str, root: int = SITE) -> Entry:
    return Entry(path, kind=LINK, root=root, target=target)


def copy(path: str, source: Entry, kind: int = COPY, root: int = SITE) -> Entry:
    return Entry(path, kind=kind, root=root, source=source.key)


class Place(IntEnum):
    """The places where an optional chunk may stand, in file order."""

    AFTER_HEADER = 0
    AFTER_METADATA = 1
    AFTER_TABLE = 2
    AFTER_DATA = 3
    AFTER_ORIGIN = 4


@dataclass(frozen=True)
class Note:
    key: str
    value: str = ""

    def chunk(self) -> Chunk:
        return Chunk(b"teXT", string(utf8(self.key)) + utf8(self.value))


@dataclass(frozen=True)
class ZipHabits:
    """How the zip behind an `oRIG` chunk was made. Its members take the `packings` in turn.

    `blank_members` are in the plan alone: their templates and streams are empty, so they add no byte to the zip.
    """

    packings: tuple[int, ...] = (0,)
    descriptors: bool = False
    zip64: bool = False
    directories: bool = False
    backwards: bool = False
    central_backwards: bool = False
    record: bool = True
    line_end: bytes = b"\n"
    prefix: bytes = b""
    offsets_skip_prefix: bool = False
    comment: bytes = b""
    blank_members: int = 0
    plan_codec: Codec = stored
    false_size: int | None = None
    false_sha256: bytes | None = None

    @property
    def misses(self) -> bool:
        return self.false_size is not None or self.false_sha256 is not None


#: A record of a proof: a member's index, the size of its stream, and its CRC-32.
Record = tuple[int, int, int]


@dataclass(frozen=True)
class ProofHabits:
    """What a `pROF` chunk says. Where a field is None, it says the truth about the zip and each of its members."""

    sha256: bytes | None = None
    records: tuple[Record, ...] | None = None
    before_origin: bool = False


@dataclass(frozen=True)
class Wheel:
    """`cuts` are the positions at which a new `DATA` chunk starts. The chunks take the `data_codecs` in turn."""

    header: Header
    metadata: bytes
    entries: tuple[Entry, ...]
    metadata_codec: Codec = stored
    table_codec: Codec = stored
    data_codecs: tuple[Codec, ...] = (stored,)
    cuts: tuple[int, ...] = ()
    extras: tuple[tuple[Place, Chunk | Note], ...] = ()
    origin: ZipHabits | None = None
    proof: ProofHabits | None = None

    @classmethod
    def smallest(cls, header: Header) -> Self:
        """The least that a validator has nothing to say against."""
        return cls(header, header.metadata(), (Entry("WHEEL", header.wheel_file(), root=DIST_INFO),))

    def only(self, *entries: Entry) -> Self:
        return replace(self, entries=tuple(sorted(entries, key=lambda entry: (entry.root, utf8(entry.path)))))

    def plus(self, *entries: Entry) -> Self:
        return self.only(*self.entries, *entries)

    def bare(self) -> Self:
        """The same with no entry but `WHEEL`."""
        return self.only(*self.smallest(self.header).entries)

    def with_extras(self, *extras: tuple[Place, Chunk | Note]) -> Self:
        return replace(self, extras=self.extras + extras)

    def with_header(self, header: Header) -> Self:
        """Change the header, and `METADATA` and `WHEEL` with it."""
        fresh = self.smallest(header)
        others = (entry for entry in self.entries if entry.key != (DIST_INFO, "WHEEL"))
        return replace(self, header=header, metadata=fresh.metadata).only(*fresh.entries, *others)

    def stream(self) -> bytes:
        return b"".join(entry.content for entry in self.entries)

    def zip_path(self, entry: Entry) -> str:
        if entry.root == DIST_INFO:
            return f"{self.header.stem}.dist-info/{entry.path}"
        return entry.path if entry.root == SITE else f"{self.header.stem}.data/{ROOT_NAMES[entry.root]}/{entry.path}"

    @cached_property
    def by_key(self) -> dict[tuple[int, str], Entry]:
        return {entry.key: entry for entry in self.entries}

    def followed(self, entry: Entry) -> Entry:
        """The file that a link leads to, or else the entry itself."""
        while entry.kind == LINK:
            target = entry.target.split("/")
            ups = target.count("..")
            entry = self.by_key[entry.root, "/".join(entry.path.split("/")[: -1 - ups] + target[ups:])]
        return entry

    def content(self, entry: Entry) -> bytes:
        file = self.followed(entry)
        return self.by_key[file.source].content if file.source else file.content

    def contents(self) -> dict[str, bytes]:
        """The bytes of `METADATA` and of every file and link, by zip path."""
        files = {self.zip_path(entry): self.content(entry) for entry in self.entries if entry.kind != DIRECTORY}
        return {f"{self.header.stem}.dist-info/METADATA": self.metadata, **files}

    def describe(self, encoded: bytes) -> dict[str, Any]:
        """The description of spec/conformance.md. Nothing but the digest is taken from the encoded file."""
        extras = sorted(self.extras, key=lambda extra: extra[0])
        return {
            "digest": encoded[-CHECKSUM_SIZE:].hex(),
            "header": asdict(self.header),
            "metadata_sha256": sha256(self.metadata).hexdigest(),
            "entries": [self._describe_entry(entry) for entry in self.entries],
            "notes": [[note.key, note.value] for _, note in extras if isinstance(note, Note)],
        }

    def _describe_entry(self, entry: Entry) -> dict[str, Any]:
        facts = {"root": ROOT_NAMES[entry.root], "path": entry.path, "kind": KIND_NAMES[entry.kind]}
        if entry.kind == DIRECTORY:
            return facts
        if entry.kind == LINK:
            return {**facts, "target": entry.target}
        content = self.content(entry)
        return {**facts, "size": len(content), "sha256": sha256(content).hexdigest()}


# The texts that the string functions of one language or another get wrong. The catalogues put each of them in every
# field that can hold it: a path, a target and a note.
#: Legal texts, by name, with words for a sentence about them. Each is legal as a whole path too.
AWKWARD = {
    "replacement": ("U+FFFD, which is not bad UTF-8", ("\ufffd", "a\ufffd")),
    "bom": ("U+FEFF, which must not be dropped", ("\ufeffa", "\ufeff", "\ufeff..", "\ufeffc:", "a\ufeff")),
    "noncharacters": ("noncharacters and unassigned ones", ("\uffff", "\ufffe", "\ufdd0", "\u0378", "\U000efffe")),
    "invisible": ("invisible characters that are no controls", ("a\xad", "\u200b", ".\u200c.", "\U000e0001")),
    "line-separators": ("U+2028 and U+2029", ("\u2028", "a\u2029b", "..\u2028", "a\u2028c:")),
    "spaces": ("spaces, which must not be trimmed", (" ", " a", "a ", ".. ", " .", " c:")),
    "wide-spaces": ("spaces that are not ASCII", ("\xa0", "a\u3000", "\u2003..")),
    "foreign-case": ("letters whose other case is ASCII", ("\u212a:", "\u017f:", "\u0131:", "\u0130:", "\xdf", "ss")),
    "look-alikes": ("what normalises to a dot, a slash or `a`", ("\uff0e\uff0e", "a\uff0fb", "\uff3c", "\uff41")),
    "composed": ("one letter in three Unicode forms", ("\xc5", "A\u030a", "\u212b")),
    "low-bytes": ("characters whose low byte is banned", ("\u012f", "\u015c", "\u012e", "\u0100", "\U0001002f")),
    "utf-8-edges": ("the ends of UTF-8's ranges", ("\u07ff", "\u0800", "\ud7ff", "\U00010000", "\U0010ffff")),
    "object-keys": ("keys that every JavaScript object has", ("__proto__", "constructor", "toString", "length")),
    "literals": ("words that look like numbers or constants", ("0", "9", "10", "1e1", "-1", "null", "false")),
    "patterns": ("what is special in a pattern", ("$&", "$1", "(", "[a", "*", "a+", "~")),
    "formats": ("what is special in a URL or a format string", ("%s%n", "%2e%2e", "%61", "a#b", "a?b", "{0}")),
}

#: Bytes that are not UTF-8, spelled as `wire.utf8` takes them.
BAD_UTF8 = {
    name: bytes.fromhex(spelling).decode("ascii", "surrogateescape")
    for name, spelling in {
        "overlong-2": "C1 A1",
        "overlong-3": "E0 9F BF",
        "overlong-4": "F0 8F BF BF",
        "low-surrogate": "ED BF BF",
        "surrogate-pair": "ED A0 BD ED B0 8D",
        "lead-f5": "F5 80 80 80",
        "five-bytes": "F8 88 80 80 80",
        "bad-second": "C3 61",
        "bad-third": "E2 82 61",
        "bad-fourth": "F0 9F 90 C3",
        "cut-four": "F0 9F 90",
        "extra-continuation": "C3 A9 A9",
    }.items()
}
