"""The rule and a hint for each error code of the spec. A test keeps this in step with `spec/`."""

_FETCH = "the file is damaged; fetch it again"
_CUT = "the download may have been cut short; fetch the file again"
_BINARY = "the file was transferred as text; transfer it again in binary mode"
_UPGRADE = "a later release of wheel2 may read it"
_WRITER = "the tool that wrote this file has a fault; write the wheel again from its source"
_NO_SIZE = (
    "the writer must compress in one call or pledge the size first, with ZSTD_c_contentSizeFlag on "
    "(ZSTD_CCtx_setPledgedSrcSize in libzstd; `size` and `write_content_size` in Python's zstandard)"
)
_WINDOW = (
    "the writer must set the window to span the block, and to at most 2^26 "
    "(ZSTD_c_windowLog in libzstd; `window_log` in Python's zstandard)"
)
_RENAME = "rename the file and build the wheel again"
_RELINK = "point the link at a file of the same root, as `../` steps and then a path"
_ORIGIN = "`wheel2 to-zip --canonical` makes a zip without the oRIG chunk"
_AMBIGUOUS = "tools would read this zip in different ways; do not trust it, and ask for a new build"
_REBUILD = "ask the wheel's author for a new build"
_MEND = "`wheel2 from-zip` and then `wheel2 to-zip --canonical` give a zip without this"
_METADATA = "correct it in the project, or with `wheel2 edit`"
_PORTABLE = "rename the file, or tag the wheel for the systems that can hold it"

