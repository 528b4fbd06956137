"""Requests, sockets and pages over real loopback connections: through a proxy, and past a dead address."""

import asyncio
import base64
import ssl
from contextlib import AsyncExitStack
from pathlib import Path
from urllib.parse import urlsplit

import aiohttp
import pytest
from aiohttp import web
from structlog.testing import capture_logs

from sar_monitor.hyperliquid.collect import rest
from sar_monitor.hyperliquid.collect.dial import FAILURES, describe, dial
from sar_monitor.hyperliquid.collect.limits import Budgets
from sar_monitor.hyperliquid.health import Health
from sar_monitor.notify.attempt import Request, attempt, open_session
from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import free_port, running
from tests.support.network import fake_resolver, forward_proxy, never_answering, tls_front
from tests.support.receiver import http_server
from tests.support.virtual_time import LoopClock, until


@pytest.fixture(autouse=True)
def names(monkeypatch, environment):
    fake_resolver(monkeypatch, {"proxy.test": ["127.0.0.1"], "dual.test": ["::1", "127.0.0.1"]})


@pytest.fixture
async def port():
    """Of a server that takes any request and any socket."""

    async def accept(request):
        socket = web.WebSocketResponse()
        await socket.prepare(request)
        await socket.receive()
        return socket

    async def answer(_):
        return web.json_response({})

    async with http_server(web.get("/", accept), web.post("/", answer)) as url:
        yield urlsplit(url).port


async def request_error(url):
    clock = LoopClock()
    async with rest.open_session() as http:
        with capture_logs() as logs:
            await rest.InfoClient(http, url, clock, Budgets(clock).rest_weight, Health()).ask({"type": "perpDexs"})
    return logs[0]["error"] if logs else ""


async def socket_error(url):
    try:
        socket = await dial(url, max_frame=1000)
    except FAILURES as failure:
        return describe(failure)
    socket.transport.abort()
    return ""


async def page_error(url):
    async with open_session() as http:
        outcome = await attempt(http, lambda _: Request(url, b"{}"), 0.0)
    assert outcome.result != "refused", "the page would be lost"
    return "" if outcome.result == "sent" else outcome.detail


async def errors(address, secure=False):
    """What a request, a socket and a page each report. Empty means that it worked."""
    http, ws = ("https", "wss") if secure else ("http", "ws")
    return [
        await request_error(f"{http}://{address}/"),
        await socket_error(f"{ws}://{address}/"),
        await page_error(f"{http}://{address}/"),
    ]


@pytest.fixture(params=["plain", "tls"])
async def reach(request, port, monkeypatch):
    """Try all three on a host that only the proxy can find."""
    secure = request.param == "tls"
    async with AsyncExitStack() as stack:
        if secure:
            port = await stack.enter_async_context(tls_front("far.test", port, "authority.pem"))
            monkeypatch.setenv("SSL_CERT_FILE", "authority.pem")
            # aiohttp reads the trusted certificates once, as it is imported.
            monkeypatch.setattr(aiohttp.connector, "_SSL_CONTEXT_VERIFIED", ssl.create_default_context())
        yield lambda: errors(f"far.test:{port}", secure)


@pytest.mark.parametrize("variables", [("http_proxy", "https_proxy"), ("HTTP_PROXY", "HTTPS_PROXY"), ("all_proxy",)])
async def test_everything_goes_through_a_proxy_written_without_a_scheme(environment, reach, variables):
    async with forward_proxy() as proxy:
        environment(**dict.fromkeys(variables, f"proxy.test:{proxy.port}"))
        assert await reach() == ["", "", ""]
        assert len(proxy.methods) == 3


@pytest.mark.parametrize(("written", "login"), [("me:p%40ss%2F@", "me:p@ss/"), ("token@", "token:"), ("", "me:kept")])
async def test_the_proxy_gets_its_login(environment, reach, written, login):
    Path("netrc").write_text("machine proxy.test login me password kept")
    async with forward_proxy(login) as proxy:
        environment(all_proxy=f"{written}proxy.test:{proxy.port}")
        assert await reach() == ["", "", ""]


