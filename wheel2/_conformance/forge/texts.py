"""These are the texts that the string functions of one language or another get wrong.

The catalogues put each of them in every field that can hold it: a path, a target and a note.
"""

#: Legal texts, by name, with words for a sentence about them. Each is legal as a whole path too.
AWKWARD = {
    "replacement": ("U+FFFD, which is not bad UTF-8", ("\ufffd", "a\ufffd")),
    "bom": ("U+FEFF, which must not be dropped", ("\ufeffa", "\ufeff", "\ufeff..", "\ufeffc:", "a\ufeff")),
    "noncharacters": ("noncharacters and unassigned ones", ("\uffff", "\ufffe", "\ufdd0", "\u0378", "\U000efffe")),
    "invisible": ("invisible characters that are no controls", ("a\xad", "\u200b", ".\u200c.", "\U000e0001")),
    "line-separators": ("U+2028 and U+2029", ("\u2028", "a\u2029b", "..\u2028", "a\u2028c:")),
    "spaces": ("spaces, which must not be trimmed", (" ", " a", "a ", ".. ", " .", " c:")),
    "wide-spaces": ("spaces that are not ASCII", ("\xa0", "a\u3000", "\u2003..")),
    "foreign-case": ("letters whose other case is ASCII", ("\u212a:", "\u017f:", "\u0131:", "\u0130:", "\xdf", "ss")),
    "look-alikes": ("what normalises to a dot, a slash or `a`", ("\uff0e\uff0e", "a\uff0fb", "\uff3c", "\uff41")),
    "composed": ("one letter in three Unicode forms", ("\xc5", "A\u030a", "\u212b")),
    "low-bytes": ("characters whose low byte is banned", ("\u012f", "\u015c", "\u012e", "\u0100", "\U0001002f")),
    "utf-8-edges": ("the ends of UTF-8's ranges", ("\u07ff", "\u0800", "\ud7ff", "\U00010000", "\U0010ffff")),
    "object-keys": ("keys that every JavaScript object has", ("__proto__", "constructor", "toString", "length")),
    "literals": ("words that look like numbers or constants", ("0", "9", "10", "1e1", "-1", "null", "false")),
    "patterns": ("what is special in a pattern", ("$&", "$1", "(", "[a", "*", "a+", "~")),
    "formats": ("what is special in a URL or a format string", ("%s%n", "%2e%2e", "%61", "a#b", "a?b", "{0}")),
}

#: Bytes that are not UTF-8, spelled as `wire.utf8` takes them.
BAD_UTF8 = {
    name: bytes.fromhex(spelling).decode("ascii", "surrogateescape")
    for name, spelling in {
        "overlong-2": "C1 A1",
        "overlong-3": "E0 9F BF",
        "overlong-4": "F0 8F BF BF",
        "low-surrogate": "ED BF BF",
        "surrogate-pair": "ED A0 BD ED B0 8D",
        "lead-f5": "F5 80 80 80",
        "five-bytes": "F8 88 80 80 80",
        "bad-second": "C3 61",
        "bad-third": "E2 82 61",
        "bad-fourth": "F0 9F 90 C3",
        "cut-four": "F0 9F 90",
        "extra-continuation": "C3 A9 A9",
    }.items()
}
