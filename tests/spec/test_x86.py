"""The x86 filter of the spec, of the plain decoder and of the forge is that of xz."""

import lzma
import re

from hypothesis import example, given
from hypothesis import strategies as st

from spec import decoder
from tests.samples import ROOT, noise
from wheel2._conformance.forge.blocks import apply_filter, like_code

FORMAT = (ROOT / "spec" / "format.md").read_text(encoding="utf-8")


def test_the_check_values_of_the_format_hold_both_ways():
    rows = re.findall(r"^\| `((?:E8|90) [0-9A-F ]+)` \| `([0-9A-F ]+)`", FORMAT, re.MULTILINE)
    assert len(rows) == 12
    for filtered, content in (map(bytes.fromhex, row) for row in rows):
        assert (decoder.undo_x86_filter(filtered), apply_filter(content)) == (content, filtered)


@given(st.binary(max_size=300).map(like_code))
@example(like_code(noise(100_000)))
def test_xz_agrees(content):
    lzma2 = {"id": lzma.FILTER_LZMA2, "preset": 0}
    packed = lzma.compress(content, lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_X86}, lzma2])
    filtered = lzma.decompress(packed, lzma.FORMAT_RAW, filters=[lzma2])
    assert (decoder.undo_x86_filter(filtered), apply_filter(content)) == (content, filtered)
