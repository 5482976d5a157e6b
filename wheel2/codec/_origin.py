"""Section 10 and `spec/origin.md`: `oRIG` holds the plan for rebuilding a zip, and `pROF` says that it was tried.

Both chunks are optional. Following a plan takes a deflater and a zip reader, and is no part of the codec.
"""

import re
from typing import NamedTuple

from ._blocks import MAX_BLOCK, read_block, too_large
from ._errors import MalformedError
from ._fields import MAX_VARINT_SIZE, FieldReader
from ._framing import ORIG
from ._limits import Limits, enforce
from ._paths import DIST_INFO, METADATA, RECORD, zip_prefixes
from ._table import Table

METADATA_SUBJECT, RECORD_SUBJECT, FIRST_ENTRY = range(3)
STORED, KEPT = 0, 10

# ORIG-3. In a template, `FF` starts an escape.
_BAD_IN_STYLE = re.compile(rb"\xff(?![\x00-\x09])")
_BAD_IN_ROW = re.compile(rb"\xff(?![\x00\x09-\x0b])")

_SHA256_SIZE = 32


class Style(NamedTuple):
    """The templates for what stands before a member's stream, after it, and in the central directory."""

    head: bytes
    tail: bytes
    central: bytes


class Plan(NamedTuple):
    """The fields of `spec/origin.md`, in its order."""

    prefix: bytes
    base: int
    trailer: bytes
    styles: list[Style]
    subjects: list[int]
    depths: list[int]
    style_of: list[int]
    packings: list[int]
    kept_sizes: list[int]
    central_order: list[int]
    row_templates: list[bytes]
    row_members: list[int]
    template_of: list[int]


class OriginStart(NamedTuple):
    """The `oRIG` chunk up to the kept bytes, which fill the rest of it."""

    size: int
    sha256: bytes
    plan: Plan


class StreamFacts(NamedTuple):
    stream_size: int
    crc: int


class Proof(NamedTuple):
    """A zip gives a member's size before its stream. With this, a large one can be sent while it is being deflated."""

    sha256: bytes
    #: By the member's index in the plan, in rising order.
    streams: dict[int, StreamFacts]


def size_to_check(chunk_type: bytes, start: bytes, limits: Limits) -> int:
    """Either chunk may be of any length. Given its first 52 bytes or more, this says how many `decode_*` must have."""
    if chunk_type != ORIG:
        return _SHA256_SIZE + MAX_VARINT_SIZE + limits.entries * (2 * MAX_VARINT_SIZE + 4) + 1
    reader = FieldReader(start, "origin-layout")
    try:
        *_, plan_size = reader.varint(), reader.take(_SHA256_SIZE), reader.varint()
    except MalformedError:
        return len(start)  # That is enough to show the fault.
    return reader.position + (plan_size if plan_size <= MAX_BLOCK else 0)


def subject_names(table: Table) -> list[str]:
    dist_info = zip_prefixes(table.stem)[DIST_INFO]
    return [dist_info + METADATA, dist_info + RECORD, *table.names]


def decode_origin(start: bytes, length: int, table: Table, limits: Limits) -> OriginStart:
    """Check ORIG-2 to ORIG-4, given the start of a chunk that has this `length`."""
    reader = FieldReader(start, "origin-layout")
    size = reader.varint()
    enforce(limits, "unpacked_size", size, "the size of the original zip")
    sha256, plan_size = reader.take(_SHA256_SIZE), reader.varint()
    if reader.position + plan_size > length:
        raise reader.error("the plan runs past the end")
    if plan_size > MAX_BLOCK:
        raise too_large(plan_size)
    plan = _decode_plan(bytes(read_block(reader.take(plan_size)).decode()), limits)
    _check_ranges(plan, length - reader.position, table)
    _check_templates(plan)
    _check_coverage(plan, table)
    return OriginStart(size, sha256, plan)


def _decode_plan(data: bytes, limits: Limits) -> Plan:
    reader = FieldReader(data, "origin-layout")

    def count(what: str) -> int:
        number = reader.varint()
        enforce(limits, "entries", number, f"the number of {what} in the plan")
        return number

    prefix, base, trailer = reader.string(), reader.varint(), reader.string()
    styles = [Style(reader.string(), reader.string(), reader.string()) for _ in range(count("styles"))]
    members = count("members")
    subjects, depths = reader.steps(members), reader.varints(members)
    style_of, packings = reader.varints(members), reader.varints(members)
    kept_sizes, central_order = reader.varints(packings.count(KEPT)), reader.steps(members)
    row_templates = [reader.string() for _ in range(count("row templates"))]
    rows = count("rows")
    row_members, template_of = reader.steps(rows), reader.varints(rows)
    reader.end()
    member_columns = subjects, depths, style_of, packings, kept_sizes, central_order
    return Plan(prefix, base, trailer, styles, *member_columns, row_templates, row_members, template_of)


def _check_ranges(plan: Plan, kept_size: int, table: Table) -> None:
    """ORIG-2."""

    def require(holds: bool, problem: str) -> None:
        if not holds:
            raise MalformedError("origin-layout", f"in the plan, {problem}")

    for what, column, end in (
        ("the base", [plan.base], len(plan.prefix) + 1),
        ("a subject", plan.subjects, FIRST_ENTRY + len(table.owners)),
        ("a style", plan.style_of, len(plan.styles)),
        ("a packing", plan.packings, KEPT + 1),
        ("a row's member", plan.row_members, len(plan.subjects)),
        ("a row's template", plan.template_of, len(plan.row_templates)),
    ):
        require(not column or (min(column) >= 0 and max(column) < end), f"{what} is out of range")
    require(sum(plan.kept_sizes) == kept_size, "the kept sizes do not add up to the kept bytes")
    each_once = sorted(plan.central_order) == list(range(len(plan.subjects)))
    require(each_once, "the central order does not have each member once")
    if any(plan.depths):
        names = subject_names(table)
        directories = ((s, depth) for s, depth in zip(plan.subjects, plan.depths, strict=True) if depth)
        require(all(depth <= names[s].count("/") for s, depth in directories), "a depth is out of range")


def _check_templates(plan: Plan) -> None:
    in_styles = (template for style in plan.styles for template in style)
    if any(map(_BAD_IN_STYLE.search, in_styles)) or any(map(_BAD_IN_ROW.search, plan.row_templates)):
        raise MalformedError("origin-template", "a template has an escape that is not allowed there")


def _check_coverage(plan: Plan, table: Table) -> None:
    """ORIG-4."""
    covered = {subject for subject, depth in zip(plan.subjects, plan.depths, strict=True) if not depth}
    if missing := set(range(FIRST_ENTRY + len(table.owners))) - covered - {RECORD_SUBJECT}:
        path = subject_names(table)[min(missing)]
        raise MalformedError("origin-coverage", "the original zip, as planned, would lack this file", path=path)


def decode_proof(data: bytes, limits: Limits) -> Proof:
    """Check PROOF-2."""
    reader = FieldReader(data, "proof-layout")
    sha256, count = reader.take(_SHA256_SIZE), reader.varint()
    enforce(limits, "entries", count, "the number of records in the proof")
    streams = {}
    last = -1
    for _ in range(count):
        member = reader.varint()
        if member <= last:
            raise reader.error("the members do not rise")
        streams[member] = StreamFacts(reader.varint(), int.from_bytes(reader.take(4), "little"))
        last = member
    reader.end()
    return Proof(sha256, streams)
