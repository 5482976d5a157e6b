"""Real runs in both directions, while another process deletes, replaces and adds files. No wheel is lost by a run.

The other process is this one. Its choices come from a seed. For a long run, set WHEEL2_RACE_WHEELS to a few thousand.
"""

import io
import os
import random
import subprocess
import time
from contextlib import ExitStack, suppress

import pytest

import wheel2
from tests.jobs.convert.mirrors import add_wheel, release
from tests.samples import COMMAND, ENVIRONMENT, NAME, ZIP_NAME, posix_only

WHEELS = int(os.environ.get("WHEEL2_RACE_WHEELS", "30"))
VERSIONS = 5
BASE = NAME + ".base"

#: The commands of each round run at the same time.
ROUNDS = [
    ["from-zip"],
    ["to-zip", "from-zip"],
    ["to-zip --force", "from-zip --force"],
    ["from-zip --force", "from-zip"],
    ["to-zip", "to-zip"],
]
ROUNDS_WITH_DELTAS = [[command.replace("from-zip", "from-zip --deltas") for command in both] for both in ROUNDS]


class Meddler:
    """It deletes a file only if it sees the other form afterwards, so it never loses a wheel itself."""

    def __init__(self, top, seed):
        self.top, self.draw, self.aside = top, random.Random(seed), top.parent / "aside"
        #: For each folder, the zips that were put there since the last check. The last one counts.
        self.history = {}
        self.changes = self.deltas = 0
        for _ in range(WHEELS):
            self.add()

    def add(self):
        folder = self.top / f"{len(self.history):05}"
        folder.mkdir(parents=True)
        self.history[folder] = []
        self.replace(folder)

    def replace(self, folder):
        self.history[folder].append(release("1.0", level=1 + self.draw.randrange(VERSIONS)))
        add_wheel(self.aside, self.history[folder][-1]).replace(folder / ZIP_NAME)

    def delete(self, folder, name, other):
        with suppress(FileNotFoundError):
            (folder / name).rename(taken := self.aside / "taken")
            if not (folder / other).exists():
                with suppress(FileExistsError):
                    os.link(taken, folder / name)
            taken.unlink()

    def meddle(self):
        """It goes for the wheels that are there in both forms, since a run is at work on those."""
        for folder in list(self.history):
            if len(self.history[folder]) == 1 and (folder / NAME).exists() and (folder / ZIP_NAME).exists():
                self.changes += 1
                match self.draw.choice(["zip", "whl2", "replace", "add", "wait"]):
                    case "zip":
                        self.delete(folder, ZIP_NAME, NAME)
                    case "whl2":
                        self.delete(folder, NAME, ZIP_NAME)
                    case "replace":
                        self.replace(folder)
                    case "add" if len(self.history) < 1.2 * WHEELS:
                        self.add()
                    case _:
                        self.changes -= 1
        time.sleep(0.0005)

    def check(self, *, may_go_back):
        for folder, history in self.history.items():
            if (folder / ZIP_NAME).exists():
                found = (folder / ZIP_NAME).read_bytes()
                (folder / NAME).unlink(missing_ok=True)
                (folder / BASE).unlink(missing_ok=True)
            else:
                wheel2.to_zip(folder / NAME, out := io.BytesIO(), exact=True)
                found = out.getvalue()
            assert found in (history if may_go_back else history[-1:]), folder
            assert len(set(os.listdir(folder)) - {BASE}) == 1
            self.deltas += (folder / BASE).exists()
            history[:] = [found]


@posix_only
@pytest.mark.parametrize(("seed", "rounds"), [(1, ROUNDS), (2, ROUNDS_WITH_DELTAS)], ids=["alone", "deltas"])
def test_no_wheel_is_lost(tmp_path, seed, rounds):
    meddler = Meddler(tmp_path / "mirror", seed)
    for commands in rounds:
        with ExitStack() as stack, open(tmp_path / "log", "wb") as log:
            lines = [[*COMMAND, *command.split(), meddler.top, "--replace", "--quiet"] for command in commands]
            runs = [stack.enter_context(subprocess.Popen(line, env=ENVIRONMENT, stderr=log)) for line in lines]
            while any(run.poll() is None for run in runs):
                meddler.meddle()
        assert b"Traceback" not in (tmp_path / "log").read_bytes()
        # `to-zip --force` is told to put the zip of the .whl2 over a newer one.
        meddler.check(may_go_back="to-zip --force" in commands)
    print(f"{len(meddler.history)} wheels, {meddler.changes} changes beside the runs")
    assert meddler.changes and bool(meddler.deltas) == (rounds is ROUNDS_WITH_DELTAS)
