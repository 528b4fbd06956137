"""A whole visit: what it asks of a sound exchange, what it says of the settings, and the command."""

from urllib.parse import urlsplit

import pytest

from sar_monitor.clock import Clock
from sar_monitor.simulator import Exchange, SimMarket
from tests.doctor.visit import failures, findings
from tests.support.daemons import SAR_MONITOR, finished, free_port, write_config
from tests.support.network import fake_resolver, forward_proxy, never_answering
from tests.support.virtual_time import LoopClock


async def test_the_doctor_passes_on_the_simulator_and_asks_little_of_it(exchange):
    exchange.faults.other_subscriptions, exchange.faults.other_connections = 1000 - 49, 10 - 2
    assert await failures(exchange, node_url=exchange.node_url) == {}
    assert exchange.connections_opened == 3
    assert exchange.requests == {
        "metaAndAssetCtxs": 2,
        "exchangeStatus": 1,
        "vaultDetails": 1,
        "openOrders": 1,
        "clearinghouseState": 1 + 4,  # a trader, and the backstop's accounts
        "spotClearinghouseState": 1,
    }


@pytest.mark.parametrize("volatility", [None, 0.02])
async def test_it_passes_on_the_real_shaped_market_calm_or_moving(clock, volatility):
    market = SimMarket.real(40, hip3={"xyz": 5})
    market.set_volatility(volatility)
    async with Exchange(market, clock) as exchange:
        assert await failures(exchange, dexes=["all"]) == {}
    assert exchange.violations == []


async def test_inputs_that_the_settings_do_not_use_are_left_alone(exchange):
    exchange.faults.refused_subscriptions = {"trades"}
    assert await failures(exchange, dexes=["xyz"], sampling={"enabled": False}) == {}
    for_the_backstop = {"perpDexs": 1, "clearinghouseState": 1}
    assert exchange.connections_opened == 2
    assert exchange.requests == {"metaAndAssetCtxs": 1, "exchangeStatus": 1, **for_the_backstop}


async def test_every_dex_is_found_and_gets_a_token_probed(exchange):
    assert await failures(exchange, dexes=["all"]) == {}
    exchange.faults.stalled_tokens = {name for name in exchange.market.tokens if name.startswith("abc:")}
    exchange.faults.failing_dexes = {"xyz"}
    found = await failures(exchange, dexes=["all"])
    assert found["REST reachable"] == "no token list for xyz: HTTP 500"
    assert found["WebSocket reachable"].startswith("no books arrived for abc:")


async def test_a_failing_list_of_dexes_is_named(exchange):
    exchange.faults.failing_requests = {"perpDexs"}
    assert await failures(exchange, dexes=["all"]) == {"dex names": "perpDexs: HTTP 500"}


async def test_a_mistyped_dex_is_named(exchange):
    found = await failures(exchange, dexes=["main", "xzy"])
    assert found["dex names"] == "exchange.dexes: there is no dex xzy; did you mean xyz?"


async def test_a_wrong_clock_a_mistyped_token_and_a_dead_node_are_named(exchange):
    wrong, exchange.node.down = LoopClock(), True
    wrong.step = -40
    found = await failures(exchange, wrong, include=["BTC", "eth"], node_url=exchange.node_url)
    assert list(found) == ["plan fits the limits", "clock skew", "node"]
    assert found["node"].endswith("HTTP 503")


async def test_idle_dexes_are_named_and_are_no_failure(exchange):
    for token in list(exchange.market.tokens.values()):
        if token.dex == "xyz":
            token.open_interest = 0.0
        elif token.dex == "abc":
            exchange.market.delist(token.name)
    found = await findings(exchange, dexes=["xyz", "abc", "main"])
    assert [finding.detail for finding in found if finding.name == "idle dex"] == [
        "xyz is idle, and nothing on it is watched: its tokens have no open interest",
        "abc is idle, and nothing on it is watched: its tokens are all delisted",
    ]
    assert all(finding.passed for finding in found)
    assert list(await failures(exchange, dexes=["xyz"])) == ["tokens to probe"]


async def test_open_interest_that_cannot_be_read_is_not_idleness(exchange):
    for token in exchange.market.tokens.values():
        token.open_interest = -1.0
    found = {finding.name: finding for finding in await findings(exchange)}
    assert "idle dex" not in found
    assert found["REST reachable"].detail.startswith("a faulty token list for main: unusable data (invalid")


def named_urls(exchange, host):
    return {key: getattr(exchange, key).replace("127.0.0.1", host) for key in ("ws_url", "info_url", "node_url")}


async def test_the_proxy_is_named_without_its_password(exchange, environment, monkeypatch):
    fake_resolver(monkeypatch, {})
    urls = named_urls(exchange, "far.test")
    async with forward_proxy("me:s3cret") as proxy:
        environment(http_proxy=f"me:s3cret@127.0.0.1:{proxy.port}")
        found = await findings(exchange, **urls)
    named = f"the proxy http://127.0.0.1:{proxy.port} (http_proxy)"
    assert found[1] == ("proxy", True, f"requests through {named}; sockets through {named}; the node through {named}")
    assert all(finding.passed for finding in found)

    environment(http_proxy=f"me:s3cret@127.0.0.1:{free_port()}", ws_proxy="me:s3cret@")
    failed = await failures(exchange, **urls)
    assert "through the proxy http://127.0.0.1:" in failed["REST reachable"]
    assert failed["proxy"].startswith("ws_proxy is not a proxy's address")
    assert "s3cret" not in str(failed)


async def test_an_address_that_never_answers_is_passed_over(exchange, monkeypatch):
    fake_resolver(monkeypatch, {"dual.test": ["::1", "127.0.0.1"]})
    with never_answering("::1", urlsplit(exchange.ws_url).port):
        assert await failures(exchange, **named_urls(exchange, "dual.test")) == {}


@pytest.mark.slow
@pytest.mark.realtime
async def test_the_command_exits_with_0_or_1(tmp_path):
    async with Exchange(SimMarket.paper(6), Clock(), push_interval=0.2, context_interval=0.2) as server:
        command = (SAR_MONITOR, "doctor", "--config", write_config(tmp_path, server))
        code, out, err = await finished(*command)
        assert (code, out.count("\npass  "), "dropped" in err) == (0, 14, False)
        server.faults.down = True
        code, out, _ = await finished(*command)
        assert (code, out.splitlines()[1]) == (1, "FAIL  REST reachable        no token list for main: HTTP 503")
