"""`fuzz_parser` finds each kind of failure, shrinks it and saves it."""

import json
import os
import subprocess
import sys
from itertools import islice
from pathlib import Path

import pytest

from spec import decoder
from wheel2._conformance.forge.faults import FAULTS
from wheel2._conformance.forge.oddities import ODDITIES
from wheel2._conformance.fuzzer import fuzz_parser
from wheel2._conformance.protocol import Problem
from wheel2._conformance.strategies.search import Search, schedule
from wheel2._errors import MisuseError, OperationError

GOOD = [sys.executable, decoder.__file__]


def script(code):
    return [sys.executable, "-c", code]


def altered(change):
    """The plain decoder, after a statement that may change it."""
    folder = os.path.dirname(decoder.__file__)
    return script(f"import sys; sys.path.insert(0, {folder!r}); import decoder as d; {change}; sys.exit(d.main())")


def refusing(code):
    return f"d.Refused.code = property(lambda _: {code!r}, lambda *_: None)"


def search(check, examples=200):
    run = Search(check, seed=1, skip_optional=False, seconds=600, examples=examples)
    run.run()
    return run


FAILING = {
    "crash": script("raise SystemExit(3)"),
    "hang": script("import time; time.sleep(600)"),
    "accepted-invalid": altered(
        "real = d.decode; good = dict(digest='', header={}, metadata_sha256='', entries=[])\n"
        "def decode(data):\n try: return real(data)\n except d.Refused: return good\n"
        "d.decode = decode"
    ),
    "refused-valid": script('print(\'{"error": "no"}\'); raise SystemExit(1)'),
    "different-contents": altered("d.KIND_NAMES = ['executable'] * 6"),
    "wrong-code": altered(refusing("other")),
}


@pytest.mark.parametrize("persistent", [False, True])
@pytest.mark.parametrize("kind", FAILING)
def test_a_failure_is_found_shrunk_and_saved(kind, persistent, tmp_path):
    options = {"timeout": 0.2 if kind == "hang" else 60, "persistent": persistent, "codes": True}
    report = fuzz_parser(FAILING[kind], seed=7, examples=8, directory=tmp_path / "new", **options)
    file = Path(report.failure.file)
    note = json.loads(file.with_suffix(".json").read_bytes())
    assert report.failure.kind == kind
    assert sorted(path.suffix for path in (tmp_path / "new").iterdir()) == [".json", ".whl2"]
    assert file.stat().st_size < 1200
    assert (note["kind"], note["rule"], note["seed"], note["command"]) == (kind, report.failure.rule, 7, FAILING[kind])
    if kind in ("accepted-invalid", "wrong-code"):
        with pytest.raises(decoder.Refused) as refusal:
            decoder.decode(file.read_bytes())
        assert (refusal.value.rule, {"error": refusal.value.code}) == (note["rule"], note["expect"])
    else:
        assert decoder.decode(file.read_bytes()) == note["expect"]


def test_a_good_parser_passes_and_nothing_is_left_behind(tmp_path):
    code = f"from wheel2._conformance.fuzzer import *; r = fuzz_parser({GOOD!r}, examples=6, timeout=60, codes=True); "
    environment = {**os.environ, "PYTHONPATH": str(Path(decoder.__file__).parent.parent)}
    command = script(code + "print(r.examples, r.failure)")
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
    assert (result.stdout, result.stderr, list(tmp_path.iterdir())) == ("6 None\n", "", [])


def test_a_persistent_parser_is_started_once(cli, tmp_path):
    counting = altered(f"print(file=open({str(tmp_path / 'starts')!r}, 'a'), flush=True)")
    done = cli("fuzz", "--persistent", "--codes", "--json", "--examples", 200, "--timeout", 60, "--", *counting)
    report = json.loads(done.out)
    assert (done.status, report["examples"], report["failure"]) == (0, 200, None)
    assert (tmp_path / "starts").read_text() == "\n"


def test_a_parser_that_dies_after_its_answer_has_that_file_saved(tmp_path):
    dying = altered("real = d.answer; d.answer = lambda data: real(data) and sys.exit(9)")
    failure = fuzz_parser(dying, seed=1, examples=9, timeout=60, persistent=True, directory=tmp_path).failure
    assert failure.detail == "answered this file, and then exited with 9 instead of printing a line"
    with pytest.raises(decoder.Refused) as refusal:
        decoder.decode(Path(failure.file).read_bytes())
    assert refusal.value.rule == failure.rule


def test_codes_count_only_on_request(tmp_path):
    assert fuzz_parser(FAILING["wrong-code"], seed=7, examples=3, timeout=60, directory=tmp_path).failure is None


def test_one_example_runs_however_short_the_time(tmp_path):
    assert fuzz_parser(GOOD, seconds=1e-9, timeout=60, directory=tmp_path).examples == 1


def test_an_earlier_find_is_not_replaced(tmp_path):
    first = Path(fuzz_parser(FAILING["crash"], seed=1, directory=tmp_path).failure.file)
    first.write_bytes(b"mine")
    second = Path(fuzz_parser(FAILING["crash"], seed=1, directory=tmp_path).failure.file)
    assert (first.read_bytes(), second.name) == (b"mine", f"{first.stem}-2.whl2")


def test_a_command_that_cannot_start_is_no_find(tmp_path):
    with pytest.raises(OperationError) as error:
        fuzz_parser([str(tmp_path / "absent")], directory=tmp_path)
    assert (error.value.code, list(tmp_path.iterdir())) == ("command-failed", [])


@pytest.mark.parametrize("wrong", [{"command": []}, {"command": "a b"}, {"seconds": 0}, {"examples": 0}], ids=str)
def test_bad_arguments_are_refused(wrong):
    with pytest.raises(MisuseError):
        fuzz_parser(**{"command": GOOD, **wrong})


def test_a_failure_that_depends_on_the_wheel_is_shrunk_too():
    sizes = []

    def check(data, expected):
        # No oddity makes such a version, and the smallest wheel does not have one.
        version = expected.description["header"]["version"] if expected.description else ""
        if version[:1].isupper() and (sizes or len(data) > 500):
            sizes.append(len(data))
            return Problem("crash", "")
        return None

    assert len(search(check).find.data) == min(sizes) < min(400, sizes[0])


def test_a_failure_that_does_not_come_again_is_still_reported():
    answers = iter([None, None, Problem("crash", "once")])
    assert search(lambda *_: next(answers, None)).find.problem.detail == "once"


def test_the_same_seed_gives_the_same_files():
    first, second = [], []
    search(lambda data, _: first.append(data), examples=20)
    search(lambda data, _: second.append(data), examples=20)
    assert first == second
    assert len(set(first)) > 15


def test_the_schedule_has_every_rule_early_and_every_recipe_soon():
    recipes = list(islice(schedule(1, skip_optional=False), 1300))
    assert {getattr(recipe, "rule", None) for recipe in recipes[:90]} == {None, *(fault.rule for fault in FAULTS)}
    assert {recipe.name for recipe in recipes} >= {recipe.name for recipe in (*FAULTS, *ODDITIES)}


def test_the_schedule_can_skip_faults_in_optional_chunks():
    assert {getattr(recipe, "level", "core") for recipe in islice(schedule(1, skip_optional=True), 30_000)} == {"core"}


def test_the_schedule_has_the_large_wheels_late_and_once():
    names = [recipe.name for recipe in islice(schedule(1, skip_optional=False), 30_000)]
    assert (names.index("large-table"), names.count("large-table"), names.count("block-3-stored")) == (2000, 1, 1)
