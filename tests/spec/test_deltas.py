"""The plain decoder, the reader, the validator and the codec give the manifest's verdict on every delta."""

import io
import json
import re
from hashlib import sha256

import pytest

import wheel2
from fuzz.describe import by_feeding, by_hopping, by_streaming
from spec import decoder
from tests.samples import Pipe, refusal
from tools.make_vectors import VECTORS
from wheel2 import codec
from wheel2._conformance.forge import deltas
from wheel2._conformance.forge.wire import seal

CASES = json.loads((VECTORS / "manifest.json").read_bytes())["deltas"]
CLASSES = {"malformed": wheel2.MalformedError, "unsupported": wheel2.UnsupportedError, "limit": wheel2.LimitError}
ABOUT_THE_BASE = ("DELTA-5", "DELTA-6", "DELTA-7", "LIMIT-6")


def each(keep=lambda case: True):
    return pytest.mark.parametrize("case", [case for case in CASES if keep(case)], ids=lambda case: case["name"])


def load(case):
    return (VECTORS / case["file"]).read_bytes(), (VECTORS / case["base"]).read_bytes()


def limits_of(case):
    # A reader that streams does all the work that the limit allows before it refuses, which for 64 GiB takes a while.
    return wheel2.Limits(unpacked_size=case.get("limit", 513 << 20))


def codes_of(case):
    return [case["code"], *case.get("also", [])]


def base_reader(base):
    """A `read_base` that gets the base's content stream from the plain decoder."""
    blocks = decoder.read_base(base, base[-32:])
    stream = b"".join(decoder.read_block(found.block) for found in blocks)

    def read_base(wanted, data):
        assert wanted.digest == base[-32:].hex()
        return b"".join(stream[start : start + size] for start, size in data.block.ranges)

    return read_base


def events_of(data, **options):
    feeder = codec.Decoder(**options)
    events = list(feeder.feed(data))
    assert feeder.close() == data[-32:].hex()
    return events


def encoded(events, **options):
    encoder = codec.Encoder(**options)
    return b"".join(map(encoder.send, events)) + encoder.close()


def test_every_rule_of_the_page_has_a_vector_with_its_code_and_class():
    page = (VECTORS.parent / "delta.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| ([A-Z]+-\d+) \| `([a-z-]+)`(?: \((\w+)\))? \|", page, re.MULTILINE)
    stated = {(rule, code, mark or "malformed") for rule, code, mark in rows}
    broken = {(case["rule"], case["code"], case["class"]) for case in CASES if not case["valid"]}
    assert {row for row in broken if row[0].startswith(("DELTA", "LIMIT"))} == stated
    assert len({case["name"] for case in CASES}) == len(CASES)


@each()
def test_the_plain_decoder(case, monkeypatch):
    if "limit" in case:
        monkeypatch.setattr(decoder, "MAX_UNPACKED", case["limit"])
    if case["valid"]:
        assert decoder.decode(*load(case)) == case["expect"]
    else:
        with pytest.raises(decoder.Refused) as refused:
            decoder.decode(*load(case))
        assert refused.value.code == case["code"]


@each()
@pytest.mark.parametrize("way", ["loop", "hopping", "pipe"])
def test_the_reader(case, way):
    data, base = load(case)
    file = {"loop": io.BytesIO(data), "hopping": data, "pipe": Pipe(data, 7)}[way]
    read = by_hopping if way == "hopping" else by_streaming
    if case["valid"]:
        assert read(file, limits_of(case), base=base) == case["expect"]
    else:
        error = refusal(read, file, limits_of(case), base=base)
        assert error.code in codes_of(case)
        assert type(error) is (wheel2.OperationError if case["rule"] == "DELTA-6" else CLASSES[case["class"]])


@each(lambda case: case.get("rule") == "DELTA-6")
def test_the_validator_gives_no_verdict_without_the_right_base(case):
    data, base = load(case)
    assert refusal(wheel2.validate, io.BytesIO(data), base=io.BytesIO(base)).code in codes_of(case)


@each(lambda case: case.get("rule") != "DELTA-6")
def test_the_validator(case):
    data, base = load(case)
    result = wheel2.validate(io.BytesIO(data), base=io.BytesIO(base), limits=limits_of(case), rebuild=True)
    if case["valid"]:
        assert (list(result.errors), result.digest) == ([], case["expect"]["digest"])
    else:
        assert result.errors[0].code in codes_of(case)


@each(lambda case: "zip_sha256" in case)
def test_the_rebuild(case):
    data, base = load(case)
    assert wheel2.to_zip(io.BytesIO(data), out := io.BytesIO(), base=io.BytesIO(base)).original
    assert sha256(out.getvalue()).hexdigest() == case["zip_sha256"]
    assert decoder.rebuild(data, base) == out.getvalue()


@each(lambda case: case["valid"])
def test_the_codec_gives_the_same_file_or_one_that_stands_alone(case):
    data, base = load(case)
    read_base = base_reader(base)
    assert encoded(events_of(data, read_base=read_base, decode_blocks=False), read_base=read_base) == data
    alone = encoded(event for event in events_of(data, read_base=read_base) if not isinstance(event, codec.Base))
    assert by_feeding([alone], wheel2.Limits()) == case["expect"] | {"digest": alone[-32:].hex()}


@each(lambda case: not case["valid"] and case["rule"] not in ABOUT_THE_BASE)
def test_the_codec_refuses_what_it_can_tell_from_the_delta(case):
    def zeros(_, data):
        return bytes(sum(size for _, size in data.block.ranges))

    assert refusal(events_of, load(case)[0], read_base=zeros).code == case["code"]


@each(lambda case: case.get("rule") not in ("DELTA-1", "DELTA-3"))
def test_a_decoder_without_the_extension_refuses_after_the_entries(case):
    data, events = load(case)[0], []
    error = refusal(events.extend, codec.Decoder().feed(data))
    assert (type(error), error.code) == (wheel2.UnsupportedError, "unknown-critical")
    assert [type(event) for event in events[:3]] == [codec.Header, codec.Metadata, codec.Entries]
    with pytest.raises(decoder.Refused, match="unknown-critical"):
        decoder.decode(data)


def test_blocks_that_claim_one_position_each_count_against_the_limit():
    # After a block in the wrong place, the validator takes the next one's position on trust.
    *front, block, end = deltas.delta_of(deltas.drawing((0, 20)))[1]
    data, limits = seal([*front, *[block] * 9, end]), wheel2.Limits(unpacked_size=2 * deltas.LEAST_COST)
    result = wheel2.validate(io.BytesIO(data), base=io.BytesIO(deltas.BASE), limits=limits)
    assert "limit-unpacked" in [error.code for error in result.errors]
