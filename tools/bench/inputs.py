"""Give each contender the wheel in its own format."""

import hashlib
from pathlib import Path

from tools.bench import archives
from tools.bench.environment import site_packages
from tools.bench.race import run
from tools.bench.results import BEST, OURS, ZIP

KINDS = [ZIP, OURS, BEST, *archives.KINDS]


class Inputs:
    def __init__(self, commands: Path, cache: Path, *, fresh: bool) -> None:
        self.commands = commands
        self.cache = cache
        self.fresh = fresh
        self.made: dict[tuple[Path, str], Path] = {}

    def get(self, wheel: Path, kind: str) -> Path:
        if kind == ZIP:
            return wheel
        if (wheel, kind) not in self.made:
            if kind in archives.KINDS:
                self.made[wheel, kind] = archives.cached(wheel, kind, self.cache, fresh=self.fresh)
            elif kind == BEST:
                folder = self.cache / f"best-{self.encoder_version()}" / archives.digest_of(wheel)
                self.made[wheel, kind] = self.convert(wheel, folder, "--best", "--no-origin", reuse=not self.fresh)
            else:
                self.made[wheel, kind] = self.convert(wheel, self.cache / "default", reuse=False)
        return self.made[wheel, kind]

    def convert(self, wheel: Path, folder: Path, *options: str, reuse: bool) -> Path:
        output = folder / f"{wheel.stem}.whl2"
        if not (reuse and output.exists()):
            folder.mkdir(parents=True, exist_ok=True)
            run([self.commands / "wheel2", "from-zip", wheel, "-o", output, "--force", *options], folder)
        return output

    def encoder_version(self) -> str:
        """Return a key that changes with the code and the library that decide the bytes of a `.whl2`."""
        digest = hashlib.sha256(archives.ZSTD_VERSION.encode())
        for source in sorted(site_packages(self.commands).glob("wheel2/_archive/**/*.py")):
            digest.update(source.read_bytes())
        return digest.hexdigest()[:16]
