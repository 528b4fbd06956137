import pytest

from sar_monitor.clock import Clock
from sar_monitor.config import ExchangeSettings
from sar_monitor.doctor import diagnose, probe
from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.simulator.market.book import OrderBook
from tests.support.daemons import SAR_MONITOR, finished, write_config
from tests.support.virtual_time import LoopClock


@pytest.fixture
async def exchange(clock):
    async with Exchange(SimMarket.paper(40), clock, drift=True) as server:
        yield server
    assert server.violations == []


async def failures(exchange, clock=None, **settings):
    settings = ExchangeSettings(ws_url=exchange.ws_url, info_url=exchange.info_url, **settings)
    return {f.name: f.detail for f in diagnose(await probe(settings, clock or exchange.clock)) if not f.passed}


async def test_the_doctor_passes_on_the_simulator_and_asks_little_of_it(exchange):
    exchange.drift = False
    assert await failures(exchange, node_url=exchange.node_url) == {}
    assert (exchange.connections_opened, exchange.requests.total()) == (3, 3)


async def test_buckets_rounded_the_other_way_are_named(exchange):
    exchange.faults.rounds_inward = True
    assert "bids must round down and asks up" in (await failures(exchange))["bucket rounding"]


@pytest.mark.parametrize(("interval", "advice"), [(11, "raise exchange.stale_after to 33s"), (40, "under two pushes")])
async def test_slow_pushes_are_named(exchange, interval, advice):
    exchange.push_interval, exchange.drift = interval, False
    assert advice in (await failures(exchange))["push cadence"]


async def test_layers_that_do_not_add_up_are_named(exchange, monkeypatch):
    real = OrderBook._levels

    def doubled(book, side, figures, inward):
        return [x | {"sz": str(float(x["sz"]) * (2 if figures else 1))} for x in real(book, side, figures, inward)]

    monkeypatch.setattr(OrderBook, "_levels", doubled)
    assert "layers add up" in await failures(exchange)


async def test_impact_prices_that_disagree_with_our_walk_are_named(exchange, monkeypatch):
    real = OrderBook.impact_price
    monkeypatch.setattr(OrderBook, "impact_price", lambda book, side, usd: real(book, side, 5 * usd))
    assert list(await failures(exchange)) == ["impact prices"]


async def test_a_wrong_clock_a_mistyped_token_and_a_dead_node_are_named(exchange):
    wrong, exchange.node.down, exchange.drift = LoopClock(), True, False
    wrong.step = -40
    found = await failures(exchange, wrong, include=["BTC", "eth"], node_url=exchange.node_url)
    assert list(found) == ["plan fits the limits", "clock skew", "node"]


async def test_refused_sockets_fail_every_check_that_needs_them(exchange):
    exchange.faults.ws_status = 429
    found = await failures(exchange)
    assert (found["WebSocket reachable"], len(found)) == ("HTTP 429", 6)


@pytest.mark.realtime
async def test_the_command_exits_with_0_or_1(tmp_path):
    async with Exchange(SimMarket.paper(6), Clock(), push_interval=0.2) as server:
        command = (SAR_MONITOR, "doctor", "--config", write_config(tmp_path, server))
        code, out, err = await finished(*command)
        assert (code, out.count("\npass  "), "dropped" in err) == (0, 9, False)
        server.faults.down = True
        code, out, _ = await finished(*command)
        assert (code, out.splitlines()[1]) == (1, "FAIL  REST reachable        no token list for main")
