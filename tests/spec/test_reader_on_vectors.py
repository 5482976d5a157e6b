"""The reader, the validator and `to_zip` give the manifest's verdict on every vector."""

import hashlib
import io
import json
import os
import threading
from contextlib import suppress

import pytest

import wheel2
from fuzz.describe import by_hopping, by_streaming
from tests.samples import ROOT, Pipe, refusal
from wheel2.codec import decode_varint, encode_varint
from wheel2.codec._fields import FieldReader

FOLDER = ROOT / "spec" / "vectors"
MANIFEST = json.loads((FOLDER / "manifest.json").read_text(encoding="utf-8"))
CLASSES = {"malformed": wheel2.MalformedError, "unsupported": wheel2.UnsupportedError, "limit": wheel2.LimitError}
LIMITS = wheel2.Limits()


def cases(wanted=lambda case: True):
    return pytest.mark.parametrize("case", [c for c in MANIFEST["cases"] if wanted(c)], ids=lambda case: case["name"])


def load(case):
    return (FOLDER / case["file"]).read_bytes()


def early_codes(case):
    """READ-2 lets the reader refuse a chunk before it has found that the file is cut short."""
    return case.get("also", []) if case.get("rule") == "FRAME-6" else []


def through_a_real_pipe(data):
    read_end, write_end = os.pipe()

    def feed():
        with suppress(OSError), open(write_end, "wb") as pipe:
            pipe.write(data)

    feeder = threading.Thread(target=feed)
    feeder.start()
    try:
        with open(read_end, "rb", buffering=0) as pipe:
            return by_streaming(pipe, LIMITS, jobs=2)
    finally:
        feeder.join()


WAYS = {
    "whole": lambda data: by_streaming(io.BytesIO(data), LIMITS),
    "byte by byte": lambda data: by_streaming(Pipe(data, 1), LIMITS),
    "pipe": through_a_real_pipe,
}


@cases()
def test_reader(case):
    data = load(case)
    for way, read in WAYS.items():
        if "expect" in case:
            assert read(data) == case["expect"], way
        else:
            error = refusal(read, data)
            if error.code not in early_codes(case):
                assert (error.code, error.rule, type(error)) == (case["code"], case["rule"], CLASSES[case["class"]]), (
                    way
                )


@pytest.mark.parametrize("case", MANIFEST["large"], ids=lambda case: case["name"])
def test_reader_on_large_files(case):
    if not case["valid"]:
        assert refusal(WAYS["whole"], load(case)).code == case["code"]
        return
    found, expected = WAYS["whole"](load(case)), case["expect"]
    if isinstance(samples := expected["entries"], dict):
        entries = found["entries"]
        found["entries"] = {key: len(entries) if key == "length" else entries[int(key)] for key in samples}
    assert found == expected


@cases()
def test_hopping_reader(case):
    if "expect" in case:
        assert by_hopping(load(case), LIMITS) == case["expect"]
    else:  # It meets the parts in another order, and so may name another rule.
        assert isinstance(refusal(by_hopping, load(case), LIMITS), tuple(CLASSES.values()))


@cases()
def test_validator(case):
    # Unless it is held to the framing, the validator takes a zip for the zip wheel that it is.
    result = wheel2.validate(io.BytesIO(load(case)), rebuild=True, framing_only=case.get("code") == "zip-wheel")
    errors = [(e.code, e.rule) for e in result.errors if case["meaningful"] or not e.rule.startswith("MEAN")]
    if case["valid"]:
        assert errors == []
        assert result.digest == case["expect"]["digest"] or not case["meaningful"]
    else:
        assert (case["code"], case["rule"]) in errors or any(code in early_codes(case) for code, _ in errors)
        assert all(error.hint for error in result.errors)


@cases(lambda case: "rebuild" in case or case["level"] == "rebuild")
def test_to_zip(case):
    out = io.BytesIO()
    if not case["valid"]:
        assert refusal(wheel2.to_zip, io.BytesIO(load(case)), out).code == case["code"]
        assert out.getvalue() == b""
        return
    result = wheel2.to_zip(io.BytesIO(load(case)), out)
    assert result.original == (case["rebuild"] == "original")
    assert not result.original or hashlib.sha256(out.getvalue()).hexdigest() == case["zip_sha256"]


@cases(lambda case: not case["valid"] and case["rule"] in ("DATA-2", "DATA-4"))
@pytest.mark.parametrize("canonical", [False, True])
def test_to_zip_names_the_first_fault_of_the_blocks_though_it_reads_them_in_any_order(case, canonical):
    assert refusal(wheel2.to_zip, io.BytesIO(load(case)), io.BytesIO(), canonical=canonical).code == case["code"]


@pytest.mark.parametrize("vector", MANIFEST["varints"], ids=lambda vector: vector["hex"])
def test_varints(vector):
    data = bytes.fromhex(vector["hex"])
    if vector["valid"]:
        assert decode_varint(data) == (int(vector["value"]), len(data))
        assert encode_varint(int(vector["value"])) == data
    else:
        assert refusal(FieldReader(data, "truncated").varint).code == vector["code"]


@pytest.mark.parametrize("vector", MANIFEST["chain"], ids=lambda vector: vector["name"])
def test_chain(vector):
    reader = wheel2.ChunkReader(io.BytesIO(bytes.fromhex(vector["hex"])), skip_critical=True)
    assert [chunk.checksum.hex() for chunk in reader] == [chunk["checksum"] for chunk in vector["chunks"]]
