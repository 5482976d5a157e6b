"""The project's targets, and whether a run meets them."""

from collections.abc import Callable
from typing import NamedTuple

from tools.bench.results import (
    ALL,
    BEST,
    OURS,
    OURS_ON_ZIP,
    READING,
    TAR_ZSTD,
    WRITING,
    XZ,
    ZIP,
    ZIPFILE,
    Ratio,
    Results,
    Row,
)

# What was measured, in words, and whether it meets the target. That is None for a figure that has no target.
Finding = tuple[str, bool | None]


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


def large_size(row: Row) -> Finding:
    return spell(row.ratio(OURS, ZIP)), None


def best_size_against_xz(row: Row) -> Finding:
    ours, theirs = row.ratio(BEST, ZIP).total, row.ratio(XZ, ZIP).total
    return f"**{ours:.3f}** of the zips, where tar with xz is {theirs:.3f}", ours < theirs


def best_size_against_zstd(row: Row) -> Finding:
    ratio = row.ratio(BEST, TAR_ZSTD)
    return spell(ratio), ratio.total < 1 and ratio.mean < 1


def speed(row_name: str, what: str, wording: str, limits: dict[str, float], ours: str = OURS) -> Target:
    """Return a target that is judged on the summed medians, against each peer in `limits`."""

    def judge(row: Row) -> Finding:
        ratios = {peer: row.ratio(ours, peer) for peer in limits}
        text = "; ".join(f"{spell(ratio)} of {peer}" for peer, ratio in ratios.items())
        return text, all(ratios[peer].total <= limit for peer, limit in limits.items())

    return Target(row_name, what, wording, [ours, *limits], judge)


def worst_install(row: Row) -> Finding:
    ratio = row.ratio(OURS, "uv")
    return f"worst **{ratio.worst:.3f}** of uv, on {ratio.worst_wheel}", ratio.worst <= 1


def metadata(row: Row) -> Finding:
    ratio = row.ratio(OURS, ZIPFILE)
    text = f"{spell(ratio)} of `python -m zipfile -l` on the smallest wheel"
    if OURS_ON_ZIP in row.samples:
        zips = row.ratio(OURS_ON_ZIP, ZIPFILE)
        text += f"; for zip wheels {zips.total:.3f}"
    return text, None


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
    wheel, peak = list(row.medians("install").items())[-1]
    return f"**{peak / 1e6:.0f} MB** for {wheel}", peak <= 120e6


TARGETS = {
    "size": Target(
        "size",
        "Size by default, `oRIG` included",
        "at most 0.80 of the zips in total, and 0.78 as a geometric mean",
        [OURS, ZIP],
        default_size,
    ),
    "size-large": Target("size-large", "Size by default, the large wheels", "none", [OURS, ZIP], large_size),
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
    "from-zip": speed(
        "from-zip",
        "`from-zip`, the whole corpus",
        "at most 0.5 of the time that `zipfile` takes to read and rewrite it",
        {ZIPFILE: 0.5},
    ),
    "to-zip-all": speed(
        "to-zip-all",
        "`to-zip`, the whole corpus in one command",
        "at most 0.55 of the time that `zipfile` takes to deflate the same files",
        {ZIPFILE: 0.55},
    ),
    "unpack": speed(
        "unpack", "`unpack`, the wheels over 5 MB", "at most 0.45 of `python -m zipfile -e`", {ZIPFILE: 0.45}
    ),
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
    "install-worst": Target(
        "install", "`install`, the worst of those", "no slower than uv", [OURS, "uv"], worst_install
    ),
    "validate": speed(
        "validate", "`validate`, the wheels over 5 MB", "at most 0.5 of `python -m zipfile -t`", {ZIPFILE: 0.5}
    ),
    "metadata": Target("metadata", "`metadata` of a local wheel, start-up included", "none", [OURS, ZIPFILE], metadata),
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
    """Return what was measured, and one of "met", "missed", "not judged", "failed" and "not run"."""
    row = results.rows.get(target.row, Row())
    if failed := [name for name in target.needs if name in row.failures]:
        return f"no figure for {', '.join(failed)}", "failed"
    if not all(name in row.samples for name in target.needs):
        return "", "not run"
    text, met = target.judge(row)
    return text, {True: "met", False: "missed", None: "not judged"}[met]
