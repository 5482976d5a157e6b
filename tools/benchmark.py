"""Measure wheel2 beside its peers, and print each of the project's targets as met or missed.

The archives that the contenders read are made once and cached, so `--only size,size-large` does all of the untimed work
beforehand. After a change to what wheel2 writes, add `--fresh 'wheel2*'`.

The report is in Markdown. The exit status is 1 if a command failed. A missed target is a result, not an error.
"""

import argparse
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tools.bench import corpus, environment, options, report
from tools.bench.inputs import Inputs
from tools.bench.results import Results
from tools.bench.rows import Bench
from tools.bench.scratch import Scratch


def parse() -> argparse.Namespace:
    parser = options.parser(__doc__, list(report.LAYOUTS))
    add = parser.add_argument
    add("--runs", type=int, default=3, metavar="N", help="runs of each command, of which the best counts (default: 3)")
    add("--without", type=options.words, default=[], metavar="PATTERN", help="contenders to leave out, as '*best*,*xz'")
    add("--scratch", type=options.path, metavar="DIR", help="where trees are written (default: WORK/scratch)")
    add("--large", type=options.path, metavar="DIR", help="use its ten largest wheels (default: fetch the pinned ten)")
    add("--results", type=options.path, metavar="FILE", help="where raw figures go (default: WORK/results.json)")
    add("--fresh", type=options.words, default=[], metavar="PATTERN", help="archives to make again, as '*best*' or '*'")
    add("--keep", action="store_true", help="leave the emptied trees for a later run to delete")
    return parser.parse_args()


def main() -> int:
    args = parse()
    everything = corpus.wheels(args.work)
    wheels = corpus.matching(everything, args.wheels)
    commands = environment.prepare(args.work)
    scratch = Scratch(args.scratch or args.work / "scratch")
    bench = Bench(
        Inputs(commands, args.work / "cache", fresh=args.fresh),
        scratch,
        everything,
        wheels,
        lambda: corpus.large_wheels(args.work, args.large),
        lambda: corpus.fetch(corpus.HEAVY_PINS, args.work),
        args.runs,
        args.without,
    )
    results = Results(environment.describe(commands, scratch.trees))
    results.setup |= {"Wheels": f"{len(wheels)} of {len(everything)}", "Runs": str(args.runs)}
    for name in args.only:
        print(name, end=" ", file=sys.stderr, flush=True)
        start = time.monotonic()
        results.rows[name] = bench.measure(name)
        print(f" {time.monotonic() - start:.0f} s", file=sys.stderr)
        for kind, commits in bench.inputs.makers.items():
            results.setup[f"Archives of `{kind}` made at"] = ", ".join(sorted(commits))
        results.save(args.results or args.work / "results.json")
    print(report.render(results), flush=True)
    if not args.keep:
        scratch.clear()
    return any(row.failures for row in results.rows.values())


if __name__ == "__main__":
    sys.exit(main())
