import json

import aiohttp
import numpy as np
import pytest
from websockets.asyncio.client import connect

from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.simulator.scenarios import SCENARIOS
from tests.support import reference
from tests.support.virtual_time import until


@pytest.fixture(scope="module")
def market():
    market = SimMarket.paper()
    for _ in range(5):
        market.step()
    return market


@pytest.mark.slow
def test_the_paper_market_is_shaped_after_the_papers_tables(market):
    open_interest = np.array([token.open_interest * token.price for token in market.tokens.values()])
    truths = [market.truth(name, "bid") for name in market.tokens]
    assert np.histogram(open_interest, [0, 5e6, 50e6, 500e6, 1e10])[0] == pytest.approx([88, 68, 23, 5], abs=1)
    assert open_interest.sum() == pytest.approx(8.51e9, rel=0.1)
    assert 284e6 < sum(truth.depth for truth in truths) < 2_847e6
    assert sum(truth.effective_providers < 3 for truth in truths) == pytest.approx(42, abs=10)


@pytest.mark.parametrize("figures", [None, 4, 3, 2])
def test_layers_are_the_full_books_rounded_outwards(market, figures):
    for token in list(market.tokens.values())[:20]:
        book = token.book
        served = json.loads(f"{{{book.layer(figures)}}}")["levels"]
        for side, levels in zip(("bid", "ask"), served, strict=True):
            expected = reference.layer([(o.price / 1e6, book.coins(o.lots)) for o in book.side(side)], side, figures)
            assert np.array([[float(x["px"]), float(x["sz"]), x["n"]] for x in levels]) == pytest.approx(
                np.array(expected)
            )


def test_books_never_cross_as_prices_move(market):
    assert all(token.book.side("bid")[0].price < token.book.side("ask")[0].price for token in market.tokens.values())


async def test_the_rest_budget_is_enforced(clock):
    async with Exchange(SimMarket.paper(1), clock) as exchange, aiohttp.ClientSession() as http:
        statuses = [(await http.post(exchange.info_url, json={"type": "perpDexs"})).status for _ in range(61)]
    assert (statuses, exchange.violations) == ([200] * 60 + [429], ["REST weight: 1220 of 1200"])


async def test_the_socket_limits_are_enforced(clock, market):
    async with Exchange(market, clock) as exchange:
        sockets = [await connect(exchange.ws_url, max_queue=None) for _ in range(11)]
        for socket in sockets[:7]:
            for coin in list(market.tokens)[:143]:
                await socket.send(json.dumps({"method": "subscribe", "subscription": {"type": "l2Book", "coin": coin}}))
        await until(lambda: len(exchange.subscriptions()) == 1_000)
    assert exchange.violations == ["connections: 11 of 10", "subscriptions: 1001 of 1000"]


@pytest.mark.parametrize(
    "pull",
    [
        lambda market: market.set_volatility(0.02),
        lambda market: market.open_position(market.address(), "BTC", 1e6),
        lambda market: market.holders(),
        lambda market: market.forced_truth("BTC", "bid", 0.05),
        *(SCENARIOS[name] for name in ("squeeze", "wall", "whale")),
    ],
)
def test_the_paper_market_refuses_what_needs_the_real_shape(pull):
    with pytest.raises(ValueError, match=r"needs a market from SimMarket\.real"):
        pull(SimMarket.paper(2))
