"""The exact commands that are measured, and the checks that each has done its work."""

import shutil
import venv
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from tools.bench import archives
from tools.bench.environment import site_packages
from tools.bench.inputs import Inputs
from tools.bench.race import Command, Contender, Failure, Trial, run
from tools.bench.results import (
    BEST,
    FLOOR,
    IN_PLACE,
    IN_TWO_STEPS,
    OURS,
    OURS_ON_ZIP,
    RIVAL,
    START_UP,
    XZ,
    ZIP,
    ZIPFILE,
)
from tools.bench.scratch import files_in

PEER = Path(__file__).with_name("peer.py")
# METADATA and RECORD are not entries of a `.whl2`.
UNLISTED = 2


def file_sizes(wheel: Path) -> dict[str, int]:
    with zipfile.ZipFile(wheel) as source:
        return {info.filename: info.file_size for info in source.infolist() if not info.is_dir()}


def census(folder: Path) -> tuple[int, int]:
    sizes = [file.stat().st_size for file in files_in(folder)]
    return len(sizes), sum(sizes)


def gains_files(folder: Path, *wheels: Path) -> Callable[[bytes], bool]:
    """Return a check that `folder` has gained at least as many files and bytes as the wheels hold."""
    files = {name: size for wheel in wheels for name, size in file_sizes(wheel).items()}
    # RECORD is written anew, and may come out shorter.
    size = sum(size for name, size in files.items() if not name.endswith(".dist-info/RECORD"))
    old_count, old_size = census(folder)

    def done(_: bytes) -> bool:
        new_count, new_size = census(folder)
        return new_count - old_count >= len(files) and new_size - old_size >= size

    return done


def holds_files(output: Path, wheel: Path) -> Callable[[bytes], bool]:
    return lambda _: zipfile.is_zipfile(output) and file_sizes(output).keys() == file_sizes(wheel).keys()


