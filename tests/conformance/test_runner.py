"""`wheel2 conformance` passes a good decoder, and names what a bad one gets wrong."""

import json
import subprocess
import sys

import pytest

from spec import decoder
from tests.samples import ROOT, files_in
from wheel2._conformance.protocol import Expectation, Outcome, Problem, judge

GOOD = [sys.executable, decoder.__file__]
ENTRY = {"path": "a", "size": 1}
DESCRIPTION = {"digest": "d", "header": {"name": "a"}, "metadata_sha256": "m", "entries": [ENTRY], "notes": []}


def script(code):
    return [sys.executable, "-c", code]


def answering(status, answer):
    return script(f"print({json.dumps(answer)!r}); raise SystemExit({status})")


def accepted(**changes):
    answer = {key: value for key, value in {**DESCRIPTION, **changes}.items() if value is not None}
    return Outcome(0, json.dumps(answer).encode())


def test_the_plain_decoder_passes_when_the_tool_is_run_as_a_script(tmp_path):
    only = ["--only", "smallest", "--only", "link-4-itself", "--only", "text-2-empty", "--only", "orig-5-adds"]
    command = [sys.executable, ROOT / "tools" / "conformance.py", "--codes", *only, "--", *GOOD]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout, result.stderr) == (0, "4 passed, 0 failed, 0 skipped\n", "")


@pytest.mark.parametrize(
    ("kind", "options", "command"),
    [
        ("crash", ["--only", "frame-1-empty"], script("raise ValueError")),
        ("hang", ["--only", "smallest", "--timeout", "0.1"], script("import time; time.sleep(600)")),
        ("accepted-invalid", ["--only", "frame-1-empty"], answering(0, DESCRIPTION)),
        ("refused-valid", ["--only", "smallest"], answering(1, {"error": "no"})),
        ("different-contents", ["--only", "smallest"], answering(0, DESCRIPTION)),
        ("wrong-code", ["--only", "frame-1-empty", "--codes"], answering(1, {"error": "no"})),
    ],
)
@pytest.mark.parametrize("persistent", [[], ["--persistent"]], ids=str)
def test_a_bad_decoder_fails(kind, options, command, persistent, cli):
    done = cli("conformance", "--json", *persistent, *options, *command)
    result = json.loads(done.out)
    assert done.status == 1
    assert [(failure["name"], failure["kind"]) for failure in result["failures"]] == [(options[1], kind)]


def test_a_failure_is_shown_with_its_case(cli):
    assert cli("conformance", "--only", "frame-1-empty", "--codes", *answering(1, {"error": "no\x1b"})).out == (
        "invalid/frame-1-empty.whl2: wrong-code: refused with `no\\x1b`, not `not-a-wheel`\n"
        "    The file is empty.\n"
        "0 passed, 1 failed, 0 skipped\n"
    )


@pytest.mark.parametrize(
    ("options", "code", "summary"),
    [
        (["--only", "frame-1-empty"], "anything", "1 passed, 0 failed, 0 skipped"),
        (["--codes", "--only", "link-1-dot"], "link-dangling", "1 passed, 0 failed, 0 skipped"),
        (["--codes", "--only", "orig-5-adds"], "origin-mismatch", "1 passed, 0 failed, 0 skipped"),
        (
            ["--skip-optional", "--only", "text-1-cut-*", "--only", "frame-1-empty"],
            "no",
            "1 passed, 0 failed, 2 skipped",
        ),
    ],
)
def test_what_a_decoder_is_free_to_do(options, code, summary, cli):
    done = cli("conformance", *options, *answering(1, {"error": code}))
    assert (done.status, done.out) == (0, f"{summary}\n")


def test_a_command_that_cannot_start_is_an_error(tmp_path, cli):
    done = cli("conformance", tmp_path / "absent")
    assert done.status == 2
    assert done.err.startswith("error: cannot start ")


@pytest.mark.parametrize(
    "arguments", [[], ["--"], ["--only", "no-such-case", "x"], ["--timeout", "0", "x"], ["--export", "a", "x"]], ids=str
)
def test_a_run_that_would_test_nothing_is_a_usage_error(arguments, cli):
    done = cli("conformance", *arguments)
    assert (done.status, done.out, done.err.endswith("hint: see `wheel2 conformance --help`\n")) == (2, "", True)


