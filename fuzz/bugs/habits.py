"""Bugs that come from the habits of one language or another."""

from fuzz.bugs.kit import ANY_DIST_INFO, DRIVE, OWN_DIST_INFO, REST, Bug, ahead_of, in_each_text, in_lookup

_OBJECT_KEYS = '(b"constructor", b"__proto__")'

BUGS = [
    ahead_of(
        "object-key-seems-taken",
        '    prefix = entry.path + b"/"',
        'require(entry.path not in (b"constructor", b"__proto__"), "", "table-order")',
    ),
    Bug("object-key-seems-a-scheme", "second in SCHEMES", f"second in (*SCHEMES, *{_OBJECT_KEYS})"),
    Bug(
        "object-key-seems-reserved",
        'first not in (b"METADATA", b"RECORD")',
        f'first not in (b"METADATA", b"RECORD", *{_OBJECT_KEYS})',
    ),
    ahead_of(
        "object-key-seems-a-file",
        "    for index in linkable.values():",
        'linkable = {(SITE, key): 0 for key in (b"constructor", b"__proto__")} | linkable',
    ),
    Bug(
        "proto-is-not-stored",
        "    if index < len(entries) and",
        '    if entry.path != b"__proto__" and index < len(entries) and',
    ),
    Bug("proto-note-is-lost", "for data in chunks]\n", 'for data in chunks if b"\\t__proto__" not in data]\n'),
    Bug(
        "number-like-header-converted",
        "    return header",
        "    return {k: str(int(v)) if v.isdigit() else v for k, v in header.items()}",
    ),
    Bug("first-run-replaced-only", "name.lower())", "name.lower(), count=1)"),
    Bug(
        "stem-normalised-first",
        "map(normalise, projects)",
        '[normalise(stem)[:n] for n, c in enumerate(normalise(stem) + "-") if c == "-"]',
    ),
    Bug("stem-used-as-pattern", OWN_DIST_INFO, r"""not re.fullmatch(stem + rb"\.dist-info", first, re.IGNORECASE)"""),
    Bug("dot-not-escaped", ANY_DIST_INFO, 're.search(rb".dist-info$", first)'),
    Bug("first-match-taken-for-suffix", ANY_DIST_INFO, '0 <= first.find(b".dist-info") == len(first) - 10'),
    Bug("scheme-matched-as-prefix", "second in SCHEMES", "second.startswith(tuple(SCHEMES))"),
    Bug("drive-range-a-to-z", DRIVE, 're.match(rb"[A-z]:", path)'),
    Bug("header-range-a-to-z", "re.fullmatch(pattern, ", 're.fullmatch(pattern.replace("A-Za-z", "A-z"), '),
    Bug(
        "climb-matched-with-bare-dots",
        'link.target.startswith(b"../", 3 * ups)',
        're.match(b"../", link.target[3 * ups :])',
    ),
    Bug("climb-trimmed-as-a-set", REST, 'link.target[3 * ups :].lstrip(b".") or b"."'),
    in_lookup("url-decoded", '__import__("urllib.parse").parse.unquote({})'),
    Bug(
        "checksum-compared-as-c-string",
        "chunk.checksum == checksum",
        'chunk.checksum.split(b"\\0")[0] == checksum.split(b"\\0")[0]',
    ),
    Bug("metadata-read-as-text", "sha256(wheel.metadata)", 'sha256(wheel.metadata.removeprefix(b"\\xef\\xbb\\xbf"))'),
    Bug("order-sorted-as-text", "sorted(central_order)", "sorted(central_order, key=str)"),
    Bug(
        "links-share-one-namespace",
        "index = linkable[place]",
        "index = [entry.path for entry in entries].index(place[1])",
    ),
    Bug(
        "table-spread-into-a-call",
        "    kinds = table.take(count)",
        "    kinds = table.take(count)\n    assert len(kinds) < 120_000",
    ),
    Bug(
        "plan-spread-into-a-call",
        "    subjects = plan.steps(count)",
        "    subjects = plan.steps(count)\n    assert len(subjects) < 120_000",
    ),
    ahead_of("note-spread-into-a-call", "    require(is_utf8(value)", "assert len(value) < 120_000"),
    Bug(
        "links-followed-by-recursion",
        "            followed.add(index)",
        "            followed.add(index)\n            assert len(followed) < 10_000",
    ),
    ahead_of("input-read-only-once", "    check_magic(data)", "data = data[:65536]"),
    ahead_of("object-key-seems-a-name", "    return header", 'require(header["name"] != "constructor", "", "")'),
    Bug("header-field-in-256-bytes", 'fields.string().decode("latin-1")', 'fields.string()[:255].decode("latin-1")'),
    ahead_of(
        "paths-compared-by-hash",
        "    dist_info_files = [",
        'assert len({e.path.replace(b"Aa", b"BB") for e in entries}) == len({e.path for e in entries})',
    ),
    Bug(
        "segments-walked-by-recursion",
        "        before = directories",
        "        before = directories\n        assert len(before) < 1000",
    ),
    Bug(
        "empty-target-file-seems-missing",
        "            index = linkable[place]",
        "            index = linkable[place]\n            assert entries[index].number or entries[index].kind != 0",
    ),
    *in_each_text("taken-for-a-number", '(lambda text: int(text) if text in ("0", "9") else text)({})'),
    *in_each_text("used-as-a-replacement", '{}.replace("$&", "")'),
    *in_each_text("used-as-a-format", '{}.replace("%s", "")'),
]
