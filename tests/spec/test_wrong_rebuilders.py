"""Each natural mistake in a rebuild, planted in the plain decoder, fails a vector."""

import json
from dataclasses import fields, replace
from types import ModuleType

import pytest

from spec import decoder
from tools.make_vectors import VECTORS, deflate_plainly
from wheel2._zip import deflate
from wheel2._zip.deflate import matching

CASES = {case["name"]: case for case in json.loads((VECTORS / "manifest.json").read_bytes())["cases"]}
SOURCE = (VECTORS.parent / "decoder.py").read_text(encoding="utf-8")

pytestmark = pytest.mark.skipif(not deflate.is_classic(deflate.PYTHON), reason="the plain decoder needs classic zlib")


def mutant(old, new):
    assert old in SOURCE
    module = ModuleType("mutant")
    exec(SOURCE.replace(old, new), vars(module))
    return module


def read(name, key="file"):
    return (VECTORS / CASES[name][key]).read_bytes()


def rebuilds(module, name):
    return module.rebuild(read(name)) == read(name, "zip")


PIECES = "content[start : start + MIB]) for start in range(0, len(content), MIB)"

#: For each mistake, the right text, the wrong text, and the vector that tells them apart.
MISTAKES = {
    "a zlib wrapper": ("wbits=-15", "wbits=15", "level-6"),
    "14 window bits": ("wbits=-15", "wbits=-14", "pieces"),
    **{f"memory level {n}": ("memLevel=8", f"memLevel={n}", "long-stream") for n in (7, 9)},
    **{name: ("Z_DEFAULT_STRATEGY", name, "level-6") for name in ("Z_FILTERED", "Z_HUFFMAN_ONLY", "Z_RLE", "Z_FIXED")},
    **{
        name: ("start + MIB])", f"start + MIB]) + (b'' if start else deflate.flush(zlib.{name}))", "pieces")
        for name in ("Z_PARTIAL_FLUSH", "Z_SYNC_FLUSH", "Z_FULL_FLUSH", "Z_BLOCK")
    },
    **{
        f"pieces of {size}": (PIECES, PIECES.replace("MIB", str(size)), "pieces")
        for size in (256, 1000, 10_000, 65_535, 2**20 - 1)
    },
    "no stream for no content": ("+ deflate.flush()", "+ (deflate.flush() if content else b'')", "deflated-narrow"),
    "FF 00 kept in a style": ('0x00: b"\\xff",\n', '0x00: b"\\xff\\0",\n', "deflated-wide"),
    "FF 01 of the stream": ("crc32(content.data), len(stream)", "crc32(stream), len(stream)", "deflated-narrow"),
    "FF 02 as FF 03": ("cut(stream_size, 4)", "cut(content_size, 4)", "deflated-narrow"),
    "FF 03 as FF 02": ("cut(content_size, 4)", "cut(stream_size, 4)", "deflated-narrow"),
    "FF 04 without base": ("position - origin.base", "position", "deflated-narrow"),
    "FF 05 as FF 06": ("cut(stream_size, 8)", "cut(content_size, 8)", "deflated-wide"),
    "FF 06 as FF 05": ("cut(content_size, 8)", "cut(stream_size, 8)", "deflated-wide"),
    "FF 07 without base": ("position - origin.base", "position", "deflated-wide"),
    "FF 08 in characters": ("cut(len(name), 2)", "cut(len(name.decode()), 2)", "deflated-narrow"),
    "FF 09 in Latin-1": ("0x09: name,\n", "0x09: name.decode().encode('latin-1'),\n", "deflated-narrow"),
    "FF 00 dropped in a row": ('{0x00: b"\\xff", 0x09', '{0x00: b"", 0x09', "rows-ff"),
    "FF 09 quoted as CSV": (
        "0x09: name, 0x0A",
        """0x09: b'"%s"' % name.replace(b'"', b'""') if b"," in name else name, 0x0A""",
        "rows-unquoted",
    ),
    "FF 0A in plain base64": ("urlsafe_b64encode", "b64encode", "rows-unquoted"),
    "FF 0A padded": ('.rstrip(b"=")', "", "rows-unquoted"),
    "FF 0B in hex": ('b"%d" % content.size', 'b"%x" % content.size', "rows-unquoted"),
    "FF 00 filled in first": ("[0]], template,", "[0]], template.replace(b'\\xff\\0\\t', b'\\xff\\t'),", "rows-ff"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_gives_another_zip(mistake):
    old, new, name = MISTAKES[mistake]
    assert rebuilds(decoder, f"origin-{name}")
    assert not rebuilds(mutant(old, new), f"origin-{name}")


@pytest.mark.parametrize("used", range(1, 10))
def test_a_fixed_level_rebuilds_only_its_own_vector(used):
    module = mutant("level=member.packing", f"level={used}")
    assert [level for level in range(1, 10) if rebuilds(module, f"origin-level-{level}")] == [used]


@pytest.mark.parametrize("level", range(1, 10))
def test_the_vector_of_a_level_depends_on_each_bound_of_its_search(level, monkeypatch):
    content = decoder.read_wheel(read(f"origin-level-{level}"), for_rebuild=True).contents[1].data
    expected, right = read(f"origin-level-{level}", "zip"), matching._LEVELS[level]

    def passes(**changes):
        monkeypatch.setitem(matching._LEVELS, level, replace(right, **changes))
        return deflate_plainly(content, level) in expected

    assert passes()
    wrong = [(field.name, getattr(right, field.name) + step) for field in fields(right) for step in (-1, 1)]
    # No match has 259 bytes, and level 4 does not search at all after a match of 4. So those change no stream.
    wrong = [(name, value) for name, value in wrong if value != 259 and (level, name, value) != (4, "good_length", 5)]
    assert [(name, value) for name, value in wrong if passes(**{name: value})] == []


@pytest.mark.parametrize("room", [512, 8 << 10, 64 << 10, 128 << 10])
def test_one_call_for_each_piece_loses_content(room):
    # Python's zlib always loops. So this one stops taking a piece when it has filled its buffer, as zlib itself does.
    def once(deflater, piece):
        output = b""
        for start in range(0, len(piece), deflate.STEP_SIZE):
            if len(output) < room:
                output += deflater.compress(piece[start : start + deflate.STEP_SIZE])
        return output

    module = mutant("deflate.compress(", "once(deflate, ")
    module.once = once
    assert rebuilds(module, "origin-deflated-narrow")
    assert not rebuilds(module, "origin-long-stream")


@pytest.mark.parametrize(
    ("total", "name"),
    [("record", "record"), ("central", "central"), *(("added", name) for name in ("heads", "tails", "repeated"))],
)
def test_a_size_in_32_bits_passes_the_limit(total, name):
    module = mutant(f"require({total} <=", f"require({total} % 2**32 <=")
    wheel = module.read_wheel(read(f"limit-5-{name}-2-32"), for_rebuild=True)
    assert module.check_plan_sizes(wheel, wheel.origin) is None
    with pytest.raises(decoder.Refused, match="LIMIT-5"):
        decoder.check_plan_sizes(wheel, wheel.origin)
