"""What the strategies promise, with the plain decoder as the oracle."""

import io
import json
import re
import subprocess
import sys
import zipfile
from hashlib import sha256

import pytest
from hypothesis import HealthCheck, Phase, example, find, given, seed, settings
from hypothesis import strategies as st

import wheel2
from spec import decoder
from tests.samples import ROOT
from wheel2 import strategies
from wheel2._conformance.forge import large
from wheel2._conformance.forge.encode import encode
from wheel2._conformance.forge.faults import FAULTS
from wheel2._conformance.forge.faults.kit import CODES, Fault
from wheel2._conformance.forge.model import Header, Wheel
from wheel2._conformance.forge.oddities import ODDITIES
from wheel2._conformance.forge.zip_faults import ZIP_FAULTS
from wheel2._conformance.strategies.chunks import _DEFINED
from wheel2._conformance.strategies.wheels import models
from wheel2._errors import MisuseError
from wheel2.strategies import RULES, chunk_sequences, chunk_types, invalid_wheels, valid_wheels, vectors, zip_wheels

TYPES = [wheel2.Header, *(value for name in strategies.__all__ if isinstance(value := getattr(strategies, name), type))]


def quick(examples, **more):
    fixed = {"derandomize": True, "database": None, "deadline": None, "suppress_health_check": list(HealthCheck)}
    return settings(max_examples=examples, **fixed, **more)


def smallest(strategy, condition=lambda _: True):
    return find(strategy, condition, settings=quick(1000, phases=[Phase.generate, Phase.shrink]))


def refusal(data):
    with pytest.raises(decoder.Refused) as refused:
        decoder.decode(data)
    return refused.value


def types_in(data):
    return [chunk.type for chunk in decoder.read_chunks(data)]


@pytest.mark.parametrize("critical", [True, False])
@pytest.mark.parametrize("safe", [True, False])
@quick(20)
@given(data=st.data())
def test_chunk_types_have_the_flags_that_were_asked_for(critical, safe, data):
    type_ = data.draw(chunk_types(critical=critical, safe_to_copy=safe))
    assert (len(type_), not type_[0] & 0x20, bool(type_[1] & 0x20)) == (4, critical, safe)


def test_no_defined_type_is_drawn_as_unknown():
    format_page = (ROOT / "spec" / "format.md").read_text(encoding="utf-8")
    delta_page = (ROOT / "spec" / "delta.md").read_text(encoding="utf-8")
    names = re.findall(r"(?m)^\| `([A-Za-z]{4})` \|", format_page) + re.findall(r"(?m)^## .*`([A-Z]{4})`", delta_page)
    assert {name.encode() for name in names} == set(_DEFINED)


def test_chunk_types_shrink_to_letters_but_are_not_all_ascii():
    assert smallest(chunk_types()) == b"AAAA"
    assert not smallest(chunk_types(), lambda type_: not type_.isascii()).isascii()


@quick(50)
@given(chunk_sequences() | chunk_sequences(st.sampled_from([b"DATA", b"WEND"]), max_chunks=2))
def test_chunk_sequences_are_well_framed(sequence):
    chunks = decoder.read_chunks(sequence.data)
    assert tuple((chunk.type, chunk.data) for chunk in chunks) == sequence.chunks
    assert chunks[-1].checksum == sequence.digest


@quick(200)
@given(valid_wheels())
def test_valid_wheels_are_as_described(wheel):
    assert decoder.decode(wheel.data) == wheel.description
    assert decoder.rebuild(wheel.data) == wheel.original_zip
    hashes = {entry["sha256"] for entry in wheel.description["entries"] if "sha256" in entry}
    assert {sha256(data).hexdigest() for data in wheel.contents.values()} == {
        *hashes,
        wheel.description["metadata_sha256"],
    }


@quick(60)
@given(valid_wheels(origin=True).filter(lambda wheel: wheel.original_zip))
def test_the_original_zip_has_the_contents(wheel):
    assert b"oRIG" in types_in(wheel.data)
    record = f"{wheel.description['header']['stem']}.dist-info/RECORD"
    with zipfile.ZipFile(io.BytesIO(wheel.original_zip)) as archive:
        files = {name: archive.read(name) for name in archive.namelist() if name != record and name[-1] != "/"}
    assert files == wheel.contents


