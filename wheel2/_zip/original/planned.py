"""The members that a plan stands for and what they would cost, worked out before any of them is made.

A plan of a few bytes can repeat a template or a file a million times, so its sizes are held to the limits first.
"""

from collections.abc import Callable
from hashlib import sha256
from typing import NamedTuple

from ..._model.record import Digests, digest_text
from ..._model.source import Source
from ..._support.content import EMPTY, Content
from ..._support.lazy import lazy
from ...codec._limits import enforce
from ...codec._origin import KEPT, STORED, Plan, subject_names
from ...codec._paths import METADATA, NO_FILE
from . import templates

#: The key of the `RECORD` that the zip had, which need not be the true one.
OLD_RECORD = "old RECORD"

# RFC 1951: a match has at most 258 bytes and takes at least two bits.
_BEST_DEFLATE_RATIO = 1032


class PlannedMember(NamedTuple):
    name: bytes
    #: Members with the same content have the same key: the index of an entry, or else a name for that content.
    key: int | str
    packing: int


def member_name(subject_name: str, depth: int, is_directory: bool) -> bytes:
    name = "/".join(subject_name.split("/", depth)[:depth]) if depth else subject_name
    return (name + "/" if is_directory else name).encode()


class PlannedZip:
    """Raises `limit-listing` if the plan is over LIMIT-5. `entry_digests` is called only once they are needed."""

    def __init__(
        self, wheel: Source, plan: Plan, entry_content: Callable[[int], Content], entry_digests: Callable[[], Digests]
    ) -> None:
        self._wheel, self._plan, self._entry_digests = wheel, plan, entry_digests
        self.members = self._name_members()
        self.contents: dict[int | str, Content] = {index: entry_content(index) for index in wheel.table.stored}
        # RECORD counts as empty in its own rows, so it gets its content only once those have been measured.
        self.contents |= {NO_FILE: EMPTY, METADATA: Content.of(wheel.metadata), OLD_RECORD: EMPTY}
        self.contents[OLD_RECORD] = Content(self._measure_record(), lambda: [self._record])
        #: No deflater can make the zip smaller than this.
        self.least_size = len(plan.prefix) + self._measure_records() + self._least_stream_size() + len(plan.trailer)

    def digest(self, key: int | str) -> bytes:
        """The SHA-256 of a content."""
        return sha256(self._record).digest() if key == OLD_RECORD else self._row_digests[key]

    @lazy
    def _row_digests(self) -> dict[int | str, bytes]:
        digests: dict[int | str, bytes] = {METADATA: sha256(self._wheel.metadata).digest()}
        digests[NO_FILE] = digests[OLD_RECORD] = sha256().digest()
        digests.update(self._entry_digests().items())
        return digests

    @lazy
    def _record(self) -> bytes:
        rows: list[bytes] = []
        for member, template in zip(self._plan.row_members, self._plan.template_of, strict=True):
            name, key, _ = self.members[member]
            facts = {
                templates.NAME: name,
                templates.DIGEST: digest_text(self._row_digests[key]),
                templates.DIGITS: b"%d" % (0 if key == OLD_RECORD else self.contents[key].size),
            }
            rows += templates.fill(self._plan.row_templates[template], facts)
        return b"".join(rows)

    def _name_members(self) -> list[PlannedMember]:
        names = subject_names(self._wheel.table)
        keys: list[int | str] = [METADATA, OLD_RECORD, *self._wheel.table.owners]
        members = []
        size = 0
        for subject, depth, packing in zip(self._plan.subjects, self._plan.depths, self._plan.packings, strict=True):
            key = NO_FILE if depth else keys[subject]
            members.append(PlannedMember(member_name(names[subject], depth, key == NO_FILE), key, packing))
            size += len(members[-1].name)
            enforce(self._wheel.limits, "listing_size", size, "the size of the planned names so far")
        return members

    def _measure_record(self) -> int:
        measures = list(map(templates.measure, self._plan.row_templates))
        size = 0
        for member, template in zip(self._plan.row_members, self._plan.template_of, strict=True):
            name, key, _ = self.members[member]
            fixed, names, digits = measures[template]
            size += fixed + names * len(name) + digits * len(str(self.contents[key].size))
        enforce(self._wheel.limits, "listing_size", size, "the size of the planned RECORD")
        return size

    def _measure_records(self) -> int:
        """The size of all heads, tails and central records."""
        plan, limits = self._plan, self._wheel.limits
        around_measures = [templates.measure(style.head + style.tail) for style in plan.styles]
        central_measures = [templates.measure(style.central) for style in plan.styles]
        around = central = repeated = 0
        seen = set()
        for (name, key, _), style, subject in zip(self.members, plan.style_of, plan.subjects, strict=True):
            fixed, names, _ = around_measures[style]
            around += fixed + names * len(name)
            fixed, names, _ = central_measures[style]
            central += fixed + names * len(name)
            if key != NO_FILE:
                repeated += self.contents[key].size if subject in seen else 0
                seen.add(subject)
        enforce(limits, "listing_size", central, "the size of the planned central directory")
        added = around + repeated - sum(self._wheel.table.sizes)
        enforce(limits, "listing_size", added, "what the planned headers and repeats add to the files")
        return around + central

    def _least_stream_size(self) -> int:
        size = sum(self._plan.kept_sizes)
        for _, key, packing in self.members:
            if packing != KEPT:
                size += self.contents[key].size // (1 if packing == STORED else _BEST_DEFLATE_RATIO)
        return size
