"""The true `RECORD`, made from the bytes that actually went by."""

from base64 import urlsafe_b64encode
from collections.abc import Iterable, Iterator, Mapping
from hashlib import sha256

from .._findings import Report
from .._support.content import Bytes, Content, drain
from .._support.lazy import lazy
from ..codec._paths import DIST_INFO, METADATA, NO_FILE, RECORD
from ..codec._table import Table
from .source import Source, cut

#: The SHA-256 of each stored entry, by its index.
Digests = Mapping[int, bytes]

#: These sign `RECORD`, and so cannot be in it.
SIGNATURES = ("RECORD.jws", "RECORD.p7s")


def warn_of_signatures(table: Table, report: Report) -> None:
    """For every job that writes `RECORD` anew. A signature is of its very bytes, which the format does not keep."""
    for signature in SIGNATURES:
        if (index := table.find(DIST_INFO, signature)) is not None:
            message = "RECORD is written anew, so this signature of it may no longer fit"
            report.warn("signature-stale", message, table.name(index))


def digest_text(digest: bytes) -> bytes:
    return urlsafe_b64encode(digest).rstrip(b"=")


def row(name: str, digest: bytes | None = None, size: int = 0) -> bytes:
    if "," in name or '"' in name:
        name = '"' + name.replace('"', '""') + '"'
    if digest is None:
        return b"%b,,\n" % name.encode()
    return b"%b,sha256=%b,%d\n" % (name.encode(), digest_text(digest), size)


def zip_order(table: Table) -> list[int]:
    """The entries in the order of the canonical zip: dist-info last."""
    first_payload = table.columns.roots.count(DIST_INFO)
    return [*range(first_payload, len(table.owners)), *range(first_payload)]


def true_record(source: Source, digests: Digests) -> bytes:
    table, dist_info = source.table, source.header.dist_info
    names, owners, sizes = table.names, table.owners, table.sizes
    unlisted = {table.find(DIST_INFO, signature) for signature in SIGNATURES}
    listed = (index for index in zip_order(table) if owners[index] != NO_FILE and index not in unlisted)
    rows = [row(names[index], digests[owners[index]], sizes[index]) for index in listed]
    rows.append(row(f"{dist_info}/{METADATA}", sha256(source.metadata).digest(), len(source.metadata)))
    rows.append(row(f"{dist_info}/{RECORD}"))
    return b"".join(rows)


def hashing(pieces: Iterable[Bytes], digests: dict[int, bytes], index: int) -> Iterator[Bytes]:
    """Pass on the pieces of one entry, and after the last put its SHA-256 into `digests`."""
    hasher = sha256()
    for piece in pieces:
        hasher.update(piece)
        yield piece
    digests[index] = hasher.digest()


def digests_of(table: Table, blocks: Iterable[Bytes]) -> Digests:
    digests = {}
    hasher = sha256()
    for index, piece, last in cut(table, blocks):
        hasher.update(piece)
        if last:
            digests[index] = hasher.digest()
            hasher = sha256()
    return digests


def first_difference(one: Source, one_digests: Digests, other: Source, other_digests: Digests) -> str | None:
    """The zip path of a file that the two wheels do not have alike, links counting as copies. None if there is none."""

    def files(source: Source, digests: Digests) -> set[tuple[str, bool, bytes | None]]:
        table = source.table
        found = {(name, table.is_executable(i), digests.get(table.owners[i])) for i, name in enumerate(table.names)}
        return found | {(f"{source.header.dist_info}/{METADATA}", False, source.metadata)}

    return min((name for name, _, _ in files(one, one_digests) ^ files(other, other_digests)), default=None)


class HashedFiles:
    """Hashes the files of a source while they are read, in any order, for another purpose. Threads may share it."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._known: dict[int, bytes] = {}

    def content(self, index: int) -> Content:
        """`index` is that of an entry with content of its own."""
        return Content(self.source.table.sizes[index], lambda: self._pieces(index))

    @lazy
    def digests(self) -> Digests:
        """The SHA-256 of each entry. Asking for them reads what nothing has read yet, and verifies the whole wheel."""
        for index in self.source.table.stored:
            if index not in self._known:
                drain(self._pieces(index))
        self.source.finish()
        return self._known

    def _pieces(self, index: int) -> Iterator[Bytes]:
        return hashing(self.source.content(index).pieces(), self._known, index)
