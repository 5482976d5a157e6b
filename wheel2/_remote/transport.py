"""Sending one request, with the proxies, certificates and credentials that pip would take from the environment."""

import os
import ssl
from functools import cached_property
from typing import Any
from urllib.parse import unquote_to_bytes, urlsplit

import requests
from requests.adapters import HTTPAdapter
from requests.utils import get_environ_proxies, get_netrc_auth

from .. import __version__
from .._errors import OperationError, quote

# The first that is set counts. OpenSSL reads SSL_CERT_FILE by itself, but not on every system.
_CA_VARIABLES = ("PIP_CERT", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE")


class _SystemTrust(HTTPAdapter):
    """Trusts the system's certificates as well as the bundle, as pip does."""

    @cached_property
    def _context(self) -> ssl.SSLContext:
        return ssl.create_default_context()

    def build_connection_pool_key_attributes(self, *args: Any, **options: Any) -> Any:  # noqa: ANN401
        host, pool = super().build_connection_pool_key_attributes(*args, **options)
        return host, {**pool, "ssl_context": self._context}


class Transport(requests.Session):
    """Keeps connections and cookies. It follows no redirect, so that each hop gets the settings of its own host."""

    def __init__(self, url: str, timeout: float) -> None:
        super().__init__()
        self._url = url
        self._timeout = timeout
        # Left to `requests`, netrc would win over the URL's credentials and HTTP_PROXY over PIP_PROXY.
        self.trust_env = False
        self.headers.update({"User-Agent": f"wheel2/{__version__}", "Accept-Encoding": "identity"})
        self.mount("https://", _SystemTrust())

    def get_redirect_target(self, resp: requests.Response) -> None:
        """Hide redirects from `requests`, which would read their bodies into memory however long they are."""

    def ask(self, url: str, headers: dict[str, str]) -> requests.Response:
        parts = urlsplit(url)
        bare = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        secure = parts.scheme == "https"
        return self.get(
            bare,
            headers=headers,
            auth=self._credentials(url),
            proxies=_proxies(bare),
            verify=(secure and _named_path(*_CA_VARIABLES)) or True,
            cert=_named_path("PIP_CLIENT_CERT") if secure else None,
            timeout=self._timeout,
            stream=True,
            allow_redirects=False,
        )

    def _credentials(self, url: str) -> Any:  # noqa: ANN401 - the stubs of `requests` omit that it takes bytes
        """In pip's order: a user with a password, netrc, a user alone. The first URL's never leave its origin."""
        parts = urlsplit(url)
        if parts.username is None and not self.should_strip_auth(self._url, url):  # type: ignore[no-untyped-call]
            parts = urlsplit(self._url)
        if parts.password is None and (stored := get_netrc_auth(url)):
            return tuple(text.encode() for text in stored)
        if parts.username is None:
            return None
        return unquote_to_bytes(parts.username), unquote_to_bytes(parts.password or "")


def _proxies(url: str) -> dict[str, str]:
    proxy = os.environ.get("PIP_PROXY")
    return {"http": proxy, "https": proxy} if proxy else get_environ_proxies(url)


def _named_path(*variables: str) -> str | None:
    for variable in variables:
        if path := os.path.expanduser(os.environ.get(variable, "")):
            if not os.path.exists(path):
                raise OperationError("tls", f"{variable} names {quote(path)}, which does not exist")
            return path
    return None
