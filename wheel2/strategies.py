"""Hypothesis strategies that make wheel2 files, sound and broken, with what a parser must say of each.

The files are forged from the specification by code that shares nothing with wheel2's own reader and writer.
`RULES` has the ids of the rules that `invalid_wheels` can break, and `vectors()` has the fixed files. Both are for
`pytest.mark.parametrize`.

A counterexample prints as a value that can be pasted into `@example`. Once this module is imported, `st.from_type`
knows its classes and `wheel2.Header`. Needs Hypothesis, which comes with the extra `fuzz`.
"""

from dataclasses import astuple, dataclass, field
from typing import Any

try:
    from hypothesis import strategies as st
except ModuleNotFoundError as error:
    raise ImportError("wheel2.strategies needs Hypothesis: install the extra `fuzz`", name="hypothesis") from error

from wheel2._conformance.forge.faults.kit import CODES
from wheel2._conformance.runner import load_cases
from wheel2._conformance.strategies import Pasteable, built
from wheel2._conformance.strategies.chunks import ChunkSequence, chunk_sequences, chunk_types
from wheel2._conformance.strategies.wheels import (
    HEADERS,
    InvalidWheel,
    ValidWheel,
    ZipWheel,
    faults_by_rule,
    invalid_wheels,
    valid_wheels,
    zip_wheels,
)
from wheel2.codec import Header

__all__ = [
    "RULES",
    "ChunkSequence",
    "InvalidWheel",
    "ValidWheel",
    "Vector",
    "ZipWheel",
    "chunk_sequences",
    "chunk_types",
    "invalid_wheels",
    "valid_wheels",
    "vectors",
    "zip_wheels",
]

#: The id of each rule that `invalid_wheels` can break, such as "PATH-2", in the order of the format.
RULES: tuple[str, ...] = tuple(sorted(faults_by_rule(["core", "optional"]), key=list(CODES).index))


@dataclass(frozen=True)
class Vector(Pasteable):
    """One of the fixed files of `wheel2 conformance`, with its `name` and a sentence `about` it.

    If `rule` is None, a parser must accept the file and describe it as `description` does. Otherwise it must refuse
    the file for breaking that rule, and any of `codes` is right. `level` is as in `InvalidWheel`.
    """

    name: str
    about: str
    level: str
    rule: str | None
    codes: tuple[str, ...]
    description: dict[str, Any] | None = field(repr=False)
    data: bytes = field(repr=False)


def vectors() -> list[Vector]:
    """The vectors for a parser, valid and invalid.

    Two kinds are left to `wheel2 conformance`: the few large files, and those whose fault only a rebuild shows.
    """
    found = []
    for case in load_cases():
        expected = case.expected
        if case.level != "rebuild" and not expected.large:
            description = dict(expected.description) if expected.description else None
            found.append(Vector(case.name, case.about, case.level, case.rule, expected.codes, description, case.read()))
    return found


# As functions, so that nothing is built or read until a test asks for the type.
st.register_type_strategy(ChunkSequence, lambda _: chunk_sequences())
st.register_type_strategy(Header, lambda _: built(lambda header: Header(*astuple(header)), HEADERS))
st.register_type_strategy(InvalidWheel, lambda _: invalid_wheels())
st.register_type_strategy(ValidWheel, lambda _: valid_wheels())
st.register_type_strategy(Vector, lambda _: st.sampled_from(vectors()))
st.register_type_strategy(ZipWheel, lambda _: zip_wheels() | zip_wheels(faulty=True))
