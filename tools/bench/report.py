"""Turn the results into Markdown."""

from collections.abc import Iterator

from tools.bench.markdown import table
from tools.bench.results import RIVAL, ZIP, ZIPFILE, Results, Row
from tools.bench.targets import TARGETS, verdict

# For each row: its unit, the factor from a raw figure to that unit, and the contender that ratios are taken against.
LAYOUTS = {
    "size": ("kB", 1e-3, ZIP),
    "size-large": ("MB", 1e-6, ZIP),
    "from-zip": ("ms", 1e3, ZIPFILE),
    "to-zip-all": ("ms", 1e3, ZIPFILE),
    "unpack": ("ms", 1e3, ZIPFILE),
    "unpack-inside": ("ms", 1e3, RIVAL),
    "install": ("ms", 1e3, "uv"),
    "install-all": ("ms", 1e3, "uv"),
    "install-heavy": ("ms", 1e3, "uv"),
    "replace": ("CPU ms", 1e3, None),
    "validate": ("ms", 1e3, ZIPFILE),
    "metadata": ("ms", 1e3, ZIPFILE),
    "memory": ("MB", 1e-6, None),
}


def detail(row: Row, unit: str, factor: float, base: str | None) -> str:
    best = {name: row.least(name) for name in row.samples}
    wheels = dict.fromkeys(wheel for values in best.values() for wheel in values)
    lines = [
        [wheel, *(f"{values[wheel] * factor:,.1f}" if wheel in values else "" for values in best.values())]
        for wheel in wheels
    ]
    if base in best:
        ratios = [row.ratio(name, base) for name in best]
        lines.append(["**Total**", *(f"{sum(values.values()) * factor:,.1f}" for values in best.values())])
        lines.append([f"**Total over {base}**", *(f"{ratio.total:.3f}" for ratio in ratios)])
        lines.append(["**Geometric mean**", *(f"{ratio.mean:.3f}" for ratio in ratios)])
    if any(spreads := [row.spread(name) for name in best]):
        lines.append(["Slowest less fastest run", *(f"{spread:.0%}" for spread in spreads)])
    return table([f"Wheel ({unit})", *best], lines)


def sections(results: Results) -> Iterator[str]:
    yield "## Targets"
    yield f"Wheels: {results.setup['Wheels']}. Bold ratios are of totals (summed best runs) unless marked worst."
    yield table(
        ["What", "Target", "Measured", "Verdict"],
        ([target.what, target.wording, *verdict(target, results)] for target in TARGETS.values()),
    )
    for name, row in results.rows.items():
        yield f"## {name}"
        if row.samples:
            yield detail(row, *LAYOUTS[name])
        for contender, message in row.failures.items():
            yield f"**{contender} failed** on {message}"
    yield "## Hardware and versions"
    yield table(["What", "Value"], results.setup.items())


def render(results: Results) -> str:
    return "\n\n".join(sections(results))
