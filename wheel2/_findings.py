"""What checks find, so that a reader and the validator can run the very same checks.

A check hands each fault to a `Report`. A reader's report raises it. The validator's keeps it, and the check goes on.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

from ._rules import LISTED_SINGLY, describe
from .codec._errors import Faults, Wheel2Error, describe_place

# A table can hold a million bad paths. Past this many errors of one code, the rest are only counted.
_LISTED_PER_CODE = 100


@dataclass(frozen=True)
class Finding:
    """One error or warning. If it stands for several of its kind, the place is that of the first."""

    severity: Literal["error", "warning"]
    code: str
    rule: str | None
    message: str
    hint: str | None
    offset: int | None = None
    chunk: bytes | None = None
    path: str | None = None
    occurrences: int = 1
    #: For an error, the `category` of its class. Only "malformed" means that the wheel breaks a rule.
    category: str | None = None

    def __str__(self) -> str:
        more = f" (and {self.occurrences - 1:,} more)" if self.occurrences > 1 else ""
        return describe_place(self.offset, self.chunk, self.path) + self.message + more


def finding_of(error: Wheel2Error) -> Finding:
    place = error.offset, error.chunk, error.path
    return Finding("error", error.code, error.rule, error.message, error.hint, *place, category=error.category)


class Report(Faults):
    def __init__(self, *, keep_going: bool = False) -> None:
        super().__init__(self._keep if keep_going else None)
        self._findings: list[Finding] = []
        self._indexes: dict[str, list[int]] = {}
        #: How many more findings each listed one stands for, by its index.
        self._more: Counter[int] = Counter()
        self.faults = 0

    @property
    def findings(self) -> tuple[Finding, ...]:
        listed = enumerate(self._findings)
        return tuple(replace(finding, occurrences=finding.occurrences + self._more[at]) for at, finding in listed)

    def warn(self, code: str, message: str, path: str | None = None, offset: int | None = None) -> None:
        rule, hint = describe(code)
        offset, chunk = self._place or (offset, None)
        self.add(Finding("warning", code, rule, message, hint, offset, chunk, path))

    def _keep(self, error: Wheel2Error) -> None:
        self.faults += 1
        self.add(finding_of(error))

    def add(self, finding: Finding) -> None:
        indexes = self._indexes.setdefault(finding.code, [])
        most = _LISTED_PER_CODE if finding.severity == "error" or finding.code in LISTED_SINGLY else 1
        if len(indexes) < most:
            indexes.append(len(self._findings))
            self._findings.append(finding)
        else:
            self._more[indexes[-1]] += 1
