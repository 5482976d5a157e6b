"""Hypothesis strategies that make wheel2 files, sound and broken, with what a parser must say of each.

The files are forged from the specification by code that shares nothing with wheel2's own reader and writer.
Needs Hypothesis, which comes with the extra `fuzz`.
"""

try:
    import hypothesis  # noqa: F401 (only to fail early, with a message that says what to do)
except ModuleNotFoundError as error:
    raise ImportError("wheel2.strategies needs Hypothesis: install the extra `fuzz`", name="hypothesis") from error

from wheel2._conformance.strategies.chunks import ChunkSequence, chunk_sequences, chunk_types
from wheel2._conformance.strategies.wheels import (
    InvalidWheel,
    ValidWheel,
    ZipWheel,
    invalid_wheels,
    valid_wheels,
    zip_wheels,
)

__all__ = [
    "ChunkSequence",
    "InvalidWheel",
    "ValidWheel",
    "ZipWheel",
    "chunk_sequences",
    "chunk_types",
    "invalid_wheels",
    "valid_wheels",
    "zip_wheels",
]