async def test_a_refused_login_names_the_proxy_and_not_the_password(environment, reach):
    async with forward_proxy("me:right") as proxy:
        environment(all_proxy=f"me:wrong@proxy.test:{proxy.port}")
        assert await reach() == [f"HTTP 407, through the proxy http://proxy.test:{proxy.port} (all_proxy)"] * 3


async def test_a_dead_proxy_is_named(environment, reach):
    dead = f"proxy.test:{free_port()}"
    environment(all_proxy=f"me:s3cret@{dead}")
    assert [error.partition(", ")[2] for error in await reach()] == [f"through the proxy http://{dead} (all_proxy)"] * 3


@pytest.mark.parametrize(
    ("value", "words"), [("socks5://me:s3cret@proxy.test", "is SOCKS"), ("me:s3cret@:", "is not a proxy's address")]
)
async def test_a_proxy_that_cannot_be_used_is_explained(environment, monkeypatch, value, words):
    monkeypatch.setattr("sar_monitor.proxies.find_spec", lambda _: None)
    environment(http_proxy=value)
    for error in await errors("far.test"):
        assert ("http_proxy" in error, words in error, "s3cret" in error) == (True, True, False)


async def test_an_exempt_host_is_reached_directly(environment, port):
    async with forward_proxy() as proxy:
        environment(http_proxy=f"http://proxy.test:{proxy.port}", no_proxy="other.test dual.test")
        assert await errors(f"dual.test:{port}") == await errors(f"127.0.0.1:{port}") == ["", "", ""]
        assert proxy.methods == []


@pytest.mark.parametrize(
    ("headers", "sent"), [({}, f"Basic {base64.b64encode(b'me:kept').decode()}"), ({"authorization": "Own"}, "Own")]
)
async def test_a_receiver_without_a_login_of_its_own_gets_the_one_in_netrc(headers, sent):
    Path("netrc").write_text("machine 127.0.0.1 login me password kept")
    seen = []

    async def note(request):
        seen.extend(request.headers.getall("Authorization"))
        return web.Response()

    async with http_server(web.post("/", note)) as url, open_session() as http:
        await attempt(http, lambda _: Request(url, b"{}", headers), 0.0)
    assert seen == [sent]


async def test_an_ipv6_address_that_never_answers_is_passed_over(port):
    with never_answering("::1", port):
        assert await socket_error(f"ws://[::1]:{port}/") == "TimeoutError"
        assert await errors(f"dual.test:{port}") == ["", "", ""]


async def test_so_is_a_proxys(environment, reach):
    async with forward_proxy() as proxy:
        environment(all_proxy=f"dual.test:{proxy.port}")
        with never_answering("::1", proxy.port):
            assert await reach() == ["", "", ""]


@pytest.mark.parametrize("host", ["dual.test", "far.test"])
async def test_the_daemon_gets_books_and_its_node_past_a_dead_address_or_through_a_proxy(environment, clock, host):
    async with Exchange(SimMarket.paper(3), clock) as exchange, forward_proxy() as proxy, AsyncExitStack() as stack:
        environment(http_proxy=f"proxy.test:{proxy.port}", no_proxy="dual.test")
        urls = {key: getattr(exchange, key) for key in ("ws_url", "info_url", "node_url")}
        for port in {urlsplit(url).port for url in urls.values()}:
            stack.enter_context(never_answering("::1", port))
        named = {key: url.replace("127.0.0.1", host) for key, url in urls.items()}
        async with running(exchange, clock, exchange=named) as daemon:
            await asyncio.sleep(20)
            await until(lambda: daemon.dex.complete)
            connected = (await daemon.metrics()).all("sar_feed_connected")
            assert {each.value for each in connected} == {1}
            assert "node" in {each.labels["socket"] for each in connected}
