"""Hiding the passwords and tokens of the URLs in any text, before that text is shown.

The user name goes too, because that is where many indexes want a token. So does the query, which may be a signature.
"""

import re

HIDDEN = "****"

# Where a URL's host is due. A URL that was taken for a path may have lost a slash, or have had them turned round.
_START = re.compile(r"https?:[/\\]+|://", re.IGNORECASE)
# It ends at the next URL at the latest, so that no text is scanned twice.
_AUTHORITY = re.compile(rf"(?:(?!{_START.pattern})[^/?#\s`])*+", re.IGNORECASE)
_REST = re.compile(rf"(?:(?!{_START.pattern})[^\s`])*+", re.IGNORECASE)
# A sentence or a quotation may end right after the port.
_PORT = re.compile(r"\d+[.,:;)'\"]*")
_QUERY = re.compile(rf"(?P<before>(?:{_START.pattern})[^?#\s`]*)(?P<query>\?[^#\s`]*[^#\s`'\"])?", re.IGNORECASE)

# Without a scheme, only `user:password@host` is known for a URL. A drive such as `C:\` is no user.
# Few texts have an `@`, so these are compiled only when one does.
_USER = r"""(?!mailto:)[^\s`'"=(/\\:]++:(?![/\\])"""
_AT_HOST = r"@(?=[A-Za-z\[]|\d{1,3}\.\d{1,3}\.\d)"
_LEADING_USER = rf"""(?<![^'"=(]){_USER}"""
_UP_TO_HOST = rf".*{_AT_HOST}"
# After it was taken for a path, and joined to a folder.
_IN_A_PATH = rf"(?<=[/\\]){_USER}[^/\\]*{_AT_HOST}"


def hide_secrets(text: str) -> str:
    """`text` with each URL in it written as `https://****@host/path?****`."""
    if "@" in text:
        text = re.sub(r"[^\s`]+", _with_no_bare_credentials, text)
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
    """Where the hidden part ends, which is normally at the `@` before the host. Before `start` if nothing is hidden."""
    authority = _AUTHORITY.match(text, start)
    assert authority
    _, colon, port = authority[0].rpartition("@")[2].rpartition("]")[2].partition(":")
    if colon and not _PORT.fullmatch(port):
        return last_at  # What looks like a bad port starts a password that has a `/`, `?`, `#` or space in it.
    rest = _REST.match(text, authority.end())
    assert rest
    # So may a good port, as in `me:123/abc@host`, unless it follows an IPv6 address.
    if colon and "@" in rest[0] and "]:" not in authority[0]:
        before_at = rest[0].rpartition("@")[0]
        return rest.end() if "?" in before_at else rest.start() + len(before_at)  # That `@` may be within a query.
    return start + authority[0].rfind("@")


def _with_no_bare_credentials(match: re.Match[str]) -> str:
    word = match[0]
    if "@" not in word or _START.search(word):
        return word
    if (user := re.search(_LEADING_USER, word)) and (credentials := re.compile(_UP_TO_HOST).match(word, user.end())):
        return f"{word[: user.start()]}{HIDDEN}@{word[credentials.end() :]}"
    return re.sub(_IN_A_PATH, f"{HIDDEN}@", word)


def _without_query(url: re.Match[str]) -> str:
    return f"{url['before']}?{HIDDEN}" if url["query"] else url["before"]
