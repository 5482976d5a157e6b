"""A dry run changes nothing, and says what the real run would save: exactly, or from a sample with its margin."""

import json
import random

import pytest

import wheel2
from tests.jobs.convert.mirrors import add_wheel, growing_zip, shrinking_zip, state
from tests.samples import NAME, ZIP_NAME, refusal, save
from wheel2._jobs.convert.sample import draw, estimate_saving
from wheel2._jobs.convert.tasks import Task


@pytest.fixture
def top(tmp_path):
    for number in range(8):
        add_wheel(tmp_path / "mirror" / str(number), shrinking_zip(number))
    add_wheel(tmp_path / "mirror/foreign", growing_zip())
    return tmp_path / "mirror"


def size_of(folder):
    return sum(len(facts[0]) for facts in state(folder).values())


def test_it_prints_just_what_the_real_run_saves(cli, top):
    before, size = state(top), size_of(top)
    dry = cli("from-zip", top, "--replace", "--dry-run")
    assert (dry.status, state(top)) == (0, before)
    real = cli("from-zip", top, "--replace")
    saved = size - size_of(top)
    assert dry.out.startswith(f"would save {saved:,} of {size:,} bytes (")
    assert dry.out.endswith(f", {saved / size:.1%})\n")
    assert dry.err == real.err.replace("converted 8", "would convert 8")
    assert real.err.endswith("  1 kept: the .whl2 would not be smaller [not-smaller]\n")

    shrunk = state(top)
    assert cli("to-zip", top, "--replace", "--dry-run", "-q").out.startswith(f"would need {saved:,} bytes more ")
    assert state(top) == shrunk


@pytest.mark.parametrize("force", [False, True])
def test_a_dry_run_into_a_folder_foretells_the_real_one(top, tmp_path, force):
    def outcomes(**options):
        found = wheel2.convert_all(top, tmp_path / "out", force=force, **options)
        return [outcome.result or outcome.error.code for outcome in found]

    wheel2.from_zip(top / "0" / ZIP_NAME, directory=tmp_path / "out/0")
    save(tmp_path / "out/1" / NAME, b"in the way")
    before = state(tmp_path)
    dry = outcomes(dry_run=True)
    assert (state(tmp_path), len(list((tmp_path / "out").iterdir()))) == (before, 2)
    assert dry == outcomes()
    assert (dry[1] == "exists") != force


def test_a_sample_tries_only_so_many_and_gives_a_margin(cli, top):
    before = state(top)
    *wheels, last = map(
        json.loads, cli("from-zip", top, "--replace", "--dry-run", "--sample", 7, "--json").out.splitlines()
    )
    whole = json.loads(cli("from-zip", top, "--replace", "--dry-run", "--json").out.splitlines()[-1])["estimate"]
    assert (len(wheels), last["estimate"]["size"], whole["margin"]) == (7, size_of(top), 0)
    assert abs(last["estimate"]["saving"] - whole["saving"]) <= last["estimate"]["margin"] < whole["size"]
    assert "give or take" in cli("from-zip", top, "--dry-run", "--sample", 3).out
    assert state(top) == before


def test_a_sample_of_everything_has_no_margin(top):
    outcomes = list(wheel2.convert_all(top, replace=True, dry_run=True, sample=9))
    saved = sum(outcome.result.source_size - outcome.result.output_size for outcome in outcomes)
    assert vars(estimate_saving(outcomes)) == {"size": size_of(top), "saving": saved, "margin": 0}
    assert refusal(estimate_saving, wheel2.convert_all(top, dry_run=True)).code == "bad-argument"


def test_the_margin_holds_about_19_times_in_20():
    """As in a real mirror, a few wheels are most of the bytes, and the large ones save least."""
    chance, held = random.Random(1), 0
    for _ in range(300):
        sizes = [1000 + int(chance.lognormvariate(12, 2)) for _ in range(500)]
        after = [int(size * chance.uniform(0.7 if size > 10**7 else 0.4, 1)) for size in sizes]
        sample = draw((Task(str(index), size) for index, size in enumerate(sizes)), 40)
        results = [wheel2.Conversion(None, task.size, after[int(task.source)], "") for task in sample]
        estimate = estimate_saving(task.outcome(result, None) for task, result in zip(sample, results, strict=True))
        assert estimate.size == sum(sizes)
        held += abs(estimate.saving - (sum(sizes) - sum(after))) <= estimate.margin
    assert 275 <= held < 300
