"""Measure one row of the target table: which contenders meet on which wheels, and how often."""

from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from tools.bench import archives
from tools.bench.contenders import Contenders
from tools.bench.corpus import installable, project
from tools.bench.inputs import KINDS, Inputs
from tools.bench.race import Contender, Failure, race
from tools.bench.results import TAR_ZSTD, Row
from tools.bench.scratch import Scratch

# Below this size a run is mostly the start of the interpreter.
BIG = 5_000_000
# `metadata` takes milliseconds and is judged on its worst wheel, so noise counts for much more there.
METADATA_RUNS_FACTOR = 8


def size_of(path: Path) -> int:
    return path.stat().st_size


@dataclass
class Bench:
    inputs: Inputs
    scratch: Scratch
    corpus: list[Path]
    wheels: list[Path]
    # A function, so that half a gigabyte is fetched only for the row that needs it.
    large: Callable[[], Path]
    runs: int
    without: list[str]

    def measure(self, name: str) -> Row:
        if name == "size":
            return self.sizes()
        if name == "memory":
            return self.memory()
        each = Contenders(self.inputs)
        big = [wheel for wheel in self.wheels if size_of(wheel) > BIG]
        contenders, wheels, runs = {
            "from-zip": (each.from_zip(), self.wheels, self.runs),
            "unpack": (each.unpack(), big, self.runs),
            "install": (each.install(), list(filter(installable, big)), self.runs),
            "validate": (each.validate(), big, self.runs),
            "metadata": (each.metadata(min(self.corpus, key=size_of)), self.wheels, self.runs * METADATA_RUNS_FACTOR),
        }[name]
        return race(self.chosen(contenders), wheels, runs, self.scratch)

    def wanted(self, name: str) -> bool:
        return not any(fnmatch(name, pattern) for pattern in self.without)

    def chosen(self, contenders: dict[str, Contender]) -> dict[str, Contender]:
        return {name: contender for name, contender in contenders.items() if self.wanted(name)}

    def sizes(self) -> Row:
        row = Row()
        for kind in filter(self.wanted, KINDS):
            try:
                for wheel in self.wheels:
                    archive = self.inputs.get(wheel, kind)
                    row.add(kind, project(wheel), size_of(archive))
                    if archives.ZSTD_LEVELS.get(kind) == 19:
                        row.add(TAR_ZSTD, project(wheel), archives.bare_size(archive))
            except Failure as failure:
                row.fail(kind, f"{project(wheel)}: {failure}")
        return row

    def memory(self) -> Row:
        row = Row()
        pair = [max(self.wheels, key=size_of), self.large()]
        for name, contender in self.chosen(Contenders(self.inputs).memory()).items():
            wheels = [wheel for wheel in pair if name != "install" or installable(wheel)]
            # One run each: a peak does not depend on caches, and the large wheel takes minutes.
            part = race({name: contender}, wheels, 1, self.scratch, warm_up=False)
            row.samples |= part.samples
            row.failures |= part.failures
        return row
