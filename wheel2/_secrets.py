"""This takes passwords and tokens out of the URLs in any text, before that text is shown.

The user name goes too, because that is where many indexes want a token. So does the query, which may be a signature.
"""

import re

HIDDEN = "****"

# Where a URL's host is due. A URL that was taken for a path may have lost a slash, or have had them turned round.
_START = re.compile(r"https?:[/\\]+|://", re.IGNORECASE)
# It ends at the next URL at the latest, so that no text is scanned twice.
_AUTHORITY = re.compile(rf"(?:(?!{_START.pattern})[^/?#\s`])*+", re.IGNORECASE)
# A sentence or a quotation may end right after the port.
_PORT = re.compile(r"\d+[.,:;)'\"]*")
_QUERY = re.compile(rf"(?P<before>(?:{_START.pattern})[^?#\s`]*)(?P<query>\?[^#\s`]*[^#\s`'\"])?", re.IGNORECASE)


def hide_secrets(text: str) -> str:
    """`text` with each URL in it written as `https://****@host/path?****`."""
    last_at = text.rfind("@")
    parts = []
    position = 0
    while start := _START.search(text, position):
        parts.append(text[position : start.end()])
        position = start.end()
        at = _end_of_credentials(text, position, last_at)
        if at > position:
            parts.append(HIDDEN)
            position = at
    return _QUERY.sub(_without_query, "".join(parts) + text[position:])


def _end_of_credentials(text: str, start: int, last_at: int) -> int:
    """The position of the `@` before the host. If there is none, a position before `start`."""
    authority = _AUTHORITY.match(text, start)
    assert authority
    _, colon, port = authority[0].rpartition("@")[2].rpartition("]")[2].partition(":")
    if colon and not _PORT.fullmatch(port):
        return last_at  # What looks like a bad port starts a password that has a `/`, `?`, `#` or space in it.
    return start + authority[0].rfind("@")


def _without_query(url: re.Match[str]) -> str:
    return f"{url['before']}?{HIDDEN}" if url["query"] else url["before"]
