"""Choosing a base for each wheel of one project, in a conversion in place.

The wheels are converted one after another, from the middle release outwards. Each tries the nearest wheel that stands
alone, and becomes one of those if its delta does not pay. So the choices depend on the wheels, and on nothing else.
"""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ...codec._header import normalize, split_filename
from ..results import Outcome
from .tasks import Offer, Task

# A delta depends on another file, so it must be clearly smaller than the wheel would be by itself.
_MOST = 0.75
# About what a delta on a near sibling comes to, as a share of the wheel by itself.
_NEAR = 0.12
# A wheel for another Python counts as so many releases further away.
_OTHER_PYTHON = 1.5


class _Wheel(NamedTuple):
    """What the file name says. Wheels sort by this."""

    version: tuple[int, ...]
    platform: str
    python: str
    path: str

    @classmethod
    def of(cls, path: str) -> "_Wheel":
        header = split_filename(os.path.basename(path))
        assert header
        # manylinux2014_x86_64 and manylinux_2_28_x86_64 are one platform.
        platform = re.sub(r"[\d_]+", "_", header.platform.partition(".")[0], count=1)
        version = tuple(int(number[:20]) for number in re.findall(r"\d+", header.version))
        return cls(version, platform, f"{header.python}-{header.abi}", path)


def by_project(tasks: Iterable[Task], standing_alone: Iterable[str]) -> Iterator[list[Task]]:
    """The tasks of each project together. The first of each knows that project's `.whl2` files that are no deltas."""
    projects, bases = defaultdict(list), defaultdict(list)
    for path in standing_alone:
        bases[_project_of(path)].append(path)
    for task in tasks:
        if task.family and is_for_deltas(task):
            projects[_project_of(task.family.files[0])].append(task)
        else:
            yield [task]
    for project, (first, *others) in projects.items():
        yield [replace(first, bases=tuple(bases[project])), *others]


def is_for_deltas(task: Task) -> bool:
    return bool(task.family and task.family.files and not task.family.obstacle and _project_of(task.family.files[0]))


def convert_project(tasks: list[Task], convert: Callable[[Task], Outcome], *, dry_run: bool) -> list[Outcome]:
    """The outcomes are in the order of `tasks`. A dry run keeps the project's new bases in temporary files."""
    wheels = {_Wheel.of(task.family.files[0]): task for task in tasks if task.family}
    bases = {_Wheel.of(path): path for path in tasks[0].bases}
    rank = {version: number for number, version in enumerate(sorted({wheel.version for wheel in [*wheels, *bases]}))}
    outcomes: dict[_Wheel, Outcome] = {}
    with TemporaryDirectory(prefix="wheel2-") if dry_run else nullcontext() as scratch:
        for wheel, alike_to_come in _from_the_middle(wheels):

            def distance(base: _Wheel, wheel: _Wheel = wheel) -> tuple[bool, float, _Wheel]:
                steps = abs(rank[base.version] - rank[wheel.version])
                return base.platform != wheel.platform, steps + _OTHER_PYTHON * (base.python != wheel.python), base

            # A new base costs a whole wheel, but then gives those that are still to come a near sibling.
            share = min(_MOST, (1 + alike_to_come * _NEAR) / (1 + alike_to_come))
            nearest = tuple(bases[base] for base in sorted(bases, key=distance) if base.path != wheel.path + "2")
            stand_in = scratch and os.path.join(scratch, str(len(outcomes)))
            outcome = outcomes[wheel] = convert(replace(wheels[wheel], offer=Offer(nearest, share, stand_in)))
            if outcome.result and not (outcome.result.kept or outcome.result.base):
                is_on_disk = not stand_in or outcome.result.skipped
                bases[wheel._replace(path=wheel.path + "2")] = wheel.path + "2" if is_on_disk else stand_in or ""
    return [outcomes[wheel] for wheel in wheels]


def _project_of(path: str) -> str:
    header = split_filename(os.path.basename(path))
    return normalize(header.name) if header else ""


def _from_the_middle(wheels: Iterable[_Wheel]) -> Iterator[tuple[_Wheel, int]]:
    """Platform by platform: the middle release, the later ones, and then the earlier ones backwards.

    With each wheel comes the number of those still to come that are for its Python, or else of its release.
    """
    platforms = defaultdict(list)
    for wheel in sorted(wheels):
        platforms[wheel.platform].append(wheel)
    for alike in platforms.values():
        versions = sorted({wheel.version for wheel in alike})
        middle = versions[len(versions) // 2]
        later = [wheel for wheel in alike if wheel.version >= middle]
        earlier = [wheel for wheel in reversed(alike) if wheel.version < middle]
        for side in later, earlier:
            pythons, releases = Counter(wheel.python for wheel in side), Counter(wheel.version for wheel in side)
            behind = Counter(wheel.python for wheel in earlier)
            for wheel in side:
                pythons[wheel.python] -= 1
                releases[wheel.version] -= 1
                same_python = pythons[wheel.python] + (behind[wheel.python] if wheel.version == middle else 0)
                yield wheel, max(same_python, releases[wheel.version])
