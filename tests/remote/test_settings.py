"""URLs, credentials, proxies and certificates."""

import ssl
from base64 import b64encode

import pytest
import trustme

import wheel2
from tests.remote.server import Server, answering, running
from tests.samples import METADATA, NAME, make_wheel, refusal
from wheel2 import Remote


def basic(credentials):
    return "Basic " + b64encode(credentials.encode()).decode()


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://host/a@b/c.whl#sha256=00", "https://host/a@b/c.whl"),
        ("http://[::1]:80/a@b", "http://[::1]:80/a@b"),
        ("https://me:secret@host:1/c", "https://****@host:1/c"),
        ("https://token@host/c", "https://****@host/c"),
        ("https://me:se/cret@host/c", "https://****@host/c"),
        ("https://me:se@cret@host/c", "https://****@host/c"),
        ("https://me:se#cr?et@host/c", "https://****@host/c"),
        ("https://host?signature=a@b", "https://host?****"),
    ],
)
def test_secrets_are_hidden(url, shown):
    assert (str(Remote(url)), repr(Remote(url))) == (shown, f"Remote({shown!r})")


@pytest.mark.parametrize("options", [{"url": "a.whl"}, {"timeout": 0}, {"timeout": float("inf")}, {"retries": -1}])
def test_bad_arguments(options):
    assert refusal(Remote, **{"url": "http://host/", **options}).code == "bad-argument"


@pytest.mark.parametrize("url", ["http://", "http://[/a.whl", "http://127.0.0.1:x/a.whl", "http://me:se/cret@/a"])
def test_bad_urls(url):
    error = refusal(wheel2.read_metadata, url)
    assert error.code == "bad-url"
    assert "cret" not in str(error)


@pytest.mark.parametrize(
    ("in_url", "netrc", "sent"),
    [
        ("", False, None),
        ("", True, basic("stored:word")),
        ("me:p%40%E2%82%AC@", True, basic("me:p@€")),
        ("token@", False, basic("token:")),
        ("stored@", True, basic("stored:word")),
    ],
)
def test_credentials(server, url, tmp_path, in_url, netrc, sent):
    if netrc:
        (tmp_path / "netrc").write_text("machine 127.0.0.1 login stored password word\n")
    assert wheel2.read_metadata(url.replace("://", f"://{in_url}")) == METADATA
    assert server.sent("Authorization") == [sent]


class TestProxy:
    @pytest.fixture
    def proxy(self, other, monkeypatch):
        monkeypatch.delenv("no_proxy")
        other.add(NAME, make_wheel())
        return other

    @pytest.mark.parametrize("variable", ["http_proxy", "ALL_PROXY", "PIP_PROXY"])
    def test_it_is_used(self, server, url, proxy, monkeypatch, variable):
        monkeypatch.setenv(variable, proxy.url.replace("://", "://me:word@"))
        assert wheel2.read_metadata(url) == METADATA
        assert (server.log, proxy.paths, proxy.sent("Proxy-Authorization")) == ([], [url], [basic("me:word")])

    def test_no_proxy_exempts_a_host_but_not_from_that_of_pip(self, server, url, proxy, monkeypatch):
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        wheel2.read_metadata(url)
        assert (len(server.log), len(proxy.log)) == (1, 0)
        monkeypatch.setenv("PIP_PROXY", proxy.url)
        wheel2.read_metadata(url)
        assert (len(server.log), len(proxy.log)) == (1, 1)

    def test_a_refused_tunnel(self, url, proxy, monkeypatch):
        monkeypatch.setenv("https_proxy", proxy.url)
        proxy.usual = answering(407)
        error = refusal(wheel2.read_metadata, url.replace("http:", "https:"))
        assert (error.code, [method for method, _, _ in proxy.log]) == ("http", ["CONNECT"])
        assert "the proxy refused to connect: 407" in str(error)


class TestTls:
    @pytest.fixture
    def authority(self, tmp_path):
        authority = trustme.CA()
        authority.cert_pem.write_to_path(tmp_path / "ca.pem")
        return authority

    @pytest.fixture
    def context(self, authority):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert("127.0.0.1").configure_cert(context)
        return context

    @pytest.fixture
    def server(self, context):
        with running(Server(context)) as server:
            yield server

    @pytest.mark.parametrize("variable", ["PIP_CERT", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE"])
    def test_a_private_authority(self, url, tmp_path, monkeypatch, variable):
        monkeypatch.setenv(variable, str(tmp_path / "ca.pem"))
        assert wheel2.read_metadata(url) == METADATA

    def test_an_unknown_one_is_refused_at_once(self, url):
        remote = Remote(url)
        error = refusal(wheel2.read_metadata, remote)
        assert (error.code, remote.requests) == ("tls", 1)
        assert "not trusted" in str(error)

    def test_so_is_another_host_name(self, url, authority, context, tmp_path, monkeypatch):
        authority.issue_cert("other.invalid").configure_cert(context)
        monkeypatch.setenv("PIP_CERT", str(tmp_path / "ca.pem"))
        assert "mismatch" in str(refusal(wheel2.read_metadata, url))

    @pytest.mark.parametrize("variable", ["PIP_CERT", "PIP_CLIENT_CERT"])
    def test_a_bad_file(self, url, tmp_path, monkeypatch, variable):
        monkeypatch.setenv(variable, str(tmp_path / "bad.pem"))
        assert f"{variable} names" in str(refusal(wheel2.read_metadata, url))
        (tmp_path / "bad.pem").write_text("nothing")
        assert refusal(wheel2.read_metadata, url).code == "tls"

    def test_a_client_certificate(self, url, authority, context, tmp_path, monkeypatch):
        context.verify_mode = ssl.CERT_REQUIRED
        authority.configure_trust(context)
        authority.issue_cert("me.invalid").private_key_and_cert_chain_pem.write_to_path(tmp_path / "me.pem")
        monkeypatch.setenv("PIP_CERT", str(tmp_path / "ca.pem"))
        assert refusal(wheel2.read_metadata, Remote(url, retries=0)).code in ("tls", "network")
        monkeypatch.setenv("PIP_CLIENT_CERT", str(tmp_path / "me.pem"))
        assert wheel2.read_metadata(url) == METADATA
