"""Every vector through the decoder, however it is cut, and back through the encoder."""

import json
from random import Random

import pytest

from fuzz.describe import by_feeding
from fuzz.targets import cut, encoded
from tests.samples import ROOT, refusal
from wheel2 import codec
from wheel2.codec._blocks import read_block

FOLDER = ROOT / "spec" / "vectors"
MANIFEST = json.loads((FOLDER / "manifest.json").read_text(encoding="utf-8"))
LIMITS = codec.Limits()


def each(cases):
    return pytest.mark.parametrize("case", list(cases), ids=lambda case: case["name"])


def load(case):
    return (FOLDER / case["file"]).read_bytes()


def cuts(data):
    return [data], cut(data, [1]), cut(data, [1, *Random(data).choices(range(70), k=20)])


def events_of(data, **options):
    decoder = codec.Decoder(**options)
    events = list(decoder.feed(data))
    decoder.close()
    return events


@each(case for case in MANIFEST["cases"] if "expect" in case)
def test_a_sound_file_is_described_however_it_is_cut(case):
    for pieces in cuts(load(case)):
        assert by_feeding(pieces, LIMITS) == case["expect"]


@each(case for case in MANIFEST["cases"] if "expect" not in case)
def test_a_faulty_file_gets_one_error_however_it_is_cut(case):
    error, *others = (refusal(by_feeding, pieces, LIMITS) for pieces in cuts(load(case)))
    assert [(other.code, str(other)) for other in others] == [(error.code, str(error))] * 2
    # READ-2 lets a decoder refuse a chunk before it has found that the file is cut short.
    if case["rule"] != "FRAME-6" or error.code not in case.get("also", ()):
        assert (error.code, error.rule, error.category) == (case["code"], case["rule"], case["class"])


@each(MANIFEST["large"])
def test_a_large_file_in_uneven_pieces(case):
    pieces = cut(load(case), [1, 2, 1, 997])
    if not case["valid"]:
        assert refusal(by_feeding, pieces, LIMITS).code == case["code"]
        return
    found, expected = by_feeding(pieces, LIMITS), case["expect"]
    if isinstance(samples := expected["entries"], dict):
        entries = found["entries"]
        found["entries"] = {key: len(entries) if key == "length" else entries[int(key)] for key in samples}
    assert found == expected


@each(case for case in MANIFEST["cases"] if "expect" in case)
def test_events_encode_to_the_same_file_or_the_same_wheel(case):
    data = load(case)
    assert encoded(events_of(data, decode_blocks=False), LIMITS) == data
    again = by_feeding([encoded(events_of(data), LIMITS)], LIMITS)
    assert again | {"digest": None} == case["expect"] | {"digest": None}


def chunks_for_an_encoder(data):
    """A file's chunks as events, or None if its framing or a layout is such that no event can say it."""
    frames, events = codec.FrameDecoder(), []
    try:
        for frame in frames.feed(data):
            if isinstance(frame, codec.ChunkHead):
                frames.hold()
            elif frame.type == codec.DATA:
                position, start = codec.decode_varint(frame.data)
                events.append(codec.DataBlock(position, read_block(frame.data, start)))
            elif frame.type != codec.WEND:
                events.append(frame)
        frames.close()
    except codec.Wheel2Error:
        return None
    return events


def test_the_encoder_refuses_what_the_decoder_refuses():
    faulty = {case["name"]: load(case) for case in MANIFEST["cases"] if "expect" not in case}
    sendable = {name: events for name, data in faulty.items() if (events := chunks_for_an_encoder(data)) is not None}
    assert len(sendable) > len(faulty) / 2
    by_encoder = {name: refusal(encoded, events, LIMITS).code for name, events in sendable.items()}
    assert by_encoder == {name: refusal(events_of, faulty[name]).code for name in sendable}
