"""One row of the target table: which contenders meet on which wheels, and how often."""

from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from tools.bench import archives
from tools.bench.contenders import Contenders
from tools.bench.corpus import by_project, installable, project, size_of
from tools.bench.inputs import KINDS, Inputs
from tools.bench.race import Contender, Failure, Subject, race
from tools.bench.results import ALL, OURS, TAR_ZSTD, ZIP, Row
from tools.bench.scratch import Scratch

# Below this size a run is mostly the start of the interpreter.
BIG = 5_000_000


@dataclass
class Bench:
    inputs: Inputs
    scratch: Scratch
    corpus: list[Path]
    wheels: list[Path]
    # Functions, so that gigabytes are fetched only for the rows that need them.
    large: Callable[[], list[Path]]
    heavy: Callable[[], list[Path]]
    runs: int
    without: list[str]

    def measure(self, name: str) -> Row:
        each = Contenders(self.inputs, min(self.corpus, key=size_of))
        big = [wheel for wheel in self.wheels if size_of(wheel) > BIG]
        rows: dict[str, Callable[[], Row]] = {
            "size": lambda: self.sizes(KINDS, self.wheels),
            "size-large": lambda: self.sizes([ZIP, OURS], self.large()),
            "from-zip": lambda: self.times(each.from_zip(), by_project(self.wheels)),
            "to-zip-all": lambda: self.times(each.to_zip_all(), {ALL: self.wheels}),
            "unpack": lambda: self.times(each.unpack(), by_project(big)),
            "unpack-inside": lambda: self.times(each.unpack_inside(), by_project(big)),
            "install": lambda: self.times(each.install(), by_project(filter(installable, big))),
            "install-all": lambda: self.times(each.install_all(), {ALL: list(filter(installable, self.wheels))}),
            "install-heavy": lambda: self.times(each.install_heavy(), by_project(self.heavy())),
            "replace": lambda: self.times(each.replace(), {ALL: list(filter(each.comes_back, self.wheels))}),
            "validate": lambda: self.times(each.validate(), by_project(big)),
            "metadata": lambda: self.times(each.metadata(), by_project(self.wheels)),
            "memory": lambda: self.memory(each.memory()),
        }
        return rows[name]()

    def wanted(self, name: str) -> bool:
        return not any(fnmatch(name, pattern) for pattern in self.without)

    def times(self, contenders: dict[str, Contender[Subject]], subjects: dict[str, Subject]) -> Row:
        chosen = {name: contender for name, contender in contenders.items() if self.wanted(name)}
        return race(chosen, subjects, self.runs, self.scratch)

    def sizes(self, kinds: list[str], wheels: list[Path]) -> Row:
        row = Row()
        for kind in filter(self.wanted, kinds):
            try:
                for wheel in wheels:
                    archive = self.inputs.get(wheel, kind)
                    row.add(kind, project(wheel), size_of(archive))
                    if archives.ZSTD_LEVELS.get(kind) == 19:
                        row.add(TAR_ZSTD, project(wheel), archives.bare_size(archive))
            except Failure as failure:
                row.fail(kind, f"{project(wheel)}: {failure}")
        return row

    def memory(self, contenders: dict[str, Contender[Path]]) -> Row:
        row = Row()
        pair = [max(self.wheels, key=size_of), max(self.large(), key=size_of)]
        for name in filter(self.wanted, contenders):
            wheels = by_project(wheel for wheel in pair if name != "install" or installable(wheel))
            # One run each: a peak does not depend on caches, and the large wheel takes minutes.
            part = race({name: contenders[name]}, wheels, 1, self.scratch, warm_up=False)
            row.samples |= part.samples
            row.failures |= part.failures
        return row