@quick(30)
@given(valid_wheels(origin=False))
def test_the_origin_can_be_left_out(wheel):
    assert b"oRIG" not in types_in(wheel.data)


@quick(8)
@given(models())
def test_every_oddity_leaves_any_wheel_valid(wheel):
    for oddity in ODDITIES:
        odd = oddity.apply(wheel)
        data = encode(odd)
        assert decoder.decode(data) == odd.describe(data), oddity.name


@quick(8)
@given(models())
def test_every_fault_breaks_its_rule_in_any_wheel(wheel):
    assert [fault.name for fault in FAULTS if refusal(fault.apply(wheel)).code != fault.code] == []


@pytest.mark.parametrize("recipe", list(large.incompressible()), ids=lambda recipe: recipe.name)
def test_the_large_wheels_that_have_no_vector_are_as_described(recipe):
    wheel = Wheel.smallest(Header())
    if isinstance(recipe, Fault):
        assert refusal(recipe.apply(wheel)).rule == recipe.rule
    else:
        wheel = recipe.apply(wheel)
        data = encode(wheel)
        assert decoder.decode(data) == wheel.describe(data)


@quick(100)
@given(invalid_wheels())
def test_invalid_wheels_are_refused_with_their_code(wheel):
    assert refusal(wheel.data).code == wheel.code == CODES[wheel.rule]


@quick(30)
@given(invalid_wheels(rules=["VARINT", "BLOCK-1"], levels=["core"]))
def test_rules_and_levels_can_be_picked(wheel):
    assert wheel.rule in ("VARINT-1", "VARINT-2", "BLOCK-1")
    assert wheel.level == "core"


@pytest.mark.parametrize(
    "options",
    [{"rules": ["PATH-0"]}, {"rules": []}, {"levels": ["rebuild"]}, {"rules": ["TEXT-1"], "levels": ["core"]}],
    ids=str,
)
def test_a_choice_that_cannot_be_met_is_refused(options):
    with pytest.raises(MisuseError):
        invalid_wheels(**options)


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_can_be_reached_and_shrinks_to_a_tiny_file(rule):
    wheel = smallest(invalid_wheels(rules=[rule]))
    assert (wheel.rule, refusal(wheel.data).code) == (rule, CODES[rule])
    # Even as runs of one byte, 64 MiB take 2 KiB.
    assert len(wheel.data) < (3000 if rule == "BLOCK-3" else 1200)


def test_the_rules_are_all_that_need_no_rebuild():
    assert list(RULES) == [rule for rule in CODES if rule not in ("ORIG-5", "PROOF-3", "LIMIT-5")]


def default_run(strategy, number):
    drawn = []

    @seed(number)
    @settings(max_examples=100)
    @given(strategy)
    def collect(value):
        drawn.append(value)

    collect()
    assert len(drawn) == 100
    return drawn


@pytest.mark.parametrize("number", range(3))
def test_a_default_run_meets_most_rules(number):
    assert len({wheel.rule for wheel in default_run(invalid_wheels(), number)}) >= 55


def test_a_default_run_meets_many_oddities_and_some_plain_wheels():
    oddities = {wheel.oddity for wheel in default_run(valid_wheels(), 0)}
    assert len(oddities) >= 60
    assert None in oddities


def test_a_default_run_meets_most_faults_of_a_zip():
    faults = {wheel.about[-1] for wheel in default_run(zip_wheels(faulty=True), 0)}
    assert len(faults) >= 0.7 * min(len(ZIP_FAULTS), 100)


def test_a_run_goes_on_when_the_rules_are_used_up():
    assert len({wheel.data for wheel in default_run(invalid_wheels(rules=["PATH-2"]), 0)}) > 50


def test_a_failure_that_needs_one_rule_and_some_content_shrinks():
    def fails(wheel):
        return wheel.rule == "FRAME-9" and b"teXT" in wheel.data

    # Among all rules, one example in a thousand fails, which is too few to be sure of meeting one.
    assert len(smallest(invalid_wheels(rules=["FRAME-1", "FRAME-9", "PATH-2", "LINK-2"]), fails).data) < 420


