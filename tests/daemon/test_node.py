import asyncio
from contextlib import asynccontextmanager

import pytest

from sar_monitor.hyperliquid.collect import node
from sar_monitor.simulator import Exchange, SimMarket, info
from tests.scenarios.exodus import vaults_of
from tests.support.daemons import running, webhook
from tests.support.length import length
from tests.support.receiver import receiving
from tests.support.virtual_time import until

TOKENS = length(short=4, full=10)


@asynccontextmanager
async def on_node(clock, split=False, node_resync="30m", **settings):
    async with Exchange(SimMarket.paper(TOKENS), clock, drift=True) as exchange:
        exchange.node.split = split
        node = {"node_url": exchange.node_url, "node_resync": node_resync}
        async with running(exchange, clock, exchange=node, **settings) as daemon:
            await daemon.ready()
            yield exchange, daemon


def truth_by_owner(market, name, side, without=""):
    """With the orders of HLP's vaults in HLP's own name."""
    token = market.tokens[name]
    book = token.book.copy()
    book.change(add=[order._replace(owner=info.HLP) for vault in vaults_of(market) for order in book.orders_of(vault)])
    return book.truth(side, book.mid(), 0.1 * token.open_interest, horizon=0.25, band=0.01, without=without)


async def assert_exact(exchange, daemon):
    """Stop the churn, let open interest catch up, and compare every figure with the full book's."""
    exchange.drift = False
    await asyncio.sleep(25)
    dex, market = daemon.dex, exchange.market
    assert set(dex.sources) == {"node"}
    for side in ("bid", "ask"):
        table = dex.sides[side].table
        for row, name in enumerate(dex.tokens):
            truth, (top, _) = truth_by_owner(market, name, side), dex.owners[side].providers(row)[0]
            without = truth_by_owner(market, name, side, without=top).slippage / truth.slippage - 1
            expected = (
                truth.slippage,
                truth.slippage,
                truth.depth,
                truth.effective_providers,
                truth.top_share,
                without,
                1,
            )
            columns = (
                table.raw,
                table.upper,
                table.depth,
                table.effective_providers,
                table.top_share,
                dex.sides[side].extensions.withdrawal_haircut,
                table.coverage,
            )
            assert [column[row] for column in columns] == pytest.approx(expected, rel=1e-8)
    exchange.drift = True


@pytest.mark.slow
@pytest.mark.parametrize("split", [False, True], ids=["official", "fork"])
async def test_figures_equal_the_truth_through_churn_a_reconnect_and_dropped_messages(clock, split):
    async with on_node(clock, split) as (exchange, daemon):
        await asyncio.sleep(60)
        await assert_exact(exchange, daemon)
        assert exchange.node.snapshots == TOKENS

        exchange.node.reset()
        await asyncio.sleep(20)
        await assert_exact(exchange, daemon)

        for _ in range(4):
            exchange.node.lose_messages = 1
            await asyncio.sleep(20)
            await assert_exact(exchange, daemon)
        assert (await daemon.metrics())("sar_feed_dropped_total", reason="inconsistent") == 4


async def test_a_loss_that_nothing_contradicts_is_mended_by_the_periodic_snapshot(clock):
    async with on_node(clock, node_resync="2m") as (exchange, daemon):
        exchange.drift = False
        await asyncio.sleep(5)
        book, exchange.node.lose_messages = exchange.market.tokens["BTC"].book, 1
        book.change(add=[book.side("bid")[0]._replace(lots=10**9)])
        await asyncio.sleep(100)
        await assert_exact(exchange, daemon)


@pytest.mark.slow
async def test_quiet_tokens_stay_on_the_node_even_with_the_public_books_gone(clock):
    async with on_node(clock) as (exchange, daemon):
        exchange.drift, exchange.faults.silent_layers = False, {None, 4, 3, 2}
        await asyncio.sleep(300)
        await assert_exact(exchange, daemon)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [{"down": True}, {"silent": True}, {"lag": 120}])
async def test_a_failed_node_falls_back_resolves_nothing_and_is_used_again(clock, fault):
    async with receiving() as receiver, on_node(clock, receivers=[webhook(receiver)]) as (exchange, daemon):
        exchange.market.tokens["ETH"].hand_over("0x" + "ab" * 20, 0.8)
        await asyncio.sleep(90)
        before = list(receiver.events)
        assert ("DominantProvider", "firing") in before

        vars(exchange.node).update(fault)
        if "down" in fault:
            exchange.node.reset()
        await until(lambda: set(daemon.dex.sources) == {"order_count"}, within=15)
        exchange.drift = False
        await asyncio.sleep(400)
        assert (daemon.dex.priced, receiver.events) == (TOKENS, before)

        vars(exchange.node).update(dict.fromkeys(fault, 0))
        await until(lambda: set(daemon.dex.sources) == {"node"})
        await assert_exact(exchange, daemon)


async def test_a_token_that_the_node_does_not_serve_falls_back_alone(clock):
    async with on_node(clock) as (exchange, daemon):
        exchange.node.refused = {"ETH"}
        exchange.node.reset()
        await asyncio.sleep(60)
        metrics = await daemon.metrics()
    assert [s.labels["token"] for s in metrics.all("sar_token_attribution_info", source="order_count")] == ["ETH"]
    assert metrics("sar_tokens", state="priced") == TOKENS
    parts = {
        t: {s.labels["part"] for s in metrics.all("sar_token_spoofing_part_ratio", token=t)} for t in ("BTC", "ETH")
    }
    assert parts == {"BTC": {"cancel_rate", "retreat_rate", "asymmetry"}, "ETH": {"asymmetry"}}


@pytest.mark.slow
async def test_many_tokens_that_the_node_refuses_are_asked_for_ever_less_often(clock, monkeypatch):
    monkeypatch.setattr(node, "PACE", 5 / TOKENS)  # so that one round takes as long as one of a whole market
    async with on_node(clock) as (exchange, daemon):
        exchange.drift, exchange.node.refused = False, set(exchange.market.tokens)
        exchange.node.reset()
        await asyncio.sleep(300)
        refusals = (await daemon.metrics())("sar_feed_dropped_total", reason="error")
    assert TOKENS < refusals <= TOKENS * 8 * 2  # eight tries each, which also unsubscribe
