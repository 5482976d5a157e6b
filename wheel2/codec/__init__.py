"""The `.whl2` format without I/O: bytes in and events out, and the reverse.

    decoder = codec.Decoder()
    for data in pieces_of_any_size:
        for event in decoder.feed(data):
            match event:
                case codec.Metadata(metadata): ...
                case codec.FilePiece(entry, piece): ...
    digest = decoder.close()  # Raises unless the file is whole and valid.

The format is a draft proposal, completed by the choices of the wheel2 project. It is not a standard.

This folder opens no file, starts no thread and keeps no global state. A copy of it works under any name. It uses the
`blake3` and `zstandard` packages if they are installed, and otherwise needs only the standard library of Python 3.14.

The modules follow `spec/format.md`, and cite the ids of its rules:

     1  `_fields`    varints, strings and steps          7  `_table`, `_paths`  the entries, their paths and links
     2  `_framing`   the preamble, chunks and checksums  8  `_events`           `DATA`, and also 6 `META` and 9 `teXT`
     3  `_order`     which chunk may follow which       10  `_origin`           the way back to the zip
     4  `_blocks`    zstd and the x86 filter            11  `_limits`
     5  `_header`    the wheel's name and tags          12  `_decoder`, `_encoder`
"""

from ._blocks import Block  # noqa: I001
from ._decoder import Decoder
from ._encoder import Encoder
from ._errors import LimitError, MalformedError, MisuseError, UnsupportedError, Wheel2Error
from ._events import Base, DataBlock, Entries, Event, FilePiece, Metadata, Note
from ._fields import decode_varint, encode_varint
from ._framing import (
    BASE, DATA, FILE, META, ORIG, PREAMBLE, PROOF, TEXT, WEND, WHDR,
    ChunkHead, ChunkPiece, FrameDecoder, FrameEncoder, has_reserved_flag, is_optional, is_safe_to_copy,
)  # fmt: skip
from ._header import Header
from ._limits import Limits
from ._table import Entry

__all__ = [  # noqa: RUF022 - by layer, from the top
    "Decoder", "Encoder", "Limits",
    "Event", "Header", "Metadata", "Entries", "Entry", "FilePiece", "DataBlock", "Block", "Note", "ChunkPiece",
    "Base", "BASE",
    "FrameDecoder", "FrameEncoder", "ChunkHead", "encode_varint", "decode_varint",
    "is_optional", "is_safe_to_copy", "has_reserved_flag",
    "PREAMBLE", "WHDR", "META", "FILE", "DATA", "WEND", "TEXT", "ORIG", "PROOF",
    "Wheel2Error", "MalformedError", "UnsupportedError", "LimitError", "MisuseError",
]  # fmt: skip
