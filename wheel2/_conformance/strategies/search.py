"""The search behind `wheel2 fuzz`.

With a process for each file, a minute buys about a thousand tries: too few to leave the choice of fault to chance. So a
schedule goes through the catalogues, and Hypothesis supplies and shrinks the wheel that each entry is applied to.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain, islice, zip_longest
from random import Random

import hypothesis
from hypothesis import configuration

from wheel2._conformance import editors, rebuilders, writers
from wheel2._conformance.cases import fixed
from wheel2._conformance.forge import large
from wheel2._conformance.forge.blocks import Libzstd
from wheel2._conformance.forge.encode import encode
from wheel2._conformance.forge.faults import FAULTS
from wheel2._conformance.forge.faults.kit import Fault
from wheel2._conformance.forge.model import Header, Wheel
from wheel2._conformance.forge.oddities import ODDITIES
from wheel2._conformance.forge.oddities.kit import Oddity
from wheel2._conformance.protocol import Expectation, Problem, Role, Trial
from wheel2._conformance.strategies.wheels import faults_by_rule, models

Recipe = Fault | Oddity | Trial
Check = Callable[[bytes, Expectation], Problem | None]

_PLAIN = Oddity("plain", "A valid wheel.", lambda wheel: wheel)
_FAULTS_PER_VALID = 3  # About the ratio of the catalogues' sizes, so that both are gone through in the same time.
# Drawing a wheel takes several times as long as a persistent decoder needs to read it, so each serves several recipes.
_RECIPES_PER_WHEEL = 8
# A large wheel costs as much as a thousand others. So each is sent once, after the catalogues have been gone through.
_RECIPES_BEFORE_LARGE = 2000
_RECIPES_BETWEEN_LARGE = 250
_SMALL_NAMES = {_PLAIN.name, *(oddity.name for oddity in ODDITIES), *(fault.name for fault in FAULTS)}
_SHRINK_SECONDS = 20.0
_TRIALS = {"rebuilder": rebuilders.trials, "writer": writers.trials, "editor": editors.trials}


@dataclass(frozen=True)
class Find:
    recipe: Recipe
    data: bytes
    expected: Expectation
    problem: Problem


def _faults(random: Random, skip_optional: bool) -> Iterator[Fault]:
    """Every fault, over and over: one of each rule, then a second of each that has two, and so on."""
    groups = list(faults_by_rule(["core"] if skip_optional else ["core", "optional"]).values())
    while True:
        random.shuffle(groups)
        for layer in zip_longest(*(random.sample(group, len(group)) for group in groups)):
            yield from filter(None, layer)


def _small_recipes(random: Random, skip_optional: bool) -> Iterator[Recipe]:
    faults = _faults(random, skip_optional)
    while True:
        for oddity in [_PLAIN, *random.sample(ODDITIES, len(ODDITIES))]:
            yield oddity
            yield from (next(faults) for _ in range(_FAULTS_PER_VALID))


def schedule(seed: int, skip_optional: bool) -> Iterator[Recipe]:
    small = _small_recipes(Random(seed), skip_optional)
    yield from islice(small, _RECIPES_BEFORE_LARGE)
    for recipe in chain(large.compressible(Libzstd()), fixed.oddities(), large.incompressible()):
        if isinstance(recipe, Oddity) or recipe.level == "core" or not skip_optional:
            yield recipe
            yield from islice(small, _RECIPES_BETWEEN_LARGE)
    yield from small


def _trials(role: Role, seed: int, skip_optional: bool) -> Iterator[Recipe]:
    """The schedule of the other roles: the whole catalogue, over and over, each time in another order."""
    random, trials = Random(seed), [one for one in _TRIALS[role]() if one.level != "optional" or not skip_optional]
    while True:
        yield from random.sample(trials, len(trials))


def _forge(recipe: Recipe, wheel: Wheel) -> tuple[bytes, Expectation]:
    if isinstance(recipe, Trial):
        return recipe.pose(wheel)
    is_large = recipe.name not in _SMALL_NAMES
    if isinstance(recipe, Fault):
        return recipe.apply(wheel), Expectation(None, (recipe.code, *recipe.other_codes), is_large)
    wheel = recipe.apply(wheel)
    data = encode(wheel)
    return data, Expectation(wheel.describe(data), (), is_large)


class _Stop(BaseException):
    """Ends the run. Hypothesis has no clock to stop by, and would take an `Exception` for a failure to shrink."""


class _Failing(Exception):
    """Tells Hypothesis that this wheel shows the failure."""


class Search:
    """After `run`, `examples` is how many files were tried before shrinking, and `find` is the smallest failure."""

    def __init__(
        self, check: Check, seed: int, skip_optional: bool, seconds: float, examples: int | None, role: Role = "decoder"
    ) -> None:
        self._check = check
        self._seed = seed
        self._recipes = schedule(seed, skip_optional) if role == "decoder" else _trials(role, seed, skip_optional)
        self._deadline = time.monotonic() + seconds
        self._most = examples
        self._error: Exception | None = None
        self._previous: tuple[Recipe, bytes, Expectation] | None = None
        self.examples = 0
        self.find: Find | None = None

    def run(self) -> None:
        with _scratch_home(), suppress(_Stop, _Failing, hypothesis.errors.Flaky):
            settings = hypothesis.settings(
                # Not the caller's profile, which may for instance set a backend.
                hypothesis.settings.get_profile("default"),
                max_examples=sys.maxsize,
                database=None,
                deadline=None,
                derandomize=False,
                phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
                report_multiple_bugs=False,
                suppress_health_check=list(hypothesis.HealthCheck),
                verbosity=hypothesis.Verbosity.quiet,
            )

            @hypothesis.seed(self._seed)
            @settings
            @hypothesis.given(models())
            def probe(wheel: Wheel) -> None:
                self._step(wheel)

            probe()
        if self._error:
            raise self._error

    def _step(self, wheel: Wheel) -> None:
        try:
            if self.find:
                failing = self._shrink(self.find, wheel)
            else:
                failing = any(self._explore(wheel) for _ in range(_RECIPES_PER_WHEEL))
        except Exception as error:  # Ours or the machine's, not the parser's: nothing to shrink.
            self._error = error
            raise _Stop from None
        if failing:
            raise _Failing

    def _explore(self, wheel: Wheel) -> bool:
        # One example always runs, or a parser could pass without having been started.
        if self.examples == self._most or (self.examples and time.monotonic() > self._deadline):
            raise _Stop
        self.examples += 1
        recipe = next(self._recipes)
        data, expected = _forge(recipe, wheel)
        problem = self._check(data, expected)
        if not problem:
            self._previous = recipe, data, expected
            return False
        if problem.of_previous and self._previous:
            self.find = Find(*self._previous, problem)
            raise _Stop  # It takes a second file to show, so a single try cannot tell whether a smaller one fails.
        self.find = Find(recipe, data, expected, problem)
        self._deadline = time.monotonic() + _SHRINK_SECONDS
        # Most bugs depend on the recipe alone, and one try shows what shrinking would take a dozen to find.
        smallest = Wheel.smallest(Header())
        if wheel == smallest or self._shrink(self.find, smallest):
            raise _Stop
        # Others depend on the wheel alone, and then the oddity would only be in the way.
        if isinstance(self.find.recipe, Oddity):
            self._shrink(replace(self.find, recipe=_PLAIN), wheel)
        return True

    def _shrink(self, best: Find, wheel: Wheel) -> bool:
        if time.monotonic() > self._deadline:
            raise _Stop
        data, expected = _forge(best.recipe, wheel)
        problem = self._check(data, expected)
        if not problem or problem.of_previous or problem.kind != best.problem.kind:
            return False
        if len(data) <= len(best.data):
            self.find = Find(best.recipe, data, expected, problem)
        return True


@contextmanager
def _scratch_home() -> Iterator[None]:
    """Even without a database, Hypothesis keeps caches in `.hypothesis` in the current folder."""
    # There is a setter but no getter, and to restore anything but the same value would change the caller's process.
    home = vars(configuration).get("__hypothesis_home_directory")
    with tempfile.TemporaryDirectory(prefix="wheel2-fuzz-") as scratch:
        configuration.set_hypothesis_home_dir(scratch)
        try:
            yield
        finally:
            configuration.set_hypothesis_home_dir(home)
