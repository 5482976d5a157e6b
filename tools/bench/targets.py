"""The project's targets, and whether a run meets them."""

from collections.abc import Callable
from typing import NamedTuple

from tools.bench.results import (
    ALL,
    BEST,
    IN_PLACE,
    IN_TWO_STEPS,
    OURS,
    READING,
    RIVAL,
    TAR_ZSTD,
    WRITING,
    XZ,
    ZIP,
    ZIPFILE,
    Ratio,
    Results,
    Row,
)

# What was measured, in words, and whether it meets the target.
Finding = tuple[str, bool]


class Target(NamedTuple):
    row: str
    what: str
    wording: str
    needs: list[str]
    judge: Callable[[Row], Finding]


def spell(ratio: Ratio) -> str:
    if ratio.worst_wheel == ALL:
        return f"**{ratio.total:.3f}**"
    return f"**{ratio.total:.3f}** (geometric mean {ratio.mean:.3f}, worst {ratio.worst:.3f} on {ratio.worst_wheel})"


def default_size(row: Row) -> Finding:
    ratio = row.ratio(OURS, ZIP)
    return spell(ratio), ratio.total <= 0.80 and ratio.mean <= 0.78


def best_size_against_xz(row: Row) -> Finding:
    ours, theirs = row.ratio(BEST, ZIP).total, row.ratio(XZ, ZIP).total
    return f"**{ours:.3f}** of the zips, where tar with xz is {theirs:.3f}", ours < theirs


def best_size_against_zstd(row: Row) -> Finding:
    ratio = row.ratio(BEST, TAR_ZSTD)
    return spell(ratio), ratio.total < 1 and ratio.mean < 1


def speed(row_name: str, what: str, wording: str, limits: dict[str, float], ours: str = OURS) -> Target:
    """Return a target that is judged on the summed best runs, against each peer in `limits`."""

    def judge(row: Row) -> Finding:
        ratios = {peer: row.ratio(ours, peer) for peer in limits}
        text = "; ".join(f"{spell(ratio)} of {peer}" for peer, ratio in ratios.items())
        return text, all(ratios[peer].total <= limit for peer, limit in limits.items())

    return Target(row_name, what, wording, [ours, *limits], judge)


def heavy_install(row: Row) -> Finding:
    ratio = row.ratio(OURS, "uv")
    return f"{spell(ratio)} of uv", ratio.total <= 0.75 and ratio.worst <= 1


def in_place(row: Row) -> Finding:
    share = row.least(IN_PLACE)[ALL] / sum(row.least(step)[ALL] for step in IN_TWO_STEPS)
    return f"**{share:.3f}**", share <= 1.1


def memory(row: Row) -> Finding:
    texts, met = [], True
    for verb, commands, limit in (("read", READING, 200e6), ("write", WRITING, 350e6)):
        peak, command, wheel = max(
            (max(values), command, wheel) for command in commands for wheel, values in row.samples[command].items()
        )
        texts.append(f"**{peak / 1e6:.0f} MB** to {verb} (`{command}` of {wheel})")
        met &= peak < limit
    return "; ".join(texts), met


def install_memory(row: Row) -> Finding:
    # The large wheel is measured last.
    wheel, peak = list(row.least("install").items())[-1]
    return f"**{peak / 1e6:.0f} MB** for {wheel}", peak <= 120e6


TARGETS = {
    "size": Target(
        "size",
        "Size by default, `oRIG` included",
        "at most 0.80 of the zips in total, and 0.78 as a geometric mean",
        [OURS, ZIP],
        default_size,
    ),
    "best-xz": Target(
        "size", "Size with `--best --no-origin`", "below tar with xz, in total", [BEST, XZ, ZIP], best_size_against_xz
    ),
    "best-zstd": Target(
        "size",
        "The same, against zstd",
        "below tar with zstd 19, in total and as a geometric mean",
        [BEST, TAR_ZSTD],
        best_size_against_zstd,
    ),
    "replace": Target(
        "replace",
        "CPU time of `from-zip --replace`, the wheels that it converts",
        "at most 1.1 of a plain `from-zip` and a `validate --exact` together",
        [IN_PLACE, *IN_TWO_STEPS],
        in_place,
    ),
    "to-zip-all": speed(
        "to-zip-all",
        "`to-zip`, the whole corpus in one command",
        "at most 0.55 of the time that `zipfile` takes to deflate the same files",
        {ZIPFILE: 0.55},
    ),
    "unpack": speed(
        "unpack", "`unpack`, the wheels over 5 MB", "at most 0.85 of a zip that holds a tar.zst", {RIVAL: 0.85}
    ),
    "unpack-inside": speed("unpack-inside", "The same without start-up", "at most 0.65 of that", {RIVAL: 0.65}),
    "unpack-best": speed(
        "unpack", "`unpack`, the same wheels made with `--best`", "at most 0.4 of tar with xz", {XZ: 0.4}, ours=BEST
    ),
    "install-all": speed(
        "install-all",
        "`install`, the whole corpus in one command, no bytecode",
        "at most 0.60 of uv with an empty cache",
        {"uv": 0.60},
    ),
    "install": speed(
        "install",
        "`install`, the wheels over 5 MB one by one",
        "no slower than uv and at most 0.35 of pip",
        {"uv": 1, "pip": 0.35},
    ),
    "install-heavy": Target(
        "install-heavy",
        "`install`, four very large wheels one by one",
        "at most 0.75 of uv in all, and none slower than uv",
        [OURS, "uv"],
        heavy_install,
    ),
    "memory": Target(
        "memory",
        "Peak memory with two jobs, a 50 MB and a 500 MB wheel alike",
        "under 200 MB to read, under 350 MB to write at the defaults",
        [*READING, *WRITING],
        memory,
    ),
    "memory-install": Target(
        "memory", "Peak memory to install the 500 MB wheel with two jobs", "at most 120 MB", ["install"], install_memory
    ),
}


def verdict(target: Target, results: Results) -> tuple[str, str]:
    """Return what was measured, and one of "met", "missed", "failed" and "not run"."""
    row = results.rows.get(target.row, Row())
    if failed := [name for name in target.needs if name in row.failures]:
        return f"no figure for {', '.join(failed)}", "failed"
    if not all(name in row.samples for name in target.needs):
        return "", "not run"
    text, met = target.judge(row)
    return text, "met" if met else "missed"
