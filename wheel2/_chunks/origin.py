"""The `oRIG` chunk holds the plan for rebuilding a zip. `_zip/original` makes such plans and follows them."""

from typing import NamedTuple

from .._errors import MalformedError
from .._framing import varint
from .._limits import Limits, enforce
from .._support.content import Content, PieceReader
from . import blocks, fields, templates
from .paths import DIST_INFO, METADATA, RECORD, zip_prefixes
from .proof import Proof
from .table import Table

METADATA_SUBJECT, RECORD_SUBJECT, FIRST_ENTRY = range(3)
STORED, KEPT = 0, 10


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


class Origin(NamedTuple):
    size: int
    sha256: bytes
    plan: Plan
    kept: Content
    #: The `pROF` chunk, if there is one for this very zip.
    proof: Proof | None = None


def subject_names(table: Table) -> list[str]:
    dist_info = zip_prefixes(table.stem)[DIST_INFO]
    return [dist_info + METADATA, dist_info + RECORD, *table.names]


def encode(origin: Origin, zstd_level: int) -> Content:
    plan = origin.plan
    columns = [
        fields.string(plan.prefix),
        varint.encode(plan.base),
        fields.string(plan.trailer),
        varint.encode(len(plan.styles)),
        *(fields.string(template) for style in plan.styles for template in style),
        varint.encode(len(plan.subjects)),
        fields.steps(plan.subjects),
        fields.varints([*plan.depths, *plan.style_of, *plan.packings, *plan.kept_sizes]),
        fields.steps(plan.central_order),
        varint.encode(len(plan.row_templates)),
        *map(fields.string, plan.row_templates),
        varint.encode(len(plan.row_members)),
        fields.steps(plan.row_members),
        fields.varints(plan.template_of),
    ]
    block = b"".join(blocks.encode(b"".join(columns), zstd_level))
    start = varint.encode(origin.size) + origin.sha256 + fields.string(block)
    return Content.joined([Content.of(start), origin.kept])


def decode(data: Content, table: Table, limits: Limits) -> Origin:
    """Check ORIG-2 to ORIG-4."""
    reader = fields.FieldReader(PieceReader(data.pieces()).take(2 * varint.MAX_SIZE + 32), "origin-layout")
    size = reader.varint()
    enforce(limits, "unpacked_size", size, "the size of the original zip")
    sha256, block_size = reader.take(32), reader.varint()
    kept_start = reader.position + block_size
    if kept_start > data.size:
        raise reader.error("the plan runs past the end")
    if block_size > blocks.MAX_BLOCK:
        raise blocks.too_large(block_size)
    block = blocks.Block(data.part(reader.position, block_size).read())
    plan = _decode_plan(bytes(block.decode()), limits)
    kept = data.part(kept_start, data.size - kept_start)
    _check_ranges(plan, kept.size, table)
    _check_templates(plan)
    _check_coverage(plan, table)
    return Origin(size, sha256, plan, kept)


def _decode_plan(data: bytes, limits: Limits) -> Plan:
    reader = fields.FieldReader(data, "origin-layout")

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
    if any(map(templates.BAD_IN_STYLE.search, in_styles)) or any(map(templates.BAD_IN_ROW.search, plan.row_templates)):
        raise MalformedError("origin-template", "a template has an escape that is not allowed there")


def _check_coverage(plan: Plan, table: Table) -> None:
    covered = {subject for subject, depth in zip(plan.subjects, plan.depths, strict=True) if not depth}
    if missing := set(range(FIRST_ENTRY + len(table.owners))) - covered - {RECORD_SUBJECT}:
        path = subject_names(table)[min(missing)]
        raise MalformedError("origin-coverage", "the original zip, as planned, would lack this file", path=path)