@pytest.mark.parametrize(
    ("outcome", "problem"),
    [
        (accepted(extra=1, entries=[{**ENTRY, "extra": 1}]), None),
        (accepted(entries=[]), Problem("different-contents", "entries has 0 items, not 1")),
        (
            accepted(entries=[{**ENTRY, "size": True}]),
            Problem("different-contents", "entries[0].size is `true`, not `1`"),
        ),
        (accepted(notes=None), Problem("different-contents", "notes is missing, not `[]`")),
        (accepted(digest=None), Problem("crash", "exited with 0 and gave no `digest`")),
        (Outcome(0, b"[]"), Problem("crash", "exited with 0 and printed no JSON object")),
        (Outcome(0, b"[" * 100_000), Problem("crash", "exited with 0 and printed no JSON object")),
        (Outcome(1, b"\xff", b"one\ntwo\n"), Problem("crash", "exited with 1 and printed no JSON object: `two`")),
        (Outcome(1, b'{"error": 1}'), Problem("crash", "exited with 1 and named no `error`")),
        (Outcome(-11), Problem("crash", "was killed by signal 11")),
    ],
)
def test_answers_are_judged_by_the_protocol(outcome, problem):
    assert judge(outcome, Expectation(DESCRIPTION)) == problem


def test_a_decoder_that_skips_optional_chunks_needs_no_notes():
    assert judge(accepted(notes=None), Expectation(DESCRIPTION), skip_optional=True) is None


@pytest.mark.parametrize(
    ("entries", "detail"),
    [
        ([{}, ENTRY], None),
        ([ENTRY], "entries has 1 items, not 2"),
        ([ENTRY, {"path": "b"}], 'entries[1].path is `"b"`, not `"a"`'),
    ],
)
def test_a_long_list_is_judged_by_its_length_and_samples(entries, detail):
    problem = judge(accepted(entries=entries), Expectation({**DESCRIPTION, "entries": {"length": 2, "1": ENTRY}}))
    assert (problem and problem.detail) == detail


def test_the_plain_decoder_passes_every_vector(cli):
    manifest = json.loads((ROOT / "spec" / "vectors" / "manifest.json").read_bytes())
    done = cli("conformance", "--persistent", "--codes", "--timeout", 60, "--", *GOOD)
    assert (done.status, done.out) == (0, f"{len(manifest['cases'] + manifest['large'])} passed, 0 failed, 0 skipped\n")


def test_a_decoder_that_skips_optional_chunks_passes_if_it_says_so(cli):
    skipping = script(
        f"import sys; sys.path.insert(0, {str(ROOT / 'spec')!r}); import decoder as d\n"
        "d.check_origin_place = d.check_proof_place = d.read_notes = d.read_origin = d.read_proof = lambda *_: None\n"
        "d.main()"
    )
    options = ["--persistent", "--codes", "--timeout", 60]
    assert cli("conformance", *options, "--skip-optional", "--only", "[!l]*", "--only", "li*", *skipping).status == 0
    assert cli("conformance", *options, "--only", "proof-2-empty", *skipping).status == 1


def test_the_wrapper_of_our_own_reader_passes(cli):
    wrapper = [
        "--persistent",
        "--codes",
        "--timeout",
        60,
        "--",
        sys.executable,
        ROOT / "tools" / "wrappers.py",
        "decoder",
    ]
    assert cli("conformance", "--only", "[!l]*", "--only", "li*", *wrapper).out.endswith(" 0 failed, 0 skipped\n")
    assert cli("fuzz", "--examples", 100, "--seed", 1, *wrapper).status == 0


def test_the_export_is_the_committed_vectors(cli, tmp_path):
    committed = files_in(ROOT / "spec" / "vectors")
    done = cli("conformance", "--export", "new/vectors", "--json")
    assert (done.status, json.loads(done.out)) == (0, {"directory": "new/vectors", "files": len(committed)})
    assert files_in(tmp_path / "new" / "vectors") == committed


def test_an_export_replaces_nothing(cli, tmp_path):
    (tmp_path / "manifest.json").write_text("mine")
    done = cli("conformance", "--export", ".")
    assert (done.status, "already exists [exists]" in done.err) == (1, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("manifest.json", "mine")]
