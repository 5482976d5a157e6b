"""The project's targets, and whether a run meets them."""

from collections.abc import Callable
from typing import NamedTuple

from tools.bench.results import BEST, OURS, OURS_ON_ZIP, READING, TAR_ZSTD, WRITING, ZIP, ZIPFILE, Ratio, Results, Row

# What was measured, in words, and whether it meets the target.
Finding = tuple[str, bool]


class Target(NamedTuple):
    row: str
    what: str
    wording: str
    needs: list[str]
    judge: Callable[[Row], Finding]


def spell(ratio: Ratio) -> str:
    return f"**{ratio.total:.3f}** (geometric mean {ratio.mean:.3f}, worst {ratio.worst:.3f} on {ratio.worst_wheel})"


def default_size(row: Row) -> Finding:
    ratio = row.ratio(OURS, ZIP)
    return spell(ratio), ratio.total <= 0.80 and ratio.mean <= 0.78


def best_size(row: Row) -> Finding:
    ratio = row.ratio(BEST, TAR_ZSTD)
    return spell(ratio), ratio.total < 1 and ratio.mean < 1


def speed(row_name: str, what: str, wording: str, limits: dict[str, float]) -> Target:
    """Return a target that is judged on the summed medians, against each peer in `limits`."""

    def judge(row: Row) -> Finding:
        ratios = {peer: row.ratio(OURS, peer) for peer in limits}
        text = "; ".join(f"{spell(ratio)} of {peer}" for peer, ratio in ratios.items())
        return text, all(ratios[peer].total <= limit for peer, limit in limits.items())

    return Target(row_name, what, wording, [OURS, *limits], judge)


def metadata(row: Row) -> Finding:
    ratio = row.ratio(OURS, ZIPFILE)
    text = f"worst **{ratio.worst:.3f}** on {ratio.worst_wheel} "
    text += f"(total {ratio.total:.3f}, geometric mean {ratio.mean:.3f})"
    if OURS_ON_ZIP in row.samples:
        zips = row.ratio(OURS_ON_ZIP, ZIPFILE)
        text += f"; zip wheels, not judged: worst {zips.worst:.3f} on {zips.worst_wheel}"
    return text, ratio.worst <= 1


def memory(row: Row) -> Finding:
    texts, met = [], True
    for verb, commands, limit in (("read", READING, 200e6), ("write", WRITING, 350e6)):
        peak, command, wheel = max(
            (max(values), command, wheel) for command in commands for wheel, values in row.samples[command].items()
        )
        texts.append(f"**{peak / 1e6:.0f} MB** to {verb} (`{command}` of {wheel})")
        met &= peak < limit
    return "; ".join(texts), met


TARGETS = [
    Target(
        "size",
        "Size by default, `oRIG` included",
        "at most 0.80 of the zips in total, and 0.78 as a geometric mean",
        [OURS, ZIP],
        default_size,
    ),
    Target(
        "size",
        "Size with `--best --no-origin`",
        "below tar with zstd 19, in total and as a geometric mean",
        [BEST, TAR_ZSTD],
        best_size,
    ),
    speed(
        "from-zip",
        "`from-zip`, the whole corpus",
        "at most 0.5 of the time that `zipfile` takes to read and rewrite it",
        {ZIPFILE: 0.5},
    ),
    speed(
        "unpack",
        "`unpack`, the wheels over 5 MB",
        "at most 0.55 of `python -m zipfile -e`; the aim is 0.33",
        {ZIPFILE: 0.55},
    ),
    speed(
        "install",
        "`install`, the same wheels, no bytecode",
        "no slower than uv and at most 0.35 of pip; the aim is 0.6 of uv",
        {"uv": 1, "pip": 0.35},
    ),
    speed("validate", "`validate`, the same wheels", "at most 0.5 of `python -m zipfile -t`", {ZIPFILE: 0.5}),
    Target(
        "metadata",
        "`metadata` of any local wheel, start-up included",
        "no slower than `python -m zipfile -l` on the smallest wheel",
        [OURS, ZIPFILE],
        metadata,
    ),
    Target(
        "memory",
        "Peak memory with two jobs, a 50 MB and a 500 MB wheel alike",
        "under 200 MB to read, under 350 MB to write at the defaults",
        [*READING, *WRITING],
        memory,
    ),
]


def verdict(target: Target, results: Results) -> tuple[str, str]:
    """Return what was measured, and one of "met", "missed", "failed" and "not run"."""
    row = results.rows.get(target.row, Row())
    if failed := [name for name in target.needs if name in row.failures]:
        return f"no figure for {', '.join(failed)}", "failed"
    if not all(name in row.samples for name in target.needs):
        return "", "not run"
    text, met = target.judge(row)
    return text, "met" if met else "missed"
