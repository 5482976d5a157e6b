"""What the decoder and the encoder promise about the order of calls, about work and about memory."""

import tracemalloc
from array import array
from dataclasses import replace

import pytest

from fuzz import meter
from fuzz.targets import cut, encoded
from tests.samples import flipped, make_wheel, noise, refusal
from wheel2 import codec
from wheel2.codec import ChunkHead, ChunkPiece, DataBlock, Decoder, Encoder, FilePiece, FrameDecoder, Note

MIB = 1 << 20
LIMITS = codec.Limits()
EVENTS = list(Decoder().feed(make_wheel({"demo/a.py": noise(300), "demo/b.py": noise(200, seed=1)})))
START = EVENTS[:3]
PIECES = [event for event in EVENTS if isinstance(event, FilePiece)]
STREAM = b"".join(piece.data for piece in PIECES)
BLOCKS = [DataBlock(at, codec.Block.compress(STREAM[at : at + 200], 1)) for at in range(0, len(STREAM), 200)]
WHEEL = encoded([*START, *BLOCKS, Note("key", "value")], LIMITS)
DIGEST = WHEEL[-32:].hex()
HEADS = [frame for frame in FrameDecoder().feed(WHEEL) if isinstance(frame, ChunkHead)]
DATA_HEADS = [head for head in HEADS if head.type == codec.DATA]
DAMAGED = flipped(WHEEL, DATA_HEADS[1].offset + 20)


def decode(pieces, **options):
    decoder = Decoder(**options)
    for piece in pieces:
        decoder.feed(piece)
    return decoder.close()


@pytest.mark.parametrize("make", [Decoder, FrameDecoder])
@pytest.mark.parametrize("taken", [0, 1, 4])
def test_events_that_are_left_untaken_are_checked_and_dropped(make, taken):
    sound, damaged = make(), make()
    for decoder, data in ((sound, WHEEL), (damaged, DAMAGED)):
        events = decoder.feed(data)
        for _ in range(taken):
            next(events)
    assert refusal(damaged.close).code == "checksum"
    assert list(sound.feed(b"")) == []
    assert sound.close() == DIGEST


@pytest.mark.parametrize("make", [Decoder, FrameDecoder])
def test_an_old_iterator_takes_nothing_from_a_later_call(make):
    decoder = make()
    old = decoder.feed(WHEEL[:5])
    new = decoder.feed(WHEEL[5:])
    assert list(old) == []
    assert list(new) == list(make().feed(WHEEL))


@pytest.mark.parametrize("make", [Decoder, FrameDecoder])
@pytest.mark.parametrize("data", [DAMAGED, WHEEL[:-1], WHEEL + b"\0"], ids=["damaged", "cut short", "too long"])
def test_an_error_is_final(make, data):
    decoder = make()
    decoder.feed(data)
    first = refusal(decoder.close)
    for later in (refusal(decoder.feed, WHEEL[-1:]), refusal(decoder.close)):
        assert (type(later), later.code, str(later)) == (type(first), first.code, str(first))


