"""An exchange that grants fewer subscriptions than it is asked for, on loopback."""

import asyncio
from collections import Counter

import pytest

from sar_monitor.hyperliquid.collect.streams import BookStream
from sar_monitor.simulator import Exchange, Faults, SimMarket
from tests.hyperliquid.rig import feeding
from tests.support.daemons import SAR_PAGES, running, webhook
from tests.support.receiver import receiving
from tests.support.virtual_time import until

BLIND = ("MonitorBlind", "firing")
LIVE = 178  # tokens on the main dex
EVERYTHING = {"coarse": 2 * LIVE, "fine": 2 * LIVE, "trades": LIVE, "allDexsAssetCtxs": 1}


def held(exchange):
    def kind(each):
        return each.type if each.type != "l2Book" else "coarse" if each.figures in (2, 3) else "fine"

    return Counter(map(kind, exchange.subscriptions()))


def books_socket(exchange):
    return next(each for each in exchange.sessions if any(s.type == "l2Book" for s in each.subscriptions))


async def headlines(daemon, seconds):
    """One a second, or None."""
    seen = []
    for _ in range(seconds):
        await asyncio.sleep(1)
        report = daemon.daemon.status.report
        headline = report and "main" in report.dexes and daemon.dex.alerting.headlines.get("raw")
        seen.append(headline.risk.sar if headline else None)
    return seen


@pytest.mark.slow
@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        (Faults(one_view="refuses"), "Already subscribed"),
        (Faults(one_view="ignores"), "only one view of a coin"),
        (Faults(one_view="replaces"), "only one view of a coin"),
        (Faults(silent_layers={None, 4, 2}), "only one view of a coin"),
        (Faults(silent_layers={None, 3, 2}), "only one view of a coin"),
        (Faults(silent_layers={4, 3}), "3-figure view"),
    ],
)
@pytest.mark.parametrize("shape", [SimMarket.real, SimMarket.paper])
async def test_too_few_views_give_no_wrong_headline_and_a_page_that_says_why(clock, shape, faults, cause):
    async with Exchange(shape(20), clock, drift=False) as exchange, receiving() as hook:
        exchange.faults = faults
        async with running(exchange, clock, receivers=[webhook(hook)]) as daemon:
            shown = await headlines(daemon, 200)
            exchange.reset_sockets()
            shown += await headlines(daemon, 40)
            assert hook.events == [BLIND]
            assert cause in str(hook.payloads).replace("\\", "")
            assert not any(shown[100:])

            exchange.faults = Faults()
            await until(lambda: daemon.dex.alerting.headlines, within=330, every=1)
            right = (await headlines(daemon, 15))[-1]
            assert [sar for sar in shown if sar and sar != pytest.approx(right, rel=0.1)] == []
    assert exchange.violations == []


@pytest.mark.slow
@pytest.mark.parametrize("after_close_too", [False, True])
async def test_beside_a_dead_sockets_subscriptions_the_headline_lasts_and_the_rest_returns(clock, after_close_too):
    async with Exchange(SimMarket.real(LIVE), clock, drift=False) as exchange:
        exchange.faults = Faults(linger=60, linger_after_close=after_close_too)
        async with running(exchange, clock, exchange={"sampling": {"enabled": True}}) as daemon:
            right = (await headlines(daemon, 12))[-1]
            assert held(exchange) == EVERYTHING
            books_socket(exchange).abort()
            shown = await headlines(daemon, 55)
            assert held(exchange) == {"coarse": 1_000 - 4 * LIVE - 1, "allDexsAssetCtxs": 1}
            assert shown == pytest.approx([right] * 55, rel=0.25)
            await until(lambda: held(exchange) == EVERYTHING, within=10, every=0.5)
    assert exchange.violations == []


@pytest.mark.slow
async def test_when_every_socket_dies_all_is_back_as_soon_as_there_is_room(clock):
    async with feeding(clock, LIVE, faults=Faults(linger=60)) as rig:
        await asyncio.sleep(5)
        rig.exchange.reset_sockets()
        await asyncio.sleep(58)
        assert held(rig.exchange) == {"coarse": 1_000 - sum(EVERYTHING.values())}
        assert "too many subscriptions" in rig.feed.health.outage(clock.now())
        await until(lambda: held(rig.exchange) == EVERYTHING, within=7, every=0.5)


async def test_a_socket_that_is_given_up_is_closed_politely(clock):
    async with feeding(clock, faults=Faults(linger=600, silent_layers={None, 4, 3, 2})) as rig:
        await until(lambda: rig.feed.health.reconnects["books"], within=BookStream.silent_after + 5)
        await asyncio.sleep(1)
        assert rig.exchange.crowd() == 0
    assert rig.exchange.crowd() == 0


@pytest.mark.parametrize("lost_acks", [0, 5])
async def test_room_goes_to_pricing_layers_then_to_finer_ones_then_to_trades(clock, lost_acks):
    async with feeding(clock, 12, faults=Faults(other_subscriptions=1_000, lose_acks=lost_acks)) as rig:
        for room, expected in [(10, [10, 0, 0]), (24, [24, 0, 0]), (55, [24, 24, 6]), (61, [24, 24, 12])]:
            await asyncio.sleep(3)
            rig.exchange.faults.other_subscriptions = 1_000 - room
            await asyncio.sleep(7)
            assert [held(rig.exchange)[kind] for kind in ("coarse", "fine", "trades")] == expected


async def test_finer_layers_make_room_for_a_new_tokens_pricing_layers(clock):
    async with feeding(clock, 12, faults=Faults(other_subscriptions=1_000 - 40)) as rig:
        await asyncio.sleep(10)
        rig.market.list_token("NEW")
        await until(lambda: held(rig.exchange)["coarse"] == 2 * 13, within=40)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["refuses", "replaces"])
async def test_one_view_during_a_crisis_is_no_recovery(clock, how):
    async with Exchange(SimMarket.paper(12), clock) as exchange, receiving() as hook:
        exchange.market.set_liquidity(0.02)
        async with running(exchange, clock, alerts=SAR_PAGES, receivers=[webhook(hook)]) as daemon:
            await until(lambda: ("SlippageAtRiskCritical", "firing") in hook.events, within=200, every=1)
            exchange.faults.one_view = how
            exchange.reset_sockets()
            assert not any((await headlines(daemon, 420))[100:])
    assert BLIND in hook.events
    assert [rule for rule, status in hook.events if status == "resolved"] == []
