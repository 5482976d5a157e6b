"""Draw size against unpack time from the figures that tools/benchmark.py saved."""

import argparse
import sys
from pathlib import Path

import matplotlib.pyplot as plt

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tools.bench import options
from tools.bench.environment import CHECKOUT
from tools.bench.results import BEST, FLOOR, OURS, START_UP, ZIP, ZIPFILE, Results, ratio

OUR_COLOUR, PEER_COLOUR, FLOOR_COLOUR = "#c2410c", "#1f4e79", "#6b7280"
# Both unpack the zip, so they have no size of their own.
ZIP_READERS = [ZIPFILE, "wheel unpack"]
LABELS = {BEST: BEST.replace(" --no", "\n--no"), **{name: f"zip ({name})" for name in ZIP_READERS}}
# Where a label goes, in points from its marker: the first of these at which it covers nothing.
PLACES = [(9, 0, "left"), (0, 13, "center"), (0, -14, "center"), (-9, 0, "right"), (6, 13, "left"), (6, -14, "left")]


def points(results: Results) -> dict[str, tuple[float, float]]:
    """Return each contender's seconds and share of the zips, both over the wheels that were unpacked."""
    sizes, times = results.rows["size"], results.rows["unpack"]
    found = {}
    for name in times.samples:
        if name not in (FLOOR, START_UP):
            seconds = times.least(name)
            size = sizes.least(ZIP if name in ZIP_READERS else name)
            share = ratio({wheel: size[wheel] for wheel in seconds}, sizes.least(ZIP)).total
            found[name] = sum(seconds.values()), share
    return found


def draw(results: Results, output: Path) -> None:
    found = points(results)
    floor = results.rows["unpack"].least(FLOOR)
    figure, axes = plt.subplots(figsize=(8, 4.6), dpi=150)
    figure.subplots_adjust(left=0.1, right=0.98, bottom=0.13, top=0.91)
    axes.set_title(f"Size against unpack time, {len(floor)} wheels over 5 MB", loc="left", fontweight="bold")
    axes.set_xlabel("Seconds to unpack them all, start-up included (less is better)")
    axes.set_ylabel("Size as a share of the zips (less is better)")
    axes.set_xlim(0, 1.18 * max(seconds for seconds, _ in found.values()))
    axes.set_ylim(min(share for _, share in found.values()) - 0.05, 1.05)
    axes.yaxis.set_major_formatter("{x:.0%}")
    axes.grid(color="#e5e7eb")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)

    line = axes.axvline(sum(floor.values()), color=FLOOR_COLOUR, linestyle="--", linewidth=1)
    note = "floor: writing the files from memory"
    axes.annotate(
        note, (1, 0.98), (-4, 0), line, "offset points", color=FLOOR_COLOUR, rotation=90, ha="right", va="top", size=9
    )

    large = results.rows.get("size-large")
    if large and {OURS, ZIP} <= large.samples.keys():
        share = large.ratio(OURS, ZIP).total
        note = f"Not shown: {len(large.samples[ZIP])} very large wheels come to {share:.0%} of their zips by default."
        axes.annotate(note, (0.99, 0.02), xycoords="axes fraction", color=FLOOR_COLOUR, ha="right", size=9)

    colours = {name: OUR_COLOUR if name in (OURS, BEST) else PEER_COLOUR for name in found}
    markers = [axes.plot(*point, "o", color=colours[name], markersize=8)[0] for name, point in found.items()]
    taken = [artist.get_window_extent() for artist in (line, *markers)]
    for name, point in found.items():
        label = axes.annotate(LABELS.get(name, name), point, (0, 0), textcoords="offset points", va="center")
        label.set(color=colours[name], fontweight="bold" if name in (OURS, BEST) else "normal")
        for right, up, alignment in PLACES:
            label.set(position=(right, up), ha=alignment)
            if not label.get_window_extent().count_overlaps(taken):
                break
        taken.append(label.get_window_extent())
    output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, nargs="?", default=options.WORK / "results.json")
    parser.add_argument("-o", "--output", type=Path, default=CHECKOUT / "docs" / "size-vs-time.png")
    args = parser.parse_args()
    results = Results.load(args.results)
    if not {"size", "unpack"} <= results.rows.keys():
        parser.error("the results need the rows size and unpack")
    draw(results, args.output)


if __name__ == "__main__":
    main()
