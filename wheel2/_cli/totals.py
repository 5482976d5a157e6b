"""This counts what became of the wheels in a run of `from-zip` or `to-zip`, and prints the summary."""

import json
from collections import Counter
from dataclasses import dataclass, field

from .._jobs.results import Conversion, Kept, Outcome
from .console import Console, counted, size_text

KEPT: dict[Kept, str] = {
    "not-smaller": "the .whl2 would not be smaller",
    "name": "the zip could not come back under the same name",
    "hard-link": "a hard link elsewhere would keep the zip on the disk",
    "symlink": "a symbolic link could not follow the change",
    "outside": "it lies outside what was named",
}


@dataclass
class Totals:
    converted: int = 0
    skipped: int = 0
    failed: int = 0
    kept: Counter[Kept] = field(default_factory=Counter)
    #: How many of those that were converted or skipped are, or give, the original zip.
    original: int = 0
    #: The wheels that were kept count on both sides, so that the saving is that of the whole mirror.
    source_size: int = 0
    output_size: int = 0

    def add(self, result: Conversion | None) -> None:
        if result is None:
            self.failed += 1
            return
        if result.kept:
            self.kept[result.kept] += 1
        else:
            self.skipped += result.skipped
            self.converted += not result.skipped
            self.original += result.original
        self.source_size += result.source_size
        self.output_size += result.output_size


def saving(before: int, after: int) -> str:
    change = f"{abs(1 - after / before):.1%} {'smaller' if after <= before else 'larger'}" if before else "no change"
    return f"{size_text(before)} -> {size_text(after)} ({change})"


def show_totals(console: Console, totals: Totals, ending: str, *, dry_run: bool) -> None:
    parts = [f"{'would convert' if dry_run else 'converted'} {counted(totals.converted, 'wheel')}"]
    for count, words in (totals.skipped, "already there"), (totals.kept.total(), "kept"), (totals.failed, "failed"):
        if count:
            parts.append(f"{count:,} {words}")
    console.status(", ".join(parts) + (f": {ending}" if totals.source_size else ""))
    for reason, count in totals.kept.most_common():
        console.status(f"  {count:,} kept: {KEPT[reason]} [{reason}]")


def show_estimate(console: Console, totals: Totals, sampled: list[Outcome]) -> None:
    """The answer of a dry run. It is data, so it goes to standard output, and `--quiet` leaves it in."""
    from .._jobs.convert.sample import Estimate, estimate_saving

    whole = Estimate(totals.source_size, totals.source_size - totals.output_size, margin=0)
    estimate = estimate_saving(sampled) if sampled else whole
    if console.json:
        console.print(json.dumps({"estimate": vars(estimate)}))
        return
    size, amount = max(estimate.size, 1), abs(estimate.saving)
    change = f"save {amount:,} of" if estimate.saving >= 0 else f"add {amount:,} to"
    line = f"would {change} {estimate.size:,} bytes ({size_text(amount)}, {amount / size:.1%})"
    if estimate.margin:
        line += f", give or take {size_text(estimate.margin)} ({estimate.margin / size:.1%}) at 95% confidence"
    console.print(line)
