"""A sample of a mirror that is too large to try whole, and the saving that it predicts.

A few large wheels are most of a mirror's bytes, so a wheel's chance to be drawn is in proportion to its size. The
method is priority sampling: each wheel gets its size divided by a random number, and the highest are taken.
"""

import math
import random
from collections.abc import Iterable
from dataclasses import dataclass, replace

from ..._errors import MisuseError
from ..results import Outcome
from .tasks import Task

# With fewer wheels drawn by chance than this, their spread says nothing about the others.
_FEWEST = 5


@dataclass(frozen=True)
class Estimate:
    """What converting all the wheels would save, judged by a sample. All three are in bytes."""

    #: The size of all the wheels that the sample was drawn from.
    size: int
    saving: int
    #: About 19 samples in 20 come this close to the true saving.
    margin: int


def draw(tasks: Iterable[Task], count: int) -> list[Task]:
    """At most `count` of the tasks, in their order, and also those that have failed already."""
    chance = random.Random(0)  # So that a second dry run, at another level say, tries the same wheels.
    tasks = list(tasks)
    priorities = {index: task.size / (1 - chance.random()) for index, task in enumerate(tasks) if not task.error}
    ranked = sorted(priorities, key=priorities.__getitem__, reverse=True)
    threshold = priorities[ranked[count]] if len(ranked) > count else 0

    # A wheel above the threshold was sure to be drawn, and stands for itself. The others share the remaining bytes.
    weights = {index: tasks[index].size for index in ranked[:count] if tasks[index].size >= threshold}
    by_chance = [index for index in ranked[:count] if index not in weights]
    remaining = sum(task.size for task in tasks) - sum(weights.values())
    if not by_chance and remaining:  # Somebody has to stand for the rest.
        weights[min(weights, key=weights.__getitem__)] += remaining
    for place, index in enumerate(by_chance):
        weights[index] = (remaining + place) // len(by_chance)
    return [
        replace(task, stands_for=weights.get(index, 0))
        for index, task in enumerate(tasks)
        if index in weights or task.error
    ]


def estimate_saving(outcomes: Iterable[Outcome]) -> Estimate:
    """Sum up the outcomes of `convert_all(..., dry_run=True, sample=N)`. A wheel that failed saves nothing."""
    size, saving = 0, 0.0
    by_chance: list[tuple[int, float]] = []
    for outcome in outcomes:
        weight, result = outcome.stands_for, outcome.result
        if weight is None:
            raise MisuseError("bad-argument", "these outcomes are not those of a sample")
        share = 1 - result.output_size / result.source_size if result and result.source_size else 0.0
        size += weight
        saving += weight * share
        if weight != outcome.size:
            by_chance.append((weight, share))
    return Estimate(size, round(saving), round(_margin(by_chance)))


def _margin(by_chance: list[tuple[int, float]]) -> float:
    """Half of a 95% confidence interval, from the bytes that each wheel stands for and the share that it saves."""
    count, total = len(by_chance), sum(weight for weight, _ in by_chance)
    if count < _FEWEST:
        return total
    mean = sum(share for _, share in by_chance) / count
    variance = sum((share - mean) ** 2 for _, share in by_chance) / (count - 1)
    # This is Student's t to within 1%. The standard library has only the normal distribution.
    t = 1.96 + 2.4 / (count - 1) + 3.3 / (count - 1) ** 2
    return t * total * math.sqrt(variance / count)
