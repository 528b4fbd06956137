"""Which proxy a URL gets. Nothing here opens a connection."""

import pytest
from structlog.testing import capture_logs

from sar_monitor import proxies
from sar_monitor.proxies import UnusableProxy, proxy_for


@pytest.mark.parametrize(
    ("value", "url"),
    [
        ("proxy.test:3128", "http://proxy.test:3128"),
        ("proxy.test", "http://proxy.test:1080"),
        ("http://proxy.test", "http://proxy.test:80"),
        ("https://proxy.test", "https://proxy.test:443"),
        (" HTTP://Proxy.test:3128/some/path ", "http://proxy.test:3128"),
        ("[fd00::1]:3128", "http://[fd00::1]:3128"),
        ("me:p%2Fw@proxy.test:3128", "http://me:p%2Fw@proxy.test:3128"),
        ("me:p@w@proxy.test:3128", "http://me:p%40w@proxy.test:3128"),
        ("token@proxy.test:3128", "http://token:@proxy.test:3128"),
    ],
)
def test_the_ways_to_write_a_proxy(environment, value, url):
    environment(https_proxy=value)
    assert proxy_for("https://api.test/info").url == proxy_for("wss://api.test/ws").url == url


@pytest.mark.parametrize(
    ("scheme", "variables", "chosen"),
    [
        ("https", {"http_proxy": "a"}, None),
        ("wss", {"http_proxy": "a"}, None),
        ("http", {"https_proxy": "a"}, None),
        ("http", {"HTTP_PROXY": "a"}, "HTTP_PROXY"),
        ("https", {"HTTPS_PROXY": "a", "https_proxy": "b"}, "https_proxy"),
        ("https", {"HTTPS_PROXY": "a", "all_proxy": "b"}, "HTTPS_PROXY"),
        ("https", {"https_proxy": "", "ALL_PROXY": "b"}, "ALL_PROXY"),
        ("https", {"https_proxy": "", "HTTPS_PROXY": "a"}, None),
        ("wss", {"all_proxy": "a"}, "all_proxy"),
        ("wss", {"wss_proxy": "a", "https_proxy": "b"}, "wss_proxy"),
        ("ws", {"ws_proxy": "a", "https_proxy": "b"}, "ws_proxy"),
        ("ws", {"http_proxy": "a", "https_proxy": "b"}, "https_proxy"),
        ("ws", {"http_proxy": "a", "all_proxy": "b"}, "http_proxy"),
        ("https", {"https_proxy": "a", "no_proxy": "", "NO_PROXY": "api.test"}, None),
    ],
)
def test_which_variable_counts(environment, scheme, variables, chosen):
    environment(**variables)
    proxy = proxy_for(f"{scheme}://api.test/")
    assert (proxy and proxy.variable) == chosen


@pytest.mark.parametrize(
    ("no_proxy", "direct", "proxied"),
    [
        ("*", ["api.test", "10.0.0.1"], []),
        ("", ["localhost", "a.localhost", "127.0.0.1", "127.0.0.2:9093", "[::1]"], ["api.test"]),
        ("corp.test", ["corp.test", "a.corp.test", "A.Corp.Test."], ["notcorp.test", "corp.test.other"]),
        ("x.test, .CORP.test,,", ["corp.test", "a.corp.test", "x.test"], ["api.test"]),
        ("corp.test:9093,10.0.0.1:443", ["corp.test:9093", "10.0.0.1"], ["corp.test", "10.0.0.1:9093"]),
        ("10.0.0.1,0.0.2", ["10.0.0.1"], ["10.0.0.10", "10.0.0.2"]),
        ("10.1.2.3/16,10.0.0.0/99", ["10.1.255.1"], ["10.2.0.1", "api.test", "[fd00::1]"]),
        ("fd00::/16,[fd01::1],fd02::443", ["[fd00::5]", "[fd01:0::1]", "[fd02::443]"], ["[fd01::2]"]),
    ],
)
def test_no_proxy(environment, no_proxy, direct, proxied):
    environment(all_proxy="proxy.test:3128", no_proxy=no_proxy)
    for scheme in ("https", "wss"):
        assert [host for host in direct + proxied if proxy_for(f"{scheme}://{host}/")] == proxied


@pytest.mark.parametrize(
    "value",
    ["me:s3cret@", "me:s3cret@h:port", "me:s3cret@h:0", "me:12/s3cret@h", "ftp://me:s3cret@h", "s3cret@[::1", "a b"],
)
def test_a_value_that_is_no_address_is_explained_and_not_quoted(environment, value):
    environment(HTTPS_PROXY=value)
    with pytest.raises(UnusableProxy, match="HTTPS_PROXY is not a proxy's address") as caught:
        proxy_for("https://api.test/")
    assert "s3cret" not in str(caught.value)


def test_socks_carries_sockets_once_its_library_is_there(environment, monkeypatch):
    environment(socks_proxy="http://proxy.test:9050", https_proxy="other.test")
    monkeypatch.setattr(proxies, "find_spec", lambda _: None)
    with pytest.raises(UnusableProxy, match=r"socks5h://proxy.test:9050 \(socks_proxy\) is SOCKS; install"):
        proxy_for("wss://api.test/")
    monkeypatch.setattr(proxies, "find_spec", lambda _: object())
    assert proxy_for("wss://api.test/").url == "socks5h://proxy.test:9050"


def test_a_socks_proxy_for_all_programs_is_passed_over_with_one_warning(environment):
    environment(all_proxy="socks5://desktop.test")
    with capture_logs() as logs:
        assert [proxy_for("https://api.test/") for _ in range(3)] == [None] * 3
    [warning] = logs
    assert "socks5://desktop.test:1080 (all_proxy) is SOCKS" in warning["problem"]
