"""The fuzz targets, seeded and quick. `fuzz/run.py` runs the same ones for long."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wheel2
from fuzz.mutator import mutate_file, plain_mutator
from fuzz.seeds import seeds
from fuzz.targets import TARGETS
from tests.samples import Pipe, make_wheel, posix_only
from wheel2.strategies import invalid_wheels, valid_wheels, zip_wheels

STRATEGIES = {"whl2": valid_wheels() | invalid_wheels(), "origin": valid_wheels(origin=True), "zip": zip_wheels()}

each_target = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[posix_only] * (name == "containment")) for name in TARGETS]
)


@each_target
def test_on_mutated_seeds(name):
    random = Random(name)
    corpus = list(seeds(TARGETS[name].shapes))
    assert len(corpus) > 20
    for _ in range(400):
        data = random.choice(corpus)
        for _ in range(random.randint(1, 3)):
            data = mutate_file(data, random, plain_mutator(random))
        TARGETS[name].check(data)


@each_target
@settings(max_examples=40)
@given(st.data())
def test_on_generated_files(name, data):
    TARGETS[name].check(data.draw(st.one_of([STRATEGIES[shape] for shape in TARGETS[name].shapes])).data)


def test_the_mutator_gets_past_the_chain_and_inside_compressed_blocks():
    random = Random(0)
    wheel = make_wheel({f"demo/module_{n}.py": b"" for n in range(50)})
    assert b"module_49" not in wheel
    mutants = [mutate_file(wheel, random, plain_mutator(random)) for _ in range(300)]
    codes = [error.code for mutant in mutants for error in wheel2.validate(Pipe(mutant)).errors]
    assert codes.count("checksum") < 30
    assert {"table-order", "path-character", "table-layout"} <= set(codes)
