"""The fuzz targets, seeded and quick. `fuzz/run.py` runs the same ones for long."""

import io
import os
import zipfile
from itertools import pairwise
from random import Random
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wheel2
from fuzz import folders, meter
from fuzz.costly import SHAPES
from fuzz.mutator import mutate_file, plain_mutator
from fuzz.seeds import seeds
from fuzz.targets import TARGETS, Target
from tests.samples import Pipe, make_wheel, posix_only
from wheel2._conformance.forge import deltas
from wheel2._conformance.forge.wire import seal
from wheel2._support.spool import Spool
from wheel2.strategies import invalid_wheels, valid_wheels, zip_wheels


def delta_between(edges_of_each_block):
    ranges = ([(start, end - start) for start, end in pairwise(sorted(edges))][::2] for edges in edges_of_each_block)
    return SimpleNamespace(data=seal(deltas.delta_of(*(deltas.drawing(*each) for each in ranges))[1]))


STRATEGIES = {
    "whl2": valid_wheels() | invalid_wheels(),
    "origin": valid_wheels(origin=True),
    "delta": st.lists(st.sets(st.integers(0, 370), min_size=12, max_size=20), max_size=4).map(delta_between),
    "zip": zip_wheels(),
}
WITH_LINKS = ("containment", "packing")

each_target = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[posix_only] * (name in WITH_LINKS)) for name in TARGETS]
)


@each_target
def test_on_mutated_seeds(name):
    random = Random(name)
    corpus = list(seeds(TARGETS[name].shapes))
    assert len(corpus) > 20
    for _ in range(100 if name.endswith("_cost") else 400):
        data = random.choice(corpus)
        for _ in range(random.randint(1, 3)):
            data = mutate_file(data, random, plain_mutator(random))
        TARGETS[name].check(data)


@each_target
@settings(max_examples=40)
@given(st.data())
def test_on_generated_files(name, data):
    strategies = [STRATEGIES[shape] for shape in TARGETS[name].shapes if shape in STRATEGIES]
    TARGETS[name].check(data.draw(st.one_of(strategies)).data)


@each_target
def test_on_deltas_though_it_may_have_no_base_for_them(name):
    for data in seeds(["delta"]):
        TARGETS[name].check(data)


@pytest.mark.parametrize(("code", "data"), [("base-missing", b"no delta"), ("base-damaged", b"BASE")])
def test_any_other_blame_on_the_machine_is_a_find(code, data):
    def claim(_):
        raise wheel2.OperationError(code, "planted")

    with pytest.raises(wheel2.OperationError, match="planted"):
        Target(claim, ("whl2",)).check(data)


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: shape.make.__name__)
def test_a_costly_shape_is_sound_when_small_and_bounded_when_not(shape):
    assert not wheel2.validate(io.BytesIO(shape.make(3))).errors
    for count in (shape.small, 10 * shape.small):
        TARGETS["bounded_cost"].check(shape.make(count))


def test_the_meter_stops_work_and_storage():
    with pytest.raises(meter.OverBudget, match="lines"), meter.budget(lines=1000, spooled=0):
        sum(number for number in range(2000))
    with pytest.raises(meter.OverBudget, match="storage"), meter.budget(lines=1000, spooled=9), Spool() as spool:
        spool.append(bytes(10))


@posix_only
def test_a_folder_is_filled_only_inside(tmp_path):
    link = zipfile.ZipInfo("up")
    link.external_attr = 0o120777 << 16
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr(link, "..")
        for name in ("up/a", "../b", str(tmp_path / "c"), "d/e"):
            archive.writestr(name, "")
    top = tmp_path.resolve() / "top"
    folders.fill(top, out.getvalue())
    assert (os.listdir(tmp_path), sorted(os.listdir(top))) == (["top"], ["d", "up"])


def test_the_mutator_gets_past_the_chain_and_inside_compressed_blocks():
    random = Random(0)
    wheel = make_wheel({f"demo/module_{n}.py": b"" for n in range(50)})
    assert b"module_49" not in wheel
    mutants = [mutate_file(wheel, random, plain_mutator(random)) for _ in range(300)]
    codes = [error.code for mutant in mutants for error in wheel2.validate(Pipe(mutant)).errors]
    assert codes.count("checksum") < 30
    assert {"table-order", "path-character", "table-layout"} <= set(codes)
