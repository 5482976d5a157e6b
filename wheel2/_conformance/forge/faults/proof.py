"""These faults are in `pROF`. Those that only a rebuild can see are in `cases/rebuilds.py`."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from wheel2._conformance.forge.faults.kit import Fault, Forge, after, before, on_data
from wheel2._conformance.forge.model import MAX_ENTRIES, ProofHabits, ZipHabits
from wheel2._conformance.forge.oddities.kit import setting
from wheel2._conformance.forge.origin import origin_of
from wheel2._conformance.forge.wire import varint

_SHA256_SIZE = 32


def _placed(type_: bytes, times: int = 1) -> Forge:
    return lambda wheel: before(type_, *[origin_of(wheel).proof(ProofHabits())] * times)(wheel)


def _edited(edit: Callable[[bytes], bytes]) -> Forge:
    return after(setting(origin=ZipHabits(), proof=ProofHabits()), on_data(b"pROF", edit))


def _counting(count: int) -> Forge:
    return _edited(lambda data: data[:_SHA256_SIZE] + varint(count))


def _naming(*members: int, origin: ZipHabits | None = None) -> Forge:
    """The proof is of another zip, which does not excuse it from PROOF-2."""
    proof = ProofHabits(bytes(_SHA256_SIZE), tuple((member, 0, 0) for member in members))
    return after(setting(origin=origin, proof=proof))


def _faults() -> Iterator[Fault]:
    yield Fault("PROOF-1", "twice", "There are two pROF chunks.", _placed(b"WEND", 2))
    around = after(setting(origin=ZipHabits(), proof=ProofHabits(before_origin=True)), _placed(b"WEND"))
    yield Fault("PROOF-1", "around-origin", "A pROF stands on each side of oRIG.", around)
    for name in ("META", "FILE", "DATA"):
        yield Fault("PROOF-1", f"before-{name.lower()}", f"pROF comes before {name}.", _placed(name.encode()))
    for label, about, forge in [
        ("repeated", "Two records are of one member.", _naming(0, 0)),
        ("falling", "The last record's member is below the one before.", _naming(0, 2, 1, origin=ZipHabits())),
        ("falling-2-32", "The members rise only in their low 32 bits.", _naming(2**32, 1)),
        ("falling-2-63", "The members rise only as signed numbers.", _naming(2**63, 1)),
        ("empty", "pROF is empty.", _edited(lambda _: b"")),
        ("cut-sha256", "pROF ends inside its SHA-256.", _edited(lambda data: data[: _SHA256_SIZE - 1])),
        ("no-count", "pROF ends after its SHA-256.", _edited(lambda data: data[:_SHA256_SIZE])),
        ("no-record", "pROF ends with a count of 1.", _counting(1)),
        ("cut-crc", "pROF ends inside its last CRC.", _edited(lambda data: data[:-1])),
        ("extra-byte", "A byte follows the records.", _edited(lambda data: data + b"\0")),
        ("extra-record", "A record follows the last.", _edited(lambda data: data + varint(2**20) + bytes(5))),
        ("count-at-limit", "pROF ends with a count of 1,000,000.", _counting(MAX_ENTRIES)),
    ]:
        yield Fault("PROOF-2", label, about, forge)
    yield Fault("LIMIT-1", "proof", "pROF ends with a count of 1,000,001.", _counting(MAX_ENTRIES + 1), ("PROOF-2",))


def faults() -> Iterator[Fault]:
    return (replace(fault, level="optional") for fault in _faults())