class Contenders:
    """The contenders of each row. A command on the `smallest` wheel is all start-up."""

    def __init__(self, inputs: Inputs, smallest: Path) -> None:
        self.smallest = smallest
        self.input = inputs.get
        self.commands = inputs.commands
        self.python = self.commands / "python"
        self.wheel2 = self.commands / "wheel2"
        # -P keeps the script's neighbours from shadowing the standard library.
        self.peer: Command = [self.python, "-P", PEER]
        self.zipfile: Command = [self.python, "-m", "zipfile"]

    def from_zip(self) -> dict[str, Contender[Path]]:
        def rewrite(wheel: Path, folder: Path) -> Trial:
            return Trial([*self.peer, "rewrite", wheel, "out.zip"], holds_files(folder / "out.zip", wheel))

        def ours(wheel: Path, folder: Path) -> Trial:
            return self._encode("from-zip", wheel, wheel, folder)

        return {OURS: ours, ZIPFILE: rewrite}

    def unpack(self) -> dict[str, Contender[Path]]:
        def unpacker(kind: str, command: Command, *flag: str) -> Contender[Path]:
            return lambda wheel, folder: Trial(
                [*command, self.input(wheel, kind), *flag, folder / "tree"], gains_files(folder, wheel)
            )

        floor = unpacker(ZIP, [*self.peer, "floor"])
        return {
            **{kind: unpacker(kind, [self.wheel2, "unpack"], "-d") for kind in (OURS, BEST)},
            ZIPFILE: unpacker(ZIP, [*self.zipfile, "-e"]),
            "wheel unpack": unpacker(ZIP, [self.commands / "wheel", "unpack"], "-d"),
            **{kind: unpacker(kind, [*self.peer, "unpack_zstd"]) for kind in archives.ZSTD_LEVELS},
            XZ: unpacker(XZ, [*self.peer, "unpack_xz"]),
            FLOOR: lambda wheel, folder: floor(wheel, folder)._replace(self_measured=True),
            START_UP: lambda _, folder: unpacker(OURS, [self.wheel2, "unpack"], "-d")(self.smallest, folder),
        }

    def unpack_inside(self) -> dict[str, Contender[Path]]:
        def unpacker(kind: str, function: str, wheel: Path, folder: Path) -> Trial:
            command = [*self.peer, "inside", function, self.input(self.smallest, kind), self.input(wheel, kind)]
            return Trial(command, gains_files(folder, self.smallest, wheel), self_measured=True)

        return {OURS: partial(unpacker, OURS, "unpack_whl2"), RIVAL: partial(unpacker, RIVAL, "unpack_zstd")}

    def comes_back(self, wheel: Path) -> bool:
        """`--replace` soon gives up on any other wheel, which would flatter it."""
        try:
            run([self.wheel2, "validate", "--exact", self.input(wheel, OURS)], wheel.parent)
        except Failure:
            return False
        return True

    def replace(self) -> dict[str, Contender[list[Path]]]:
        def timed(kind: str, words: list[str], wheels: list[Path], folder: Path) -> Trial:
            for wheel in wheels:
                shutil.copy(self.input(wheel, kind), folder)
            command = [*self.peer, "cpu", self.wheel2, *words, folder]
            return Trial(command, lambda _: len(list(folder.rglob("*.whl2"))) == len(wheels), self_measured=True)

        plain, scrub = IN_TWO_STEPS
        return {
            IN_PLACE: partial(timed, ZIP, IN_PLACE.split()),
            plain: partial(timed, ZIP, plain.split()),
            scrub: partial(timed, OURS, scrub.split()),
        }

    def to_zip_all(self) -> dict[str, Contender[list[Path]]]:
        def all_made(wheels: list[Path], folder: Path) -> Callable[[bytes], bool]:
            return lambda output: all(holds_files(folder / wheel.name, wheel)(output) for wheel in wheels)

        def ours(wheels: list[Path], folder: Path) -> Trial:
            sources = [self.input(wheel, OURS) for wheel in wheels]
            return Trial([self.wheel2, "to-zip", *sources, "-d", folder], all_made(wheels, folder))

        def deflate(wheels: list[Path], folder: Path) -> Trial:
            return Trial([*self.peer, "deflate", folder, *wheels], all_made(wheels, folder), self_measured=True)

        def floor(wheels: list[Path], _: Path) -> Trial:
            def done(output: bytes) -> bool:
                return int(output.split()[0]) > sum(wheel.stat().st_size for wheel in wheels) / 2

            return Trial([*self.peer, "deflate_floor", *wheels], done, self_measured=True)

        return {OURS: ours, ZIPFILE: deflate, FLOOR: floor}

    def install(self) -> dict[str, Contender[Path]]:
        def singly(installer: Contender[list[Path]]) -> Contender[Path]:
            return lambda wheel, folder: installer([wheel], folder)

        each = {name: singly(installer) for name, installer in self.install_all().items()}
        return {**each, START_UP: lambda _, folder: each[OURS](self.smallest, folder)}

    def install_heavy(self) -> dict[str, Contender[Path]]:
        return {name: installer for name, installer in self.install().items() if name in (OURS, "uv")}

    def install_all(self) -> dict[str, Contender[list[Path]]]:
        # Paths are relative to the run's own folder, so uv's cache is new, and near enough for hard links.
        python = "venv/bin/python"

        def installer(kind: str, *command: str | Path) -> Contender[list[Path]]:
            def trial(wheels: list[Path], folder: Path) -> Trial:
                venv.create(folder / "venv", symlinks=True)
                sources = [self.input(wheel, kind) for wheel in wheels]
                return Trial([*command, *sources], gains_files(folder / "venv", *wheels))

            return trial

        alone = ["install", "--no-deps", "--no-index"]
        uv = ["--offline", "--no-config", "--cache-dir=cache", f"--python={python}"]
        # This script is what `pip --python` ends up running. Starting there saves pip a whole start-up.
        pip = site_packages(self.commands) / "pip" / "__pip-runner__.py"
        return {
            OURS: installer(OURS, self.wheel2, "install", "--python", python),
            "uv": installer(ZIP, self.commands / "uv", "pip", *alone, *uv),
            "pip": installer(ZIP, python, pip, *alone, "--no-compile", "--disable-pip-version-check", "--no-cache-dir"),
        }

    def validate(self) -> dict[str, Contender[Path]]:
        return {
            # The exit status is the whole result.
            OURS: lambda wheel, _: Trial([self.wheel2, "validate", self.input(wheel, OURS)], lambda _: True),
            # zipfile reports damage in words only.
            ZIPFILE: lambda wheel, _: Trial([*self.zipfile, "-t", wheel], lambda output: output == b"Done testing\n"),
        }

    def metadata(self) -> dict[str, Contender[Path]]:
        def ours(kind: str, wheel: Path, _: Path) -> Trial:
            command: Command = [self.wheel2, "metadata", self.input(wheel, kind)]
            return Trial(command, lambda output: output == archives.metadata_of(wheel))

        return {
            OURS: partial(ours, OURS),
            OURS_ON_ZIP: partial(ours, ZIP),
            # The same command beside every wheel, so that each ratio is of runs made at the same time.
            ZIPFILE: lambda *_: Trial([*self.zipfile, "-l", self.smallest], lambda output: b"/METADATA" in output),
        }

    def memory(self) -> dict[str, Contender[Path]]:
        def to_zip(wheel: Path, folder: Path) -> Trial:
            command: Command = [self.wheel2, "to-zip", self.input(wheel, OURS), "-o", "out.whl"]
            return Trial(command, holds_files(folder / "out.whl", wheel))

        def pack(wheel: Path, folder: Path) -> Trial:
            run([self.wheel2, "unpack", self.input(wheel, OURS), "-d", "tree"], folder)
            return self._encode("pack", folder / "tree", wheel, folder)

        def peak(contender: Contender[Path], wheel: Path, folder: Path) -> Trial:
            trial = contender(wheel, folder)
            return Trial([*self.peer, "peak", *trial.command, "--jobs", "2"], trial.done, self_measured=True)

        commands = {
            "unpack": self.unpack()[OURS],
            "validate": self.validate()[OURS],
            "install": self.install()[OURS],
            "to-zip": to_zip,
            "from-zip": self.from_zip()[OURS],
            "pack": pack,
        }
        return {name: partial(peak, contender) for name, contender in commands.items()}

    def _encode(self, command: str, source: Path, wheel: Path, folder: Path) -> Trial:
        output = folder / f"{wheel.stem}.whl2"

        def done(_: bytes) -> bool:
            return run([self.wheel2, "list", output], folder).count(b"\n") >= len(file_sizes(wheel)) - UNLISTED

        return Trial([self.wheel2, command, source, "-o", output], done)
