"""The author of a wrong writer is told which slip it is, and damage is still called damage."""

import io

import pytest
import zstandard
from blake3 import blake3

import wheel2
from tests.samples import Pipe, chunks_of, flipped, make_wheel, noise
from wheel2.codec import PREAMBLE, encode_varint
from wheel2.codec._framing import FIRST_KEY, MAGIC

CHUNKS = chunks_of(make_wheel())


def right(key, length, kind, data):
    return blake3(kind + data, key=key)


def written(checksum=right, key=FIRST_KEY, spell=encode_varint, chunks=CHUNKS):
    parts = [PREAMBLE]
    for kind, data in chunks:
        key = checksum(key, spell(len(data)), kind, data).digest()
        parts += [spell(len(data)), kind, data, key]
    return b"".join(parts)


def hints(source, **options):
    return {error.hint for error in wheel2.validate(source, **options).errors}


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"checksum": lambda key, length, kind, data: blake3(kind + data)}, ["no key"]),
        ({"checksum": lambda key, length, kind, data: blake3(key + kind + data)}, ["as if it were data"]),
        ({"checksum": lambda key, length, kind, data: blake3(kind + data, key=FIRST_KEY)}, ["every chunk"]),
        ({"checksum": lambda key, length, kind, data: blake3(length + kind + data, key=key)}, ["LENGTH too"]),
        ({"checksum": lambda key, length, kind, data: blake3(data, key=key)}, ["leaves TYPE out"]),
        ({"checksum": lambda key, length, kind, data: blake3(data)}, ["no key", "leaves TYPE out"]),
        ({"key": bytes(32)}, ["wrong first key", "zero"]),
        ({"key": blake3(MAGIC).digest()}, ["wrong first key", "without the version"]),
        ({"spell": lambda length: length.to_bytes(4, "big")}, ["fixed width of 4"]),
        ({"spell": lambda length: length.to_bytes(4, "little")}, ["fixed width of 4"]),
        ({"spell": lambda length: length.to_bytes(8, "little")}, ["fixed width of 8"]),
    ],
)
@pytest.mark.parametrize("framing_only", [False, True])
@pytest.mark.parametrize("opened", [io.BytesIO, Pipe])
def test_a_slip_is_named(how, words, framing_only, opened):
    (hint,) = hints(opened(written(**how)), framing_only=framing_only)
    assert [word for word in words if word in hint] == words


@pytest.mark.parametrize("position", [20, 60, 100])
def test_damage_is_no_slip(position):
    assert hints(io.BytesIO(flipped(written(), position))) == {"the file is damaged; fetch it again"}


@pytest.mark.parametrize(
    ("settings", "option"), [({"write_content_size": False}, "write_content_size"), ({"window_log": 10}, "window_log")]
)
def test_a_wrong_zstd_frame_names_the_librarys_option(settings, option):
    parameters = zstandard.ZstdCompressionParameters(**{"write_content_size": True, **settings})
    frame = zstandard.ZstdCompressor(compression_params=parameters).compress(noise(5000))
    chunks = [(kind, b"\x01" + frame if kind == b"META" else data) for kind, data in CHUNKS]
    (hint,) = hints(io.BytesIO(written(chunks=chunks)))
    assert option in hint
