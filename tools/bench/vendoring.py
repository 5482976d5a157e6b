"""What the codec would cost pip, which vendors only pure Python and so would have the plain BLAKE3."""

import shutil
import sys
import tempfile
from pathlib import Path

from tools.bench.contenders import Contenders
from tools.bench.corpus import installable, project, size_of
from tools.bench.environment import CHECKOUT
from tools.bench.inputs import Inputs
from tools.bench.markdown import table
from tools.bench.race import measure, run
from tools.bench.results import OURS
from tools.bench.scratch import Scratch

RUNS = 3

# The first argument names the packages to hide. It prints the CPU seconds for each file.
DECODE = """
import sys, time
sys.modules.update(dict.fromkeys(["wheel2", *sys.argv[1].split()]))
import vendored
for path in sys.argv[2:]:
    start, decoder = time.process_time(), vendored.Decoder(check_origin=False)
    with open(path, "rb") as file:
        while data := file.read(decoder.needed):
            decoder.feed(data)
    decoder.close()
    print(time.process_time() - start)
"""


def report(wheels: list[Path], inputs: Inputs, work: Path) -> str:
    wheels = sorted(filter(installable, wheels), key=size_of)
    files = [inputs.get(wheel, OURS) for wheel in wheels]
    lines, totals = [], []
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(CHECKOUT / "wheel2" / "codec", Path(folder, "vendored"))
        for name, hidden in ("`blake3` and `zstandard`", ""), ("the standard library alone", "blake3 zstandard"):
            runs = [run([sys.executable, "-c", DECODE, hidden, *files], Path(folder)).split() for _ in range(RUNS)]
            seconds = [min(map(float, column)) for column in zip(*runs, strict=True)]
            totals.append(sum(seconds))
            rates = sum(map(size_of, files)) / sum(seconds), size_of(files[-1]) / seconds[-1]
            lines.append([name, f"{sum(seconds):.1f}", *(f"{rate / 1e6:.0f}" for rate in rates)])
    pip = Contenders(inputs, wheels[0]).install_all()["pip"]
    pip_seconds = min(measure(pip, wheels, Scratch(work / "scratch")) for _ in range(RUNS))
    head = ["A copy of the codec, with", "CPU seconds", "MB of file a second", f"The same for {project(wheels[-1])}"]
    added = totals[1] - totals[0]
    note = f"""pip installs the same wheels from zips in {pip_seconds:.1f} s, without bytecode.
Doing without the compiled packages would add {added:.1f} s, or {added / pip_seconds:.0%} of that."""
    return f"{table(head, lines)}\n\n{note}"