def test_a_failure_that_needs_one_oddity_shrinks():
    oddity = ODDITIES[len(ODDITIES) // 2]
    wheel = smallest(valid_wheels(), lambda wheel: wheel.oddity == oddity.name)
    assert wheel.data == encode(oddity.apply(Wheel.smallest(Header())))


def test_the_vectors_have_the_verdicts_of_the_manifest():
    cases = json.loads((ROOT / "spec" / "vectors" / "manifest.json").read_bytes())["cases"]
    found = vectors()
    assert [vector.name for vector in found] == [case["name"] for case in cases if case["level"] != "rebuild"]
    for vector in found:
        if vector.rule:
            assert (refusal(vector.data).code in vector.codes, vector.description) == (True, None), vector.name
        else:
            assert (decoder.decode(vector.data), vector.codes) == (vector.description, ()), vector.name


@pytest.mark.parametrize("type_", TYPES)
@quick(10)
@given(data=st.data())
def test_from_type_gives_sound_values(type_, data):
    value = data.draw(st.from_type(type_))
    assert type(value) is type_
    if type_ is wheel2.Header:
        assert wheel2.Header.from_filename(value.filename) == value
    else:
        assert len(value.data) > 40 or value.rule


def always(_):
    return True


@pytest.mark.parametrize(
    ("strategy", "fails", "says"),
    [
        (invalid_wheels(rules=["PATH-2"]), always, "rule='PATH-2'"),
        (valid_wheels(), always, "oddity=None"),
        (valid_wheels(origin=True), always, "original_zip=b'PK"),
        (zip_wheels(), lambda wheel: wheel.warnings, "warnings=frozenset({'"),
        (zip_wheels(faulty=True), always, "error='"),
        (chunk_sequences(), lambda sequence: len(sequence.chunks) > 1, "chunks=((b'AAAA', b''), "),
        (chunk_types(), always, "b'AAAA'"),
        (st.from_type(strategies.Vector), lambda vector: vector.rule, "rule='"),
        (st.from_type(wheel2.Header), lambda header: header.build, "build='0'"),
    ],
)
def test_a_counterexample_can_be_pasted(strategy, fails, says):
    seen = []

    def check(value):
        seen.append(value)
        assert not fails(value)

    # Explaining adds comments to the calls that made a value. It takes long, and `Pasteable` prints no calls.
    explain = [Phase.explain] if says in ("b'AAAA'", "build='0'") else []
    phases = [Phase.generate, Phase.shrink, *explain]
    with pytest.raises(AssertionError) as failure:
        quick(100, phases=phases, print_blob=False)(given(strategy)(check))()
    counterexample = seen[-1]
    arguments = re.search(r"check(\(\n.*?\n\))", "\n".join(failure.value.__notes__), re.DOTALL)[1]
    assert says in arguments

    # With nothing but the public classes, and not even the builtins, so that no call of ours can hide in it.
    names = {"__builtins__": {"frozenset": frozenset}, "example": example, **{cls.__name__: cls for cls in TYPES}}
    pasted = eval(f"example{arguments}", names)
    seen.clear()
    with pytest.raises(AssertionError):
        quick(1, phases=[Phase.explicit])(pasted(given(strategy)(check)))()
    assert seen == [counterexample]


def has_random_link(wheel):
    """A link that an oddity adds does not count, since an oddity cannot be made smaller."""
    return any("target" in entry and "odd" not in entry["path"] for entry in wheel.description["entries"])


def test_sequences_and_valid_wheels_shrink_to_tiny_files():
    assert smallest(chunk_sequences()).chunks == ((b"WEND", b""),)
    assert len(smallest(valid_wheels()).data) < 360
    assert len(smallest(valid_wheels(), has_random_link).data) < 400


def test_without_hypothesis_the_import_says_what_to_install():
    code = "import sys; sys.modules['hypothesis'] = None; import wheel2.strategies"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert result.stderr.endswith("ImportError: wheel2.strategies needs Hypothesis: install the extra `fuzz`\n")


def test_every_public_name_is_documented():
    assert [name for name in strategies.__all__ if not getattr(strategies, name).__doc__] == []
