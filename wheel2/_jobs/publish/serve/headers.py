"""The request headers that choose a reply: ranges, conditions and `Accept` (RFC 9110)."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC
from email.utils import parsedate_to_datetime
from http import HTTPStatus

# The bound keeps `int` from being handed thousands of digits.
_RANGE = re.compile(r"bytes=[ \t]*([0-9]{0,30})-([0-9]{0,30})", re.IGNORECASE)
_TAG = re.compile(r'(?:W/)?"[^"]*"')
_WEIGHT = re.compile(r";\s*q=([01](?:\.[0-9]*)?)", re.IGNORECASE)


def combined(lines: Iterable[tuple[str, str]]) -> dict[str, str]:
    """The headers by name. Several lines with one name mean the same as one line with commas."""
    headers: dict[str, str] = {}
    for name, value in lines:
        headers[name] = f"{headers[name]}, {value}" if name in headers else value
    return headers


def unmet_condition(headers: Mapping[str, str], etag: str, modified: int | None = None) -> HTTPStatus | None:
    """The status that ends a conditional request early, if there is one. A date counts only where no tag is given."""
    if "if-match" in headers:
        if headers["if-match"] != "*" and etag not in _TAG.findall(headers["if-match"]):
            return HTTPStatus.PRECONDITION_FAILED
    elif _is_later(modified, headers.get("if-unmodified-since")):
        return HTTPStatus.PRECONDITION_FAILED
    if "if-none-match" in headers:
        tags = [tag.removeprefix("W/") for tag in _TAG.findall(headers["if-none-match"])]
        if headers["if-none-match"] == "*" or etag in tags:
            return HTTPStatus.NOT_MODIFIED
    elif _is_later(modified, headers.get("if-modified-since")) is False:
        return HTTPStatus.NOT_MODIFIED
    return None


def _is_later(modified: int | None, date: str | None) -> bool | None:
    """None if either is missing, or if `date` is not one date."""
    if modified is None or date is None or date.count(",") > 1:
        return None
    try:
        moment = parsedate_to_datetime(date)
    except (ValueError, OverflowError):
        return None
    return modified > moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def requested_range(headers: Mapping[str, str], etag: str, size: int) -> range | None:
    """The bytes that are asked for, which are none if they lie past the end. None stands for the whole file.

    A server may ignore any `Range`. This one ignores a malformed one and a list of several, which no installer sends.
    A date in `If-Range` never matches, because a file can be replaced twice in one second.
    """
    match = _RANGE.fullmatch(headers.get("range", ""))
    if not match or not size or headers.get("if-range", etag) != etag:
        return None
    first, last = match.groups()
    if not first:
        return range(max(size - int(last), 0), size) if last else None
    if not last:
        return range(int(first), size)
    return range(int(first), min(int(last) + 1, size)) if int(first) <= int(last) else None


def acceptable(accept: str, offers: Sequence[str]) -> list[str]:
    """The media types of `offers` that the client takes, best first. One that it names beats one that a `*` covers."""
    weights = {}
    for item in (accept.strip() or "*/*").split(","):
        name = item.partition(";")[0].strip().lower().replace(".simple.latest+", ".simple.v1+")
        weight = _WEIGHT.search(item)
        weights[name] = float(weight[1]) if weight else 1.0

    def rank(offer: str) -> tuple[float, bool]:
        patterns = offer, offer.partition("/")[0] + "/*", "*/*"
        return next((weights[pattern] for pattern in patterns if pattern in weights), 0.0), offer in weights

    return sorted((offer for offer in offers if rank(offer)[0] > 0), key=rank, reverse=True)
