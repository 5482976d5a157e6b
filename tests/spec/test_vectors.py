"""The vectors are fresh, cover every rule, and agree with the plain decoder."""

import io
import json
import re
import zipfile
from collections import Counter
from hashlib import sha256

import pytest
from blake3 import blake3

from spec import decoder
from tests.samples import ROOT
from tools import make_vectors
from tools.make_vectors import VECTORS

MANIFEST = json.loads((VECTORS / "manifest.json").read_bytes())
CASES = MANIFEST["cases"]
FORMAT, ORIGIN = ((VECTORS.parent / page).read_text(encoding="utf-8") for page in ("format.md", "origin.md"))


def each(keep):
    return pytest.mark.parametrize("case", [case for case in CASES if keep(case)], ids=lambda case: case["name"])


def read(case):
    return (VECTORS / case["file"]).read_bytes()


def test_the_committed_files_are_what_the_script_builds():
    built = make_vectors.build()
    paths = [VECTORS / "manifest.json", *VECTORS.glob("*/*")]
    committed = {path.relative_to(VECTORS).as_posix(): path.read_bytes() for path in paths}
    stale = sorted(name for name in built.keys() | committed.keys() if built.get(name) != committed.get(name))
    assert not stale, "run `python tools/make_vectors.py`"


def test_the_failing_vectors_have_just_the_rules_codes_and_classes_of_the_format():
    rows = re.findall(r"^\| ([A-Z]+-\d+) \| `([a-z-]+)`(?: \((\w+)\))? \|", FORMAT + ORIGIN, re.MULTILINE)
    stated = {(rule, code, mark or "malformed") for rule, code, mark in rows}
    assert {(case["rule"], case["code"], case["class"]) for case in CASES if not case["valid"]} == stated


def test_no_two_cases_have_one_name():
    names = Counter(case["name"].lower() for case in CASES + MANIFEST["large"])  # Some file systems fold case.
    assert [name for name, count in names.items() if count > 1] == []


def test_every_file_is_small():
    assert [case["name"] for case in CASES if len(read(case)) > 20_000] == []


def test_every_frozen_frame_is_in_a_vector():
    files = [read(case) for case in CASES + MANIFEST["large"]]
    frames = {path.name: path.read_bytes() for path in ROOT.glob("wheel2/_conformance/cases/frames/*")}
    assert frames
    assert [name for name, frame in frames.items() if not any(frame in file for file in files)] == []


@each(lambda case: "expect" in case)
def test_the_plain_decoder_gives_the_description(case):
    assert decoder.decode(read(case)) == case["expect"]


@each(lambda case: not case["valid"] and case["rule"] != "ORIG-5")
def test_the_plain_decoder_gives_the_code(case):
    with pytest.raises(decoder.Refused) as refusal:
        (decoder.rebuild if case["level"] == "rebuild" else decoder.decode)(read(case))
    assert refusal.value.code == case["code"]


@each(lambda case: "rebuild" in case)
def test_the_plain_decoder_gives_the_rebuild(case):
    rebuilt = decoder.rebuild(read(case))
    if case["rebuild"] == "miss":
        assert rebuilt is None
    else:
        assert sha256(rebuilt).hexdigest() == case["zip_sha256"]
        assert rebuilt == (VECTORS / case["zip"]).read_bytes()
        with zipfile.ZipFile(io.BytesIO(rebuilt)) as archive:
            assert archive.testzip() is None


@each(lambda case: case.get("rule") == "ORIG-5")
def test_a_zip_that_lies_is_no_miss(case):
    # The plain decoder reads no zips, so it stops short of ORIG-5. A miss would never get as far as that rule.
    assert decoder.rebuild(read(case)) is not None


@each(lambda case: case.get("code") == "zip-wheel")
def test_the_zips_are_real_wheels(case):
    with zipfile.ZipFile(io.BytesIO(read(case))) as archive:
        assert archive.testzip() is None
        assert sorted(archive.namelist()) == [f"a-1.dist-info/{name}" for name in ("METADATA", "RECORD", "WHEEL")]


def test_the_valid_varints_add_up():
    for vector in filter(lambda vector: vector["valid"], MANIFEST["varints"]):
        value, step = int(vector["value"]), int(vector["step"])
        assert [byte & 0x7F for byte in bytes.fromhex(vector["hex"])] == vector["groups"]
        assert sum(group << 7 * place for place, group in enumerate(vector["groups"])) == value
        assert (2 * step if step >= 0 else -2 * step - 1) == value


@pytest.mark.parametrize("vector", [one for one in MANIFEST["varints"] if not one["valid"]], ids=lambda one: one["hex"])
def test_the_invalid_varints_are_refused_as_a_length(vector):
    with pytest.raises(decoder.Refused) as refusal:
        decoder.decode(bytes.fromhex(MANIFEST["chain"][0]["preamble"] + vector["hex"]))
    assert refusal.value.code == vector["code"]


@pytest.mark.parametrize("chain", MANIFEST["chain"], ids=lambda chain: chain["name"])
def test_the_chains_link_up(chain):
    whole = chain["preamble"]
    key = blake3(bytes.fromhex(whole)).hexdigest()
    for chunk in chain["chunks"]:
        assert chunk["key"] == key
        key = blake3(bytes.fromhex(chunk["type"] + chunk["data"]), key=bytes.fromhex(key)).hexdigest()
        assert chunk["checksum"] == key
        whole += chunk["length"] + chunk["type"] + chunk["data"] + key
    assert chain["hex"] == whole


def test_the_first_chain_has_the_check_values_of_the_format():
    text, end = MANIFEST["chain"][0]["chunks"]
    assert re.findall(r"`([0-9a-f]{64})`", FORMAT) == [text["key"], text["checksum"], end["checksum"]]
