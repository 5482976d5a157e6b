"""The raw figures of a run, and the arithmetic on them."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple, Self

# The names under which figures are filed, where more than one module needs them.
OURS = "wheel2"
BEST = "wheel2 --best --no-origin"
OURS_ON_ZIP = "wheel2 on the zip"
ZIP = "zip"
ZIPFILE = "zipfile"
RIVAL = "zip+zstd 9"
TAR_ZSTD = "tar.zst 19"
XZ = "tar.xz"
FLOOR = "floor"
START_UP = "wheel2 start-up"
# This stands in the place of a wheel's name when one command works on the whole corpus.
ALL = "all wheels"
READING = ["unpack", "validate", "install", "to-zip"]
WRITING = ["from-zip", "pack"]
IN_PLACE = "from-zip --replace"
IN_TWO_STEPS = ["from-zip", "validate --exact"]


class Ratio(NamedTuple):
    """One contender's figures over another's."""

    total: float
    mean: float
    worst: float
    worst_wheel: str


def ratio(ours: dict[str, float], theirs: dict[str, float]) -> Ratio:
    each = {wheel: value / theirs[wheel] for wheel, value in ours.items()}
    worst = max(each, key=each.__getitem__)
    total = sum(ours.values()) / sum(theirs[wheel] for wheel in ours)
    return Ratio(total, geometric_mean(each.values()), each[worst], worst)


@dataclass
class Row:
    """Samples by contender and wheel, and the first error of each contender that failed."""

    samples: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    def add(self, contender: str, wheel: str, value: float) -> None:
        self.samples.setdefault(contender, {}).setdefault(wheel, []).append(value)

    def fail(self, contender: str, message: str) -> None:
        # A total over just the wheels that worked would flatter the contender.
        self.samples.pop(contender, None)
        self.failures[contender] = message

    def least(self, contender: str) -> dict[str, float]:
        """Return the best run on each wheel. Whatever else the machine does can only add to a time."""
        return {wheel: min(values) for wheel, values in self.samples[contender].items()}

    def ratio(self, ours: str, theirs: str) -> Ratio:
        return ratio(self.least(ours), self.least(theirs))

    def spread(self, contender: str) -> float:
        """Return the gap between the slowest and the fastest runs, as a share of the summed best runs."""
        gaps = sum(max(values) - min(values) for values in self.samples[contender].values())
        return gaps / sum(self.least(contender).values())


@dataclass
class Results:
    setup: dict[str, str]
    rows: dict[str, Row] = field(default_factory=dict)

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self), indent=1) + "\n")

    @classmethod
    def load(cls, path: Path) -> Self:
        raw = json.loads(path.read_text())
        return cls(raw["setup"], {name: Row(**row) for name, row in raw["rows"].items()})