RULES: dict[str, tuple[str, str | None]] = {
    "varint-padded": ("VARINT-1", _WRITER),
    "varint-overflow": ("VARINT-2", _WRITER),
    "not-a-wheel": ("FRAME-1", "check that this is the file you meant"),
    "line-ends": ("FRAME-2", _BINARY),
    "high-bit": ("FRAME-3", _BINARY),
    "zip-wheel": ("FRAME-4", "convert it with `wheel2 from-zip`"),
    "unknown-version": ("FRAME-5", _UPGRADE),
    "truncated": ("FRAME-6", _CUT),
    "checksum": ("FRAME-7", _FETCH),
    "end-not-empty": ("FRAME-8", _WRITER),
    "trailing-bytes": ("FRAME-9", "something was appended to the wheel; fetch the file again"),
    "unknown-critical": ("ORDER-1", _UPGRADE),
    "chunk-order": ("ORDER-2", _WRITER),
    "block-empty": ("BLOCK-1", _WRITER),
    "unknown-codec": ("BLOCK-2", _UPGRADE),
    "block-size": ("BLOCK-3", _WRITER),
    "zstd-magic": ("BLOCK-4", _WRITER),
    "zstd-no-size": ("BLOCK-5", _NO_SIZE),
    "zstd-dictionary": ("BLOCK-6", _WRITER),
    "zstd-window": ("BLOCK-7", _WINDOW),
    "zstd-corrupt": ("BLOCK-8", _WRITER),
    "zstd-trailing": ("BLOCK-9", _WRITER),
    "header-layout": ("HEAD-1", _WRITER),
    "header-field": ("HEAD-2", "spell it as a wheel's file name would"),
    "header-stem": ("HEAD-3", "check that the file has not been given another wheel's name"),
    "table-layout": ("TABLE-1", _WRITER),
    "table-root": ("TABLE-2", _WRITER),
    "table-kind": ("TABLE-3", _WRITER),
    "table-order": ("TABLE-4", _WRITER),
    "table-copy": ("TABLE-5", _WRITER),
    "wheel-missing": ("TABLE-6", "every wheel needs a WHEEL file in its .dist-info directory"),
    "path-encoding": ("PATH-1", _RENAME),
    "path-segment": ("PATH-2", _RENAME),
    "path-character": ("PATH-3", _RENAME),
    "path-drive": ("PATH-4", _RENAME),
    "path-beneath": ("PATH-5", _RENAME),
    "path-reserved": ("PATH-6", _RENAME),
    "link-target": ("LINK-1", _RELINK),
    "link-escape": ("LINK-2", _RELINK),
    "link-dangling": ("LINK-3", _RELINK),
    "link-cycle": ("LINK-4", _RELINK),
    "data-layout": ("DATA-1", _WRITER),
    "data-position": ("DATA-2", _WRITER),
    "data-empty": ("DATA-3", _WRITER),
    "data-size": ("DATA-4", _WRITER),
    "text-layout": ("TEXT-1", _WRITER),
    "text-key": ("TEXT-2", "use 1 to 255 ASCII characters, without spaces or `=`"),
    "text-value": ("TEXT-3", "write the value as UTF-8"),
    "origin-place": ("ORIG-1", _WRITER),
    "origin-layout": ("ORIG-2", _ORIGIN),
    "origin-template": ("ORIG-3", _ORIGIN),
    "origin-coverage": ("ORIG-4", _ORIGIN),
    "origin-mismatch": ("ORIG-5", _ORIGIN),
    "proof-place": ("PROOF-1", _WRITER),
    "proof-layout": ("PROOF-2", _ORIGIN),
    "proof-mismatch": ("PROOF-3", _ORIGIN),
    # The hint for a limit names it, and so is made where the limit is enforced.
    "limit-entries": ("LIMIT-1", None),
    "limit-unpacked": ("LIMIT-2", None),
    "limit-metadata": ("LIMIT-3", None),
    "limit-path": ("LIMIT-4", None),
    "limit-listing": ("LIMIT-5", None),
    "zip-truncated": ("ZIP-1", _CUT),
    "zip-damaged": ("ZIP-2", _FETCH),
    "zip-header-mismatch": ("ZIP-3", _AMBIGUOUS),
    "zip-overlap": ("ZIP-4", _AMBIGUOUS),
    "zip-hidden-member": ("ZIP-5", _AMBIGUOUS),
    "zip-second-archive": ("ZIP-6", _AMBIGUOUS),
    "zip-encrypted": ("ZIP-7", _REBUILD),
    "zip-method": ("ZIP-8", _REBUILD),
    "zip-stream": ("ZIP-9", _FETCH),
    "zip-crc": ("ZIP-10", _FETCH),
    "zip-stray-bytes": ("ZIP-11", _MEND),
    "zip-duplicate": ("ZIP-12", _AMBIGUOUS),
    "zip-repeated": ("ZIP-13", _MEND),
    "zip-directory-data": ("ZIP-14", _AMBIGUOUS),
    "zip-name-spelling": ("ZIP-15", _MEND),
    "zip-name-encoding": ("ZIP-16", _MEND),
    "zip-symlink": ("ZIP-17", "to ship a real link, build the wheel with `wheel2 pack`"),
    "dist-info-missing": ("ZIP-18", "a wheel has a NAME-VERSION.dist-info directory at its top level"),
    "dist-info-several": ("ZIP-19", _REBUILD),
    "metadata-missing": ("ZIP-20", "every wheel needs a METADATA file in its .dist-info directory"),
    "data-stem": ("ZIP-21", _MEND),
    "file-name-repaired": ("ZIP-22", "give the file its original name"),
    "file-name-unknown": ("ZIP-23", "give the file its original name, or complete METADATA and WHEEL"),
    "zip-unportable": ("ZIP-24", _MEND),
    "zip-feature": ("ZIP-25", "write it again as one plain zip, with a tool that can read it"),
    "record-absent": ("RECORD-1", _MEND),
    "record-syntax": ("RECORD-2", _MEND),
    "record-digest-form": ("RECORD-3", _MEND),
    "record-weak-hash": ("RECORD-4", _MEND),
    "record-stale": ("RECORD-5", "the file was changed after the wheel was built; check that this was meant"),
    "record-missing-row": ("RECORD-6", _MEND),
    "record-extra-row": ("RECORD-7", _MEND),
    "wheel-version": ("MEAN-1", _REBUILD),
    "text-encoding": ("MEAN-2", "save the file as UTF-8 without a byte order mark"),
    "metadata-invalid": ("MEAN-3", _METADATA),
    "name-mismatch": ("MEAN-4", _METADATA),
    "version-mismatch": ("MEAN-5", _METADATA),
    "tags-mismatch": ("MEAN-6", _METADATA),
    "path-case": ("MEAN-7", _PORTABLE),
    "path-windows": ("MEAN-8", _PORTABLE),
    "path-long": ("MEAN-9", "shorten it"),
    "data-unknown-key": ("MEAN-10", "move it to purelib, platlib, scripts, headers or data"),
    "install-collision": ("MEAN-11", "remove one of the two"),
    "digest-mismatch": ("MEAN-12", "this is not the wheel that the digest names; do not use it"),
    "metadata-incomplete": ("MEAN-13", _METADATA),
    "entry-point-syntax": ("MEAN-14", _METADATA),
    "entry-point": ("MEAN-15", _METADATA),
    "path-collision": ("MEAN-16", "rename or remove one of the two"),
    "wheel-version-newer": ("MEAN-17", "it is read as version 1.0, and whatever the later version adds is ignored"),
    "installer-refuses": ("MEAN-18", _METADATA),
}

# Codes that are about the surroundings, and so have no rule.
_HINTS = {
    "exists": "pass --force to replace it",
    "disk-full": "free some space; temporary files go to the folder that TMPDIR names",
    "not-original": "convert the zip with `wheel2 from-zip --exact`, which proves the way back",
    "not-portable": "write the zip out with `wheel2 to-zip` on this Python, and convert it again with --exact",
    "signature-stale": "check the signature against the original zip, or remove it and sign the wheel again",
    "stray-omitted": "to pack such a file all the same, list it in RECORD",
    "file-name-mismatch": "rename the file; a name changes neither the form of a wheel nor its version and tags",
    "metadata-version-newer": "upgrade the `packaging` library, which knows the rules of each version",
    "level-unused": "to compress all files again, give the level and no other change",
    "input-changed": "run it again once nothing else writes there",
}


#: Warnings of these codes are listed one by one. Of any other, only the first is, with a count.
LISTED_SINGLY = ("metadata-invalid", "entry-point-syntax", "entry-point", "installer-refuses")


def describe(code: str) -> tuple[str | None, str | None]:
    """The rule and the hint for `code`."""
    return RULES.get(code) or (None, _HINTS.get(code))
