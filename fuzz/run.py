"""Run fuzz targets under Atheris (`pip install atheris`), which steers the mutator by coverage.

    python fuzz/run.py agreement --minutes 10
    python -m coverage run fuzz/run.py all --replay && python -m coverage report

Each target keeps its corpus in build/fuzz/TARGET. A find does not stop the run: the first input for each place of
failure is saved beside the corpus, and the exit status is 1. Time is CPU time, so a busy machine gives no shorter run.
"""

import argparse
import hashlib
import os
import subprocess
import sys
import time
import traceback
from pathlib import Path
from random import Random

sys.path[0] = str(Path(__file__).resolve().parent.parent)

MAX_SIZE = 6000


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("target", help="the name of a function in fuzz/targets.py, or `all`")
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--work", type=Path, default=Path("build/fuzz"))
    parser.add_argument("--replay", action="store_true", help="only run the corpus once, without Atheris")
    args = parser.parse_args()
    if args.replay or args.target == "all":
        from fuzz.targets import TARGETS

        names = list(TARGETS) if args.target == "all" else [args.target]
        if not args.replay:
            options = ["--minutes", str(args.minutes), "--work", str(args.work)]
            return max(subprocess.call([sys.executable, __file__, name, *options]) for name in names)
        for name in names:
            for file in [*(args.work / name).iterdir(), *args.work.glob(f"{name}-*.bin")]:
                TARGETS[name].check(file.read_bytes())
        return 0
    fuzz(args.target, args.minutes * 60, args.work)
    return 0


def fuzz(name: str, seconds: float, work: Path) -> None:
    import atheris

    # Seeds and mutator stay out of it: their coverage says nothing about the code under test.
    with atheris.instrument_imports(include=["wheel2", "spec"], exclude=["wheel2._conformance"]):
        from fuzz.targets import TARGETS

        # The package loads its parts when they are first used, which would be too late to instrument them.
        from wheel2 import ChunkReader, Editor, Reader, from_zip, inspect, install, pack, to_zip, unpack, validate  # noqa: F401
    from fuzz.mutator import mutate_file
    from fuzz.seeds import seeds

    if name not in TARGETS:
        sys.exit(f"there is no target {name!r}; there are {', '.join(TARGETS)}")
    corpus = work / name
    corpus.mkdir(parents=True, exist_ok=True)
    for seed in seeds(TARGETS[name].shapes):
        (corpus / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
    finds: set[tuple[str, int | None]] = set()
    runs, deadline = 0, time.process_time() + seconds

    def run_one(data: bytes) -> None:
        nonlocal runs
        runs += 1
        try:
            TARGETS[name].check(data)
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            if (frame.filename, frame.lineno) not in finds:
                finds.add((frame.filename, frame.lineno))
                path = work / f"{name}-{hashlib.sha1(data).hexdigest()[:8]}.bin"
                path.write_bytes(data)
                print(f"find: {path}\n{traceback.format_exc()}", flush=True)
        if time.process_time() > deadline:
            print(f"{name}: {runs:,} runs in {seconds / 60:g} CPU minutes, {len(finds)} finds", flush=True)
            os._exit(bool(finds))  # libFuzzer has no way to be told to stop.

    def mutator(data: bytes, most: int, seed: int) -> bytes:
        return mutate_file(data, Random(seed), lambda part: atheris.Mutate(part, len(part) + 64))[:most]

    options = [f"-max_len={MAX_SIZE}", "-len_control=0", "-timeout=600", f"-artifact_prefix={work}/{name}-"]
    atheris.Setup([sys.argv[0], str(corpus), *options], run_one, custom_mutator=mutator)
    atheris.Fuzz()


if __name__ == "__main__":
    sys.exit(main())
