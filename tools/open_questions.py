"""Answer the draft's open questions with data from the benchmark corpus, in Markdown."""

import sys
from collections.abc import Callable
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tools.bench import checksums, corpus, environment, fetching, filters, layouts, options, vendoring
from tools.bench.inputs import Inputs


def inputs(work: Path) -> Inputs:
    return Inputs(environment.prepare(work), work / "cache")


def main() -> None:
    args = options.parser(__doc__, ["checksum", "pip", "layout", "metadata", "filter"]).parse_args()
    wheels = corpus.matching(corpus.wheels(args.work), args.wheels)
    questions: dict[str, tuple[str, Callable[[], str]]] = {
        "checksum": ("Which checksum?", lambda: checksums.report(wheels)),
        "pip": ("Is BLAKE3 fast enough for pip?", lambda: vendoring.report(wheels, inputs(args.work), args.work)),
        "layout": ("Compress each file, or solid blocks?", lambda: layouts.report(wheels)),
        "metadata": ("What does remote metadata cost?", lambda: fetching.report(wheels, inputs(args.work))),
        "filter": ("Would a branch filter pay on ARM64?", lambda: filters.report(args.work)),
    }
    print(f"Measured on {len(wheels)} wheels. Processor: {environment.processor()}.")
    for name in args.only:
        title, answer = questions[name]
        print(f"\n## {title}\n\n{answer()}", flush=True)


if __name__ == "__main__":
    main()
