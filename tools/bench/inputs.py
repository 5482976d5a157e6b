"""Give each contender the wheel in its own format, which is made once and then cached.

The key is the wheel's digest and the version of the compression library. It does not follow wheel2's code, because
the slow settings take minutes. So each `.whl2` has a note of the commit that made it, which the report shows.
"""

from collections.abc import Sequence
from fnmatch import fnmatch
from pathlib import Path

from tools.bench import archives, environment
from tools.bench.race import run
from tools.bench.results import BEST, OURS, ZIP

KINDS = [ZIP, OURS, BEST, *archives.KINDS]
OUR_FOLDERS = {OURS: "default", BEST: "best"}
OUR_OPTIONS = {OURS: [], BEST: ["--best", "--no-origin"]}


class Inputs:
    """`fresh` has patterns for the kinds that are to be made again."""

    def __init__(self, commands: Path, cache: Path, *, fresh: Sequence[str] = ()) -> None:
        self.commands = commands
        self.cache = cache
        self.fresh = fresh
        self.commit = environment.commit()
        self.made: dict[tuple[Path, str], Path] = {}
        #: For each of our kinds, the commits that made the files that were handed out.
        self.makers: dict[str, set[str]] = {}

    def get(self, wheel: Path, kind: str) -> Path:
        if kind == ZIP:
            return wheel
        if (wheel, kind) not in self.made:
            fresh = any(fnmatch(kind, pattern) for pattern in self.fresh)
            if kind in archives.KINDS:
                self.made[wheel, kind] = archives.cached(wheel, kind, self.cache, fresh=fresh)
            else:
                self.made[wheel, kind] = self.converted(wheel, kind, fresh=fresh)
        return self.made[wheel, kind]

    def converted(self, wheel: Path, kind: str, *, fresh: bool) -> Path:
        folder = self.cache / f"{OUR_FOLDERS[kind]}-{archives.ZSTD_VERSION}" / archives.digest_of(wheel)
        output, note = folder / f"{wheel.stem}.whl2", folder / "commit.txt"
        if fresh or not note.exists():
            folder.mkdir(parents=True, exist_ok=True)
            run([self.commands / "wheel2", "from-zip", wheel, "-o", output, "--force", *OUR_OPTIONS[kind]], folder)
            note.write_text(self.commit)
        self.makers.setdefault(kind, set()).add(note.read_text())
        return output
