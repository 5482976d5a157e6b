"""Bugs that come from decoding text, and from string functions that know Unicode."""

from fuzz.bugs.kit import ANY_DATA, ANY_DIST_INFO, DRIVE, OWN_DIST_INFO, REST, Bug, ahead_of, in_each_text, in_lookup

_UTF8 = '        text.decode("utf-8")'
_NOTE = "[key.decode(), value.decode()]"
_FIELD = 'fields.string().decode("latin-1")'
_MATCH = "re.fullmatch(pattern, header[field])"
_TYPES = "    types = [chunk.type for chunk in chunks]"
_SEGMENTS = '.isdisjoint(path.split(b"/"))'
_CONTROLS = r'not re.search(r"[\x00-\x1f\x7f-\x9f]", path.decode())'
_ORDER = "(before.root, before.path) < (after.root, after.path)"
_NFKC = '__import__("unicodedata").normalize("NFKC", {})'


def _in_header(name: str, change: str) -> Bug:
    return Bug(f"{name}-in-header", _FIELD, change.format('fields.string().decode(errors="replace")'))


def _sorted_as(name: str, key: str) -> Bug:
    keys = (f"({side}.root, {key.format(f'{side}.path')})" for side in ("before", "after"))
    return Bug(f"sorted-{name}", _ORDER, " < ".join(keys))


def _retyped(name: str, change: str) -> Bug:
    return Bug(name, _TYPES, f"    chunks = [c._replace(type={change}) for c in chunks]\n{_TYPES}")


_DECODING = [
    Bug("replacement-refused", _UTF8, '        return "\\ufffd" not in text.decode(errors="replace")'),
    Bug("noncharacters-refused", _UTF8, '        return "\\uffff" not in text.decode()'),
    Bug("surrogates-accepted", _UTF8, '        text.decode("utf-8", "surrogatepass")'),
    Bug("bad-utf-8-in-target-replaced", REST, 'link.target[3 * ups :].decode(errors="replace").encode()'),
    Bug(
        "bad-utf-8-in-note-replaced",
        "fields.string(), fields.rest()",
        'fields.string(), fields.rest().decode(errors="replace").encode()',
    ),
    *in_each_text("bom-dropped", '{}.removeprefix("\\ufeff")'),
    in_lookup("bom-dropped", '{}.removeprefix("\\ufeff")'),
    _in_header("bom-dropped", '{}.removeprefix("\\ufeff")'),
    *in_each_text("astral-cut-to-16-bits", '"".join(chr(ord(c) & 0xFFFF) for c in {})'),
    Bug("note-ends-at-nul", _NOTE, '[key.decode(), value.decode().partition("\\0")[0]]'),
    _in_header("ends-at-nul", '{}.partition("\\0")[0]'),
    Bug("header-read-as-7-bit", _FIELD, "bytes(byte & 0x7F for byte in fields.string()).decode()"),
    _retyped("type-read-as-7-bit", "bytes(byte & 0x7F for byte in c.type)"),
    _retyped("type-last-byte-folded", "c.type[:3] + c.type[3:].upper()"),
    Bug("controls-found-by-byte", _CONTROLS, r'not re.search(rb"[\x00-\x1f\x7f-\x9f]", path)'),
    Bug(
        "controls-found-by-low-byte",
        _CONTROLS,
        "all(0x20 <= ord(c) & 0xFF != 0x5C for c in path.decode()) and " + _CONTROLS,
    ),
    Bug("limit-counts-characters", "len(path) <= MAX_PATH", 'len(path.decode(errors="replace")) <= MAX_PATH'),
    Bug(
        "target-limit-counts-characters", "len(target) <= MAX_PATH", 'len(target.decode(errors="replace")) <= MAX_PATH'
    ),
    ahead_of("file-bom-skipped", "    check_magic(data)", r'data = data.removeprefix(b"\xef\xbb\xbf")'),
    Bug("content-read-as-text", "sha256.update(piece)", r'sha256.update(bytes(piece).replace(b"\r\n", b"\n"))'),
]

_UNICODE = [
    Bug("kelvin-lower-cased", OWN_DIST_INFO, 'first.decode().lower() != stem.decode().lower() + ".dist-info"'),
    Bug("long-s-upper-cased", OWN_DIST_INFO, 'first.decode().upper() != stem.decode().upper() + ".DIST-INFO"'),
    Bug("drive-matched-without-case", DRIVE, 're.match("[a-z]:", path.decode(), re.IGNORECASE)'),
    Bug(
        "header-matched-without-case",
        _MATCH,
        're.fullmatch(pattern, header[field].encode("latin-1").decode(errors="replace").replace("\\u212a", "k"))',
    ),
    Bug(
        "header-digits-are-unicode",
        _MATCH,
        're.fullmatch(pattern.replace("0-9", r"\\d"), header[field].encode("latin-1").decode(errors="replace"))',
    ),
    Bug("dot-stops-in-dist-info", ANY_DIST_INFO, r"""re.fullmatch(r"[^\u2028]*\.dist-info", first.decode())"""),
    Bug("dot-stops-in-data", ANY_DATA, r"""re.fullmatch(r"[^\u2028]*\.data", first.decode())"""),
    Bug("dot-stops-in-segments", _SEGMENTS, r""".isdisjoint(path.partition("\u2028".encode())[0].split(b"/"))"""),
    Bug("dot-stops-in-target", REST, r"""link.target[3 * ups :].partition("\u2028".encode())[0]"""),
    Bug("dollar-matches-before-u2028", ANY_DIST_INFO, r"""re.search(r"\.dist-info\u2028?$", first.decode())"""),
    Bug("segments-trimmed", _SEGMENTS, '.isdisjoint(segment.strip() for segment in path.split(b"/"))'),
    *in_each_text("trimmed", "{}.strip()"),
    in_lookup("trimmed", "{}.strip()"),
    _in_header("trimmed", "{}.strip()"),
    *in_each_text("normalised", _NFKC),
    in_lookup("normalised", _NFKC),
    Bug("unprintable-refused", _CONTROLS, "path.decode().isprintable()"),
    _sorted_as("as-utf-16", '{}.decode(errors="replace").encode("utf-16-be")'),
    _sorted_as("without-bom", '{}.removeprefix(b"\\xef\\xbb\\xbf")'),
    _sorted_as("by-first-256-bytes", "{}[:256]"),
]

BUGS = _DECODING + _UNICODE
