"""The rule and a hint for each error code of the format. A test keeps this in step with `spec/`."""

FETCH = "the file is damaged; fetch it again"
CUT = "the download may have been cut short; fetch the file again"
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

RULES: dict[str, tuple[str, str | None]] = {
    "varint-padded": ("VARINT-1", _WRITER),
    "varint-overflow": ("VARINT-2", _WRITER),
    "not-a-wheel": ("FRAME-1", "check that this is the file you meant"),
    "line-ends": ("FRAME-2", _BINARY),
    "high-bit": ("FRAME-3", _BINARY),
    "zip-wheel": ("FRAME-4", "convert it with `wheel2 from-zip`"),
    "unknown-version": ("FRAME-5", _UPGRADE),
    "truncated": ("FRAME-6", CUT),
    "checksum": ("FRAME-7", FETCH),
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
    "base-layout": ("DELTA-2", _WRITER),
    "range-layout": ("DELTA-4", _WRITER),
    # The hint for a limit names it, and so is made where the limit is enforced.
    "limit-entries": ("LIMIT-1", None),
    "limit-unpacked": ("LIMIT-2", None),
    "limit-metadata": ("LIMIT-3", None),
    "limit-path": ("LIMIT-4", None),
    "limit-listing": ("LIMIT-5", None),
}
