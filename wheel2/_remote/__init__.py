"""Wheels on HTTP servers. The HTTP library is loaded only when a URL is opened."""

from __future__ import annotations

from .._support.input import Input


def is_url(text: str) -> bool:
    return text[:8].lower().startswith(("http://", "https://"))


class Remote:
    def __init__(self, url: str) -> None:
        self.url = url
        self.requests = 0
        self.bytes = 0

    def _open(self, *, whole: bool) -> Input:
        raise NotImplementedError