def test_a_decoder_whose_callback_failed_vouches_for_nothing():
    decoder = Decoder(on_fault=lambda error: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        list(decoder.feed(DAMAGED))
    assert refusal(decoder.close).code == "closed"


def test_a_buffer_may_be_used_again_as_soon_as_it_has_been_fed():
    decoder, buffer = Decoder(), bytearray(WHEEL)
    events = decoder.feed(memoryview(buffer))
    buffer[:] = bytes(len(buffer))
    assert list(events) == list(Decoder().feed(WHEEL))
    assert decode([array("H", WHEEL[:100]), WHEEL[100:]]) == DIGEST


def test_needed_leads_through_the_file_field_by_field():
    decoder, sizes = Decoder(), []
    while decoder.offset < len(WHEEL):
        sizes.append(decoder.needed)
        list(decoder.feed(WHEEL[decoder.offset : decoder.offset + decoder.needed]))
    assert sizes[:5] == [11, 1, 4, HEADS[0].length, 32]
    assert (sum(sizes), decoder.needed, decoder.head) == (len(WHEEL), 1, None)
    assert decoder.key.hex() == decoder.close() == DIGEST


def hopping(data, hopped):
    decoder, events = Decoder(decode_blocks=False), []
    while decoder.offset < len(data):
        events += decoder.feed(data[decoder.offset : decoder.offset + decoder.needed])
        if decoder.head in hopped:
            end = decoder.offset + decoder.head.length
            decoder.hop(data[end : end + 32])
    return decoder, events


@pytest.mark.parametrize("hopped", [DATA_HEADS, DATA_HEADS[1:2]], ids=["all", "one"])
def test_hopping_passes_over_a_block_unread(hopped):
    decoder, events = hopping(DAMAGED, hopped)
    kept = [block for block, head in zip(BLOCKS, DATA_HEADS, strict=True) if head not in hopped]
    assert events == [*START, *kept, Note("key", "value")]
    assert decoder.key.hex() == DIGEST


def test_a_wrong_checksum_that_was_taken_on_trust_fails_the_next_chunk():
    error = refusal(hopping, flipped(WHEEL, DATA_HEADS[1].offset - 1), DATA_HEADS[:1])
    assert (error.code, error.offset) == ("checksum", DATA_HEADS[1].offset)


@pytest.mark.parametrize(
    ("fed", "size", "code"),
    [(0, 32, "bad-argument"), (HEADS[1].offset + 6, 32, "bad-argument"), (DATA_HEADS[0].offset + 6, 31, "truncated")],
)
def test_a_hop_needs_a_data_chunk_and_a_whole_checksum(fed, size, code):
    decoder = Decoder()
    decoder.feed(WHEEL[:fed])
    assert refusal(decoder.hop, bytes(size)).code == refusal(decoder.close).code == code


def test_on_fault_gets_each_fault_and_the_rest_is_decoded():
    faults = []
    decoder = Decoder(decode_blocks=False, on_fault=faults.append)
    events = list(decoder.feed(flipped(DAMAGED, HEADS[1].offset + 20)))
    decoder.close()
    assert [(fault.code, fault.offset) for fault in faults] == [
        ("checksum", HEADS[1].offset),
        ("checksum", DATA_HEADS[1].offset),
    ]
    assert events == [START[0], START[2], BLOCKS[0], *BLOCKS[2:], Note("key", "value")]


@pytest.mark.parametrize("head", HEADS, ids=lambda head: head.type.decode())
def test_frames_can_be_decoded_from_any_chunk(head):
    frames, everything = FrameDecoder(offset=head.offset, key=head.key), list(FrameDecoder().feed(WHEEL))
    assert list(frames.feed(WHEEL[head.offset :])) == everything[everything.index(head) :]
    assert frames.close() == DIGEST
    error = refusal(list, FrameDecoder(offset=head.offset, key=bytes(32)).feed(WHEEL[head.offset :]))
    assert (error.code, error.offset) == ("checksum", head.offset)


def peak_of(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("chunk_type", [b"xyzw", b"XYZW", codec.ORIG])
def test_a_long_chunk_is_never_held_whole(chunk_type):
    frames, decoder, faults = codec.FrameEncoder(), Decoder(on_fault=lambda error: faults.append(error.code)), []

    def feed():
        for remaining in reversed(range(0, 32 * MIB, MIB // 4)):
            decoder.feed(frames.chunk(chunk_type, bytes(MIB // 4), remaining=remaining))
        list(decoder.feed(b""))

    assert peak_of(feed) < 8 * MIB
    assert decoder.offset > 32 * MIB
    assert decoder.head is None


@pytest.mark.parametrize(
    "make",
    [
        lambda n: [Note("key", "v" * 40 * n)],
        lambda n: [ChunkPiece(b"xyzw", bytes(40 * n))],
        lambda n: [Note("k", "")] * n,
    ],
    ids=["one held chunk", "one unknown chunk", "many chunks"],
)
def test_each_byte_that_is_fed_by_itself_costs_the_same_work(make):
    def work(count):
        data = encoded([*START, *BLOCKS, *make(count)], LIMITS)
        with meter.budget(lines=10**8, spooled=0) as lines:
            decode(cut(data, [1]))
        return lines.spent

    small, middle, large = map(work, (20, 60, 100))
    assert large - middle <= 1.01 * (middle - small)


def test_a_small_piece_does_not_copy_what_has_been_gathered():
    """A count of lines would not show that. A buffer that grows by an eighth is made anew only now and then."""
    data, decoder = encoded([*START, Note("key", "v" * MIB), *BLOCKS], LIMITS), Decoder()
    list(decoder.feed(data[: MIB // 2]))
    peaks = [peak_of(lambda: list(decoder.feed(b"v"))) for _ in range(100)]
    assert sum(peak > MIB // 8 for peak in peaks) <= 1


@pytest.mark.parametrize(
    ("events", "code"),
    [
        ([*START, *PIECES[1:]], "bad-argument"),
        ([*START, replace(PIECES[0], data=PIECES[0].data + b"!")], "bad-argument"),
        ([*START, replace(PIECES[0], data=PIECES[0].data[1:]), PIECES[1]], "bad-argument"),
        ([*START[:2], PIECES[0]], "bad-argument"),
        ([*START, b"bytes"], "bad-argument"),
        ([*START, *PIECES, ChunkPiece(codec.WEND, b"")], "bad-argument"),
        ([*START, *PIECES, ChunkPiece(b"xyzw", b"", 1)], "bad-argument"),
        ([*START, *PIECES[:-1]], "data-size"),
        ([*START, BLOCKS[1]], "data-position"),
    ],
)
def test_an_encoder_that_has_refused_never_ends_the_file(events, code):
    encoder = Encoder()
    assert refusal(lambda: [*map(encoder.send, events), encoder.close()]).code == code
    assert refusal(encoder.send, Note("key", "value")).code == refusal(encoder.close).code == code
    assert encoder.digest is None


def test_how_contents_are_cut_does_not_change_the_file():
    encoder = Encoder(level=1)
    small = [FilePiece(piece.entry, part) for piece in PIECES for part in cut(piece.data, [1, 0, 7])]
    data = b"".join(map(encoder.send, [*START, *small])) + encoder.close()
    assert data == encoded([*START, *PIECES], LIMITS)
    assert encoder.digest == decode([data])
    assert refusal(encoder.send, Note("key", "value")).code == "closed"
