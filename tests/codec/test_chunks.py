"""The public chunk reader and writer."""

import io
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

import wheel2
from tests.samples import Pipe, make_wheel, make_zip, refusal
from wheel2.codec import PREAMBLE, decode_varint, encode_varint
from wheel2.codec._framing import FIRST_KEY, MAGIC
from wheel2.strategies import chunk_sequences


def written(*chunks):
    out = io.BytesIO()
    with wheel2.ChunkWriter(out) as writer:
        for chunk in chunks:
            writer.write(*chunk)
    return out.getvalue()


def read(data, **options):
    return list(wheel2.ChunkReader(Pipe(data), **options))


def test_the_check_values():
    assert FIRST_KEY.hex() == "b6770c7b2c4faa38b2437508841ba7268677f2d2a295ac084603320868eb5b9c"
    assert written((b"teXT", b"hi")).hex() == (
        "ad505957484c0d0a1a0a02"
        "02746558546869b176cee4f8943e498b15ac1d6c799cb9ca174769246d403cc06df98baef06cc1"
        "0057454e448ee00486c6c2078372df80d2de6a86870d0c0655d4e6808108715952520c3595"
    )


@given(st.integers(0, 2**64 - 1))
def test_a_varint_has_one_spelling(value):
    spelled = encode_varint(value)
    assert decode_varint(spelled + b"\xff") == (value, max(1, -(-value.bit_length() // 7)))
    padded = spelled[:-1] + bytes([spelled[-1] | 0x80, 0])
    assert refusal(decode_varint, padded).code in ("varint-padded", "varint-overflow")


@given(chunk_sequences(), st.integers(1, 50))
def test_reads_of_any_size_give_the_same_chunks(sequence, step):
    reader = wheel2.ChunkReader(Pipe(sequence.data, step), known={kind for kind, _ in sequence.chunks})
    assert tuple((chunk.type, chunk.data) for chunk in reader) == sequence.chunks
    assert reader.digest == sequence.digest.hex()


def test_flags_offsets_and_skipping():
    chunks = read(written((b"aaAA", b"1"), (b"aAAA", b"22"), (b"META", b"333")))
    assert [(c.type, c.offset, c.length, c.optional, c.safe_to_copy, c.data) for c in chunks] == [
        (b"aaAA", 11, 1, True, True, None),
        (b"aAAA", 49, 2, True, False, None),
        (b"META", 88, 3, False, False, b"333"),
        (b"WEND", 128, 0, False, False, b""),
    ]


def test_an_unknown_critical_chunk_is_refused_unless_asked_otherwise():
    data = written((b"NEWX", b"?"))
    error = refusal(read, data)
    assert (type(error), error.code, error.offset, error.chunk) == (
        wheel2.UnsupportedError,
        "unknown-critical",
        11,
        b"NEWX",
    )
    assert [chunk.type for chunk in read(data, skip_critical=True)] == [b"NEWX", b"WEND"]


def test_a_large_unknown_chunk_is_verified_without_being_held(tmp_path):
    with open(tmp_path / "large", "wb") as file, wheel2.ChunkWriter(file) as writer:
        writer.write_pieces(b"biGG", 80 << 20, (bytes(1 << 20) for _ in range(80)))
    tracemalloc.start()
    try:
        with wheel2.ChunkReader(tmp_path / "large") as reader:
            assert [chunk.length for chunk in reader] == [80 << 20, 0]
        assert tracemalloc.get_traced_memory()[1] < 4 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("opener", [Pipe, io.BytesIO])
def test_the_largest_length_is_streamed_until_the_file_ends(opener):
    error = refusal(list, wheel2.ChunkReader(opener(PREAMBLE + encode_varint(2**64 - 1) + b"biGG" + bytes(310))))
    assert str(error) == "biGG chunk at byte 11: it declares 18,446,744,073,709,551,615 bytes, and only 310 remain"


def test_a_known_chunk_is_held_only_up_to_max_length():
    assert read(written((b"META", bytes(10))), max_length=10)[0].data == bytes(10)
    assert refusal(read, written((b"META", bytes(11))), max_length=10).code == "limit-chunk"


def test_the_reader_takes_no_byte_before_it_is_needed():
    pipe = Pipe(written((b"META", b"abc"), (b"FILE", b"def")))
    next(wheel2.ChunkReader(pipe))
    assert pipe.consumed == 11 + 1 + 4 + 3 + 32


def test_an_error_is_final():
    reader = wheel2.ChunkReader(Pipe(written((b"NEWX", b""), (b"META", b""))))
    assert refusal(next, reader) is refusal(next, reader)
    assert reader.digest is None


@pytest.mark.parametrize(
    ("damage", "code"),
    [
        (lambda data: data.replace(b"\r\n", b"\n"), "line-ends"),
        (lambda data: data.replace(b"\n", b"\r\n"), "line-ends"),
        (lambda data: bytes(byte & 0x7F for byte in data), "high-bit"),
        (lambda data: data.decode("latin-1").encode(), "high-bit"),
        (lambda data: data[:-1], "truncated"),
        (lambda data: data + b"\n", "trailing-bytes"),
        (lambda data: MAGIC + b"\x03" + data[11:], "unknown-version"),
        (lambda _: make_zip(), "zip-wheel"),
        (lambda _: MAGIC + b"\x01" + make_zip(), "zip-wheel"),
        (lambda _: b"", "not-a-wheel"),
    ],
)
def test_damage_is_named(damage, code):
    assert refusal(read, damage(make_wheel())).code == code


@pytest.mark.parametrize("kind", [b"abcD", b"abCd", b"AbCD", b"abC", "abCD"])
def test_the_writer_makes_up_no_forbidden_type(kind):
    assert refusal(written, (kind, b"")).code == "chunk-type"


def test_an_end_with_data_is_refused():
    assert refusal(written, (b"WEND", b"x")).code == "chunk-type"


@given(chunk_sequences())
def test_any_file_is_copied_chunk_by_chunk(sequence):
    with wheel2.ChunkWriter(out := io.BytesIO()) as writer:
        for chunk in read(sequence.data, known=None):
            writer.write(chunk)
    assert out.getvalue() == sequence.data


def test_a_chunk_that_was_skipped_cannot_be_copied():
    skipped = read(written((b"abCD", b"x")))[0]
    assert "known=None" in refusal(written, (skipped,)).hint == refusal(written, (skipped.type, skipped.data)).hint


@pytest.mark.parametrize("pieces", [[b"ab"], [b"ab", b"cd"]])
def test_a_chunk_of_the_wrong_length_spends_the_writer(pieces):
    writer = wheel2.ChunkWriter(io.BytesIO())
    assert refusal(writer.write_pieces, b"abCD", 3, pieces).code == "bad-argument"
    assert refusal(writer.close).code == "closed"


def test_a_failed_block_writes_no_end():
    out = io.BytesIO()
    with pytest.raises(ZeroDivisionError), wheel2.ChunkWriter(out):
        raise ZeroDivisionError
    assert out.getvalue() == PREAMBLE


def test_a_stream_that_takes_a_byte_at_a_time_gets_them_all():
    class Slow(io.BytesIO):
        def write(self, data):
            return super().write(data[:1])

    with wheel2.ChunkWriter(out := Slow()) as writer:
        writer.write(b"abCD", b"data")
    assert out.getvalue() == written((b"abCD", b"data"))
