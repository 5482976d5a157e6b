"""These strategies make whole wheels: a random model, and then an oddity or a fault from the catalogues."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from hypothesis import strategies as st

from wheel2._conformance.forge.encode import encode
from wheel2._conformance.forge.faults import FAULTS
from wheel2._conformance.forge.faults.kit import Fault
from wheel2._conformance.forge.model import Wheel, ZipHabits
from wheel2._conformance.forge.oddities import ODDITIES
from wheel2._conformance.forge.origin import origin_of
from wheel2._conformance.strategies.models import ZIP_HABITS, models
from wheel2._errors import MisuseError, quote


@dataclass(frozen=True)
class ValidWheel:
    """A file that a parser must accept.

    `description` is what spec/conformance.md asks a decoder to print. `contents` has the bytes of `METADATA` and of
    every file and link, by zip path. `original_zip` is what a rebuild from `oRIG` gives with this Python's zlib; it is
    None if there is no `oRIG` or the rebuild is a miss.
    """

    data: bytes
    description: dict[str, Any]
    contents: dict[str, bytes] = field(repr=False)
    original_zip: bytes | None = field(repr=False)


@dataclass(frozen=True)
class InvalidWheel:
    """A file that a parser must refuse, with the `rule` that it breaks, that rule's `code` and a sentence `about` it.

    `also` has the codes of the rules, mostly none, that the same fault cannot help breaking. A `level` of "optional"
    means that the fault is in `teXT`, `oRIG` or `pROF`, so a parser that skips those chunks need not see it.
    """

    data: bytes
    rule: str
    code: str
    also: tuple[str, ...]
    level: str
    about: str


def _valid(wheel: Wheel) -> ValidWheel:
    data = encode(wheel)
    original = origin_of(wheel).zip() if wheel.origin and not wheel.origin.misses else None
    return ValidWheel(data, wheel.describe(data), wheel.contents(), original)


def _invalid(fault: Fault, wheel: Wheel) -> InvalidWheel:
    return InvalidWheel(fault.apply(wheel), fault.rule, fault.code, fault.other_codes, fault.level, fault.about)


def _with_origin(wheel: Wheel, habits: ZipHabits) -> Wheel:
    return replace(wheel, origin=wheel.origin or habits)


def valid_wheels(*, origin: bool | None = None) -> st.SearchStrategy[ValidWheel]:
    """Valid wheels in any legal encoding, most of which wheel2's writer would never choose.

    They have entries of every kind and root, blocks cut anywhere, stored blocks and zstd frames with any legal header,
    and optional chunks in each legal place. About half have an oddity on top, such as a path at the limit or an empty
    content stream; those are valid by the format, but their `METADATA`, `WHEEL` or paths may be of no use to an
    installer. `origin` says whether there is an `oRIG` chunk, unless it is None. Shrinks to about 350 bytes.
    """
    wheels = models() | st.builds(lambda oddity, wheel: oddity.apply(wheel), st.sampled_from(ODDITIES), models())
    if origin:
        wheels = st.builds(_with_origin, wheels, ZIP_HABITS)
    elif origin is not None:
        wheels = wheels.map(lambda wheel: replace(wheel, origin=None))
    return wheels.map(_valid)


def invalid_wheels(
    *, rules: Iterable[str] | None = None, levels: Iterable[Literal["core", "optional"]] = ("core", "optional")
) -> st.SearchStrategy[InvalidWheel]:
    """Valid wheels with one fault each. Checksums are recomputed, so that a parser gets as far as the fault.

    `rules` picks rules by id, such as "PATH-2", or by family, such as "PATH". Every rule with a code can be picked but
    ORIG-5, PROOF-3 and LIMIT-5, which take a rebuild of the zip to see. Pass `levels=["core"]` for a parser that skips
    optional chunks. The rule is drawn first, so each is as likely as another. Shrinks to the fault in the smallest
    wheel.

    Raises `MisuseError` if a rule or a level is unknown, or if they leave nothing to draw.
    """
    by_rule = faults_by_rule(levels)
    if rules is not None:
        names = [rules] if isinstance(rules, str) else rules
        by_rule = {rule: by_rule[rule] for name in names for rule in _named(name, by_rule)}
    if not by_rule:
        raise MisuseError("bad-argument", "`rules` and `levels` must not be empty")
    faults = st.sampled_from(list(by_rule)).flatmap(lambda rule: st.sampled_from(by_rule[rule]))
    return st.builds(_invalid, faults, models())


def _named(name: str, rules: Iterable[str]) -> list[str]:
    found = [rule for rule in rules if name in (rule, rule.partition("-")[0])]
    if not found:
        raise MisuseError("bad-argument", f"no fault of these levels breaks the rule {quote(name)}")
    return found


def faults_by_rule(levels: Iterable[str]) -> dict[str, list[Fault]]:
    wanted = {levels} if isinstance(levels, str) else set(levels)
    if unknown := wanted - {"core", "optional"}:
        raise MisuseError("bad-argument", f"{quote(min(unknown))} is no level; there are `core` and `optional`")
    groups: dict[str, list[Fault]] = {}
    for fault in FAULTS:
        if fault.level in wanted:
            groups.setdefault(fault.rule, []).append(fault)
    return groups
